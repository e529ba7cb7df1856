/* by_usage_rate(A): a unit has a steady log rate of use rate_mu + rate_sigma z, with z standard
 * normal, and ages exp(power rate_sigma z) times as fast as the life A.
 *
 * A limit on either axis is then a line in z on A's own log time. The age limit comes first below
 * the z at which the two cross, and the usage limit above it.
 */
#pragma once
#include "over_rates.h"
#include "rate_refunds.h"

enum { RATE_MU, RATE_SIGMA, SPEED, RATE_NORMALISER, RATE_CONSTANTS };

static PREPARE(rate_prepare)
{
    p[RATE_MU] = model[0], p[RATE_SIGMA] = model[1], p[SPEED] = model[2] * model[1];
    p[RATE_NORMALISER] = v_log(model[1]) + LOG_ROOT_2PI;
}

static rate_line limit_line(const fw_family *self, const vec *p, int axis, vec limit)
{
    rate_line line = {first_part(self, p), axis ? limit - p[RATE_MU] : limit,
                      axis ? p[SPEED] - p[RATE_SIGMA] : p[SPEED], .is_rough = self->is_rough};
    line.bends = v_abs(line.slope) * sharpness(line.life.f, line.life.p);
    line.bend = fmax(v_largest(line.bends), 0);
    return line;
}

/* For the chance of failing alone. Their starts are still to be set. */
static void both_lines(const fw_family *self, const vec *p, rate_line lines[2])
{
    EACH(axis, 2) lines[axis] = limit_line(self, p, axis, splat(0)), find_ends(lines + axis);
}

INLINE vec crossing(const vec *p, vec x, vec y) { return (y - x - p[RATE_MU]) / p[RATE_SIGMA]; }

INLINE bool is_one_limit(vec z)
{
    return v_all(v_less(splat(RATES_REACH), z)) || v_all(v_less(z, splat(-RATES_REACH)));
}

/* Of outliving both limits: that on usage comes last below the crossing, and that on age above. */
static rate_sums beyond_both(const fw_family *self, const vec *p, vec x, vec y)
{
    rate_sums sums = {splat(0), splat(0), splat(0)};
    vec z = crossing(p, x, y);
    const int wanted = WANT_FAILED | WANT_ALIVE;
    rate_line first = limit_line(self, p, 1, y), second = limit_line(self, p, 0, x);
    if (is_one_limit(z))
        return over_all_rates(z[0] > 0 ? &first : &second, wanted);
    add_between(&first, wanted, splat(-RATES_REACH), z, &sums);
    add_between(&second, wanted, z, splat(RATES_REACH), &sums);
    return sums;
}

/* At rising ages under one limit on usage, as in a fleet, that limit's sum extends the last. */
static FORMULA(rate_cdf)
{
    bool counts = kind_of(self + 1)->of_counts, goes_on = false;
    rate_line lines[2], *by_age = lines, *by_usage = lines + 1;
    both_lines(self, p, lines);
    rate_sums above = {splat(0)};
    vec reached = splat(RATES_REACH);
    EACH(i, n) {
        vec z = crossing(p, x[i], y[i]), sum;
        by_age->start = x[i], by_usage->start = y[i] - p[RATE_MU];
        if (is_one_limit(z)) {
            sum = over_all_rates(z[0] > 0 ? by_age : by_usage, WANT_FAILED).failed;
            goes_on = false;
        } else {
            if (!goes_on || v_any(v_less(reached, z) | v_less(splat(0), v_abs(y[i] - y[i - 1]))))
                above = (rate_sums){splat(0)}, reached = splat(RATES_REACH);
            add_between(by_usage, WANT_FAILED, z, reached, &above);
            rate_sums sums = above;
            add_between(by_age, WANT_FAILED, splat(-RATES_REACH), z, &sums);
            sum = sums.failed, reached = z, goes_on = v_all(v_at_most(z, z));
        }
        out[i] = counts ? v_select(v_less(splat(1e200), sum), splat(INFINITY), sum)
                        : v_cap_at(sum, 1);
    }
}

static FORMULA(rate_hazard)
{
    EACH(i, n) out[i] = hazard_of(beyond_both(self, p, x[i], y[i]));
}

