/* What a cover pays on a batch of claims, each of a unit with a ledger of its own. */
#pragma once
#include "cover.h"
#include "vec.h"

/* One of the terms, for the claims from the i-th. */
INLINE vec term_of(const fw_terms *terms, const int *row, int i, int n, size_t offset)
{
    vec own = splat(*(const double *)((const char *)terms + offset));
    EACH(lane, row ? LANES : 0) {
        const fw_terms *its = terms + row[i + lane < n ? i + lane : i];
        own[lane] = *(const double *)((const char *)its + offset);
    }
    return own;
}

#define TERM(name) term_of(terms, row, i, n, offsetof(fw_terms, name))
#define SHARE(band, time) \
    v_cap_at((TERM(band.until) - v_min(time, TERM(band.until))) * TERM(band.slope), 1)

INLINE void pay_rows(const fw_terms *restrict terms, const int *row, int n, fw_claims claims)
{
    const vec zero = splat(0), one = splat(1);
    for (int i = 0; i < n; i += LANES) {
        vec time = v_load(claims.time + i), amount = v_load(claims.amount + i);
        mask is_after = v_at_most(TERM(after), time);
        mask is_met = v_at_most(time, TERM(until)) & v_at_most(zero, amount);
        amount *= SHARE(by_age, time);
        if (claims.usage) {
            vec usage = v_load(claims.usage + i);
            is_after |= v_less(TERM(after_usage), usage);
            is_met &= v_at_most(usage, TERM(usage_until));
            amount *= SHARE(by_usage, usage);
        }
        is_met &= is_after;
        vec pays = v_min(v_max(amount - TERM(deductible), zero), TERM(claim_limit));
        if (claims.count) {
            vec count = v_load(claims.count + i), spent = v_load(claims.spent + i);
            is_met &= v_less(count, TERM(max_claims));
            pays = v_select(is_met, v_min(pays, v_max(TERM(total_limit) - spent, zero)), zero);
            v_store(claims.count + i, count + v_select(is_met, one, zero));
            v_store(claims.spent + i, spent + pays);
        }
        v_store(claims.met + i, v_select(is_met, one, zero));
        v_store(claims.pays + i, v_select(is_met, pays, zero));
    }
}

#undef SHARE
#undef TERM

static void pay_claims(const fw_terms *terms, const int *row, int n, const fw_claims *claims)
{
    if (row)
        pay_rows(terms, row, n, *claims);
    else
        pay_rows(terms, NULL, n, *claims);
}
