from fastwarranty._kernels.csrc cimport FW_MAX_PARAMETERS
from fastwarranty._kernels.draws cimport Draws

# The rows of a fleet's array: `Histories` in _risk/histories.py, with one KNOWN for each band.
cdef enum:
    UNITS, NOW, WINDOW, LAST, CLAIMS, LOG_RATE, KNOWN

# A state is one band of the lag and one rate of use, for one row. Its own time runs PACE times as
# fast as its age, from its ORIGIN.
cdef enum:
    WEIGHT, RATE, PACE, ORIGIN, START, OWN, HAZARD, TOP, LIMIT, INSIDE, AGE, SPEED, CHANCE, SLOTS


cdef inline double least(double a, double b) noexcept nogil:
    return a if a < b else b


cdef class Draw:
    cdef Draws life, counts
    cdef const double[:, ::1] traits
    cdef double model[FW_MAX_PARAMETERS]
    cdef double frailty, mu, sigma, power
    cdef bint renews
    cdef double[:, ::1] states

    cdef void load(self, Py_ssize_t draw) noexcept nogil
    cdef void hazards(self, int n, int own, int out) noexcept nogil


cdef class Repeaters:
    cdef const double[:, ::1] rows
    cdef const double[::1] bands, edges, discount
    cdef double terms[4]
    cdef double slopes[2]
    cdef double cover
    cdef double span[2]
    cdef int nodes, each, step, periods
    cdef bint is_waiting, has_span

    cdef int expand(self, Draw draw, Py_ssize_t first, double offset) noexcept nogil
    cdef void weigh(self, Draw draw, int n) noexcept nogil
    cdef void chances(self, Draw draw, int n) noexcept nogil
