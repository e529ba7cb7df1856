from fastwarranty._kernels.csrc cimport FW_MAX_NODES, FW_MAX_PARAMETERS, fw_draws, fw_family


cdef class Draws:
    cdef fw_family tree[FW_MAX_NODES]
    cdef fw_draws draws
    cdef double heaviest[FW_MAX_PARAMETERS]
    cdef readonly int parameters, axes
    cdef readonly Py_ssize_t size
    cdef readonly object process
    cdef const double[:, ::1] padded_values
    cdef const double[::1] padded_weights, knots

    cdef void load(self, Py_ssize_t draw, double *model) noexcept nogil
    cdef Py_ssize_t draw_by_draw(self, const double[::1] age, const double[::1] usage,
                                 double[::1] out) except -1
    cdef double invert(self, double probability) except? -1 nogil
