/* MEWeibull(age_scale, age_shape, usage_scale, usage_shape, theta).
 *
 * With a and b the margins' cumulative hazards, sf = exp(-s^theta) and
 * s = a^(1/theta) + b^(1/theta). The powers overflow for small theta, so s stays a logarithm.
 */
#pragma once
#include "me_weibull_ray.h"
#include "me_weibull_refunds.h"
#include "weibull.h"

enum { USAGE = WEIBULL_CONSTANTS, THETA = 2 * USAGE, INVERSE_THETA, LOG_CONSTANT, LOG_S_FLOOR };

static PREPARE(me_prepare)
{
    weibull_prepare(self, model, p);
    weibull_prepare(self, model + 2, p + USAGE);
    p[THETA] = model[4];
    p[INVERSE_THETA] = 1 / model[4];
    p[LOG_CONSTANT] = p[LOG_SHAPE] - p[LOG_SCALE] + p[USAGE + LOG_SHAPE] - p[USAGE + LOG_SCALE]
                      - v_log(model[4]);
    /* At theta = 1 the density divides s by s: keep it from underflowing first. */
    p[LOG_S_FLOOR] = v_select(v_less(model[4], splat(1)), splat(-INFINITY), splat(-100));
}

static void me_multiply(const fw_family *self, vec *p, vec log_factor)
{
    weibull_multiply(self, p, log_factor);
    weibull_multiply(self, p + USAGE, log_factor);
    p[LOG_CONSTANT] += log_factor / p[SHAPE] + log_factor / p[USAGE + SHAPE];
}

/* Leaves ln s in `out`, to an absolute 3e-16, and the density's terms that are linear in the
 * logarithms in `linear`. */
INLINE void me_log_s(const vec *restrict p, int n, const vec *restrict x, const vec *restrict y,
                     vec *restrict out, vec *restrict linear)
{
    vec ratio[BLOCK];
    vec age_power = p[SHAPE] * p[INVERSE_THETA], usage_power = p[USAGE + SHAPE] * p[INVERSE_THETA];
    PASS(i, n,
        vec t = x[i] - p[LOG_SCALE], u = y[i] - p[USAGE + LOG_SCALE];
        vec age = age_power * t, usage = usage_power * u;
        linear[i] = (age_power - 1) * t + (usage_power - 1) * u + p[LOG_CONSTANT];
        out[i] = v_max(age, usage);
        ratio[i] = v_exp_inner(v_floor_at(v_min(age, usage) - out[i], -50)));
    PASS(i, n, out[i] += v_log1p_unit(ratio[i]));
}

static FORMULA(me_hazard)
{
    vec unused[BLOCK];
    me_log_s(p, n, x, y, out, unused);
    PASS(i, n, out[i] = v_exp(p[THETA] * out[i]));
}

/* The density is factor * exp(out). */
INLINE void me_density_parts(const vec *restrict p, int n, const vec *restrict x,
                             const vec *restrict y, vec *restrict out, vec *restrict factor)
{
    me_log_s(p, n, x, y, factor, out);
    PASS(i, n,
        vec log_s = v_max(p[LOG_S_FLOOR], factor[i]), hazard = v_exp_bounded(p[THETA] * log_s);
        factor[i] = p[THETA] * hazard + (1 - p[THETA]);
        out[i] = out[i] + (p[THETA] - 2) * log_s - hazard);
}

static FORMULA(me_logpdf)
{
    vec factor[BLOCK];
    me_density_parts(p, n, x, y, out, factor);
    PASS(i, n, out[i] += v_log_inner(factor[i]));
}

static FORMULA(me_pdf)
{
    vec factor[BLOCK];
    me_density_parts(p, n, x, y, out, factor);
    PASS(i, n, out[i] = factor[i] * v_exp(out[i]));
}

/* With a >= b and e = s^theta - a, this form does not cancel at small probabilities:
 *   cdf = expm1(-a) expm1(-b) - exp(-a - e) expm1(e - b). */
