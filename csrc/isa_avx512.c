#include "fastwarranty.h"

#if defined(__x86_64__)
#define LANES 8
#define TARGET "avx2,fma,avx512f,avx512dq"
#include "kernels.h"

const fw_kernels fw_avx512 = KERNELS("avx512");
#endif
