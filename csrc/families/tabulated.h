/* Tabulated(scale): a life whose cumulative hazard is known at knots, at `scale` times its times.
 *
 * Its support, from `low` to `high`, is stretched to u = ln(t - low) - ln(1 - t / high). There the
 * log hazard is nearly a line at both ends. It is a cubic between two knots, and straight beyond.
 * The knots are their count, `low`, `high` and the sharpness; and then u, the log hazard and its
 * slope at each.
 */
#pragma once
#include "../family.h"

enum { TABLE_SCALE, TABLE_SHARPNESS, TABLE_CORNER, TABLE_CONSTANTS };
enum { KNOT_COUNT, SUPPORT_LOW, SUPPORT_HIGH, KNOT_SHARPNESS, FIRST_KNOT };

static PREPARE(tabulated_prepare)
{
    double low = self->knots[SUPPORT_LOW];
    p[TABLE_SCALE] = v_log(model[0]), p[TABLE_SHARPNESS] = splat(self->knots[KNOT_SHARPNESS]);
    p[TABLE_CORNER] = p[TABLE_SCALE] + (low > 0 ? log(low) : INFINITY);
}

/* Each lane's cubic in the share of its width, found by the knots' u (`by` 0) or log hazard (1).
 * Beyond the knots it is a line of width 1. */
typedef struct {
    vec start, width, c[4];
} cubic;

INLINE cubic cubic_at(const double *knots, int by, vec value)
{
    const double *first = knots + FIRST_KNOT;
    size_t count = (size_t)knots[KNOT_COUNT], at[LANES] = {0};
    for (size_t left = count; left > 1; left -= left / 2)
        EACH(lane, LANES)
            at[lane] += left / 2 * (first[3 * (at[lane] + left / 2) + by] <= value[lane]);
    cubic own;
    EACH(lane, LANES) {
        const double *k = first + 3 * at[lane];
        bool is_inside = at[lane] + 1 < count && k[by] <= value[lane];
        double width = is_inside ? k[3] - k[0] : 1, slope = k[2] * width;
        double rise = is_inside ? k[4] - k[1] : slope, next = is_inside ? k[5] * width : slope;
        own.start[lane] = k[0], own.width[lane] = width, own.c[0][lane] = k[1];
        own.c[1][lane] = slope, own.c[2][lane] = 2 * (rise - slope) + (rise - next);
        own.c[3][lane] = (slope - rise) + (next - rise);
    }
    return own;
}

INLINE vec cubic_value(const cubic *k, vec z)
{
    return k->c[0] + z * (k->c[1] + z * (k->c[2] + z * k->c[3]));
}

INLINE vec cubic_slope(const cubic *k, vec z)
{
    return k->c[1] + z * (2 * k->c[2] + 3 * z * k->c[3]);
}

/* The log hazard; and unless it is NULL, the log of its slope against the time. */
static void tabulated_logs(const fw_family *self, const vec *p, int n, const vec *x, vec *out,
                           vec *slope)
{
    double low = self->knots[SUPPORT_LOW], high = self->knots[SUPPORT_HIGH];
    bool is_bounded = low > 0 || high < INFINITY;
    EACH(i, n) {
        vec u = x[i] - p[TABLE_SCALE], stretch = -u;
        if (is_bounded) {
            vec time = v_exp_bounded(u), since = low > 0 ? v_log_time(time - low) : u;
            vec left = v_log_time(1 - time / high);
            u = since - left, stretch = log1p(-low / high) - since - left;
        }
        u = v_clamp(u, -1e100, 1e100);
        cubic k = cubic_at(self->knots, 0, u);
        vec z = (u - k.start) / k.width;
        out[i] = cubic_value(&k, z);
        if (slope)
            slope[i] = v_log_time(cubic_slope(&k, z) / k.width) + stretch - p[TABLE_SCALE];
        if (slope && is_bounded)
            slope[i] = v_select(v_less(v_abs(u), splat(1e99)), slope[i], splat(-INFINITY));
    }
}

static FORMULA(tabulated_hazard)
{
    tabulated_logs(self, p, n, x, out, NULL);
    PASS(i, n, out[i] = v_exp(out[i]));
}

static FORMULA(tabulated_logpdf)
{
    vec slope[BLOCK];
    tabulated_logs(self, p, n, x, out, slope);
    /* At a time of 0, the first knot's slope says whether the density is 0, finite or infinite. */
    const double *first = self->knots + FIRST_KNOT;
    double excess = fabs(first[2] - 1) < 1e-6 ? 0 : first[2] - 1;
    EACH(i, n) {
        vec edge = excess * x[i] + (first[1] - first[0]) - p[TABLE_SCALE];
        out[i] += slope[i] - v_exp(out[i]);
        if (self->knots[SUPPORT_LOW] == 0)
            out[i] = v_select(v_less(x[i], splat(-1e99)), edge, out[i]);
    }
}

static FORMULA(tabulated_invert)
{
    double low = self->knots[SUPPORT_LOW], high = self->knots[SUPPORT_HIGH];
    EACH(i, n) {
        vec level = v_clamp(v_log_time(x[i]), -1e100, 1e100);
        cubic k = cubic_at(self->knots, 1, level);
        vec z = (level - k.c[0]) / v_floor_at(k.c[1] + k.c[2] + k.c[3], 1e-300);
        vec least = v_min(z, splat(0)), most = v_max(z, splat(1));
        EACH(step, 3) {
            z -= (cubic_value(&k, z) - level) / v_floor_at(cubic_slope(&k, z), 1e-300);
            z = v_max(v_min(z, most), least);
        }
        out[i] = k.start + k.width * z;
        if (low > 0 || high < INFINITY) {
            vec odds = v_exp_bounded(out[i]);
            out[i] = v_log((low + odds) / (1 + odds / high));
        }
        out[i] += p[TABLE_SCALE];
    }
}

static vec tabulated_sharpness(const vec *p) { return p[TABLE_SHARPNESS]; }
static vec tabulated_corner(const vec *p) { return p[TABLE_CORNER]; }

static const family_kind tabulated = {
    "Tabulated", 1, TABLE_CONSTANTS, tabulated_prepare, tabulated_hazard, tabulated_logpdf,
    .invert = tabulated_invert, tabulated_sharpness, tabulated_corner, .has_knots = true};
