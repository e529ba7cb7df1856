/* The ME-Weibull's density, integrated along a steady rate of use.
 *
 * Along a ray both margins' log hazards are lines in s. Call the flatter one b, and their gap
 * over theta w. With V = 1 / (1 + exp(-w)) and the joint hazard z = exp(b) (1 + exp(w))^theta,
 * the density of (ln T, ln U) is
 *   age_shape usage_shape / theta * V (1 - V) z (theta z + 1 - theta) exp(-z).
 * It has poles at w = +-i pi, which close in as theta falls, and a cliff where z passes 1. One
 * panel reaches over the cliff as a rule, with as many nodes as its ellipse clear of both needs.
 * The constants that count them were fitted for an error under 1e-8, on 30,000 hard rays.
 */
#pragma once
#include "../gauss.h"
#include "weibull.h"

enum { MOST_PANELS = 200 };

/* How fast the two log hazards and w rise with s; and the longest step after w passes 0. */
typedef struct {
    vec steep, flat, turn, theta, per_steep, per_flat, per_turn, fade;
} ray_slopes;

/* A ray's place, what is left of it, and its integral so far as sum * exp(scale). */
typedef struct {
    vec b, w, left, sum, scale, step;
    int rule;
} ray_state;

INLINE void ray_advance(const ray_slopes *k, ray_state *ray, vec step)
{
    ray->b += k->flat * step, ray->w += k->turn * step, ray->left -= step;
}

/* How far a ray can move before exp(rate s - hazard exp(shape s)) is within e^-30 of its largest
 * value up to `last`. */
INLINE vec negligible_start(vec rate, vec shape, vec log_hazard, vec last)
{
    vec top = v_min(last, (v_log(v_floor_at(rate / shape, 1e-300)) - log_hazard) / shape);
    vec hazard = v_exp_bounded(log_hazard + shape * top), share = 30 / hazard;
    vec by_slope = 30 / v_floor_at(rate - shape * hazard, 1e-300);
    vec by_bend = (share + v_sqrt(2 * share)) / shape;
    return v_max(top - v_min(by_slope, by_bend), splat(0));
}

/* Passes over a long, steep rise, before w reaches 0 or after. */
static void ray_skip(const ray_slopes *k, ray_state *ray)
{
    vec crossing = -ray->w / k->turn, steep_log_hazard = ray->b + k->theta * ray->w;
    vec before = negligible_start(k->flat + k->turn, k->flat, ray->b, v_min(crossing, ray->left));
    vec after = negligible_start(k->steep - k->turn, k->steep, steep_log_hazard, ray->left);
    ray_advance(k, ray, v_select(v_less(v_max(crossing, splat(0)), after), after, before));
}

/* 1 / (c - 1), where c is the major axis of the ellipse through a singularity at i * `height`,
 * in units of the panel from `start` that it has its foci on. Nodes grow as the root of this. */
INLINE vec nearness(vec start, vec span, double height)
{
    vec end = start + span;
    return span / (v_sqrt(start * start + height * height) + v_sqrt(end * end + height * height)
                   - span);
}

INLINE vec nodes_squared(const ray_slopes *k, const ray_state *ray, vec step, vec fall)
{
    vec a = ray->b + k->theta * ray->w, turn = k->turn * step;
    vec cliff = v_max(nearness(v_cap_at(a - 0.38, 0), k->steep * step, 2.11),
                      nearness(v_cap_at(ray->b - 0.38, 0), k->flat * step, 2.11));
    vec smooth = step * (1.09 * fall + 1.3 * k->turn + 3.22 * k->steep);
    vec exponential = step * (4.12 * fall + 3.88 * (k->turn + k->steep));
    /* Far before w = 0, a high power of z sharpens the peak. */
    cliff *= v_select(v_less(ray->w, splat(-15)), splat(110), splat(55.8));
    return v_max(68.1 * nearness(ray->w, turn, 3.14159) + cliff + smooth, exponential);
}

