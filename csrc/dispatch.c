/* Which instruction sets this processor and its operating system support. */
#include "fastwarranty.h"

extern const fw_kernels fw_baseline, fw_avx2, fw_avx512;

static const fw_kernels *started(const fw_kernels *kernels)
{
    kernels->start();
    return kernels;
}

const fw_kernels *fw_supported(int index)
{
    if (index == 0)
        return started(&fw_baseline);
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return NULL;
    if (index == 1)
        return started(&fw_avx2);
    if (index == 2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        return started(&fw_avx512);
#endif
    return NULL;
}
