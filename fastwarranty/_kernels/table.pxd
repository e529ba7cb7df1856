from fastwarranty._kernels.csrc cimport fw_probe, fw_table


cdef class Table:
    cdef fw_table data
    cdef readonly (double, double) extent
    cdef readonly int axes
    cdef readonly double error, small_error, most
    cdef tuple arrays

    cdef int locate(self, int axis, double x) noexcept nogil
    cdef double place(self, int axis, int panel, double x) noexcept nogil
    cdef void mean(self, int axis, double low, double high, fw_probe *probe) noexcept nogil
    cdef void slope(self, int axis, double x, fw_probe *probe) noexcept nogil
    cdef double share(self, double age_free, double age_until, double usage_free,
                      double usage_until) noexcept nogil
