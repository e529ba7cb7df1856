from fastwarranty._kernels.table cimport Table

# What the table gives along an axis: F at w1, w2 and L, and its means over bands 2 and 3.
cdef enum:
    AT_FREE, AT_UNTIL, AT_LIFE, OVER_PRO_RATA, OVER_REST, BASICS

ctypedef double Basics[BASICS][BASICS]

# Positions are shares of the table's extent, and `rate` is A2 in those units.
cdef struct Axis:
    double life, rate, q1, q2

cdef struct Sums:
    double probability[3][3]
    double refund[3][3]
    double goodwill[3][3]


cdef class Regions:
    cdef Table table
    cdef Axis axis[2]
    cdef double margin, cost
    cdef bint weighted

    cdef double benefit(self, int axis, double free, double until) noexcept nogil
    cdef void split(self, Basics basics, Sums *sums) noexcept nogil
    cdef double loss(self, Basics basics) noexcept nogil
    cdef void gather(self, const double *terms, Basics basics, Basics *slopes) noexcept nogil
    cdef double utility(self, const double *terms, double *gradient) noexcept nogil
