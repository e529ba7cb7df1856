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
enum { MOST_RATES = 256, MOST_RATE_PANELS = 200 }; /* the first, to draw from */

typedef struct {
    family_part life;
    vec start, slope;
    vec bends;   /* sharpness * slope */
    double bend; /* the most of any lane */
    bool is_rough;
    /* If it `has_ends`, the chance of failing rises only between those log times, to `ever`. */
    bool has_ends;
    vec ends[2], ever;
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

INLINE double reach_of(const rate_line *line) { return line->is_rough ? ROUGH_REACH : RATES_REACH; }

/* The chance that counts for nothing. */
INLINE double negligible(const rate_line *line) { return line->is_rough ? 1e-10 : 1e-15; }

/* Over a stretch of z, in panels of the most nodes. `digits` is the share of the usual ones that
 * the life's own bends need. */
INLINE double work_over(const rate_line *line, vec length, double digits)
{
    return v_largest(v_abs(length) * (line->bends * (digits / 6.5) + 1 / 15.0))
           / (1 + line->is_rough);
}

static void add_panel(const rate_line *line, int wanted, vec from, vec span, double work,
                      rate_sums *sums)
{
    static const double most_work[2][RULES - 1] = {{0.01, 0.09, 0.2, 0.35, 0.5, 0.66, 0.83},
                                                   {0.03, 0.12, 0.24, 0.38, 0.53, 0.68, 0.84}};
    vec middle = from + span / 2, z[BLOCK], weight[BLOCK];
    int rule = 0;
    EACH(k, RULES - 1) rule += work > most_work[line->is_rough][k];
    EACH(j, 2 * rule + 2) {
        z[2 * j] = middle - span * gauss_nodes[rule][j];
        z[2 * j + 1] = middle + span * gauss_nodes[rule][j];
        weight[2 * j] = weight[2 * j + 1] = v_abs(span) * gauss_weights[rule][j];
    }
    add_nodes(line, wanted, 4 * rule + 4, z, weight, sums);
}

/* A steep line crosses the whole of a life in a short stretch of z, so it pays to know where. */
static void find_ends(rate_line *line)
{
    if (line->bend < 1.5 || kind_of(line->life.f)->of_counts)
        return;
    vec huge = splat(FW_LOG_HUGE), top, levels[2] = {splat(negligible(line))};
    PART(line->life, hazard, 1, &huge, &top);
    line->ever = 0 - v_expm1(-top);
    levels[1] = v_floor_at(-v_log(v_exp(-top) + 10 * negligible(line)), 0);
    PART(line->life, invert, 2, levels, line->ends);
    line->ends[1] = v_max(line->ends[0], line->ends[1]), line->has_ends = true;
}

INLINE vec normal_below(vec z)
{
    vec tail = scaled_tail(v_abs(z)) * v_exp_inner(-0.5 * z * z);
    return v_select(v_less(z, splat(0)), tail, 1 - tail);
}

/* The same part of the chance of failing, for a line that has ends. Before them it is nothing and
 * after them it is level. Between, a panel needs only the digits that its rise can show. */
static void add_rise(const rate_line *line, vec low, vec high, rate_sums *sums)
{
    /* Along u = sign * z, the chance rises. */
    mask falls = v_less(line->slope, splat(0));
    vec sign = v_select(falls, splat(-1), splat(1)), slope = v_floor_at(v_abs(line->slope), 1e-100);
    vec first = v_select(falls, -high, low), last = v_select(falls, -low, high), u[2];
    EACH(k, 2) u[k] = v_min(v_max((line->ends[k] - line->start) / slope, first), last);
    if (v_any(v_less(u[1], last)))
        sums->failed += line->ever * (normal_below(-u[1]) - normal_below(-last));
    double work = work_over(line, u[1] - u[0], 1);
    if (!(work > 0))
        return;
    int panels = work < MOST_RATE_PANELS ? (int)work + 1 : MOST_RATE_PANELS;
    vec span = (u[1] - u[0]) / (double)panels, x[BLOCK], chance[BLOCK];
    if (work < 0.35) {
        add_panel(line, WANT_FAILED, sign * u[0], sign * span, work, sums);
        return;
    }
    for (int done = 0; done < panels; done += BLOCK - 1) {
        int n = at_most((size_t)(panels - done), BLOCK - 1);
        EACH(j, n + 1) x[j] = line->start + slope * (u[0] + span * (double)(done + j));
        quantity(line->life.f, line->life.p, FW_CDF, n + 1, x, x, chance);
        EACH(j, n) {
            vec from = u[0] + span * (double)(done + j), rise = chance[j + 1] - chance[j];
            vec nearest = v_floor_at(v_max(from, -from - span), 0);
            double size = v_largest(v_log_inner(v_floor_at(rise * span, 1e-300))
                                    - 0.5 * nearest * nearest) - log(negligible(line));
            double digits = fw_most(fw_least(size / (line->is_rough ? 14 : 27), 1), 0);
            add_panel(line, WANT_FAILED, sign * from, sign * span, work_over(line, span, digits),
                      sums);
        }
    }
}

/* Adds the part from z = low to high, by Gauss-Legendre panels. */
static void add_between(const rate_line *line, int wanted, vec low, vec high, rate_sums *sums)
{
    low = v_clamp(low, -reach_of(line), reach_of(line));
    high = v_max(low, v_cap_at(high, reach_of(line)));
    double work = work_over(line, high - low, 1);
    if (!(work > 0))
        return;
    if (line->has_ends && work > 0.2) {
        add_rise(line, low, high, sums);
        return;
    }
    int panels = work < MOST_RATE_PANELS ? (int)work + 1 : MOST_RATE_PANELS;
    vec span = (high - low) / (double)panels;
    EACH(k, panels) add_panel(line, wanted, low + span * (double)k, span, work / panels, sums);
}

/* Over the whole line the trapezoid rule needs fewer nodes. */
INLINE double trapezoid_step(const rate_line *line)
{
    return (line->is_rough ? 1.7 : 1) / (1.25 + 2.7 * fmin(line->bend, 100));
}

static rate_sums over_all_rates(const rate_line *line, int wanted)
{
    rate_sums sums = {splat(0), splat(0), splat(0)};
    if (line->has_ends && line->bend > 3) {
        add_between(line, wanted, splat(-RATES_REACH), splat(RATES_REACH), &sums);
        return sums;
    }
    double step = trapezoid_step(line);
    int half = (int)(reach_of(line) / step);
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