/* A's own log time at each point, and in `out` the log density of the point's log rate. */
INLINE void on_own_ray(const vec *p, int n, const vec *x, const vec *y, vec *own, vec *out)
{
    NOT_EMPTY(n);
    EACH(i, n) {
        vec z = v_clamp(crossing(p, x[i], y[i]), -1e100, 1e100);
        own[i] = x[i] + p[SPEED] * z, out[i] = -0.5 * z * z - p[RATE_NORMALISER];
    }
}

static FORMULA(rate_logpdf)
{
    vec own[BLOCK], logpdf[BLOCK];
    on_own_ray(p, n, x, y, own, out);
    PART(first_part(self, p), logpdf, n, own, logpdf);
    EACH(i, n) out[i] += logpdf[i] + (own[i] - x[i]) - y[i];
}

/* An endless ray includes the units that never fail. */
static void rate_ray(const fw_family *self, const vec *p, int n, const vec *x, const vec *y,
                     const vec *length, vec *out)
{
    vec own[BLOCK], hazard[BLOCK], later[BLOCK];
    on_own_ray(p, n, x, y, own, out);
    PART(first_part(self, p), hazard, n, own, hazard);
    EACH(i, n) out[i] -= hazard[i];
    if (!length)
        return;
    EACH(i, n) own[i] += v_cap_at(length[i], FW_LOG_HUGE);
    PART(first_part(self, p), hazard, n, own, later);
    EACH(i, n) {
        vec share = v_max(-v_expm1(hazard[i] - later[i]), splat(0));
        out[i] += v_select(v_less(length[i], splat(FW_LOG_HUGE)), v_log(share), splat(0));
    }
}

/* The rate's own density is in the unit's row as a survivor. */
static REPEATED(rate_repeat_term)
{
    vec own[BLOCK];
    family_part life = first_part(self, p);
    on_own_ray(p, n, x, y, own, out);
    CALL(life.f, repeat_term, life.p, which, n, which == FW_AGAIN ? x : own, y, out);
    EACH(i, which == FW_REPAIR ? n : 0) out[i] += own[i] - x[i];
}

/* Those of a unit that keeps the median rate. */
static REPEATED(rate_of_counts)
{
    family_part life = first_part(self, p);
    quantity(life.f, life.p, (fw_quantity)which, n, x, y, out);
}

static PARTIAL(rate_margin_hazard)
{
    EACH(i, n) {
        rate_line line = limit_line(self, p, which, x[i]);
        out[i] = hazard_of(over_all_rates(&line, WANT_FAILED | WANT_ALIVE));
    }
}

static PARTIAL(rate_margin_logpdf)
{
    EACH(i, n) {
        rate_line line = limit_line(self, p, which, x[i]);
        out[i] = v_log(over_all_rates(&line, WANT_DENSITY).density) - x[i];
    }
}

/* The density of a failure at `own` with the other axis beyond `limit`, or else within it. */
static vec one_side(const fw_family *self, const vec *p, int axis, vec own, vec limit, bool beyond)
{
    rate_sums sums = {splat(0), splat(0), splat(0)};
    rate_line line = limit_line(self, p, axis, own);
    vec z = axis ? crossing(p, limit, own) : crossing(p, own, limit), reach = splat(RATES_REACH);
    bool above = beyond != axis;
    add_between(&line, WANT_DENSITY, above ? z : -reach, above ? reach : z, &sums);
    return sums.density;
}

static void rate_inside(const fw_family *self, const vec *p, int axis, int n, const vec *own,
                        const vec *limit, vec *out)
{
    rate_margin_logpdf(self, p, axis, n, own, out);
    EACH(i, n) out[i] = v_log(one_side(self, p, axis, own[i], limit[i], false)) - own[i] - out[i];
}

typedef struct {
    int axis;
    const vec *floor;
} above_floor;

INLINE bool has_floor(const vec *floor, int i)
{
    return floor && v_any(v_less(splat(-FW_LOG_HUGE), floor[i]));
}

