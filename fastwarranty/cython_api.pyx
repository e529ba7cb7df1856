"""Kernels for other Cython modules. They are declared and described in cython_api.pxd."""

from fastwarranty._kernels.csrc cimport FW_CDF, FW_MAX_NODES, FW_PDF, fw_family, fw_quantity
from fastwarranty._kernels.runtime cimport active


cdef int find_family(const char *name) noexcept nogil:
    cdef fw_family nodes[FW_MAX_NODES]
    return nodes[0].kind if active().parse_family(name, nodes) and nodes[0].parts == 0 else -1


cdef Py_ssize_t evaluate(fw_quantity what, int family, const double *parameters, size_t n,
                         const double *age, const double *usage, double *out) noexcept nogil:
    cdef fw_family node
    if not active().plain_family(family, &node) or node.axes == 2 and usage == NULL:
        return -1
    return active().evaluate(&node, parameters, what, 0, n, age, usage, out)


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
