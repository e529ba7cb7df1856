/* Simulated refunds under MEWeibull, in single precision: `me_draw`, rearranged so that nothing
 * cancels. A unit's expected share of the price is off by under 1e-7. */
#pragma once
#include "../claimants.h"

/* The share refunded on one axis, from log2 of that axis's cumulative hazard. */
typedef struct {
    float inverse_shape, offset, slope;
} ramp;

INLINE ramp ramp_of(const double *margin, const double *terms)
{
    return (ramp){(float)(1 / margin[1]), (float)fmax(fmin(log2(margin[0] / terms[1]), 1e6), -1e6),
                  steepness_of(terms[0], terms[1])};
}

INLINE fvec share_on(ramp r, fvec log_hazard)
{
    fvec log_time = f_clamp(log_hazard * r.inverse_shape + r.offset, -40, 0); /* over `until` */
    return f_min(f_exp2_less(log_time, 1) * -r.slope, f_splat(1));
}

static bool me_refunds(const fw_family *self UNUSED, const vec *p UNUSED, const double *model,
                       const double *terms, int axis, double high, int how UNUSED, size_t n,
                       fw_stream *stream, double *total)
{
    /* Rare claims need finer uniforms, and steep margins magnify rounding. */
    if (high < 1e-3 || fmax(model[1], model[3]) > 20 || fmin(model[1], model[3]) < 0.05)
        return false;
    const ramp own = ramp_of(model + 2 * axis, terms + 2 * axis);
    const ramp other = ramp_of(model + 2 * (1 - axis), terms + 2 * (1 - axis));
    const float reach = (float)expm1(-high), theta = (float)fmax(model[4], 1e-20);
    const float stretch = (float)(-1 / fmax(1 - model[4], 1e-20));
    ivec bits[3][BLOCK];
    fvec level[BLOCK], gap[BLOCK];
    *total = 0;
    for (size_t done = 0; done < n; done += BLOCK * SINGLES) {
        int points = at_most(n - done, BLOCK * SINGLES), m = singles_for(points);
        EACH(k, 3) random_bits(stream, m, bits[k]);
        PASS(i, m, level[i] = f_log2p1(reach * f_uniform(bits[0][i])));
        /* log2 of the joint hazard over the own one, divided by theta. */
        PASS(i, m, gap[i] = f_log2(f_uniform(bits[1][i])) / level[i]);
        PASS(i, m, gap[i] = f_log2p1(gap[i]) * (1 / theta));
        PASS(i, m, gap[i] = f_min(gap[i], stretch * f_log2(f_uniform(bits[2][i]))));
        PASS(i, m, level[i] = f_log2(-LN2_SINGLE * level[i]));
        PASS(i, m, gap[i] = f_exp2_less(f_min(gap[i], f_splat(120)), 1));
        PASS(i, m, gap[i] = level[i] + theta * f_log2(gap[i]));
        PASS(i, m, gap[i] = share_on(own, level[i]) * share_on(other, gap[i]));
        *total += sum_shares(points, gap);
    }
    return true;
}
