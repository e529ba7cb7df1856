/* age_of(A) and usage_of(A): the margins of a family with two axes. */
#pragma once
#include "../wrapper.h"

static FORMULA(margin_invert)
{
    vec low[BLOCK], high[BLOCK];
    EACH(i, n) low[i] = splat(-INFINITY), high[i] = splat(INFINITY), out[i] = splat(5);
    solve_hazard(own_curve, self, p, NULL, n, x, low, high, out);
}

/* With no limit on the other axis, the whole's CDF also serves a family that counts claims. */
static void margin_cdf(const fw_family *self, const vec *p, int axis, int n, const vec *x, vec *out)
{
    vec open[BLOCK];
    if (self->nodes > 2 && kind_of(self + 2)->of_counts) {
        NOT_EMPTY(n);
        EACH(i, n) open[i] = splat(2 * FW_LOG_HUGE);
        quantity(self + 1, p, FW_CDF, n, axis ? open : x, axis ? x : open, out);
    } else {
        CALL(self + 1, margin_hazard, p, axis, n, x, out);
        EACH(i, n) out[i] = 0 - v_expm1(-out[i]);
    }
}

#define MARGIN(name, axis)                                                                 \
    static FORMULA(name##_hazard) { CALL(self + 1, margin_hazard, p, axis, n, x, out); }   \
    static FORMULA(name##_logpdf) { CALL(self + 1, margin_logpdf, p, axis, n, x, out); }   \
    static FORMULA(name##_cdf) { margin_cdf(self, p, axis, n, x, out); }                   \
    static const family_kind name = {                                                      \
        #name, 0, 0, NULL, name##_hazard, name##_logpdf, .cdf = name##_cdf,                \
        .invert = margin_invert, .fewest_parts = 1, .most_parts = 1, .part_axes = 2}
MARGIN(age_of, 0);
MARGIN(usage_of, 1);
