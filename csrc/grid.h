/* A CDF on a grid, summed over draws. */
#pragma once
#include "evaluate.h"

static void cdf_on_grid(const fw_family *f, const vec *p, int nx, const double *x, int ny,
                        const double *y, vec *out)
{
    vec wide_x[BLOCK], wide_y[BLOCK];
    if (kind_of(f)->grid && CALL(f, grid, p, nx, x, ny, y, out))
        return;
    for (int done = 0, i = 0, j = 0; done < nx * ny; done += BLOCK) {
        int points = at_most((size_t)(nx * ny - done), BLOCK);
        EACH(k, points) {
            wide_x[k] = splat(x[i]), wide_y[k] = splat(y[j]);
            if (++j == ny)
                i++, j = 0;
        }
        quantity(f, p, FW_CDF, points, wide_x, wide_y, out + done);
    }
}

/* Of `lines` lines of n values: the largest sum of the last two Chebyshev coefficients' sizes. */
INLINE vec roughness(const double orders[2][FW_ORDER], const vec *values, int n, int along,
                     int lines, int across)
{
    vec largest = splat(0);
    EACH(line, n > 1 ? lines : 0) {
        vec last = splat(0), before = splat(0);
        EACH(i, n) {
            last += orders[0][i] * values[line * across + i * along];
            before += orders[1][i] * values[line * across + i * along];
        }
        largest = v_max(v_abs(last) + v_abs(before), largest);
    }
    return largest;
}

static void average_grid(const fw_draws *draws, size_t first, size_t last, int nx, const double *x,
                         int ny, const double *y, double *out, const fw_sieve *sieve, double *room)
{
    const fw_family *f = draws->family;
    vec p[f->constants], *cdf = as_vectors(room), *sum = cdf + FW_POINTS;
    EACH(k, nx * ny) sum[k] = splat(0);
    for (size_t d = first; d < last; d += LANES) {
        vec weight = v_load(draws->weights + d);
        if (!v_any(v_less(splat(0), weight)))
            continue;
        prepare_lanes(f, draws->values + d, draws->size, p);
        cdf_on_grid(f, p, nx, x, ny, y, cdf);
        EACH(k, nx * ny) sum[k] += weight * cdf[k];
        if (sieve && sieve->values) {
            EACH(k, nx * ny) v_store(sieve->values + (size_t)k * draws->size + d, cdf[k]);
        } else if (sieve) {
            v_store(sieve->tails[0] + d, weight * roughness(sieve->orders[0], cdf, nx, ny, ny, 1));
            v_store(sieve->tails[1] + d, weight * roughness(sieve->orders[1], cdf, ny, 1, nx, ny));
        }
    }
    EACH(k, nx * ny) out[k] += v_sum(sum[k]);
}
