from fastwarranty._kernels.csrc cimport fw_kernels


cdef const fw_kernels *active() noexcept nogil
cdef int breathe() except -1 nogil