static void floored_curve(const fw_family *self, const vec *p, const void *given, int n,
                          const vec *x, vec *hazard, vec *logpdf)
{
    int axis = ((const above_floor *)given)->axis;
    const vec *floor = ((const above_floor *)given)->floor;
    EACH(i, n) {
        rate_line line = limit_line(self, p, axis, x[i]);
        rate_sums sums;
        if (has_floor(floor, i)) {
            sums = beyond_both(self, p, axis ? floor[i] : x[i], axis ? x[i] : floor[i]);
            sums.density = one_side(self, p, axis, x[i], floor[i], true);
        } else {
            sums = over_all_rates(&line, WANT_FAILED | WANT_ALIVE | WANT_DENSITY);
        }
        hazard[i] = hazard_of(sums), logpdf[i] = v_log(sums.density) - x[i];
    }
}

static void rate_draw(const fw_family *self, const vec *p, int axis, int n, const vec *level,
                      const vec *floor, vec *first, vec *second, vec *own, vec *other)
{
    vec low[BLOCK], high[BLOCK], reach = splat(RATES_REACH);
    PART(first_part(self, p), invert, n, level, own);
    EACH(i, n) low[i] = splat(-INFINITY), high[i] = -low[i], own[i] += axis ? p[RATE_MU] : splat(0);
    solve_hazard(floored_curve, self, p, &(above_floor){axis, floor}, n, level, low, high, own);
    EACH(i, n) {
        vec time = v_clamp(own[i], -750, 750), from = -reach, to = reach;
        if (has_floor(floor, i) && axis)
            to = v_cap_at(crossing(p, floor[i], time), RATES_REACH);
        else if (has_floor(floor, i))
            from = v_floor_at(crossing(p, time, floor[i]), -RATES_REACH);
        rate_line line = limit_line(self, p, axis, time);
        vec rate = p[RATE_MU] + p[RATE_SIGMA] * draw_rate(&line, from, to, first[i], second[i]);
        other[i] = axis ? own[i] - rate : own[i] + rate;
    }
}

/* Along a row or a column of the grid only the crossing moves, so each sum extends the last. */
static bool rate_grid(const fw_family *self, const vec *p, int nx, const double *x, int ny,
                      const double *y, vec *out)
{
    rate_line lines[2];
    both_lines(self, p, lines);
    EACH(k, nx * ny) out[k] = splat(0);
    EACH(axis, 2) EACH(a, axis ? ny : nx) {
        lines[axis].start = axis ? y[a] - p[RATE_MU] : splat(x[a]);
        rate_sums sums = {splat(0), splat(0), splat(0)};
        vec last = splat(axis ? RATES_REACH : -RATES_REACH);
        EACH(b, axis ? nx : ny) {
            int i = axis ? b : a, j = axis ? a : b;
            vec z = crossing(p, splat(x[i]), splat(y[j]));
            add_between(lines + axis, WANT_FAILED, axis ? z : last, axis ? last : z, &sums);
            out[i * ny + j] += sums.failed, last = z;
        }
    }
    return true;
}

static bool rate_refunds(const fw_family *self, const vec *p, const double *model UNUSED,
                         const double *terms, int axis, double high UNUSED, int how, size_t n,
                         fw_stream *stream, double *total)
{
    double limits[2] = {fmin(log(terms[1]), FW_LOG_HUGE), fmin(log(terms[3]), FW_LOG_HUGE)};
    double starts[2] = {-limits[0], p[RATE_MU][0] - limits[1]};
    double slopes[2] = {-p[SPEED][0], p[RATE_SIGMA][0] - p[SPEED][0]};
    rate_line line = limit_line(self, p, axis, splat(limits[axis]));
    *total = refunds_within(&line, axis, starts, slopes, terms, how, n, stream);
    return true;
}

static const family_kind by_usage_rate = {
    "by_usage_rate", 3, RATE_CONSTANTS, rate_prepare, rate_hazard, rate_logpdf, .cdf = rate_cdf,
    .fewest_parts = 1, .most_parts = 1, .part_axes = 1, .margin_hazard = rate_margin_hazard,
    .margin_logpdf = rate_margin_logpdf, .draw = rate_draw, .ray = rate_ray, .inside = rate_inside,
    .grid = rate_grid, .repeat_term = rate_repeat_term, .of_counts = rate_of_counts,
    .refunds = rate_refunds};
