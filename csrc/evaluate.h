/* Densities and probabilities: one model at many points, or averaged over many draws. */
#pragma once
#include "families.h"

INLINE void load_block(const double *source, int points, vec *out)
{
    int whole = points / LANES;
    EACH(i, whole) out[i] = v_load(source + i * LANES);
    if (points % LANES)
        out[whole] = v_load_some(source + whole * LANES, (size_t)(points % LANES));
}

INLINE void store_block(double *target, int points, const vec *block)
{
    int whole = points / LANES;
    EACH(i, whole) v_store(target + i * LANES, block[i]);
    if (points % LANES)
        v_store_some(target + whole * LANES, (size_t)(points % LANES), block[whole]);
}

static void apply(fw_function f, size_t size, const double *values, double *out)
{
    for (size_t done = 0; done < size; done += BLOCK_POINTS) {
        int points = at_most(size - done, BLOCK_POINTS), n = vectors_for(points);
        vec x[BLOCK], tail[BLOCK];
        load_block(values + done, points, x);
        switch (f) {
        case FW_EXP: PASS(i, n, x[i] = v_exp(x[i])); break;
        case FW_EXPM1: PASS(i, n, x[i] = v_expm1(x[i])); break;
        case FW_LOG: PASS(i, n, x[i] = v_log(x[i])); break;
        case FW_LOG1P: PASS(i, n, x[i] = v_log1p(x[i])); break;
        case FW_LOG_TIME: PASS(i, n, x[i] = v_log_time(x[i])); break;
        case FW_NORMAL_QUANTILE:
            PASS(i, n, tail[i] = v_log(v_min(x[i], 1 - x[i])));
            invert_log_tail(n, tail);
            EACH(i, n) x[i] = v_select(v_less(x[i], splat(0.5)), -tail[i], tail[i]);
        }
        store_block(out + done, points, x);
    }
}

/* Takes logarithms of a block of times. Returns whether all were positive and finite. Meanwhile it
 * fetches the next block, and a block at `also`, since the formulas leave memory idle. */
static bool load_logs(const double *times, int points, const double *also, vec *restrict out)
{
    mask plain = v_less(splat(0), splat(1));
    int whole = points / LANES;
    PASS(i, whole,
        vec t = v_load(times + i * LANES);
        __builtin_prefetch((const void *)((uintptr_t)(times + i * LANES) + sizeof(vec[BLOCK])));
        __builtin_prefetch(also + i * LANES);
        out[i] = v_log_inner(t);
        plain &= v_at_most(splat(DBL_MIN), t) & v_less(t, splat(INFINITY)));
    if (v_all(plain) && whole * LANES == points)
        return true;
    for (int i = v_all(plain) ? whole : 0; i < vectors_for(points); i++)
        out[i] = v_log_time(v_load_some(times + i * LANES, (size_t)(points - i * LANES)));
    return false;
}

/* What FW_LOG_HUGE alone does not settle at a point on or outside the support's edge. */
static double edge_value(fw_quantity what, double age, double usage, double value)
{
    if (isnan(age) || isnan(usage))
        return NAN;
    if (what == FW_PDF || what == FW_LOGPDF) {
        if (age < 0 || usage < 0 || isinf(age) || isinf(usage))
            return what == FW_PDF ? 0 : -INFINITY;
        if (age == 0 || usage == 0)
            return fabs(value) > 1e100 ? value * INFINITY : value;
    }
    return value;
}

static size_t evaluate(const fw_family *f, const double *model, fw_quantity what, int logs,
                       size_t n, const double *age, const double *usage, double *out)
{
    vec p[f->constants], x[BLOCK], y[BLOCK], block[BLOCK];
    size_t missing = 0;
    int times = what == FW_LATER ? 2 : f->axes;
    prepare_model(f, model, p);
    if (times == 1)
        usage = age;
    for (size_t done = 0; done < n; done += BLOCK_POINTS) {
        int points = at_most(n - done, BLOCK_POINTS), vectors = vectors_for(points);
        bool plain = true;
        EACH(axis, times) {
            if (logs)
                load_block((axis ? usage : age) + done, points, axis ? y : x);
            else
                plain &= load_logs((axis ? usage : age) + done, points, out + done, axis ? y : x);
        }
        quantity(f, p, what, vectors, x, y, block);
        store_block(out + done, points, block);
        for (size_t i = done; !plain && i < done + (size_t)points; i++) {
            out[i] = edge_value(what, age[i], usage[i], out[i]);
            missing += isnan(out[i]) != 0;
        }
    }
    return missing;
}

