from fastwarranty._kernels.csrc cimport FW_MAX_PARAMETERS, fw_cover, fw_family, fw_terms
from fastwarranty._kernels.draws cimport Draws
from fastwarranty._kernels.payments cimport Amounts


# The rows of an exposure's table: see `Exposure`. There is a SEEN for each band of the lag.
cdef enum:
    UNITS, NOW, KNOWN, WINDOW, FLOOR, RATE_OF_USE, CLAIMS, LAST, UNTIL, USED, VINTAGE, SEEN

# A state's own time runs PACE times as fast as its AGE, from its ORIGIN. Its claims are on file up
# to START, where its cumulative hazard is HAZARD; will be up to INSIDE; and are paid from when a
# cover OPENS up to LIMIT. From START, its claims come at SPEED times GAIN times the hazard. Each of
# the three ages is followed by the logarithm of the own time there.
cdef enum:
    WEIGHT, RATE, PACE, ORIGIN, AGE, HAZARD, INSIDE, SPEED, GAIN, X, Y, Z
    START, LOG_START, OPENS, LOG_OPENS, LIMIT, LOG_LIMIT, COLUMNS

# As `Role` has them.
cdef enum:
    LIFE, REPAIR, RENEWAL

# What gives a state's hazard: a life on one axis, at the state's OWN time; the density on two,
# along the RAY of its rate of use; or their JOINT survival, where that rate is left open.
cdef enum:
    OWN, RAY, JOINT

cdef enum:
    MOST_COVERS = 64


cdef class States:
    cdef Draws draws
    cdef const double[:, ::1] rows
    cdef const double[::1] bands, edges
    cdef const Py_ssize_t[:, ::1] branches
    cdef double span[2]
    cdef int periods, rate_nodes
    cdef bint is_rated, has_span, has_windows, is_plain

    cdef list kept
    cdef fw_cover covers[MOST_COVERS]
    cdef int plans
    cdef Amounts amounts
    cdef double interest, inflation

    # See `Factors`.
    cdef bint has_factors, is_seasonal
    cdef const Py_ssize_t[::1] batch
    cdef const double[:, ::1] design, levels, slopes, by_date
    cdef double per_date

    # Of the draw that is loaded:
    cdef double model[FW_MAX_PARAMETERS]
    cdef const fw_family *life
    cdef const double *own
    cdef Py_ssize_t draw, branch
    cdef int role, clock, nodes, each, step
    cdef double frailty, mu, sigma, power
    cdef double[:, ::1] at
    # Whether the states' ages are as the draw before left them; and whose they are.
    cdef bint is_laid_out
    cdef Py_ssize_t laid_first, laid_branch

    cdef void load(self, Py_ssize_t draw) noexcept nogil
    cdef int expand(self, Py_ssize_t first, double offset) noexcept nogil
    cdef void lay_out(self, Py_ssize_t first, int n, double offset) noexcept nogil
    cdef void hazards(self, Py_ssize_t first, int n, int ages, int out) noexcept nogil
    cdef void hazards_at(self, int n, const double *x, const double *y, double *out) noexcept nogil
    cdef void condition(self, Py_ssize_t first, int n) noexcept nogil
    cdef void histories(self, Py_ssize_t first, int n) noexcept nogil
    cdef void weigh(self, int n) noexcept nogil
    cdef void allow_for_windows(self, Py_ssize_t first, int n) noexcept nogil

    cdef inline const fw_terms *terms_of(self, int plan, Py_ssize_t row) noexcept nogil:
        return self.covers[plan].terms + self.covers[plan].stride * row

    cdef inline double begun(self, int plan, Py_ssize_t row) noexcept nogil:
        """The age from which a cover counts."""
        if self.covers[plan].from_purchase:
            return self.rows[KNOWN, row]
        return self.rows[LAST, row] if self.covers[plan].renews else 0