static FORMULA(me_cdf)
{
    vec a[BLOCK], b[BLOCK], e[BLOCK];
    PASS(i, n,
        vec age = weibull_log_cumulative(p, x[i]), usage = weibull_log_cumulative(p + USAGE, y[i]);
        a[i] = v_max(age, usage), b[i] = v_min(age, usage);
        /* Where e is nothing beside b, a true 0 avoids slow subnormals further on. */
        vec log_ratio = (b[i] - a[i]) * p[INVERSE_THETA];
        e[i] = v_select(v_less(log_ratio - (b[i] - a[i]), splat(-45)), splat(0),
                        v_exp_inner(v_floor_at(log_ratio, -700))));
    PASS(i, n, a[i] = v_exp(v_cap_at(a[i], 6.5)));
    PASS(i, n, b[i] = v_exp(v_cap_at(b[i], 6.5)));
    PASS(i, n, e[i] = p[THETA] * v_log1p(e[i]));
    PASS(i, n, e[i] = v_min(a[i] * v_expm1(e[i]), b[i]));
    PASS(i, n, out[i] = v_expm1(-a[i]));
    PASS(i, n, out[i] *= v_expm1(-b[i]));
    PASS(i, n, a[i] = v_exp_inner(v_floor_at(-a[i] - e[i], -600)));
    PASS(i, n, out[i] -= a[i] * v_expm1(e[i] - b[i]));
}

/* The Pade approximant P(z) / P(-z) of ((1 + z) / (1 - z))^theta, from Laguerre's continued
 * fraction. It is right to 1e-11 at z = 1/3, and the error falls as z^15. */
enum { PADE_TERMS = 8 };
INLINE void me_pade(vec theta, vec now[PADE_TERMS])
{
    vec before[PADE_TERMS] = {splat(1)};
    EACH(i, PADE_TERMS) now[i] = i == 1 ? theta : before[i];
    _Pragma("GCC unroll 8") for (int k = 1; k < PADE_TERMS - 1; k++) {
        _Pragma("GCC unroll 8") for (int i = k + 1; i >= 0; i--) {
            vec next = (2.0 * k + 1) * now[i];
            if (i >= 2)
                next += (theta * theta - (double)(k * k)) * before[i - 2];
            before[i] = now[i], now[i] = next;
        }
    }
}

/* On a grid the powers are shared by a row or a column. The joint hazard is the larger margin's
 * times (1 + r)^theta, where r <= 1 is the ratio of the powers, and z = r / (2 + r) above: that
 * leaves one exp a point. The powers are scaled by the far corner's, and it declines if one that
 * matters would underflow. */
static bool me_grid(const fw_family *self UNUSED, const vec *restrict p, int nx, const double *x,
                    int ny, const double *y, vec *restrict out)
{
    vec top = v_max(weibull_log_cumulative(p, splat(x[nx - 1])),
                    weibull_log_cumulative(p + USAGE, splat(y[ny - 1])));
    vec bottom = v_max(weibull_log_cumulative(p, splat(x[0])),
                       weibull_log_cumulative(p + USAGE, splat(y[0])));
    if (v_any(v_less(splat(600), top)
              | v_less(v_floor_at(bottom, -36), top - 660 * p[THETA])))
        return false;

    /* The rows' and then the columns'. */
    vec power[2 * FW_ORDER], hazard[2 * FW_ORDER], cdf[2 * FW_ORDER], c[PADE_TERMS];
    EACH(i, nx) hazard[i] = weibull_log_cumulative(p, splat(x[i]));
    EACH(j, ny) hazard[nx + j] = weibull_log_cumulative(p + USAGE, splat(y[j]));
    /* In base 2. One short exp serves margins and points alike, so its errors cancel with them. */
    vec steep = p[INVERSE_THETA] * LOG2_E;
    PASS(k, nx + ny, power[k] = v_exp2_12(v_floor_at((hazard[k] - top) * steep, -1000)));
    PASS(k, nx + ny, hazard[k] = LOG2_E * v_exp2_12(LOG2_E * v_clamp(hazard[k], -700, 5)));
    PASS(k, nx + ny, cdf[k] = 0.5 - v_exp2_12(-hazard[k]));
    me_pade(p[THETA], c);
    EACH(i, nx) EACH(j, ny) {
        vec low = v_min(power[i], power[nx + j]), high = v_max(power[i], power[nx + j]);
        out[i * ny + j] = low / (2 * high + low);
    }
    PASS(k, nx * ny,
        vec z = out[k], s = z * z + 1e-100; /* no subnormals */
        vec even = c[0] + s * (c[2] + s * (c[4] + s * c[6]));
        vec odd = c[1] + s * (c[3] + s * (c[5] + s * c[7]));
        out[k] = (even + z * odd) / (z * odd - even));
    EACH(i, nx) EACH(j, ny) out[i * ny + j] *= v_max(hazard[i], hazard[nx + j]);
    PASS(k, nx * ny, out[k] = v_exp2_12(out[k]));
    EACH(i, nx) EACH(j, ny) out[i * ny + j] += cdf[i] + cdf[nx + j];
    return true;
}

