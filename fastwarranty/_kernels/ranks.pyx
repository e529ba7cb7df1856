"""Rank normalisation of draws that are already sorted."""

from libc.math cimport fabs
from libc.stdint cimport int64_t

import numpy as np


cdef void spread(const double[::1] rising, const int64_t[::1] place, const double[::1] levels,
                 double[::1] out) noexcept nogil:
    """Tied values share their mean rank, so `levels` has an entry for every half rank."""
    cdef Py_ssize_t i, end, start = 0
    while start < rising.shape[0]:
        end = start + 1
        while end < rising.shape[0] and rising[end] == rising[start]:
            end += 1
        for i in range(start, end):
            out[place[i]] = levels[start + end - 1]
        start = end


def normal_scores(const double[::1] ordered not None, const int64_t[::1] order not None,
                  const double[::1] levels not None):
    """In the draws' own order: their scores, and those of their distances from the median."""
    cdef Py_ssize_t i, k, n = ordered.shape[0], below = n // 2 - 1, above = n // 2
    if n == 0 or n % 2 or order.shape[0] != n or levels.shape[0] != 2 * n:
        raise ValueError("lengths differ")
    result = np.empty((2, n))
    cdef double[:, ::1] out = result
    cdef double[::1] distance = out[0]
    cdef int64_t[::1] place = np.empty(n, np.int64)
    cdef double median = (ordered[below] + ordered[above]) / 2
    cdef bint downward
    with nogil:
        for i in range(n):
            downward = above == n or (
                below >= 0 and median - ordered[below] < ordered[above] - median)
            k = below if downward else above
            below, above = below - downward, above + 1 - downward
            distance[i], place[i] = fabs(ordered[k] - median), order[k]
        spread(distance, place, levels, out[1])
        spread(ordered, order, levels, out[0])
    return result
