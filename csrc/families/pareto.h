/* Pareto(shape, scale): an exponential in ln(t / scale). It keeps Weibull's constants. */
#pragma once
#include "weibull.h"

static PREPARE(pareto_prepare)
{
    weibull_prepare(self, (vec[]){model[1], model[0]}, p);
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

static vec pareto_corner(const vec *p) { return p[LOG_SCALE]; }

static const family_kind pareto = {
    "Pareto", 2, WEIBULL_CONSTANTS, pareto_prepare, pareto_hazard, pareto_logpdf,
    .invert = pareto_invert, weibull_sharpness, pareto_corner};
