from fastwarranty._kernels.csrc cimport fw_family


cdef void joint_hazards(const fw_family *life, const double *model, int n, const double *x,
                        const double *y, double *out) noexcept nogil