/* ln (whole^(1/theta) - part^(1/theta))^theta, from the logarithms of whole >= part. */
INLINE void me_remainder(const vec *p, int n, const vec *whole, const vec *part, vec *out)
{
    PASS(i, n, out[i] = -v_expm1((part[i] - whole[i]) * p[INVERSE_THETA]));
    PASS(i, n, out[i] = whole[i] + p[THETA] * v_log_inner(v_floor_at(out[i], 1e-300)));
}

/* Given joint hazard h at (own, floor), the joint hazard z at (own, other) has survival function
 * exp(h - z) (z / h)^(1 - 1/theta). That is a product of two, so z is the smaller of two
 * variables that invert in closed form. */
static void me_draw(const fw_family *self UNUSED, const vec *p, int axis, int n, const vec *level,
                    const vec *floor, vec *first, vec *second, vec *own, vec *other)
{
    const vec *near = p + axis * USAGE, *far = p + (1 - axis) * USAGE;
    vec stretch = p[THETA] / v_floor_at(1 - p[THETA], 1e-100), log_level[BLOCK];
    PASS(i, n, own[i] = log_level[i] = v_log_inner(v_floor_at(level[i], 1e-300)));
    PASS(i, n, first[i] = level[i] - v_log_inner(first[i]));
    PASS(i, n, second[i] = log_level[i] - stretch * v_log_inner(second[i]));
    PASS(i, n, first[i] = v_min(v_log_inner(first[i]), second[i]));
    if (floor) {
        EACH(i, n) second[i] = weibull_log_cumulative(far, floor[i]);
        me_remainder(p, n, log_level, second, own);
    }
    me_remainder(p, n, first, own, other);
    vec near_inverse = 1 / near[SHAPE], far_inverse = 1 / far[SHAPE];
    EACH(i, n) {
        own[i] = own[i] * near_inverse + near[LOG_SCALE];
        other[i] = other[i] * far_inverse + far[LOG_SCALE];
    }
}

static void me_ray(const fw_family *self UNUSED, const vec *p, int n, const vec *x, const vec *y,
                   const vec *length, vec *out)
{
    me_integrate_ray(p, p + USAGE, p[THETA], n, x, y, length, out);
}

/* With a the own margin's hazard and z the joint one, the other axis passes its limit with
 * probability exp(a - z) (z / a)^(1 - 1/theta). */
static void me_inside(const fw_family *self UNUSED, const vec *p, int axis, int n, const vec *own,
                      const vec *limit, vec *out)
{
    EACH(i, n) {
        vec log_hazard = weibull_log_cumulative(p + axis * USAGE, own[i]);
        vec w = (weibull_log_cumulative(p + (1 - axis) * USAGE, limit[i]) - log_hazard)
                * p[INVERSE_THETA];
        vec soft = v_floor_at(w, 0) + v_log1p(v_exp_bounded(-v_abs(w)));
        vec gap = v_exp_bounded(log_hazard) * v_expm1(p[THETA] * soft);
        out[i] = v_log(-v_expm1(-gap - (1 - p[THETA]) * soft));
    }
}

static PARTIAL(me_margin_hazard) { weibull_hazard(self, p + which * USAGE, n, x, x, out); }
static PARTIAL(me_margin_logpdf) { weibull_logpdf(self, p + which * USAGE, n, x, x, out); }

static const family_kind me_weibull = {
    "MEWeibull", 5, LOG_S_FLOOR + 1, me_prepare, me_hazard, me_logpdf, me_pdf, me_cdf,
    .margin_hazard = me_margin_hazard, .margin_logpdf = me_margin_logpdf, .draw = me_draw,
    .ray = me_ray, .inside = me_inside, .grid = me_grid, .refunds = me_refunds,
    .multiply = me_multiply};
