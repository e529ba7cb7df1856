from fastwarranty._kernels.payments cimport Amounts


cdef class Surface:
    cdef const double[::1] ages, spans
    cdef const double[:, :, :, ::1] cells
    cdef int renewing
    cdef bint has_others
    cdef double interest, tolerance
    cdef Amounts amounts

    cdef double claims(self, double age, double repairs, double last, double opens,
                       double closes) noexcept nogil
    cdef double cost(self, double age, double repairs, double last, double starts, double opens,
                     double closes, double deductible, double limit) noexcept nogil
