/* Two lanes: SSE2 on x86-64, NEON on aarch64. */
#define LANES 2
#include "kernels.h"

const fw_kernels fw_baseline = KERNELS("baseline");
