from fastwarranty._kernels.csrc cimport FW_POINTS, fw_band, fw_stream
from fastwarranty._kernels.states cimport X, Y, Z, States


cdef enum:
    SEATS = 2 * FW_POINTS
    MOST_GROUPS = 64

# Spare columns of the states: the level of their clock at the last age; along each row's states,
# the running total of the chance of any claim; and for each row, that chance as a hazard.
cdef enum:
    TOP = Z
    CHANCE = X
    SPAN = Y

# What a cover has met of a unit so far.
cdef enum:
    COUNT, SPENT


cdef class Simulator(States):
    cdef fw_stream stream
    cdef fw_band by_age, by_usage
    cdef Py_ssize_t first
    cdef bint is_dated, is_new, is_itemised, is_one_by_one, has_renewing, has_limits, has_weights
    cdef bint has_used, has_unreported
    cdef double shared[2]
    cdef double most_spent
    cdef double *flows
    cdef double *worth
    cdef double[::1] peaks
    cdef double[:, :, ::1] ledger

    # Walker's alias table over the groups of amounts: where each cell is cut, and on either side
    # of that, a line from a uniform to an amount's place.
    cdef int groups
    cdef double cuts[MOST_GROUPS]
    cdef double lines[MOST_GROUPS][2][2]

    # Units between two claims, and then those whose first is not yet placed.
    cdef int size
    cdef int state[SEATS]
    cdef double level[SEATS]
    cdef double speed[SEATS]
    cdef double origin[SEATS]
    cdef double ages[SEATS]
    cdef double usages[SEATS]
    cdef double spare[3][SEATS]

    # Of their present claims: the time from now; its discount and inflation; its amount, or -1 if
    # it was thinned out and -2 if it went unseen; and whether one cover meets it, and what it pays.
    cdef double ahead[SEATS]
    cdef double discount[SEATS]
    cdef double growth[SEATS]
    cdef double amount[SEATS]
    cdef double met[SEATS]
    cdef double pays[SEATS]
    cdef bint renewed[SEATS]
    cdef bint stays[SEATS]
    cdef int kept_seats[SEATS]

    cdef void prepare(self) except *
    cdef void chances(self, int n) noexcept nogil
    cdef void later_hazards(self, int n, int ages, int out, double *shared) noexcept nogil
    cdef void weigh_amounts(self, const double[::1] chances, const double[::1] sizes) noexcept nogil
    cdef void uniforms(self, int n, int purpose, double *out) noexcept nogil
    cdef void exponentials(self, int n, double *out) noexcept nogil
    cdef int run(self, int rows) except -1 nogil
    cdef int run_one_by_one(self, int rows) except -1 nogil
    cdef void board(self, int seats) noexcept nogil
    cdef void open_ledgers(self, int first, int last) noexcept nogil
    cdef void place(self, int n) noexcept nogil
    cdef void book(self, int n) noexcept nogil
    cdef void draw_amounts(self, int n, double *out) noexcept nogil
    cdef void itemise(self, int n) noexcept nogil
    cdef void settle(self, int plan, int n) noexcept nogil
    cdef void enter(self, int plan, int n) noexcept nogil
    cdef void restart(self, int n) noexcept nogil
    cdef void keep(self, int kept) noexcept nogil
    cdef int advance(self) except -1 nogil


# What a uniform is for.
cdef enum:
    FOR_TIME, FOR_AMOUNT, FOR_DATE, PURPOSES
