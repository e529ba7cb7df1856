/* competing(A, B, ...): every unit has all these lives, and fails at the first. */
#pragma once
#include "../wrapper.h"

static FORMULA(competing_hazard)
{
    vec hazard[BLOCK];
    EACH(i, n) out[i] = splat(0);
    EACH_PART(part, self, p) {
        PART(part, hazard, n, x, hazard);
        EACH(i, n) out[i] += hazard[i];
    }
}

/* Each part joins those before it: it fails and they survive, or the other way round. */
static FORMULA(competing_logpdf)
{
    vec before[BLOCK], hazard[BLOCK], logpdf[BLOCK];
    EACH_PART(part, self, p) {
        bool is_first = part.f == self + 1;
        PART(part, hazard, n, x, is_first ? before : hazard);
        PART(part, logpdf, n, x, is_first ? out : logpdf);
        PASS(i, is_first ? 0 : n,
            out[i] = v_log_add(out[i] - hazard[i], logpdf[i] - before[i]);
            before[i] += hazard[i]);
    }
}

static PARTIAL(competing_logpdf_from)
{
    vec term[BLOCK];
    EACH(i, n) out[i] = splat(0);
    EACH_PART(part, self, p) {
        if (holds_node(self, part, which)) {
            part_logpdf_from(self, part, which, n, x, term);
            EACH(i, n) out[i] += term[i];
        } else {
            PART(part, hazard, n, x, term);
            EACH(i, n) out[i] -= term[i];
        }
    }
}

/* By then no part alone has passed the level, and one has reached its even share of it. */
static FORMULA(competing_invert)
{
    vec low[BLOCK], high[BLOCK], share[BLOCK];
    NOT_EMPTY(n);
    EACH(i, n) low[i] = high[i] = splat(INFINITY), share[i] = x[i] / (double)self->parts;
    EACH_PART(part, self, p) {
        PART(part, invert, n, x, out);
        EACH(i, n) high[i] = v_min(high[i], out[i]);
        PART(part, invert, n, share, out);
        EACH(i, n) low[i] = v_min(low[i], out[i]);
    }
    EACH(i, n) out[i] = v_select(v_less(high[i], splat(INFINITY)), high[i], low[i]);
    solve_hazard(own_curve, self, p, NULL, n, x, low, high, out);
}

static const family_kind competing = {
    "competing", 0, 0, NULL, competing_hazard, competing_logpdf, .invert = competing_invert,
    .fewest_parts = 2, .most_parts = MANY, .part_axes = 1, .logpdf_from = competing_logpdf_from};
