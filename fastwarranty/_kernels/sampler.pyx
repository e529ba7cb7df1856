"""Metropolis-Hastings with independence proposals from a mixture of Student t's.

Those proposals do not depend on the chain, so they are scored in batches, one to a vector lane.
Random-walk steps, for awkward posteriors, are scored eight at a time until one is accepted.

Both move in straightened coordinates u. The target's are z = u plus a cubic in the z that come
earlier in some order, which keeps volumes.
"""

from libc.math cimport sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from fastwarranty._kernels.csrc cimport (FW_EXP, FW_LOG, FW_MAX_PARAMETERS, FW_NORMAL_QUANTILE,
                                         FW_WIDEST, fw_stream)
from fastwarranty._kernels.likelihood cimport BATCH, Target
from fastwarranty._kernels.runtime cimport active

import numpy as np

cdef enum:
    MOST_COMPONENTS = 48
    MOST_DEGREES = 32

COMPONENT_LIMIT = MOST_COMPONENTS

cdef struct State:
    double z[FW_MAX_PARAMETERS]
    double log_target, log_proposal

# The first two hold BATCH values for each dimension, which could overflow a thread's stack.
cdef struct Batch:
    double *z
    double *normal
    double log_target[BATCH]
    double log_proposal[BATCH]


cdef class Proposal:
    cdef int components, dimensions, degrees
    cdef const double[:, ::1] centre
    cdef const double[:, :, ::1] root, inverse
    cdef const double[::1] cumulative, log_height, origin, reach, curvature
    cdef const int[:, ::1] places

    def __cinit__(self, weights, centres, roots, int degrees, origin, reach, places, curvature):
        """`roots` are lower Cholesky factors of the scale matrices; `degrees` is even. The last
        four are a Bend's."""
        self.origin, self.reach, self.places, self.curvature = origin, reach, places, curvature
        self.centre, self.root = np.ascontiguousarray(centres), np.ascontiguousarray(roots)
        self.components, self.dimensions = self.centre.shape[0], self.centre.shape[1]
        if (np.shape(roots) != (len(weights), self.dimensions, self.dimensions)
                or not 0 < len(weights) == self.components <= MOST_COMPONENTS
                or self.dimensions > FW_MAX_PARAMETERS or degrees % 2
                or not 0 < degrees <= MOST_DEGREES or np.shape(places) != (len(curvature), 4)
                or np.any(places < [0, 0, 0, -1])
                or np.any(places >= min(len(origin), len(reach), self.dimensions))):
            raise ValueError("malformed proposal")
        self.degrees, self.inverse = degrees, np.linalg.inv(roots)
        self.cumulative = np.cumsum(weights)
        log_height = np.log(weights) - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        self.log_height = log_height - log_height.max()

    cdef int pick(self, double uniform) noexcept nogil:
        cdef int k = 0
        while k < self.components - 1 and uniform > self.cumulative[k]:
            k += 1
        return k

    cdef void normals(self, int n, fw_stream *stream, double *out) noexcept nogil:
        active().uniform(stream, n * self.dimensions, out)
        active().apply(FW_NORMAL_QUANTILE, n * self.dimensions, out, out)

    cdef int score(self, Target target, int n, const double *u, double *z,
                   double *out) except -1 nogil:
        cdef double term[BATCH]
        cdef double origin, reach
        cdef int i, k, m, place
        memcpy(z, u, n * self.dimensions * sizeof(double))
        for k in range(self.curvature.shape[0]):
            for i in range(n):
                term[i] = self.curvature[k]
            for m in range(1, 3 + (self.places[k, 3] >= 0)):
                place = self.places[k, m]
                origin, reach = self.origin[place], self.reach[place]
                for i in range(n):
                    term[i] *= max(min(z[place * n + i] - origin, reach), -reach)
            for i in range(n):
                z[self.places[k, 0] * n + i] += term[i]
        return target.score(n, z, out)

    cdef void density(self, int n, const double *z, double *out) noexcept nogil:
        """The log density at z[j * n + i], up to a constant."""
        cdef double term[BATCH]
        cdef double row[BATCH]
        cdef double total[BATCH]
        cdef double factor, centre, power = -0.5 * (self.degrees + self.dimensions)
        cdef int i, j, k, m
        for k in range(self.components):
            for i in range(n):
                term[i] = self.degrees
            for j in range(self.dimensions):
                for i in range(n):
                    row[i] = 0
                for m in range(j + 1):
                    factor, centre = self.inverse[k, j, m], self.centre[k, m]
                    for i in range(n):
                        row[i] += factor * (z[m * n + i] - centre)
                for i in range(n):
                    term[i] += row[i] * row[i]
            active().apply(FW_LOG, n, term, term)
            for i in range(n):
                out[i] = self.log_height[k] + power * term[i]
            if self.components == 1:
                return
            active().apply(FW_EXP, n, out, term)
            for i in range(n):
                total[i] = term[i] + (total[i] if k else 0)
        active().apply(FW_LOG, n, total, out)

    cdef int fill(self, Target target, int n, fw_stream *stream, Batch *batch) except -1 nogil:
        cdef double *normal = batch.normal
        cdef double uniform[BATCH]
        cdef double stretch[BATCH]
        cdef double offset[BATCH]
        cdef int component[BATCH]
        cdef double centre, factor
        cdef int _, i, j, k, m, d = self.dimensions
        self.normals(n, stream, normal)
        # A chi-square with even degrees is -2 ln of a product of uniforms.
        active().uniform(stream, n, stretch)
        for _ in range(1, self.degrees // 2):
            active().uniform(stream, n, uniform)
            for i in range(n):
                stretch[i] *= uniform[i]
        active().apply(FW_LOG, n, stretch, stretch)
        for i in range(n):
            stretch[i] = sqrt(-0.5 * self.degrees / stretch[i])
            component[i] = 0
        if self.components > 1:
            active().uniform(stream, n, uniform)
            for i in range(n):
                component[i] = self.pick(uniform[i])
        for k in range(self.components):
            for j in range(d):
                centre = self.centre[k, j]
                for i in range(n):
                    offset[i] = 0
                for m in range(j + 1):
                    factor = self.root[k, j, m]
                    for i in range(n):
                        offset[i] += factor * normal[m * n + i]
                for i in range(n):
                    if k == 0 or component[i] == k:
                        batch.z[j * n + i] = centre + stretch[i] * offset[i]
        self.density(n, batch.z, batch.log_proposal)
        return self.score(target, n, batch.z, normal, batch.log_target)

    cdef int walk(self, Target target, int steps, fw_stream *stream, State *state) except -1 nogil:
        """Symmetric steps, each shaped by a random component and of a random length."""
        cdef double z[FW_MAX_PARAMETERS * FW_WIDEST]
        cdef double normal[FW_MAX_PARAMETERS * FW_WIDEST]
        cdef double uniform[3 * FW_WIDEST]
        cdef double scores[FW_WIDEST]
        cdef double length
        cdef int i, j, k, m, d = self.dimensions
        while steps > 0:
            self.normals(FW_WIDEST, stream, normal)
            active().uniform(stream, 3 * FW_WIDEST, uniform)
            active().apply(FW_LOG, FW_WIDEST, uniform, uniform)
            for i in range(FW_WIDEST):
                k = self.pick(uniform[FW_WIDEST + i])
                length = 3 / sqrt(d) * uniform[2 * FW_WIDEST + i]
                for j in range(d):
                    z[j * FW_WIDEST + i] = state.z[j]
                    for m in range(j + 1):
                        z[j * FW_WIDEST + i] += length * self.root[k, j, m] * normal[i * d + m]
            self.score(target, FW_WIDEST, z, normal, scores)
            for i in range(min(steps, <int>FW_WIDEST)):
                steps -= 1
                if uniform[i] < scores[i] - state.log_target:
                    state.log_target = scores[i]
                    for j in range(d):
                        state.z[j] = z[j * FW_WIDEST + i]
                    break
        self.density(1, state.z, &state.log_proposal)
        return 0

    def explore(self, Target target not None, int batches, uint64_t key, uint64_t stream_id):
        """Proposals (a column each) in batches of 256, and their log importance weights."""
        cdef fw_stream stream = fw_stream(key, stream_id, 0)
        cdef double[:, ::1] room = np.empty((2, self.dimensions * BATCH))
        cdef Batch batch
        batch.z, batch.normal = &room[0, 0], &room[1, 0]
        cdef Py_ssize_t b, i, j
        if target.dimensions != self.dimensions:
            raise ValueError("wrong number of coordinates")
        points, weights = np.empty((self.dimensions, batches * BATCH)), np.empty(batches * BATCH)
        cdef double[:, ::1] z = points
        cdef double[::1] log_weight = weights
        with nogil:
            for b in range(batches):
                self.fill(target, BATCH, &stream, &batch)
                for i in range(BATCH):
                    log_weight[b * BATCH + i] = batch.log_target[i] - batch.log_proposal[i]
                    for j in range(self.dimensions):
                        z[j, b * BATCH + i] = batch.z[j * BATCH + i]
        return points, weights

    def chain(self, Target target not None, const double[:] start not None, Py_ssize_t warm_up,
              double[:, :] out not None, int thin, int walks, uint64_t key, uint64_t stream_id):
        """Keeps one state (a column) after every `thin` proposals and `walks` walking steps."""
        cdef fw_stream stream = fw_stream(key, stream_id, 0)
        cdef double log_uniform[BATCH]
        cdef double[:, ::1] room = np.empty((2, self.dimensions * BATCH))
        cdef Batch batch
        batch.z, batch.normal = &room[0, 0], &room[1, 0]
        cdef State state
        cdef Py_ssize_t kept, draws = out.shape[1], left = (warm_up + draws) * thin
        cdef int _, j, i = 0, n = 0
        if not target.dimensions == start.shape[0] == out.shape[0] == self.dimensions or thin < 1:
            raise ValueError("wrong number of coordinates")
        for j in range(self.dimensions):
            state.z[j] = start[j]
            for kept in range(FW_WIDEST):
                batch.z[j * FW_WIDEST + kept] = start[j]
        with nogil:
            self.score(target, FW_WIDEST, batch.z, batch.normal, batch.log_target)
            state.log_target = batch.log_target[0]
            self.density(1, state.z, &state.log_proposal)
            for kept in range(-warm_up, draws):
                for _ in range(thin):
                    if i == n:
                        i, n = 0, min(<Py_ssize_t>BATCH, (left + FW_WIDEST - 1) & -FW_WIDEST)
                        left -= n
                        self.fill(target, n, &stream, &batch)
                        active().uniform(&stream, n, log_uniform)
                        active().apply(FW_LOG, n, log_uniform, log_uniform)
                    if log_uniform[i] < (batch.log_target[i] - batch.log_proposal[i]
                                         - (state.log_target - state.log_proposal)):
                        state.log_target = batch.log_target[i]
                        state.log_proposal = batch.log_proposal[i]
                        for j in range(self.dimensions):
                            state.z[j] = batch.z[j * n + i]
                    i += 1
                if walks:
                    self.walk(target, walks, &stream, &state)
                if kept >= 0:
                    for j in range(self.dimensions):
                        out[j, kept] = state.z[j]
