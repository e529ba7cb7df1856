/* Checks the C library against libm where Python cannot run it, such as under an emulator. */
#include <math.h>
#include <stdio.h>

#include "fastwarranty.h"

enum { N = 1000 };

static double worst_error(const fw_kernels *kernels)
{
    const double model[] = {5, 2, 100, 1.5, 0.4}, size = 3, p = 0.8, z = 1, items = 100;
    double age[N], usage[N], sf[N], cdf[N], excess, worst = 0;
    fw_family family[FW_MAX_NODES];
    fw_stream stream = {0};

    if (!kernels->parse_family("MEWeibull", NULL, family))
        return INFINITY;
    kernels->uniform(&stream, N, age);
    if ((uint64_t)(age[0] * 0x1p32) != 0x6627e8d5) /* Philox's published first word */
        return INFINITY;
    kernels->uniform(&stream, N, usage);
    for (int i = 0; i < N; i++)
        age[i] = 1 + 9 * age[i], usage[i] = 20 + 200 * usage[i];
    kernels->evaluate(family, model, FW_SF, 0, N, age, usage, sf);
    kernels->evaluate(family, model, FW_CDF, 0, N, age, usage, cdf);
    for (int i = 0; i < N; i++) {
        double a = pow(age[i] / 5, 2), b = pow(usage[i] / 100, 1.5);
        double joint = exp(-pow(pow(a, 2.5) + pow(b, 2.5), 0.4));
        double error = fabs(sf[i] / joint - 1) + fabs(cdf[i] - (1 - exp(-a) - exp(-b) + joint));
        worst = error <= worst ? worst : isnan(error) ? INFINITY : error;
    }
    kernels->excess(1, &size, &p, NULL, &z, &items, 1, &excess);
    return worst + fabs(excess - 0.262);
}

int main(void)
{
    int failed = 0;
    for (int i = 0; fw_supported(i); i++) {
        double error = worst_error(fw_supported(i));
        printf("%s: largest error %.1e\n", fw_supported(i)->name, error);
        failed |= !(error < 1e-13);
    }
    return failed;
}
