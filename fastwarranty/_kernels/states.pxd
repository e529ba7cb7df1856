from fastwarranty._kernels.csrc cimport FW_MAX_PARAMETERS, fw_band, fw_family, fw_share
from fastwarranty._kernels.draws cimport Draws


# The rows of an exposure's table: see `Exposure`. There is a SEEN for each band of the lag.
cdef enum:
    UNITS, NOW, KNOWN, WINDOW, FLOOR, RATE_OF_USE, CLAIMS, LAST, UNTIL, VINTAGE, SEEN

# A state's own time runs PACE times as fast as its AGE, from its ORIGIN. Its claims are on file up
# to START, where its cumulative hazard is HAZARD; will be up to INSIDE; and are paid up to LIMIT.
cdef enum:
    WEIGHT, RATE, PACE, ORIGIN, AGE, START, HAZARD, INSIDE, LIMIT, SPEED, X, Y, Z, COLUMNS

# As `Role` has them.
cdef enum:
    LIFE, REPAIR, RENEWAL

# What gives a state's hazard: a life on one axis, at the state's OWN time; the density on two,
# along the RAY of its rate of use; or their JOINT survival, where that rate is left open.
cdef enum:
    OWN, RAY, JOINT


cdef inline double least(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double most(double a, double b) noexcept nogil:
    return a if a > b else b


cdef class States:
    cdef Draws draws
    cdef const double[:, ::1] rows
    cdef const double[::1] bands, edges
    cdef const Py_ssize_t[:, ::1] branches
    cdef double terms[4]
    cdef double span[2]
    cdef fw_band by_age, by_usage
    cdef int periods, rate_nodes
    cdef bint is_rated, has_span, has_windows

    # Of the draw that is loaded:
    cdef double model[FW_MAX_PARAMETERS]
    cdef const fw_family *life
    cdef const double *own
    cdef int role, clock, nodes, each, step
    cdef double frailty, mu, sigma, power
    cdef double[:, ::1] at

    cdef void load(self, Py_ssize_t draw) noexcept nogil
    cdef int expand(self, Py_ssize_t first, double offset) noexcept nogil
    cdef void hazards(self, Py_ssize_t first, int n, int ages, int out) noexcept nogil
    cdef void weigh(self, int n) noexcept nogil
    cdef void allow_for_windows(self, Py_ssize_t first, int n) noexcept nogil

    cdef inline double share(self, double age, double usage) noexcept nogil:
        return fw_share(self.by_age, age) * fw_share(self.by_usage, usage)
