from fastwarranty._kernels.csrc cimport (FW_MAX_NODES, FW_MAX_PARAMETERS, fw_family, fw_parameter,
                                         fw_rows)


cdef enum:
    MOST_GROUPS = 12 + 3 * FW_MAX_PARAMETERS
    BATCH = 256


cdef class Target:
    cdef fw_family family[FW_MAX_NODES]
    cdef int parameters, groups
    cdef readonly int dimensions
    cdef readonly Py_ssize_t rows  # counted by their cost
    cdef fw_parameter spec[FW_MAX_PARAMETERS]
    cdef fw_rows group[MOST_GROUPS]
    cdef bint with_prior
    cdef list arrays
    cdef fw_family counting[FW_MAX_NODES]
    cdef const double[:, ::1] ceilings

    cdef int score(self, int n, const double *z, double *out) except -1 nogil
    cdef int score_in(self, double *models, int n, const double *z, double *out,
                      double *each) except -1 nogil
