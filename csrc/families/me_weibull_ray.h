/* The ME-Weibull's density, integrated along a steady rate of use.
 *
 * Along a ray both margins' log hazards are lines in s. Call the flatter one b, and their gap
 * over theta w. With V = 1 / (1 + exp(-w)) and the joint hazard z = exp(b) (1 + exp(w))^theta,
 * the density of (ln T, ln U) is
 *   age_shape usage_shape / theta * V (1 - V) z (theta z + 1 - theta) exp(-z).
 * It has poles at w = +-i pi, which close in as theta falls, and a cliff where z passes 1. Each
 * lane marches in the longest panels that those allow: two, as a rule, for an error under 2e-9.
 */
#pragma once
#include "../gauss.h"
#include "weibull.h"

enum { MOST_PANELS = 200 };

/* How fast the two log hazards and w rise with s. */
typedef struct {
    vec steep, flat, turn, theta;
} ray_slopes;

/* A ray's place, what is left of it, and its integral so far as sum * exp(scale). */
typedef struct {
    vec b, w, left, sum, scale, step;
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

/* Rescales each ray to the integrand at its place, and sets its next step: 0 once it is done. */
INLINE void ray_plan(const ray_slopes *k, int n, const int *open, ray_state *rays)
{
    vec odds[BLOCK], soft[BLOCK], log_z[BLOCK], z[BLOCK], shrink[BLOCK], bend[BLOCK];
    EACH(i, n) odds[i] = v_exp_inner(v_floor_at(-v_abs(rays[open[i]].w), -50));
    EACH(i, n) soft[i] = v_log1p_unit(odds[i]);
    EACH(i, n) {
        log_z[i] = rays[open[i]].b + k->theta * (v_floor_at(rays[open[i]].w, 0) + soft[i]);
        z[i] = v_exp_bounded(log_z[i]);
    }
    EACH(i, n) {
        ray_state *ray = rays + open[i];
        vec scale = log_z[i] - z[i] - v_abs(ray->w) - 2 * soft[i];
        mask going = v_less(splat(0), ray->left);
        shrink[i] = v_exp_bounded(v_select(going, ray->scale - scale, splat(0)));
        ray->scale = v_select(going, scale, ray->scale);
    }
    EACH(i, n) bend[i] = v_log_inner(1 + v_sqrt(200 / v_floor_at(z[i], 0.1)));
    EACH(i, n) {
        ray_state *ray = rays + open[i];
        vec share = v_select(v_less(ray->w, splat(0)), odds[i], splat(1)) / (1 + odds[i]);
        vec shape = k->flat + (k->steep - k->flat) * share;
        vec factor = k->theta * z[i] + (1 - k->theta);
        vec slope = k->turn * (1 - 2 * share) + shape * (1 - z[i] + k->theta * z[i] / factor);
        ray->sum *= shrink[i];
        /* The integrand is log-concave as it falls, so factor / -slope bounds the rest. Past a
         * hazard of 1e12, one panel already holds more digits than the logarithm can. */
        vec rest = v_select(v_less(z[i], splat(1e12)), factor, splat(0));
        ray->left = v_select(v_less(rest, -3e-10 * slope * ray->sum), splat(0), ray->left);

        /* The cliff limits a panel as a pole would; these constants were fitted to it. */
        vec cliff = clear_of_pole(v_cap_at(log_z[i] - 1.9, 0), 1.68, 1.42);
        vec next = clear_of_pole(v_cap_at(ray->b + k->theta * ray->w - 1.9, 0), 1.68, 1.42);
        cliff = v_select(v_less(z[i], splat(1)), cliff, v_min(cliff, bend[i]));
        vec step = v_min(clear_of_pole(ray->w, 3.14159, 1.75) / k->turn, 12 / v_abs(slope));
        ray->step = v_min(step, v_min(cliff / shape, next / k->steep));
    }
}

INLINE void ray_panel(const ray_slopes *k, ray_state *ray, vec step, int n, const double *nodes,
                      const double *weights)
{
    vec power[LONG_RULE], z[LONG_RULE], sum = splat(0);
    vec rise = k->flat * step, turn = k->turn * step, b = ray->b, start = ray->w;
    vec theta = k->theta, scale = ray->scale;
    PASS(j, n,
        power[j] = -v_abs(start + turn * nodes[j]);
        z[j] = v_exp_inner(v_floor_at(power[j], -50)));
    PASS(j, n,
        vec soft = v_log1p_unit(z[j]);
        z[j] = b + rise * nodes[j] + theta * (v_floor_at(start + turn * nodes[j], 0) + soft);
        power[j] += z[j] - 2 * soft);
    PASS(j, n, z[j] = v_exp_bounded(z[j]));
    PASS(j, n, power[j] = v_exp_inner(v_clamp(power[j] - z[j] - scale, -100, 100)));
    EACH(j, n) sum += weights[j] * power[j] * (theta * z[j] + (1 - theta));
    ray->sum += step * sum;
}

/* `age` and `usage` are the margins' constants. */
static void me_integrate_ray(const vec *age, const vec *usage, vec theta, int n, const vec *x,
                             const vec *y, const vec *length, vec *out)
{
    mask by_age = v_less(usage[SHAPE], age[SHAPE]);
    ray_slopes k = {v_max(age[SHAPE], usage[SHAPE]), v_min(age[SHAPE], usage[SHAPE]),
                    v_floor_at(v_abs(age[SHAPE] - usage[SHAPE]) / theta, 1e-100), theta};
    vec inverse = 1 / theta, constant = age[LOG_SHAPE] + usage[LOG_SHAPE] - v_log(theta);
    ray_state rays[BLOCK];
    int open[BLOCK], going = n;
    EACH(i, n) {
        vec t = weibull_log_cumulative(age, x[i]), u = weibull_log_cumulative(usage, y[i]);
        rays[i] = (ray_state){v_select(by_age, u, t), v_select(by_age, t - u, u - t) * inverse,
                              length ? length[i] : splat(FW_LOG_HUGE)};
        if (v_any(v_less(v_min(rays[i].w, v_max(t, u)), splat(-40))))
            ray_skip(&k, rays + i);
        open[i] = i;
    }
    for (int panel = 0; going && panel < MOST_PANELS; panel++) {
        int were = going;
        ray_plan(&k, were, open, rays);
        going = 0;
        EACH(i, were) {
            ray_state *ray = rays + open[i];
            if (!v_any(v_less(splat(0), ray->left)))
                continue;
            vec step = v_min(ray->step, ray->left);
            if (v_all(v_less(8 * step, ray->step)))
                ray_panel(&k, ray, step, SHORT_RULE, short_nodes, short_weights);
            else
                ray_panel(&k, ray, step, LONG_RULE, long_nodes, long_weights);
            ray_advance(&k, ray, step);
            if (v_any(v_less(splat(0), ray->left)))
                open[going++] = open[i];
        }
    }
    EACH(i, n) out[i] = v_log(rays[i].sum) + rays[i].scale + constant;
}
