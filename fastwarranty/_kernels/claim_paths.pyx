"""A unit's whole distribution of payments, by quasi-Monte Carlo along the simulator's own steps.

No path is left to chance. At each step it sheds the weight of having no more claims, and goes on
with the rest to a claim that is placed by the next coordinate of its point.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from fastwarranty._kernels.csrc cimport (FW_EXPM1, FW_HAZARD, FW_LOG1P, FW_POINTS, fw_closes,
                                         fw_stream, least, most)
from fastwarranty._kernels.runtime cimport active, breathe
from fastwarranty._kernels.simulated_claims cimport FOR_TIME, PURPOSES, TOP, Simulator
from fastwarranty._kernels.states cimport (HAZARD, LIMIT, ORIGIN, PACE, RATE, RENEWAL, SPEED,
                                           VINTAGE)

import numpy as np

# Totals are binned by their leading bits: 256 bins to an octave, from 2^-10 of a claim.
cdef enum:
    FINE = 8
    SMALLEST = 10
    BINS = 24 << FINE

cdef double NEGLIGIBLE = 1e-9


cdef class Paths(Simulator):
    cdef const double[:, ::1] points
    cdef double[:, :, ::1] sums, bins
    cdef int depth
    cdef int point[FW_POINTS]
    cdef int unit[FW_POINTS]
    cdef double weight[FW_POINTS]
    cdef double floor[FW_POINTS]
    cdef double total[FW_POINTS]

    def follow(self, const int64_t[:, ::1] paths not None, const double[:, ::1] points not None,
               const int64_t[::1] firsts not None, bint binned):
        """So many `paths` for each draw and row. A row's vintage numbers its unit, whose paths take
        the `points` in turn from its first.

        For each unit and cover, the sums of: the claims, the square of the present value, and that
        value in each period and beyond. If `binned`, also the first cover's weights, and weighted
        totals, in rising bins.
        """
        cdef Py_ssize_t draw, units = firsts.shape[0], size = points.shape[1]
        cdef int s, n, i
        cdef int64_t _
        cdef int64_t[::1] turn = np.array(firsts)
        cdef const double[::1] own = self.rows[VINTAGE]
        if not (paths.shape[0] == self.draws.size and paths.shape[1] == own.shape[0] and size
                and self.is_rated and self.bands.shape[0] == 1 and np.min(firsts) >= 0
                and 0 <= np.min(own) <= np.max(own) < units):
            raise ValueError("malformed paths")
        self.prepare()
        self.points, self.stream = points, fw_stream(firsts[0], 0, 0)
        self.sums = np.zeros((units, self.plans, self.periods + 3))
        self.bins = np.zeros((units, BINS * binned, 2))
        with nogil:
            for draw in range(self.draws.size):
                self.load(draw)
                self.first = self.size = 0
                while self.first < own.shape[0]:
                    n = self.expand(self.first, 0)
                    self.chances(n)
                    for s in range(n):
                        for _ in range(paths[draw, self.first + s]):
                            i, self.size = self.size, self.size + 1
                            self.state[i], self.unit[i] = s, <int>own[self.first + s]
                            self.point[i] = turn[self.unit[i]] % size
                            turn[self.unit[i]] += 1
                            if self.size == FW_POINTS:
                                self.fly()
                    self.fly()
                    self.first += self.step
        return np.asarray(self.sums), np.asarray(self.bins)

    cdef void uniforms(self, int n, int purpose, double *out) noexcept nogil:
        """Past the points' last coordinate, those of a fixed stream serve."""
        cdef int i, coordinate = PURPOSES * self.depth + purpose
        active().uniform(&self.stream, n * (coordinate >= self.points.shape[0]), out)
        for i in range(n * (coordinate < self.points.shape[0])):
            out[i] = self.points[coordinate, self.point[i]]

    cdef int fly(self) except -1 nogil:
        cdef int i, s
        for i in range(self.size):
            s = self.state[i]
            self.level[i] = 0 if self.frailty > 0 else self.at[HAZARD, s]
            self.speed[i] = self.at[SPEED, s]
            self.origin[i], self.weight[i], self.total[i] = self.at[ORIGIN, s], 1, 0
        self.open_ledgers(0, self.size)
        self.depth = 0
        while self.size:
            self.branch_off(self.size)
            self.place(self.size)
            self.itemise(self.size)
            self.restart(self.size)
            self.depth += 1
            breathe()
        return 0

    cdef void branch_off(self, int n) noexcept nogil:
        """Leaves each path's level at its next claim, or ends it."""
        cdef double *chance = self.spare[1]
        cdef double *coordinate = self.spare[2]
        cdef double gap
        cdef int i, j, s, kept = 0
        for i in range(n):
            chance[i] = self.at[TOP, self.state[i]]
        if self.role == RENEWAL and self.depth:
            for i in range(n):
                s = self.state[i]
                gap = self.at[LIMIT, s] - self.origin[i]
                if self.has_renewing:  # unless its first claim is still to come
                    gap = most(fw_closes(self.terms_of(0, self.first + s), self.at[RATE, s]),
                               gap * (self.origin[i] == self.at[ORIGIN, s]))
                coordinate[i] = most(gap, 0) * self.at[PACE, s]
            active().evaluate(self.life, self.own, FW_HAZARD, 0, n, coordinate, NULL, chance)
        for i in range(n):
            chance[i] = (least((self.level[i] - chance[i]) * self.speed[i], 0)
                         if self.level[i] < INFINITY else 0)
        active().apply(FW_EXPM1, n, chance, chance)
        self.uniforms(n, FOR_TIME, coordinate)
        for i in range(n):
            self.floor[i] = self.floor[i] if self.depth else -NEGLIGIBLE * chance[i]
            if (self.has_renewing and self.depth and not self.renewed[i]
                    or not -chance[i] * self.weight[i] > self.floor[i]):
                chance[i] = 0
            if self.bins.shape[1]:
                self.bin(i, self.weight[i] * (1 + chance[i]))
            self.kept_seats[kept] = i
            kept += chance[i] < 0
        for j in range(kept):
            i = self.kept_seats[j]
            self.point[j], self.unit[j], self.total[j] = self.point[i], self.unit[i], self.total[i]
            self.weight[j], self.floor[j] = -chance[i] * self.weight[i], self.floor[i]
            chance[j] = chance[i] * coordinate[i]
        self.keep(kept)
        active().apply(FW_LOG1P, kept, chance, chance)
        for j in range(kept):
            self.level[j] -= chance[j] / self.speed[j]

    cdef inline void bin(self, int i, double weight) noexcept nogil:
        cdef uint64_t bits
        memcpy(&bits, &self.total[i], sizeof(bits))
        cdef int64_t k = <int64_t>(bits >> (52 - FINE)) - ((1023 - SMALLEST) << FINE)
        k = min(max(k, 1), BINS - 1) if self.total[i] > 0 else 0
        self.bins[self.unit[i], k, 0] += weight
        self.bins[self.unit[i], k, 1] += weight * self.total[i]

    cdef void enter(self, int plan, int n) noexcept nogil:
        cdef double *sums
        cdef double worth, per_claim = 1 / self.amounts.unit
        cdef int i, k, half, left
        for i in range(n):
            sums = &self.sums[self.unit[i], plan, 0]
            worth = self.pays[i] * (self.discount[i] if self.interest else 1) * per_claim
            k, left = 0, self.periods + 1
            while left > 1:
                half = left // 2
                k, left = k + half * (self.edges[k + half] < self.ahead[i]), left - half
            sums[0] += self.weight[i] * self.met[i]
            sums[2 + k] += self.weight[i] * worth
            if plan == 0:
                sums[1] += self.weight[i] * worth * (2 * self.total[i] + worth)
                self.total[i] += worth
