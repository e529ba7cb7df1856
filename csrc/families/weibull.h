/* Weibull(scale, shape), and its special cases Exponential(scale) and Rayleigh(scale). */
#pragma once
#include "../family.h"

enum { LOG_SCALE, SHAPE, LOG_SHAPE, WEIBULL_CONSTANTS };

static PREPARE(weibull_prepare)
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

static INVERT_SINGLES(weibull_invert_singles)
{
    float inverse = (float)(1 / p[SHAPE][0]), offset = (float)((p[LOG_SCALE][0] - origin) * LOG2_E);
    PASS(i, n, out[i] = f_log2(level[i]) * inverse + offset);
}

static vec weibull_sharpness(const vec *p) { return p[SHAPE]; }

static void weibull_multiply(const fw_family *self UNUSED, vec *p, vec log_factor)
{
    p[LOG_SCALE] -= log_factor / p[SHAPE];
}

static PREPARE(exponential_prepare)
{
    weibull_prepare(self, (vec[]){model[0], splat(1)}, p);
}

static PREPARE(rayleigh_prepare)
{
    weibull_prepare(self, (vec[]){model[0] * 1.41421356237309504880, splat(2)}, p);
}

#define WEIBULL_KIND(name, parameters, prepare) \
    {name, parameters, WEIBULL_CONSTANTS, prepare, weibull_hazard, weibull_logpdf, \
     .invert = weibull_invert, weibull_sharpness, .multiply = weibull_multiply, \
     .invert_singles = weibull_invert_singles}
static const family_kind weibull = WEIBULL_KIND("Weibull", 2, weibull_prepare);
static const family_kind exponential = WEIBULL_KIND("Exponential", 1, exponential_prepare);
static const family_kind rayleigh = WEIBULL_KIND("Rayleigh", 1, rayleigh_prepare);