/* Sets each open ray's next step and rule; the first time, also its scale. */
static void ray_plan(const ray_slopes *k, int n, const int *open, ray_state *rays, bool is_first)
{
    vec odds[BLOCK], soft[BLOCK], log_z[BLOCK], z[BLOCK], rise[BLOCK], top[BLOCK], need[BLOCK];
    vec slow_start = 2.88 * v_cap_at(k->turn * k->per_flat, 4), shape[BLOCK], fall[BLOCK];
    PASS(i, n, odds[i] = v_exp2_12(v_floor_at(-LOG2_E * v_abs(rays[open[i]].w), -70)));
    PASS(i, n, soft[i] = v_log2p1_12(odds[i]) * (1 / LOG2_E));
    PASS(i, n,
        log_z[i] = rays[open[i]].b + k->theta * (v_floor_at(rays[open[i]].w, 0) + soft[i]);
        z[i] = v_exp2_12(v_clamp(LOG2_E * log_z[i], -1000, 1000)));
    PASS(i, n,
        mask before = v_less(rays[open[i]].w, splat(0));
        rise[i] = 23.05 + v_select(before, slow_start, splat(0));
        vec share = v_select(before, odds[i], splat(1)) / (1 + odds[i]);
        shape[i] = k->flat + (k->steep - k->flat) * share;
        top[i] = v_log_inner(z[i] + rise[i]));
    EACH(i, is_first ? n : 0) {
        ray_state *ray = rays + open[i];
        ray->scale = log_z[i] - z[i] - v_abs(ray->w) - 2 * soft[i];
        mask sheer = v_less(splat(1e9), z[i]);
        if (v_any(sheer)) { /* a plain exponential, to more digits than the logarithm holds */
            vec sum = -v_expm1(-shape[i] * z[i] * ray->left) * k->theta / shape[i];
            ray->sum = v_select(sheer, sum, ray->sum);
            ray->left = v_select(sheer, splat(0), ray->left);
        }
    }
    PASS(i, n,
        ray_state *ray = rays + open[i];
        vec room = top[i] - ray->b, a_room = room - k->theta * ray->w;
        vec reach = v_min(room * k->per_flat, a_room * k->per_steep);
        reach = v_floor_at(v_min(reach, (top[i] - log_z[i]) / shape[i]), 1e-100);
        ray->step = v_min(v_min(reach, ray->left), v_floor_at(-ray->w, 0) * k->per_turn + k->fade);
        fall[i] = rise[i] / reach;
        need[i] = nodes_squared(k, ray, ray->step, fall[i]));
    EACH(i, n) {
        ray_state *ray = rays + open[i];
        const double spare = 2.15, most = (MOST_NODES - spare) * (MOST_NODES - spare);
        for (int cut = 0; v_any(v_less(splat(most), need[i])) && cut < 200; cut++) {
            ray->step *= v_select(v_less(splat(most), need[i]), splat(0.6), splat(1));
            need[i] = nodes_squared(k, ray, ray->step, fall[i]);
        }
        ray->rule = 0;
        _Pragma("GCC unroll 8") for (int nodes = 4; nodes < MOST_NODES; nodes += 4)
            ray->rule += v_any(v_less(splat((nodes - spare) * (nodes - spare)), need[i]));
    }
}

/* Adds a panel, and ends the lanes in which the rest of the ray is negligible. In base 2, with
 * c = log2 cosh(w ln 2 / 2): V (1 - V) = 2^(-2 - 2 c), and log2 z = b + theta (w / 2 + 1 + c). */
