"""The expected excess of negative binomial counts."""

from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

cdef enum:
    CHUNK = 256


cdef const double *contiguous(const double[:] source, Py_ssize_t first, Py_ssize_t n,
                              double *room) noexcept nogil:
    cdef Py_ssize_t i
    if source.strides[0] == sizeof(double):
        return &source[first]
    if first == 0 or source.strides[0] != 0:
        for i in range(n):
            room[i] = source[first + i]
    return room


def excess_at(double size, double p, double q, double tolerated, double items, bint cap):
    """One contract, with q = 1 - p given to its own precision. NaN if an input is out of range."""
    cdef double value
    active().excess(1, &size, &p, &q, &tolerated, &items, cap, &value)
    return value


def excess(const double[:] size not None, const double[:] p not None,
           const double[:] tolerated not None, const double[:] items not None, bint cap):
    """The sums, and how many had an input out of range."""
    cdef double room[4][CHUNK]
    cdef Py_ssize_t n, first = 0, refused = 0
    if not size.shape[0] == p.shape[0] == tolerated.shape[0] == items.shape[0]:
        raise ValueError("lengths differ")
    result = np.empty(size.shape[0])
    cdef double[::1] out = result
    with nogil:
        while first < out.shape[0]:
            n = min(<Py_ssize_t>CHUNK, out.shape[0] - first)
            refused += active().excess(
                n, contiguous(size, first, n, room[0]), contiguous(p, first, n, room[1]), NULL,
                contiguous(tolerated, first, n, room[2]), contiguous(items, first, n, room[3]),
                cap, &out[first])
            first += n
            breathe()
    return result, refused
