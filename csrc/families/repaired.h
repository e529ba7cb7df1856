/* repaired(A): claims are a Poisson process with mean Z * A's hazard, where a unit's Z is gamma
 * with mean 1 and variance `frailty`. As a life, it is the time to the first claim.
 *
 * repairs(A) is the same process, with the expected number of claims in the place of its CDF.
 */
#pragma once
#include "../claimants.h"
#include "../wrapper.h"

enum { FRAILTY, INVERSE_FRAILTY, REPAIRED_CONSTANTS };

static PREPARE(repaired_prepare) { p[FRAILTY] = model[0], p[INVERSE_FRAILTY] = 1 / model[0]; }

/* The first claim's hazard, ln(1 + frailty * h) / frailty, from A's. */
INLINE vec first_hazard(const vec *p, vec h)
{
    vec spread = p[FRAILTY] * h;
    return v_select(v_less(splat(1e-17), spread) & v_less(h, splat(INFINITY)),
                    v_log1p(v_min(spread, splat(1e300))) * p[INVERSE_FRAILTY], h);
}

static FORMULA(repaired_hazard)
{
    PART(first_part(self, p), hazard, n, x, out);
    PASS(i, n, out[i] = first_hazard(p, out[i]));
}

static FORMULA(repaired_logpdf)
{
    vec hazard[BLOCK];
    log_hazard_rate(first_part(self, p), n, x, hazard, out);
    PASS(i, n, out[i] -= (1 + p[FRAILTY]) * first_hazard(p, hazard[i]));
}

static FORMULA(repaired_invert)
{
    vec level[BLOCK];
    NOT_EMPTY(n);
    PASS(i, n,
        vec spread = p[FRAILTY] * x[i];
        level[i] = v_select(v_less(splat(1e-17), spread) & v_less(x[i], splat(INFINITY)),
                            v_expm1(spread) * p[INVERSE_FRAILTY], x[i]));
    PART(first_part(self, p), invert, n, level, out);
}

static INVERT_SINGLES(repaired_invert_singles)
{
    float frailty = (float)fmax(p[FRAILTY][0], 1e-9), inverse = 1 / frailty;
    fvec own[BLOCK];
    NOT_EMPTY(n);
    PASS(i, n,
        fvec growth = f_min(level[i] * (frailty / LN2_SINGLE), f_splat(90));
        own[i] = f_max(f_exp2_less(growth, 1) * inverse, f_splat(1e-37f)));
    invert_singles(first_part(self, p), origin, n, own, out);
}

static REPEATED(repaired_term)
{
    vec hazard[BLOCK];
    if (which == FW_REPAIR) {
        log_hazard_rate(first_part(self, p), n, x, hazard, out);
    } else if (which == FW_EXPOSED) {
        repaired_hazard(self, p, n, x, x, out);
        EACH(i, n) out[i] *= -p[FRAILTY];
    } else {
        EACH(i, n) out[i] = v_log1p(v_cap_at(p[FRAILTY] * v_exp(x[i]), 1e300));
    }
}

static FORMULA(repairs_count) { PART(first_part(self, p), hazard, n, x, out); }

static REPEATED(repairs_more)
{
    vec known[BLOCK];
    if (which == FW_DOUBT) {
        EACH(i, n) out[i] = splat(0);
        return;
    }
    PART(first_part(self, p), hazard, n, x, known);
    PART(first_part(self, p), hazard, n, y, out);
    EACH(i, n) {
        vec before = v_cap_at(known[i], 1e150);
        out[i] = v_floor_at(v_cap_at(out[i], 1e150) - before, 0) / (1 + p[FRAILTY] * before);
    }
}

#define REPAIRED_KIND(name, ...)                                                          \
    {name, 1, REPAIRED_CONSTANTS, repaired_prepare, repaired_hazard, repaired_logpdf,     \
     .invert = repaired_invert, .fewest_parts = 1, .most_parts = 1, .part_axes = 1, __VA_ARGS__}
static const family_kind repaired =
    REPAIRED_KIND("repaired", .repeat_term = repaired_term,
                  .invert_singles = repaired_invert_singles, .after_claim = REPAIRED);
static const family_kind repairs =
    REPAIRED_KIND("repairs", .cdf = repairs_count, .of_counts = repairs_more);
