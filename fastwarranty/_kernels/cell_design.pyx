"""A log-linear model of the claims in cells, for each of several parts.

A cell has a few entries, each a coefficient's place and a value. For the next part, an entry's
place moves on by its stride. Entries with no stride come first, and are summed once for all parts.
"""

from fastwarranty._kernels.runtime cimport breathe

import numpy as np


cdef class Design:
    cdef const int[:, ::1] places
    cdef const double[:, ::1] values
    cdef const int[::1] strides
    cdef int parts, size, shared

    def __init__(self, places, values, strides, int parts, int size):
        places, values, strides = [np.require(x, None, "A") for x in (places, values, strides)]
        self.places, self.values, self.strides = places, values, strides
        self.parts, self.size, self.shared = parts, size, np.count_nonzero(strides == 0)
        if not (places.shape == values.shape and places.shape[1] == strides.size
                and not strides[:self.shared].any() and np.min(strides) >= 0
                and np.min(places, initial=0) >= 0
                and np.max(places.max(axis=0, initial=0) + (parts - 1) * strides) < size):
            raise ValueError("malformed design")

    def __reduce__(self):
        arrays = np.asarray(self.places), np.asarray(self.values), np.asarray(self.strides)
        return Design, (*arrays, self.parts, self.size)

    def log_rates(self, const double[::1] coefficients not None):
        """A row for each cell, and a column for each part."""
        cdef Py_ssize_t cell
        cdef int part, t
        cdef double common, own
        if coefficients.shape[0] != self.size:
            raise ValueError("lengths differ")
        result = np.empty((self.places.shape[0], self.parts))
        cdef double[:, ::1] out = result
        with nogil:
            for cell in range(out.shape[0]):
                common = 0
                for t in range(self.shared):
                    common += self.values[cell, t] * coefficients[self.places[cell, t]]
                for part in range(self.parts):
                    own = common
                    for t in range(self.shared, self.strides.shape[0]):
                        own += (self.values[cell, t]
                                * coefficients[self.places[cell, t] + part * self.strides[t]])
                    out[cell, part] = own
            breathe()
        return result

    def normal_equations(self, const double[:, ::1] weights not None,
                         const double[:, ::1] residuals not None):
        """X' diag(weights) X and X' residuals."""
        cdef Py_ssize_t cell
        cdef int part
        cdef double weight, residual
        if not (weights.shape[0] == residuals.shape[0] == self.places.shape[0]
                and weights.shape[1] == residuals.shape[1] == self.parts):
            raise ValueError("lengths differ")
        half, sums = np.zeros((self.size, self.size)), np.zeros(self.size)
        cdef double[:, ::1] matrix = half
        cdef double[::1] vector = sums
        with nogil:
            for cell in range(weights.shape[0]):
                weight = residual = 0
                for part in range(self.parts):
                    self.add(cell, part, self.shared, self.strides.shape[0], weights[cell, part],
                             residuals[cell, part], &matrix[0, 0], &vector[0])
                    weight += weights[cell, part]
                    residual += residuals[cell, part]
                self.add(cell, 0, 0, self.shared, weight, residual, &matrix[0, 0], &vector[0])
            breathe()
        return half + half.T, sums

    cdef inline void add(self, Py_ssize_t cell, int part, int first, int last, double weight,
                         double residual, double *matrix, double *vector) noexcept nogil:
        """These entries against themselves and all before them, to one side of the diagonal."""
        cdef const int *places = &self.places[cell, 0]
        cdef const double *values = &self.values[cell, 0]
        cdef double *row
        cdef double scaled
        cdef int t, u, place
        for t in range(first, last):
            place, scaled = places[t] + part * self.strides[t], weight * values[t]
            row = matrix + <Py_ssize_t>place * self.size
            vector[place] += residual * values[t]
            row[place] += scaled * values[t] / 2
            for u in range(t):
                row[places[u] + part * self.strides[u]] += scaled * values[u]
