/* Weibull(scale, shape), and its special cases Exponential(scale) and Rayleigh(scale). */
#pragma once
#include "../family.h"

enum { LOG_SCALE, SHAPE, LOG_SHAPE, WEIBULL_CONSTANTS };

static void weibull_prepare(const vec *model, vec *p)
{
    p[LOG_SCALE] = v_log(model[0]);
    p[SHAPE] = model[1];
    p[LOG_SHAPE] = v_log(model[1]);
}

INLINE vec weibull_log_cumulative(const vec *p, vec x) { return p[SHAPE] * (x - p[LOG_SCALE]); }

INLINE vec weibull_log_rate(const vec *p, vec x)
{
    return (p[SHAPE] - 1) * (x - p[LOG_SCALE]) + (p[LOG_SHAPE] - p[LOG_SCALE]);
}

static FORMULA(weibull_hazard) { PASS(i, n, out[i] = v_exp(weibull_log_cumulative(p, x[i]))); }

static FORMULA(weibull_logpdf)
{
    PASS(i, n, out[i] = weibull_log_rate(p, x[i]) - v_exp(weibull_log_cumulative(p, x[i])));
}

static FORMULA(weibull_invert)
{
    vec inverse = 1 / p[SHAPE];
    PASS(i, n, out[i] = v_log(x[i]) * inverse + p[LOG_SCALE]);
}

static void exponential_prepare(const vec *model, vec *p)
{
    weibull_prepare((vec[]){model[0], splat(1)}, p);
}

static void rayleigh_prepare(const vec *model, vec *p)
{
    weibull_prepare((vec[]){model[0] * 1.41421356237309504880, splat(2)}, p);
}

#define WEIBULL_FORMULAS weibull_hazard, weibull_logpdf, .invert = weibull_invert
static const family weibull = {"Weibull", 2, weibull_prepare, WEIBULL_FORMULAS};
static const family exponential = {"Exponential", 1, exponential_prepare, WEIBULL_FORMULAS};
static const family rayleigh = {"Rayleigh", 1, rayleigh_prepare, WEIBULL_FORMULAS};
