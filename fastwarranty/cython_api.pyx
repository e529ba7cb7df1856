"""Kernels for other Cython modules. They are declared and described in cython_api.pxd."""

from fastwarranty._kernels.csrc cimport FW_CDF, FW_PDF, fw_quantity
from fastwarranty._kernels.runtime cimport active


cdef int find_family(const char *name) noexcept nogil:
    cdef int parameters, axes
    return active().find_family(name, &parameters, &axes)


cdef Py_ssize_t evaluate(fw_quantity what, int family, const double *parameters, size_t n,
                         const double *age, const double *usage, double *out) noexcept nogil:
    cdef int axes = active().count_axes(family)
    if axes == 0 or axes == 2 and usage == NULL:
        return -1
    return active().evaluate(family, parameters, what, 0, n, age, usage, out)


cdef Py_ssize_t pdf(int family, const double *parameters, size_t n, const double *age,
                    const double *usage, double *out) noexcept nogil:
    return evaluate(FW_PDF, family, parameters, n, age, usage, out)


cdef Py_ssize_t cdf(int family, const double *parameters, size_t n, const double *age,
                    const double *usage, double *out) noexcept nogil:
    return evaluate(FW_CDF, family, parameters, n, age, usage, out)


cdef Py_ssize_t expected_excess(size_t n, const double *size, const double *p,
                                const double *tolerated, const double *items, bint cap,
                                double *out) noexcept nogil:
    return active().excess(n, size, p, NULL, tolerated, items, cap, out)
