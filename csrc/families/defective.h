/* defective(A): a share of the units has the life A, and the rest never fail. */
#pragma once
#include "../wrapper.h"

enum { SHARE, LOG_SHARE, DEFECTIVE_CONSTANTS };

static PREPARE(defective_prepare) { p[SHARE] = model[0], p[LOG_SHARE] = v_log(model[0]); }

static FORMULA(defective_hazard)
{
    vec gone[BLOCK];
    PART(first_part(self, p), hazard, n, x, out);
    PASS(i, n, gone[i] = p[SHARE] * v_expm1(-out[i]));
    PASS(i, n,
        mask late = v_less(gone[i], splat(-0.999)); /* where 1 + gone has lost its digits */
        vec hazard = 0 - v_log1p(v_floor_at(gone[i], -0.999));
        if (v_any(late))
            hazard = v_select(late, -v_log((1 - p[SHARE]) + p[SHARE] * v_exp(-out[i])), hazard);
        out[i] = v_min(hazard, out[i]));
}

static PARTIAL(defective_logpdf_from)
{
    part_logpdf_from(self, first_part(self, p), which, n, x, out);
    EACH(i, n) out[i] += p[LOG_SHARE];
}

static FORMULA(defective_logpdf) { defective_logpdf_from(self, p, 1, n, x, out); }

static FORMULA(defective_invert)
{
    vec level[BLOCK];
    NOT_EMPTY(n);
    EACH(i, n) {
        vec gone = v_expm1(-x[i]) / p[SHARE], left = (v_exp(-x[i]) - (1 - p[SHARE])) / p[SHARE];
        left = v_select(v_less(p[SHARE], splat(0.5)), 1 + gone, left);
        level[i] = v_select(v_less(splat(-0.5), gone), 0 - v_log1p(v_floor_at(gone, -0.5)),
                            -v_log(v_floor_at(left, 0)));
    }
    PART(first_part(self, p), invert, n, level, out);
    EACH(i, n) out[i] = v_select(v_less(level[i], splat(INFINITY)), out[i], level[i]);
}

static const family_kind defective = {
    "defective", 1, DEFECTIVE_CONSTANTS, defective_prepare, defective_hazard, defective_logpdf,
    .invert = defective_invert, .fewest_parts = 1, .most_parts = 1, .part_axes = 1,
    .logpdf_from = defective_logpdf_from};