static void each_draw(const fw_draws *draws, fw_quantity what, double x, double y, double *out)
{
    const fw_family *f = draws->family;
    vec p[f->constants], wide_x = splat(x), wide_y = splat(y), value;
    for (size_t d = 0; d < draws->size; d += LANES) {
        prepare_lanes(f, draws->values + d, draws->size, p);
        quantity(f, p, what, 1, &wide_x, &wide_y, &value);
        v_store(out + d, value);
    }
}

/* Adds weight * quantity at n points to `sum`. Densities' logarithms are summed as
 * sum * exp(peak), which survives where the densities themselves underflow. */
static void add_points(const fw_family *f, const vec *p, vec weight, fw_quantity what, int n,
                       const double *x, const double *y, vec *sum, vec *peak)
{
    vec wide_x[BLOCK], wide_y[BLOCK], block[BLOCK];
    for (int done = 0; done < n; done += BLOCK) {
        int points = at_most((size_t)(n - done), BLOCK);
        EACH(i, points) wide_x[i] = splat(x[done + i]), wide_y[i] = splat(y[done + i]);
        quantity(f, p, what, points, wide_x, wide_y, block);
        EACH(i, points) {
            if (what == FW_LOGPDF) {
                vec value = v_floor_at(block[i], -DBL_MAX), top = v_max(peak[done + i], value);
                sum[done + i] *= v_exp_bounded(peak[done + i] - top);
                block[i] = v_exp_bounded(value - top);
                peak[done + i] = top;
            }
            sum[done + i] += v_select(v_less(splat(0), weight), weight * block[i], splat(0));
        }
    }
}

enum { AVERAGED = 2 * BLOCK }; /* points at once: more would crowd a small stack */

static size_t average_some(const fw_draws *draws, fw_quantity what, int n, const double *age,
                           const double *usage, double *out)
{
    const fw_family *f = draws->family;
    vec p[f->constants], sum[AVERAGED], peak[AVERAGED], total = splat(0);
    double x[AVERAGED], y[AVERAGED];
    size_t missing = 0;
    apply(FW_LOG_TIME, (size_t)n, age, x);
    apply(FW_LOG_TIME, (size_t)n, usage, y);
    EACH(i, n) sum[i] = splat(0), peak[i] = splat(-DBL_MAX);
    for (size_t d = 0; d < draws->size; d += LANES) {
        prepare_lanes(f, draws->values + d, draws->size, p);
        add_points(f, p, v_load(draws->weights + d), what, n, x, y, sum, peak);
        total += v_load(draws->weights + d);
    }
    EACH(i, n) {
        /* Dividing by weights summed in the same order makes a certainty exactly 1. */
        double value = v_sum(sum[i]) / v_sum(total), top = -DBL_MAX;
        if (what == FW_LOGPDF) {
            EACH(lane, LANES) top = fmax(top, peak[i][lane]);
            value = top == -DBL_MAX ? -INFINITY : top + log(v_sum(sum[i] * v_exp(peak[i] - top)));
        }
        out[i] = edge_value(what, age[i], usage[i], value);
        missing += isnan(out[i]) != 0;
    }
    return missing;
}

static size_t average(const fw_draws *draws, fw_quantity what, int n, const double *age,
                      const double *usage, double *out)
{
    size_t missing = 0;
    if (draws->family->axes == 1)
        usage = age;
    for (int done = 0; done < n; done += AVERAGED)
        missing += average_some(draws, what, at_most((size_t)(n - done), AVERAGED), age + done,
                                usage + done, out + done);
    return missing;
}
