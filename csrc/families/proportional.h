/* Lives whose hazard is A's times a factor.
 *
 * proportional(A) has one factor, exp(log_rate). scalable(A) has a factor of 1 until a likelihood
 * multiplies it, and no parameter. banded(A) has a factor for each band of A's cumulative hazard,
 * and then the edges of those bands. Its steps are rounded off, so that it stays smooth.
 */
#pragma once
#include "../wrapper.h"

enum { EDGES = 10 };

/* The constants are the first band's factor, and then each edge with the step that it makes. */
INLINE int edges_of(const fw_family *self) { return kind_of(self)->constants / 2; }

static PREPARE(scalable_prepare) { (void)model, p[0] = splat(1); }

static PREPARE(factors_prepare)
{
    int edges = edges_of(self);
    p[0] = v_exp(model[0]);
    EACH(k, edges) {
        p[1 + 2 * k] = model[edges + 1 + k];
        p[2 + 2 * k] = v_exp(model[k + 1]) - v_exp(model[k]);
    }
}

static void factor_multiply(const fw_family *self UNUSED, vec *p, vec log_factor)
{
    p[0] *= v_exp_bounded(log_factor);
}

/* From A's cumulative hazard to ours, and the factor there. Past an edge e, a step counts on
 * (h^8 + e^8)^(1/8) - e in the place of h - e. */
INLINE vec with_factors(const fw_family *self, const vec *p, vec hazard, vec *factor)
{
    vec capped = v_cap_at(hazard, 1e250), sum = p[0] * capped;
    *factor = p[0];
    EACH(k, edges_of(self)) {
        vec edge = p[1 + 2 * k], larger = v_max(capped, edge);
        vec ratio = v_floor_at(v_min(capped, edge) / larger, 1e-20);
        ratio *= ratio, ratio *= ratio;
        vec rounded = larger * v_sqrt(v_sqrt(v_sqrt(1 + ratio * ratio)));
        vec part = v_floor_at(capped / rounded, 1e-20), square = part * part;
        sum += p[2 + 2 * k] * (rounded - edge);
        *factor += p[2 + 2 * k] * (square * square * square * part);
    }
    return v_select(v_less(hazard, splat(INFINITY)), sum, hazard);
}

static FORMULA(factors_hazard)
{
    vec factor;
    PART(first_part(self, p), hazard, n, x, out);
    EACH(i, n) out[i] = with_factors(self, p, out[i], &factor);
}

static FORMULA(factors_logpdf)
{
    vec hazard[BLOCK], factor[BLOCK];
    log_hazard_rate(first_part(self, p), n, x, hazard, out);
    EACH(i, n) out[i] -= with_factors(self, p, hazard[i], factor + i);
    PASS(i, n, out[i] += v_log(factor[i]));
}

/* The modes of failure keep the numbers that they have in A. */
static PARTIAL(scalable_logpdf_from)
{
    vec hazard[BLOCK], log_factor = v_log(p[0]);
    family_part life = first_part(self, p);
    PART(life, hazard, n, x, hazard);
    CALL(life.f, logpdf_from, life.p, which, n, x, out);
    EACH(i, n) out[i] += log_factor + (1 - p[0]) * v_cap_at(hazard[i], 1e300);
}

/* Ours against A's cumulative hazard, as if that were the time. */
static void bands_curve(const fw_family *self, const vec *p, const void *given UNUSED, int n,
                        const vec *x, vec *hazard, vec *logpdf)
{
    if (x[0][0] == FW_LOG_HUGE) { /* every level is reached */
        EACH(i, n) hazard[i] = splat(INFINITY);
        return;
    }
    PASS(i, n, hazard[i] = v_exp(x[i]));
    EACH(i, n) hazard[i] = with_factors(self, p, hazard[i], logpdf + i);
    PASS(i, n, logpdf[i] = v_log(logpdf[i]) - hazard[i]);
}

/* The bands are undone first, from a guess that leaves their steps square; and then A. */
static FORMULA(factors_invert)
{
    vec low[BLOCK], high[BLOCK], own[BLOCK], factor = p[0], least = p[0], most = p[0];
    vec reached = splat(0), last = splat(0);
    NOT_EMPTY(n);
    EACH(i, n) own[i] = x[i] / factor;
    EACH(k, edges_of(self)) {
        reached += factor * (p[1 + 2 * k] - last), last = p[1 + 2 * k], factor += p[2 + 2 * k];
        vec inverse = 1 / factor;
        least = v_min(least, factor), most = v_max(most, factor);
        EACH(i, n)
            own[i] = v_select(v_less(reached, x[i]), last + (x[i] - reached) * inverse, own[i]);
    }
    if (edges_of(self)) {
        least = v_log(least), most = v_log(most);
        PASS(i, n, low[i] = v_log(x[i]); high[i] = low[i] - least; low[i] -= most);
        PASS(i, n, own[i] = v_log(own[i]));
        solve_hazard(bands_curve, self, p, NULL, n, x, low, high, own);
        PASS(i, n, own[i] = v_select(v_less(splat(0), x[i]), v_exp(own[i]), x[i]));
    }
    PART(first_part(self, p), invert, n, own, out);
}

#define FACTORS_KIND(name, parameters, constants, prepare, ...)                           \
    {name, parameters, constants, prepare, factors_hazard, factors_logpdf,                \
     .invert = factors_invert, .fewest_parts = 1, .most_parts = 1, .part_axes = 1, __VA_ARGS__}
static const family_kind proportional = FACTORS_KIND("proportional", 1, 1, factors_prepare, );
static const family_kind scalable = FACTORS_KIND("scalable", 0, 1, scalable_prepare,
    .logpdf_from = scalable_logpdf_from, .multiply = factor_multiply);
static const family_kind banded =
    FACTORS_KIND("banded", 2 * EDGES + 1, 2 * EDGES + 1, factors_prepare, .sharpens = 2);