INLINE void ray_panel(const ray_slopes *k, ray_state *ray)
{
    const double *nodes = gauss_nodes[ray->rule], *weights = gauss_weights[ray->rule];
    const long half = 2 * ray->rule + 2;
    vec power[MOST_NODES / 2][2], z[MOST_NODES / 2][2], sums[2] = {splat(0), splat(0)};
    vec span = ray->step, theta = k->theta, turn = LOG2_E * k->turn * span;
    vec middle = LOG2_E * ray->w + turn / 2, rise = LOG2_E * k->flat * span;
    vec line = LOG2_E * ray->b + rise / 2 + theta * (middle / 2 + 1);
    vec slope = rise + theta * turn / 2, offset = -2 - LOG2_E * ray->scale;
    mask is_mild = v_less(v_abs(middle) + turn / 2, splat(20))
                   & v_less(splat(-200), line - slope) & v_less(splat(-40), ray->scale);

#define EACH_NODE(...)                                                     \
    for (long pair = 0; pair < half; pair += 2)                            \
        _Pragma("GCC unroll 4") EACH(four, 4) {                            \
            const long j = pair + four / 2, side = four % 2;               \
            __VA_ARGS__;                                                   \
        }
#define ALONG(middle, span) (side ? middle + span * nodes[j] : middle - span * nodes[j])
    if (v_all(is_mild)) {
        EACH_NODE(
            vec c = v_log2_cosh(ALONG(middle, turn));
            z[j][side] = ALONG(line, slope) + theta * c;
            power[j][side] = z[j][side] + (offset - 2 * c));
    } else {
        EACH_NODE(z[j][side] = v_exp2_12(v_floor_at(-v_abs(ALONG(middle, turn)), -70)));
        EACH_NODE(
            vec c = v_log2p1_12(z[j][side]) + (v_abs(ALONG(middle, turn)) / 2 - 1);
            vec log_z = ALONG(line, slope) + theta * c;
            z[j][side] = v_floor_at(log_z, -500), power[j][side] = log_z + (offset - 2 * c));
    }
    EACH_NODE(
        z[j][side] = v_exp2_12(z[j][side]);
        power[j][side] = v_floor_at(power[j][side] - LOG2_E * z[j][side], -300));
    EACH_NODE(
        z[j][side] = v_exp2_9(power[j][side]) * (theta * z[j][side] + (1 - theta));
        sums[side] += weights[j] * z[j][side]);
#undef ALONG
#undef EACH_NODE
    ray->sum += v_select(v_less(splat(0), span), span * (sums[0] + sums[1]), splat(0));

    /* It is log-concave as it falls, so its last value over its slope bounds the rest. */
    vec fall = (power[half - 2][1] - power[half - 1][1]) * (2e-9 / LOG2_E) * ray->sum;
    mask ended = v_at_most(z[half - 1][1] * span * (nodes[half - 1] - nodes[half - 2]), fall);
    ray_advance(k, ray, span);
    ray->left = v_select(ended, splat(0), ray->left);
}

/* `age` and `usage` are the margins' constants. */
static void me_integrate_ray(const vec *age, const vec *usage, vec theta, int n, const vec *x,
                             const vec *y, const vec *length, vec *out)
{
    mask by_age = v_less(usage[SHAPE], age[SHAPE]);
    vec inverse = 1 / theta, steep = v_max(age[SHAPE], usage[SHAPE]);
    vec flat = v_min(age[SHAPE], usage[SHAPE]), turn = v_floor_at((steep - flat) * inverse, 1e-100);
    ray_slopes k = {steep, flat, turn, theta, 1 / steep, 1 / flat, 1 / turn,
                    24 / v_floor_at(turn - 2 * steep, 1e-100)};
    vec constant = age[LOG_SHAPE] + usage[LOG_SHAPE] - v_log(theta);
    ray_state rays[BLOCK];
    int open[BLOCK], going = n;
    EACH(i, n) {
        vec t = weibull_log_cumulative(age, x[i]), u = weibull_log_cumulative(usage, y[i]);
        rays[i].b = v_select(by_age, u, t), rays[i].w = v_select(by_age, t - u, u - t) * inverse;
        rays[i].left = length ? length[i] : splat(FW_LOG_HUGE), rays[i].sum = splat(0);
        if (v_any(v_less(v_min(rays[i].w, v_max(t, u)), splat(-40))))
            ray_skip(&k, rays + i);
        open[i] = i;
    }
    for (int panel = 0; going && panel < MOST_PANELS; panel++) {
        int were = going;
        ray_plan(&k, were, open, rays, panel == 0);
        going = 0;
        EACH(i, were) {
            ray_panel(&k, rays + open[i]);
            open[going] = open[i];
            going += v_any(v_less(splat(0), rays[open[i]].left));
        }
    }
    PASS(i, n, out[i] = v_log(rays[i].sum) + rays[i].scale + constant);
}
