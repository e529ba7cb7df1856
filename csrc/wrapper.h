/* What the wrappers share. */
#pragma once
#include "family.h"

/* ln(exp(a) + exp(b)), where either may be minus infinity. */
INLINE vec v_log_add(vec a, vec b)
{
    vec top = v_max(a, b);
    return top + v_log1p_unit(v_exp_inner(v_max(v_min(a, b) - top, splat(-50))));
}

INLINE bool holds_node(const fw_family *self, family_part part, int which)
{
    return part.f <= self + which && self + which < part.f + part.f->nodes;
}

/* The log density of a failure in the node `which` places after `self`, within this part. */
static void part_logpdf_from(const fw_family *self, family_part part, int which, int n,
                             const vec *x, vec *out)
{
    if (part.f == self + which)
        PART(part, logpdf, n, x, out);
    else
        CALL(part.f, logpdf_from, part.p, (int)(self + which - part.f), n, x, out);
}

/* ln of a life's hazard rate, and its cumulative hazard. Where that is large, the density has lost
 * the rate's digits, but the hazard is nearly a power of the time. */
static void log_hazard_rate(family_part life, int n, const vec *x, vec *hazard, vec *out)
{
    PART(life, hazard, n, x, hazard);
    PART(life, logpdf, n, x, out);
    EACH(i, n) {
        mask large = v_less(splat(1e4), hazard[i]);
        out[i] += hazard[i];
        if (v_any(large)) {
            vec around[2] = {x[i] - 1e-5, x[i] + 1e-5}, ends[2];
            PART(life, hazard, 2, around, ends);
            vec rate = v_log(hazard[i]) + v_log(v_log(ends[1] / ends[0]) / 2e-5) - x[i];
            rate = v_select(v_less(ends[1], splat(INFINITY)), rate, splat(-INFINITY));
            out[i] = v_select(large, rate, out[i]);
        }
    }
}

static vec sharpness(const fw_family *f, const vec *p)
{
    vec most = f->parts ? splat(0) : kind_of(f)->sharpness(p);
    EACH_PART(part, f, p) most = v_max(most, sharpness(part.f, part.p));
    return most * (1 + kind_of(f)->sharpens);
}

/* A cumulative hazard and its log density at x, which may depend on what `given` points to. */
typedef void curve(const fw_family *self, const vec *p, const void *given, int n, const vec *x,
                   vec *hazard, vec *logpdf);

static void own_curve(const fw_family *self, const vec *p, const void *given UNUSED, int n,
                      const vec *x, vec *hazard, vec *logpdf)
{
    CALL(self, hazard, p, n, x, x, hazard);
    CALL(self, logpdf, p, n, x, x, logpdf);
}

/* The log times at which a curve's hazard is `level`, from guesses in `out` and brackets that it
 * overwrites. It takes Newton's steps on ln hazard, which is nearly a line, and halves the bracket
 * where they stray. A level that is never reached gives infinity. */
static void solve_hazard(curve *at, const fw_family *self, const vec *p, const void *given, int n,
                         const vec *level, vec *low, vec *high, vec *out)
{
    vec hazard[BLOCK], logpdf[BLOCK], last[BLOCK];
    mask open[BLOCK];
    NOT_EMPTY(n);
    EACH(i, n) last[i] = splat(FW_LOG_HUGE);
    at(self, p, given, n, last, hazard, logpdf);
    EACH(i, n) {
        mask reached = v_less(level[i], hazard[i]);
        open[i] = v_less(splat(0), level[i]) & reached;
        low[i] = v_floor_at(low[i], -750), high[i] = v_cap_at(high[i], 750);
        out[i] = v_select(open[i], v_max(v_min(out[i], high[i]), low[i]),
                          v_select(reached, low[i], splat(INFINITY)));
    }
    EACH(iteration, 200) {
        bool moving = false;
        at(self, p, given, n, out, hazard, logpdf);
        EACH(i, n) {
            vec x = out[i], over = v_log(hazard[i] / level[i]);
            vec step = over * hazard[i] * v_exp_bounded(-logpdf[i] - hazard[i] - x);
            mask beyond = v_less(splat(0), over);
            high[i] = v_select(beyond, x, high[i]), low[i] = v_select(beyond, low[i], x);
            mask trusted = v_at_most(low[i], x - step) & v_at_most(x - step, high[i])
                           & v_less(v_abs(step), 0.7 * last[i]);
            step = v_select(trusted, step, x - (low[i] + high[i]) / 2);
            out[i] = v_select(open[i], x - step, x), last[i] = v_abs(step);
            /* What a Newton step leaves is about its square. */
            open[i] &= v_less(v_select(trusted, splat(1e-8), splat(2e-13)), last[i]);
            moving |= v_any(open[i]);
        }
        if (!moving)
            break;
    }
}
