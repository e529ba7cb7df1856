from fastwarranty._kernels.csrc cimport fw_cover


cdef enum:
    FEW_AMOUNTS = 16


cdef class Terms:
    cdef fw_cover cover
    cdef tuple arrays


cdef class Amounts:
    cdef const double[::1] each
    cdef double[:, ::1] above
    cdef double distinct[FEW_AMOUNTS]
    cdef int few
    cdef readonly double unit

    cdef Py_ssize_t up_to(self, double amount) noexcept nogil
    cdef double paid(self, double scale, double deductible, double limit, int power) noexcept nogil
