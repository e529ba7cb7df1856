#include "fastwarranty.h"

#if defined(__x86_64__)
#define LANES 4
#define TARGET "avx2,fma"
#include "kernels.h"

const fw_kernels fw_avx2 = KERNELS("avx2");
#endif
