"""Sorts weighted points into cells, and keeps a few of each that have the moments of all."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint32_t

from fastwarranty._kernels.csrc cimport FW_MAX_MOMENTS, FW_RECOMBINE_ROOM, fw_moments
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np


cdef inline Py_ssize_t edges_below(const double *edges, Py_ssize_t n, double x) noexcept nogil:
    """A binary search without branches, which unsorted points would mispredict."""
    cdef Py_ssize_t half, low = 0
    while n > 1:
        half = n >> 1
        low += half * (edges[low + half - 1] < x)
        n -= half
    return low + (edges[low] < x)


def binned(const double[:] x not None, const double[:] weights not None,
           const double[::1] edges not None):
    """In each bin up to an edge, and in one beyond: the weights' sum, and that of weight * x."""
    cdef Py_ssize_t i, k = 0, n = edges.shape[0]
    cdef double low = INFINITY, high = 0, total = 0, moment = 0
    if n == 0 or x.shape[0] != weights.shape[0]:
        raise ValueError("lengths differ")
    result = np.zeros((2, n + 1))
    cdef double[:, ::1] sums = result
    with nogil:
        for i in range(x.shape[0]):
            if not low < x[i] <= high:  # sorted points seldom leave their bin
                sums[0, k], sums[1, k] = total, moment
                k = edges_below(&edges[0], n, x[i])
                low, high = edges[k - 1] if k else -INFINITY, edges[k] if k < n else INFINITY
                total, moment = sums[0, k], sums[1, k]
            total += weights[i]
            moment += weights[i] * x[i]
        sums[0, k], sums[1, k] = total, moment
    return result


def by_cell(columns, edges):
    """The points' numbers, cell by cell of the grid; and where each occupied cell starts."""
    cdef const double[::1] x, cuts
    cdef Py_ssize_t i, size = len(columns[0]), cells = 1
    cdef uint32_t[::1] cell = np.zeros(size, np.uint32)
    for x, cuts in zip(columns, edges, strict=True):
        cells *= cuts.shape[0] + 1
        if x.shape[0] != size or max(cells, size) >= 2**31:
            raise ValueError("malformed grid")
        with nogil:
            for i in range(size if cuts.shape[0] else 0):
                cell[i] = cell[i] * (cuts.shape[0] + 1) + edges_below(&cuts[0], cuts.shape[0], x[i])
    numbers, starts = np.empty(size, np.uint32), np.zeros(cells + 2, np.int64)
    cdef uint32_t[::1] order = numbers
    cdef int64_t[::1] place = starts
    with nogil:
        for i in range(size):
            place[cell[i] + 2] += 1
        for i in range(cells):
            place[i + 2] += place[i + 1]
        for i in range(size):
            order[place[cell[i] + 1]] = i
            place[cell[i] + 1] += 1
    return numbers, starts[np.diff(starts, prepend=-1) > 0]


cdef class Moments:
    """All monomials in the columns up to a degree. Above degree 1, each cell is first scaled to
    [-1, 1] and the tolerance is relative to its weight."""
    cdef list arrays
    cdef const double[::1] weights
    cdef const double *columns[FW_MAX_MOMENTS]
    cdef int parent[FW_MAX_MOMENTS]
    cdef int axis[FW_MAX_MOMENTS]
    cdef int axes, size, degree
    cdef double tolerance

    def __cinit__(self, columns, const double[::1] weights not None, int degree, double tolerance):
        cdef const double[::1] x
        cdef int _, a, k, first = 0
        self.arrays, self.weights, self.axes = list(columns), weights, len(columns)
        self.size, self.degree, self.tolerance = 1, degree, tolerance
        for _ in range(degree):
            lower, first = range(first, self.size), self.size
            for k in lower:
                for a in range(self.axis[k], self.axes):
                    if self.size == FW_MAX_MOMENTS - 1:
                        raise ValueError("too many moments")
                    self.parent[self.size], self.axis[self.size] = k, a
                    self.size += 1
        for a, x in enumerate(self.arrays):
            if degree < 1 or not 0 < x.shape[0] == weights.shape[0]:
                raise ValueError("lengths differ")
            self.columns[a] = &x[0]

    cdef size_t reduce(self, size_t n, uint32_t *index, double *weight,
                       double *room) noexcept nogil:
        cdef double centre[FW_MAX_MOMENTS]
        cdef double scale[FW_MAX_MOMENTS]
        cdef double x, low, high, total = 0
        cdef size_t i
        cdef int a
        for i in range(n):
            weight[i] = self.weights[index[i]]
            total += weight[i]
        for a in range(self.axes):
            centre[a], scale[a], low, high = 0, 1, INFINITY, -INFINITY
            if self.degree > 1:
                for i in range(n):
                    x = self.columns[a][index[i]]
                    low, high = min(x, low), max(x, high)
                centre[a], scale[a] = (low + high) / 2, 2 / max(high - low, 1e-9)
        cdef fw_moments moments = fw_moments(
            self.axes, self.size, &self.columns[0], &centre[0], &scale[0], &self.parent[0],
            &self.axis[0], self.tolerance * (total if self.degree > 1 else 1))
        return active().recombine(&moments, n, index, weight, room)

    def keep(self, const uint32_t[::1] order not None, const int64_t[::1] starts not None):
        """The points kept from the cells that lie between these starts, and their weights."""
        cdef Py_ssize_t i, cell, n, kept = 0, fullest = np.diff(starts).max()
        if (starts[0] < 0 or np.diff(starts).min() < 1 or np.max(starts) > order.shape[0]
                or np.max(order[starts[0]:np.max(starts)]) >= self.weights.shape[0]):
            raise ValueError("points out of range")
        most = fullest + self.size * starts.shape[0]
        numbers, weights = np.empty(most, np.uint32), np.empty(most)
        cdef uint32_t[::1] index = numbers
        cdef double[::1] weight = weights, room = np.empty(FW_RECOMBINE_ROOM(self.size))
        with nogil:
            for cell in range(starts.shape[0] - 1):
                n = starts[cell + 1] - starts[cell]
                for i in range(n):
                    index[kept + i] = order[starts[cell] + i]
                kept += self.reduce(n, &index[kept], &weight[kept], &room[0])
                breathe()
        return numbers[:kept].astype(np.intp), weights[:kept].copy()
