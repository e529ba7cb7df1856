/* LogNormal(mu, sigma). */
#pragma once
#include "../family.h"
#include "../normal.h"

enum { MU, SIGMA, INVERSE_SIGMA, LOG_NORMALISER, LOGNORMAL_CONSTANTS };

static PREPARE(lognormal_prepare)
{
    p[MU] = model[0];
    p[SIGMA] = model[1];
    p[INVERSE_SIGMA] = 1 / model[1];
    p[LOG_NORMALISER] = v_log(model[1]) + LOG_ROOT_2PI;
}

static FORMULA(lognormal_hazard)
{
    vec z[BLOCK], tail[BLOCK];
    EACH(i, n) {
        z[i] = v_clamp((x[i] - p[MU]) * p[INVERSE_SIGMA], -FW_LOG_HUGE, FW_LOG_HUGE);
        tail[i] = scaled_tail(v_abs(z[i]));
    }
    EACH(i, n) {
        vec early = v_cap_at(z[i], 0);
        out[i] = -tail[i] * v_exp(-0.5 * early * early);
    }
    /* One log serves both sides: -log1p(-cdf) below the median, and -ln sf above it. */
    EACH(i, n) {
        mask early = v_less(z[i], splat(0));
        vec sf = 1 + out[i], lost = (out[i] - (sf - 1)) / sf;
        out[i] = v_select(early, -lost, 0.5 * z[i] * z[i])
                 - v_log_inner(v_select(early, sf, tail[i]));
    }
}

static FORMULA(lognormal_logpdf)
{
    EACH(i, n) {
        vec z = (x[i] - p[MU]) * p[INVERSE_SIGMA];
        out[i] = -0.5 * z * z - x[i] - p[LOG_NORMALISER];
    }
}

static FORMULA(lognormal_invert)
{
    const vec median = splat(LN2_HIGH + LN2_LOW);
    EACH(i, n) out[i] = -v_expm1(-x[i]);
    EACH(i, n) out[i] = v_select(v_less(x[i], median), v_log(out[i]), -x[i]);
    invert_log_tail(n, out);
    EACH(i, n) out[i] = p[MU] + p[SIGMA] * v_select(v_less(x[i], median), -out[i], out[i]);
}

static vec lognormal_sharpness(const vec *p) { return p[INVERSE_SIGMA]; }

static const family_kind lognormal = {"LogNormal", 2, LOGNORMAL_CONSTANTS, lognormal_prepare,
                                      lognormal_hazard, lognormal_logpdf,
                                      .invert = lognormal_invert, lognormal_sharpness};
