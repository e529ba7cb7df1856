/* Simulated refunds under by_usage_rate, by rejection. The units inside one limit have a z and a
 * chance of failure that lie under a curve, and bins of z put a staircase over it. */
#pragma once
#include "../cover.h"
#include "../random.h"
#include "over_rates.h"

enum { RATE_BINS = 64, RATE_GUIDES = 256 };
#define BIN_WIDTH (2 * RATES_REACH / RATE_BINS)

typedef struct {
    double below[RATE_BINS + 1]; /* the share of the staircase before each bin */
    double stretch[RATE_BINS];   /* from that share to z */
    double height[RATE_BINS];    /* the most of the chance times exp(-z^2 / 2) */
    unsigned char guide[RATE_GUIDES];
} staircase;

/* For a line that is the same in every lane. False if no unit can fail. */
static bool staircase_over(const rate_line *line, staircase *s)
{
    enum { VECTORS = RATE_BINS / LANES };
    vec x[VECTORS], top[VECTORS];
    EACH(i, VECTORS) {
        vec low = BIN_WIDTH * (v_iota() + i * LANES) - RATES_REACH;
        x[i] = line->start + v_max(line->slope * low, line->slope * (low + BIN_WIDTH));
    }
    for (int done = 0; done < VECTORS; done += BLOCK)
        PART(line->life, hazard, at_most((size_t)(VECTORS - done), BLOCK), x + done, top + done);
    EACH(i, VECTORS) {
        vec low = BIN_WIDTH * (v_iota() + i * LANES) - RATES_REACH;
        vec z = v_min(v_abs(low), v_abs(low + BIN_WIDTH));
        v_store(s->height + i * LANES, -v_expm1(-top[i]) * v_exp_inner(-0.5 * z * z));
    }
    double total = 0;
    EACH(k, RATE_BINS) s->below[k] = total, total += s->height[k];
    if (!(total > 1e-200))
        return false;
    EACH(k, RATE_BINS) s->below[k] /= total, s->stretch[k] = BIN_WIDTH * total / s->height[k];
    s->below[RATE_BINS] = 2;
    for (int j = 0, k = 0; j < RATE_GUIDES; s->guide[j++] = (unsigned char)k)
        while (s->below[k + 1] * RATE_GUIDES <= j)
            k++;
    return true;
}

/* The summed shares of n units that fail inside `line`. Their log age and log usage are their own
 * log time plus `starts` plus `slopes` times z. */
static bool refunds_within(const rate_line *line, const vec starts[2], const vec slopes[2],
                           const double *terms, size_t n, fw_stream *stream, double *total)
{
    staircase s;
    vec z[BLOCK], level[BLOCK], own[BLOCK], share[BLOCK];
    double places[BLOCK_POINTS], heights[BLOCK_POINTS];
    /* Under a steep line, few would be kept. */
    if (line->bend > 30 || !staircase_over(line, &s))
        return false;
    for (*total = 0; n;) {
        int m = vectors_for(at_most((n + n / 2 + 47) / 32 * 32, BLOCK_POINTS));
        uniform(stream, (size_t)m * LANES, places);
        uniform_block(stream, m, level);
        EACH(j, m * LANES) {
            double u = places[j];
            int k = s.guide[(int)(u * RATE_GUIDES)];
            k += s.below[k + 1] <= u; /* most often the last step, so the loop is foreseen */
            while (s.below[k + 1] <= u)
                k++;
            places[j] = k * BIN_WIDTH - RATES_REACH + (u - s.below[k]) * s.stretch[k];
            heights[j] = s.height[k];
        }
        PASS(i, m,
            z[i] = v_load(places + i * LANES);
            vec thinning = v_exp_inner(0.5 * v_cap_at(z[i] * z[i], 100));
            level[i] *= v_load(heights + i * LANES) * thinning);
        PASS(i, m, share[i] = -v_log1p(-v_cap_at(level[i], 1 - 1e-16)));
        PART(line->life, invert, m, share, own);
        EACH(i, m) share[i] = splat(1);
        EACH(axis, 2) {
            fw_band band = fw_band_of(terms[2 * axis], terms[2 * axis + 1]);
            PASS(i, m,
                vec time = v_exp(own[i] + starts[axis] + slopes[axis] * z[i]);
                share[i] *= v_cap_at((band.until - v_cap_at(time, band.until)) * band.slope, 1));
        }
        vec sum = splat(0);
        EACH(i, n ? m : 0) {
            mask is_kept = v_less(level[i], splat(1))
                           & v_at_most(own[i], line->start + line->slope * z[i]);
            unsigned kept = v_lanes(is_kept);
            if (n >= LANES) {
                sum += v_select(is_kept, share[i], splat(0));
                n -= (size_t)__builtin_popcount(kept);
            } else {
                EACH(lane, LANES) if (n && kept >> lane & 1) *total += share[i][lane], n--;
            }
        }
        *total += v_sum(sum);
    }
    return true;
}
