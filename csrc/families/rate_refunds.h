/* Simulated refunds under by_usage_rate, by rejection. The units inside one limit have a z and a
 * chance of failure that lie under a curve, and bins of z put a staircase over it. */
#pragma once
#include "../claimants.h"
#include "over_rates.h"

enum { RATE_BINS = 64, SLOT_BITS = 10, SLOTS = 1 << SLOT_BITS };
#define BIN_WIDTH (2 * RATES_REACH / RATE_BINS)

/* Each bin's step is rounded up to whole slots of one area, so random bits pick it at once. A slot
 * has its step's height as a float, with the bin's number in the last bits. That height is over
 * the most of the chance times exp(-z^2 / 2). */
typedef struct {
    int32_t slots[SLOTS];
} staircase;

/* For a line that is the same in every lane. False if no unit can fail. */
static bool staircase_over(const rate_line *line, staircase *s)
{
    enum { VECTORS = RATE_BINS / LANES };
    vec x[VECTORS], top[VECTORS];
    double heights[RATE_BINS], total = 0;
    EACH(i, VECTORS) {
        vec low = BIN_WIDTH * (v_iota() + i * LANES) - RATES_REACH;
        x[i] = line->start + v_max(line->slope * low, line->slope * (low + BIN_WIDTH));
    }
    PART(line->life, hazard, VECTORS, x, top);
    EACH(i, VECTORS) {
        vec low = BIN_WIDTH * (v_iota() + i * LANES) - RATES_REACH;
        vec z = v_min(v_abs(low), v_abs(low + BIN_WIDTH));
        vec height = -v_expm1(-top[i]) * v_exp_inner(-0.5 * z * z);
        v_store(heights + i * LANES, height), total += v_sum(height);
    }
    if (!(total > 1e-25))
        return false;
    int slots[RATE_BINS], spare = SLOTS, used = 0, tallest = 0;
    EACH(k, RATE_BINS) used += heights[k] > 1e-12 * total;
    double area = total / (SLOTS - used - 1);
    EACH(k, RATE_BINS) {
        spare -= slots[k] = heights[k] > 1e-12 * total ? (int)(heights[k] / area) + 1 : 0;
        tallest = heights[k] > heights[tallest] ? k : tallest;
    }
    slots[tallest] += spare;
    for (int k = 0, filled = 0; k < RATE_BINS; filled += slots[k++]) {
        float height = (float)(slots[k] * area);
        int32_t word;
        memcpy(&word, &height, sizeof word);
        EACH(j, slots[k]) s->slots[filled + j] = (word & -RATE_BINS) | k;
    }
    return true;
}

/* Points under the staircase: a z, and the chance of a failure as early as the unit's own. */
static void propose(const staircase *s, int n, fw_stream *stream, fvec *z, fvec *chance)
{
    ivec bits[BLOCK];
    fvec heights[BLOCK];
    random_bits(stream, n, bits);
    EACH(i, n) {
        fbits slot = f_gather(s->slots, (fbits)bits[i] & (SLOTS - 1));
        fvec within = f_uniform((ivec)((fbits)bits[i] >> (SLOT_BITS - 1)));
        z[i] = __builtin_convertvector(slot & (RATE_BINS - 1), fvec) + within;
        z[i] = z[i] * (float)BIN_WIDTH - (float)RATES_REACH, heights[i] = (fvec)(slot & -RATE_BINS);
    }
    random_bits(stream, n, bits);
    PASS(i, n,
        fvec thinning = f_exp2_less(z[i] * z[i] * (float)(LOG2_E / 2), 0);
        chance[i] = f_uniform(bits[i]) * heights[i] * thinning);
}

/* The summed shares of n units that fail inside `line`, which is the limit on `axis`. On each axis,
 * their log time over the limit is their own log time plus `starts` plus `slopes` times z. */
static double refunds_within(const rate_line *line, int axis, const double starts[2],
                             const double slopes[2], const double *terms, int how, size_t n,
                             fw_stream *stream)
{
    const batch b = batch_of(line->life, line->start[0], 2, terms, how);
    staircase s;
    claimants c;
    fvec z[BLOCK], chance[BLOCK];
    if (!staircase_over(line, &s))
        return 0;
    double total = 0;
    /* A step is little taller than the curve over the next, so a block seldom misses altogether. */
    for (int misses = 0; n && misses < 1 << 16; misses++) {
        int m = singles_for(at_most((n + n / 3 + 47) / 32 * 32, BLOCK_SINGLES)), size = 0;
        propose(&s, m, stream, z, chance);
        PASS(i, m, c.level[i] = -LN2_SINGLE * f_log2p1(-f_clamp(chance[i], 1e-37f, 1 - 6e-8f)));
        place_claims(&b, m, c.level, c.time);
        EACH(a, 2) {
            float start = (float)(fmax(starts[a] + b.origin, -1e6) * LOG2_E);
            float slope = (float)(slopes[a] * LOG2_E);
            PASS(i, m, c.reach[a][i] = f_exp2_bounded(start + slope * z[i]));
        }
        set_shares(&b, m, &c);
        for (int i = 0; i < m && n; i++) {
            fbits is_inside = (chance[i] < 1) & (c.time[i] * c.reach[axis][i] <= 1);
            unsigned inside = f_lanes(is_inside);
            size_t found = (size_t)__builtin_popcount(inside);
            int lanes = SINGLES;
            while (found > n)
                found -= inside >> --lanes & 1;
            c.share[i] = (fvec)((fbits)c.share[i] & is_inside);
            n -= found, size += lanes, misses *= !found;
        }
        total += refunds_on(&b, size, &c, stream);
    }
    return total;
}
