/* Pareto(shape, scale): an exponential in ln(t / scale). It keeps Weibull's constants. */
#pragma once
#include "weibull.h"

static void pareto_prepare(const vec *model, vec *p)
{
    weibull_prepare((vec[]){model[1], model[0]}, p);
}

static FORMULA(pareto_hazard) { EACH(i, n) out[i] = p[SHAPE] * v_floor_at(x[i] - p[LOG_SCALE], 0); }

static FORMULA(pareto_logpdf)
{
    EACH(i, n) out[i] = v_select(v_less(x[i], p[LOG_SCALE]), splat(-INFINITY),
                                 p[LOG_SHAPE] - x[i] - p[SHAPE] * (x[i] - p[LOG_SCALE]));
}

static FORMULA(pareto_invert)
{
    vec inverse = 1 / p[SHAPE];
    EACH(i, n) out[i] = x[i] * inverse + p[LOG_SCALE];
}

static const family pareto = {"Pareto", 2, pareto_prepare, pareto_hazard, pareto_logpdf,
                              .invert = pareto_invert};
