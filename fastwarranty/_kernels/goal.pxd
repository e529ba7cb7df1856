from fastwarranty._kernels.table cimport Table


cdef inline int pair(int first, int second) noexcept nogil:
    """The place of (free, until) among all the pairs of knots."""
    return second * (second + 1) // 2 + first


cdef class Goal:
    cdef Table table

    cdef double score(self, const double *terms, double *gradient) noexcept nogil
    cdef double payout(self, const double *terms, double *gradient) noexcept nogil
