# For compiled callers: `from fastwarranty.cython_api cimport pdf`. Nothing here needs the GIL.

# The number of a family, given its class's name such as b"MEWeibull"; -1 if there is none.
# Families made from families have no number.
cdef int find_family(const char *name) noexcept nogil

# Fill out[0..n) for one model. `parameters` follows the order of the class's arguments and must
# be valid for it; `usage` may be NULL on one axis. Both return how many results are NaN, or -1
# for an unknown family or a missing axis.
cdef Py_ssize_t pdf(int family, const double *parameters, size_t n, const double *age,
                    const double *usage, double *out) noexcept nogil
cdef Py_ssize_t cdf(int family, const double *parameters, size_t n, const double *age,
                    const double *usage, double *out) noexcept nogil

# fastwarranty.contracts.expected_excess for n contracts; `cap` is false for tail="drop".
# Returns how many had an input out of range: their results are NaN.
cdef Py_ssize_t expected_excess(size_t n, const double *size, const double *p,
                                const double *tolerated, const double *items, bint cap,
                                double *out) noexcept nogil


# The two classes are made with the GIL. They never change, so any thread may then call them.

# Life(life) takes any model or posterior, composed ones too. Its methods are those of `life`, and
# return as the functions above do.
cdef class Life:
    cdef object first, counting

    cdef Py_ssize_t pdf(self, size_t n, const double *age, const double *usage,
                        double *out) noexcept nogil
    cdef Py_ssize_t cdf(self, size_t n, const double *age, const double *usage,
                        double *out) noexcept nogil
    cdef Py_ssize_t sf(self, size_t n, const double *age, const double *usage,
                       double *out) noexcept nogil
    cdef Py_ssize_t claims(self, size_t n, const double *age, const double *usage,
                           double *out) noexcept nogil


ctypedef struct Unit:
    double age, repairs, last_claim  # the last is 0 if there has been none

ctypedef struct Plan:
    double cover, after, deductible, claim_limit  # ages count from new; INFINITY is no limit

ctypedef struct Warranty:
    double free, until, usage_free, usage_until  # one axis ignores the last two


# Quoter(pricer) takes a fastwarranty.Pricer. Its methods return how many results are NaN: those
# whose input is out of range, or which its tables cannot give to the Pricer's precision.
cdef class Quoter:
    cdef object surface, table
    cdef double up_to[2]

    # Pricer.quote(plan, unit).expected, for units[i] under plans[i * plan_step]. Returns -1 on two
    # axes. For a fit with lines, covariates or effects, prepare the Pricer from its given().
    cdef Py_ssize_t quote(self, size_t n, const Unit *units, const Plan *plans, size_t plan_step,
                          double *out) noexcept nogil
    # Pricer.payout, to within the Pricer's `error`.
    cdef Py_ssize_t payout(self, size_t n, const Warranty *warranties, double *out) noexcept nogil
