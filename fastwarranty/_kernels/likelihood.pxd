from fastwarranty._kernels.csrc cimport FW_MAX_PARAMETERS, fw_parameter, fw_rows


cdef enum:
    MOST_GROUPS = 12
    BATCH = 256


cdef class Target:
    cdef int family, parameters, groups
    cdef readonly int dimensions
    cdef readonly Py_ssize_t rows  # counted by their cost
    cdef fw_parameter spec[FW_MAX_PARAMETERS]
    cdef fw_rows group[MOST_GROUPS]
    cdef bint with_prior
    cdef list arrays

    cdef int score(self, int n, const double *z, double *out) except -1 nogil
