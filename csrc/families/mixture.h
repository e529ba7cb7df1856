/* mixture(A, B): a share of the units has the life A, and the rest have B. */
#pragma once
#include "../wrapper.h"

enum { WEIGHT, LOG_WEIGHT = 2, MIXTURE_CONSTANTS = 4 }; /* two of each */

static PREPARE(mixture_prepare)
{
    p[WEIGHT] = model[0], p[WEIGHT + 1] = 1 - model[0];
    EACH(k, 2) p[LOG_WEIGHT + k] = v_log(p[WEIGHT + k]);
}

/* The smaller hazard, less ln(1 + the other's weight * expm1(-their gap)): nothing cancels. */
static FORMULA(mixture_hazard)
{
    vec a[BLOCK], b[BLOCK];
    PART(first_part(self, p), hazard, n, x, a);
    PART(next_part(first_part(self, p)), hazard, n, x, b);
    PASS(i, n,
        vec weight = v_select(v_less(a[i], b[i]), p[WEIGHT + 1], p[WEIGHT]);
        out[i] = weight * v_expm1(v_max(-v_abs(a[i] - b[i]), splat(-40))));
    PASS(i, n,
        mask late = v_less(out[i], splat(-0.999)); /* where 1 + out has lost its digits */
        out[i] = v_min(a[i], b[i]) - v_log1p(v_floor_at(out[i], -0.999));
        if (v_any(late))
            out[i] = v_select(late, -v_log_add(p[LOG_WEIGHT] - a[i], p[LOG_WEIGHT + 1] - b[i]),
                              out[i]));
}

static FORMULA(mixture_logpdf)
{
    vec other[BLOCK];
    PART(first_part(self, p), logpdf, n, x, out);
    PART(next_part(first_part(self, p)), logpdf, n, x, other);
    PASS(i, n, out[i] = v_log_add(out[i] + p[LOG_WEIGHT], other[i] + p[LOG_WEIGHT + 1]));
}

static PARTIAL(mixture_logpdf_from)
{
    family_part first = first_part(self, p);
    int k = !holds_node(self, first, which);
    part_logpdf_from(self, k ? next_part(first) : first, which, n, x, out);
    EACH(i, n) out[i] += p[LOG_WEIGHT + k];
}

static FORMULA(mixture_invert)
{
    vec low[BLOCK], high[BLOCK];
    PART(first_part(self, p), invert, n, x, low);
    PART(next_part(first_part(self, p)), invert, n, x, out);
    EACH(i, n) high[i] = v_max(low[i], out[i]), low[i] = v_min(low[i], out[i]);
    EACH(i, n) out[i] = v_select(v_less(high[i], splat(INFINITY)), (low[i] + high[i]) / 2, low[i]);
    solve_hazard(own_curve, self, p, NULL, n, x, low, high, out);
}

/* Of two like parts, the first has the lower median. */
static mask mixture_in_order(const fw_family *self, const vec *p)
{
    family_part a = first_part(self, p), b = next_part(a);
    vec median = splat(LN2_HIGH + LN2_LOW), first = median, second = median;
    if (a.f->nodes == b.f->nodes && !memcmp(a.f, b.f, (size_t)a.f->nodes * sizeof *a.f)) {
        PART(a, invert, 1, &median, &first);
        PART(b, invert, 1, &median, &second);
    }
    return v_at_most(first, second);
}

static const family_kind mixture = {
    "mixture", 1, MIXTURE_CONSTANTS, mixture_prepare, mixture_hazard, mixture_logpdf,
    .invert = mixture_invert, .fewest_parts = 2, .most_parts = 2, .part_axes = 1,
    .logpdf_from = mixture_logpdf_from, .in_order = mixture_in_order};
