/* LogLogistic(scale, shape): its odds of failing are a Weibull's cumulative hazard. */
#pragma once
#include "weibull.h"

static FORMULA(loglogistic_hazard)
{
    PASS(i, n, out[i] = v_exp(-v_abs(weibull_log_cumulative(p, x[i]))));
    PASS(i, n, out[i] = v_floor_at(weibull_log_cumulative(p, x[i]), 0) + v_log1p(out[i]));
}

static FORMULA(loglogistic_logpdf)
{
    loglogistic_hazard(self, p, n, x, y, out);
    EACH(i, n) out[i] = weibull_log_rate(p, x[i]) - 2 * out[i];
}

static FORMULA(loglogistic_invert)
{
    vec inverse = 1 / p[SHAPE];
    PASS(i, n, out[i] = (x[i] + v_log(-v_expm1(-x[i]))) * inverse + p[LOG_SCALE]);
}

static const family_kind loglogistic = {"LogLogistic", 2, WEIBULL_CONSTANTS, weibull_prepare,
                                        loglogistic_hazard, loglogistic_logpdf,
                                        .invert = loglogistic_invert, weibull_sharpness};
