/* The refunds on a block of units that claim, in single precision. The error of a share, about
 * 1e-7, is lost in the noise of any simulation. */
#pragma once
#include "family.h"
#include "random.h"

enum { BLOCK_SINGLES = BLOCK * SINGLES };

/* Units of one `life`, whose own times are counted in exp(origin). */
typedef struct {
    family_part life;
    double origin;
    int axes;
    bool repeats;
    float steepness[2]; /* of each axis's share, as its time nears the limit */
} batch;

/* Of each unit's latest claim. On two axes, `reach` turns its time into a share of each limit. */
typedef struct {
    fvec level[BLOCK], time[BLOCK], reach[2][BLOCK], share[BLOCK];
} claimants;

static batch batch_of(family_part life, double log_limit, int axes, const double *terms, int how)
{
    batch b = {life, fmax(fmin(log_limit, 700), -700), axes, how == FW_WITH_REPEATS};
    EACH(a, axes) b.steepness[a] = steepness_of(terms[2 * a], terms[2 * a + 1]);
    return b;
}

/* log2 of the times at which a life's hazard is `level`, over exp(origin). */
static void invert_singles(family_part life, double origin, int n, const fvec *level, fvec *out)
{
    if (kind_of(life.f)->invert_singles) {
        CALL(life.f, invert_singles, life.p, origin, n, level, out);
        return;
    }
    for (int done = 0; done < n; done += BLOCK / 2) {
        int m = at_most((size_t)(n - done), BLOCK / 2);
        vec wide[BLOCK], x[BLOCK];
        EACH(i, m) f_widen(level[done + i], wide + 2 * i);
        PART(life, invert, 2 * m, wide, x);
        EACH(i, 2 * m) x[i] = v_clamp((x[i] - origin) * LOG2_E, -1e6, 1e6);
        EACH(i, m) out[done + i] = f_narrow(x + 2 * i);
    }
}

INLINE fvec f_exp2_bounded(fvec x) { return f_exp2_less(f_clamp(x, -120, 120), 0); }

static void place_claims(const batch *b, int n, const fvec *level, fvec *time)
{
    invert_singles(b->life, b->origin, n, level, time);
    PASS(i, n, time[i] = f_exp2_bounded(time[i]));
}

static void set_shares(const batch *b, int n, claimants *c)
{
    EACH(a, b->axes) EACH(i, n) {
        fvec left = 1 - (b->axes == 2 ? c->time[i] * c->reach[a][i] : c->time[i]);
        fvec share = f_clamp(left * b->steepness[a], 0, 1);
        c->share[i] = a ? c->share[i] * share : share;
    }
}

/* Of the first so many units, whose neighbours in the last vector lose theirs. */
static double sum_shares(int size, fvec *share)
{
    int n = singles_for(size);
    fvec sum = {0};
    double total = 0;
    for (int lane = size - (n - 1) * SINGLES; lane < SINGLES; lane++)
        share[n - 1][lane] = 0;
    EACH(i, n) sum += share[i];
    EACH(lane, SINGLES) total += sum[lane];
    return total;
}

/* Moves the units whose last claim was refunded to the front, and returns how many. */
static int keep_refunded(const batch *b, int size, claimants *c)
{
    fvec *state = kind_of(b->life.f)->after_claim == RENEWED ? c->time : c->level;
    int kept = 0;
    EACH(i, singles_for(size)) {
        unsigned lanes = f_lanes(c->share[i] > 0);
        f_store_lanes((float *)state + kept, state[i], lanes);
        EACH(a, b->axes == 2 ? 2 : 0)
            f_store_lanes((float *)c->reach[a] + kept, c->reach[a][i], lanes);
        kept += __builtin_popcount(lanes);
    }
    return kept;
}

/* The summed shares of these units' first claims, which are placed; and of any later ones. */
static double refunds_on(const batch *b, int size, claimants *c, fw_stream *stream)
{
    const int after = kind_of(b->life.f)->after_claim;
    double total = sum_shares(size, c->share);
    ivec bits[BLOCK];
    fvec gap[BLOCK];
    for (int claims = 1; b->repeats && after && claims < 1 << 24; claims++) {
        if (!(size = keep_refunded(b, size, c)))
            break;
        int n = singles_for(size);
        float speed = after == RENEWED ? 1 : (float)(1 + claims * b->life.p[0][0]);
        random_bits(stream, n, bits);
        PASS(i, n, gap[i] = f_log2(f_uniform(bits[i])) * (-LN2_SINGLE / speed));
        if (after == RENEWED) {
            place_claims(b, n, gap, c->level);
            EACH(i, n) c->time[i] += c->level[i];
        } else {
            EACH(i, n) c->level[i] += gap[i];
            place_claims(b, n, c->level, c->time);
        }
        set_shares(b, n, c);
        total += sum_shares(size, c->share);
    }
    return total;
}
