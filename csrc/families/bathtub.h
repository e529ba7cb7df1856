/* Bathtub(early_scale, early_shape, wear_scale, wear_shape): two Weibull hazards added. */
#pragma once
#include "weibull.h"

enum { WEAR = WEIBULL_CONSTANTS };

static PREPARE(bathtub_prepare)
{
    weibull_prepare(self, model, p);
    weibull_prepare(self, model + 2, p + WEAR);
}

static FORMULA(bathtub_hazard)
{
    weibull_hazard(self, p, n, x, y, out);
    EACH(i, n) out[i] += v_exp(weibull_log_cumulative(p + WEAR, x[i]));
}

static FORMULA(bathtub_logpdf)
{
    vec ratio[BLOCK];
    bathtub_hazard(self, p, n, x, y, out);
    EACH(i, n) {
        vec early = weibull_log_rate(p, x[i]), wear = weibull_log_rate(p + WEAR, x[i]);
        out[i] = v_max(early, wear) - out[i];
        ratio[i] = v_exp_bounded(-v_abs(early - wear));
    }
    EACH(i, n) out[i] += v_log1p_unit(ratio[i]);
}

/* ln hazard is convex in ln t, so Newton's method falls steadily to the root from the earlier
 * of the two hazards' own solutions. */
static FORMULA(bathtub_invert)
{
    vec target[BLOCK], early[BLOCK], wear[BLOCK];
    EACH(i, n) {
        target[i] = v_clamp(v_log(x[i]), -750, 750);
        out[i] = v_min(target[i] / p[SHAPE] + p[LOG_SCALE],
                       target[i] / p[WEAR + SHAPE] + p[WEAR + LOG_SCALE]);
    }
    EACH(iteration, 64) {
        bool moving = false;
        EACH(i, n) early[i] = v_exp_bounded(weibull_log_cumulative(p, out[i]) - target[i]);
        EACH(i, n) wear[i] = v_exp_bounded(weibull_log_cumulative(p + WEAR, out[i]) - target[i]);
        EACH(i, n) {
            vec sum = early[i] + wear[i], slope = p[SHAPE] * early[i] + p[WEAR + SHAPE] * wear[i];
            vec step = v_log_inner(sum) * sum / slope;
            out[i] -= step;
            moving |= v_any(v_less(splat(1e-9), step));
        }
        if (!moving)
            break;
    }
    EACH(i, n) /* hazards of 0 and infinity */
        out[i] = v_select(v_less(v_abs(target[i]), splat(750)), out[i], target[i] * INFINITY);
}

static vec bathtub_sharpness(const vec *p) { return p[WEAR + SHAPE]; }

static const family_kind bathtub = {"Bathtub", 4, 2 * WEIBULL_CONSTANTS, bathtub_prepare,
                                    bathtub_hazard, bathtub_logpdf, .invert = bathtub_invert,
                                    bathtub_sharpness};
