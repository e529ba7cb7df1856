/* age_of(A) and usage_of(A): the margins of a family with two axes. */
#pragma once
#include "../wrapper.h"

static FORMULA(margin_invert)
{
    vec low[BLOCK], high[BLOCK];
    EACH(i, n) low[i] = splat(-INFINITY), high[i] = splat(INFINITY), out[i] = splat(5);
    solve_hazard(own_curve, self, p, NULL, n, x, low, high, out);
}

#define MARGIN(name, axis)                                                                 \
    static FORMULA(name##_hazard) { CALL(self + 1, margin_hazard, p, axis, n, x, out); }   \
    static FORMULA(name##_logpdf) { CALL(self + 1, margin_logpdf, p, axis, n, x, out); }   \
    static const family_kind name = {                                                      \
        #name, 0, 0, NULL, name##_hazard, name##_logpdf, .invert = margin_invert,          \
        .fewest_parts = 1, .most_parts = 1, .part_axes = 2}
MARGIN(age_of, 0);
MARGIN(usage_of, 1);
