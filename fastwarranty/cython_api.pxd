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
