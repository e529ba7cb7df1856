/* Means over a standard normal z of a one-axis life's curves at the log time start + slope z.
 *
 * Such a curve is analytic in a strip of about 1.3 / (sharpness * slope), which sets the nodes
 * for an absolute error of 1e-11. A rough line takes half of them, over a shorter reach.
 */
#pragma once
#include "../gauss.h"
#include "../normal.h"
#include "../wrapper.h"

#define RATES_REACH 8.0
#define ROUGH_REACH 5.5
enum { MOST_RATES = 256 }; /* to draw from */

typedef struct {
    family_part life;
    vec start, slope;
    double bend; /* the most sharpness * slope of any lane */
    bool is_rough;
} rate_line;

/* The chances of failing by then (or the claims, if the life counts them) and of surviving,
 * and the density of the log time. */
typedef struct {
    vec failed, alive, density;
} rate_sums;

enum { WANT_FAILED = 1, WANT_ALIVE = 2, WANT_DENSITY = 4 };

/* Adds weight * the normal density * each curve, at n nodes z. */
static void add_nodes(const rate_line *line, int wanted, int n, const vec *z, vec *weight,
                      rate_sums *sums)
{
    vec x[BLOCK], value[BLOCK];
    NOT_EMPTY(n);
    EACH(j, n) x[j] = line->start + line->slope * z[j];
    if (line->is_rough)
        PASS(j, n, weight[j] *= v_exp2_9(-0.5 * LOG2_E * z[j] * z[j] - LOG2_E * LOG_ROOT_2PI));
    else
        PASS(j, n, weight[j] *= v_exp_inner(-0.5 * z[j] * z[j] - LOG_ROOT_2PI));
    if (wanted == WANT_FAILED && kind_of(line->life.f)->of_counts) {
        PART(line->life, cdf, n, x, value);
        /* A node of no weight may lie where the count is infinite. */
        EACH(j, n) sums->failed += weight[j] * v_cap_at(value[j], 1e300);
        return;
    }
    if (wanted & (WANT_FAILED | WANT_ALIVE))
        PART(line->life, hazard, n, x, value);
    PASS(j, wanted & WANT_FAILED ? n : 0, sums->failed -= weight[j] * v_expm1(-value[j]));
    PASS(j, wanted & WANT_ALIVE ? n : 0, sums->alive += weight[j] * v_exp_bounded(-value[j]));
    if (wanted & WANT_DENSITY) {
        PART(line->life, logpdf, n, x, value);
        PASS(j, n, sums->density += weight[j] * v_exp(value[j] + x[j]));
    }
}

/* Adds the part from z = low to high, by Gauss-Legendre panels. */
static void add_between(const rate_line *line, int wanted, vec low, vec high, rate_sums *sums)
{
    double reach = line->is_rough ? ROUGH_REACH : RATES_REACH;
    low = v_clamp(low, -reach, reach), high = v_clamp(high, -reach, reach);
    double work = v_largest(high - low) * (line->bend / 6.5 + 1 / 15.0) / (1 + line->is_rough);
    if (!(work > 0))
        return;
    int panels = work < 200 ? (int)work + 1 : 200;
    double each = fmin(work / panels, 1), nodes = sqrt(line->is_rough ? each * sqrt(each) : each);
    int rule = at_most((size_t)((line->is_rough ? 0.6 : 0.9) + 7 * nodes), RULES - 1);
    vec span = (high - low) / (double)panels, z[BLOCK], weight[BLOCK];
    EACH(panel, panels) {
        vec middle = low + span * (panel + 0.5);
        EACH(j, 2 * rule + 2) {
            z[2 * j] = middle - span * gauss_nodes[rule][j];
            z[2 * j + 1] = middle + span * gauss_nodes[rule][j];
            weight[2 * j] = weight[2 * j + 1] = span * gauss_weights[rule][j];
        }
        add_nodes(line, wanted, 4 * rule + 4, z, weight, sums);
    }
}

/* Over the whole line the trapezoid rule needs fewer nodes. */
INLINE double trapezoid_step(const rate_line *line)
{
    return (line->is_rough ? 1.7 : 1) / (1.25 + 2.7 * fmin(line->bend, 100));
}

static rate_sums over_all_rates(const rate_line *line, int wanted)
{
    rate_sums sums = {splat(0), splat(0), splat(0)};
    double step = trapezoid_step(line);
    int half = (int)((line->is_rough ? ROUGH_REACH : RATES_REACH) / step);
    vec z[BLOCK], weight[BLOCK];
    for (int first = -half; first <= half; first += BLOCK) {
        int n = at_most((size_t)(half + 1 - first), BLOCK);
        EACH(j, n) z[j] = splat(step * (first + j)), weight[j] = splat(step);
        add_nodes(line, wanted, n, z, weight, &sums);
    }
    return sums;
}

INLINE vec hazard_of(rate_sums sums)
{
    return v_select(v_less(sums.failed, splat(0.5)), 0 - v_log1p(-v_cap_at(sums.failed, 0.5)),
                    -v_log(sums.alive));
}

/* A z between `low` and `high`, in proportion to the density. It picks among the nodes of a
 * trapezoid rule with a random offset, which is as exact as that rule is. */
static vec draw_rate(const rate_line *line, vec low, vec high, vec offset, vec uniform)
{
    bool is_cut = v_any(v_less(splat(-RATES_REACH), low) | v_less(high, splat(RATES_REACH)));
    double step = trapezoid_step(line) * (is_cut ? 0.1 : 1.5);
    step = fmax(step, 2 * RATES_REACH / (MOST_RATES - 1));
    int nodes = (int)(2 * RATES_REACH / step);
    vec first = step * offset - RATES_REACH, z[BLOCK], x[BLOCK], mass[BLOCK];
    vec so_far[MOST_RATES], total = splat(0);
    for (int done = 0; done < nodes; done += BLOCK) {
        int n = at_most((size_t)(nodes - done), BLOCK);
        EACH(j, n) z[j] = first + step * (done + j), x[j] = line->start + line->slope * z[j];
        PART(line->life, logpdf, n, x, mass);
        PASS(j, n, mass[j] = v_select(v_less(low, z[j]) & v_less(z[j], high),
                                      v_exp_bounded(mass[j] + x[j] - 0.5 * z[j] * z[j]), splat(0)));
        EACH(j, n) so_far[done + j] = total += mass[j];
    }
    vec chosen = first;
    EACH(j, nodes) chosen += v_select(v_less(so_far[j], uniform * total), splat(step), splat(0));
    return v_max(v_min(chosen, high), low);
}
