from fastwarranty._kernels.goal cimport Goal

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


cdef class Regions(Goal):
    cdef Axis axis[2]
    cdef double margin, cost
    cdef bint weighted

    cdef double benefit(self, int axis, double free, double until) noexcept nogil
    cdef void split(self, const Axis *axes, Basics basics, Sums *sums) noexcept nogil
    cdef void gather(self, const double *terms, Basics basics, Basics *slopes) noexcept nogil
    cdef void add_up(self, const double *terms, Sums *sums, Sums *changes) noexcept nogil
    cdef void cut_goodwill(self, const double *terms, Sums *sums, Sums *changes) noexcept nogil
