/* The ME-Weibull density in plain C. With -ffast-math, glibc's libmvec vectorises it. */
#include <math.h>

enum { BLOCK = 512 };

void density(long n, const double *t, const double *u, const double *p, double *restrict out)
{
    const double theta = p[4], age_power = p[1] / theta, usage_power = p[3] / theta;
    const double per_age = 1 / p[0], per_usage = 1 / p[2], shapes = p[1] * p[3];
    double x[BLOCK], y[BLOCK], log_s[BLOCK], hazard[BLOCK];
    for (; n > 0; n -= BLOCK, t += BLOCK, u += BLOCK, out += BLOCK) {
        const int m = n < BLOCK ? (int)n : BLOCK;
        for (int i = 0; i < m; i++)
            x[i] = age_power * log(t[i] * per_age), y[i] = usage_power * log(u[i] * per_usage);
        for (int i = 0; i < m; i++)
            log_s[i] = 1 + exp(-fabs(x[i] - y[i]));
        for (int i = 0; i < m; i++)
            log_s[i] = fmax(x[i], y[i]) + log(log_s[i]);
        for (int i = 0; i < m; i++)
            hazard[i] = exp(theta * log_s[i]);
        for (int i = 0; i < m; i++)
            out[i] = shapes * (hazard[i] + (1 - theta) / theta) / (t[i] * u[i])
                     * exp(x[i] + y[i] + (theta - 2) * log_s[i] - hazard[i]);
    }
}
