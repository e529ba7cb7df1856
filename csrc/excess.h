/* Q = E[(min(N, n) - z)+] ("cap"), or the same without outcomes above n ("drop").
 *
 * Three methods, each taking what the one before cannot do to 1e-10: a short sum over the counts
 * below z, differences of tails, and a sum of positive terms. None takes longer as n grows.
 */
#pragma once
#include "negative_binomial.h"

enum { SHORT_SUM = 64, DIRECT_TERMS = 256, GAUSS_NODES = 16 };
#define MOST_CANCELLATION 3e3

typedef struct {
    counts c;
    vec z, n;
} contracts;

/* Whether outcomes from n up add under 1e-12 of `value`: E[N; N >= n] <= n exp(-D) by Chernoff's
 * bound, for n above the mean. The bound on ln(1 + n / r) errs on the safe side. */
INLINE mask ceiling_is_remote(contracts k, vec log_first, vec value)
{
    vec trials = k.n + k.c.r, tilt = trials * k.c.q;
    vec growth = v_min(k.n, k.c.r * (v_log_inner(trials / k.c.r) + 1e-15));
    vec exponent = k.n * v_log_inner(v_floor_at(tilt, 1e-290) / k.n) + growth + log_first;
    return v_less(tilt, k.n) & v_less(k.n * v_exp_bounded(exponent), 1e-12 * value);
}

/* E[(N - z)+] = mean - z + E[(z - N)+]. Returns the lanes where that is Q, and accurate. */
static void short_sums(int n, const contracts *k, vec *out, mask *good)
{
    vec log_first[BLOCK], first[BLOCK], least = k[0].z;
    EACH(i, n) least = v_min(k[i].z, least), out[i] = splat(0), good[i] = v_less(out[i], out[i]);
    if (v_all(v_less(splat(SHORT_SUM), least)))
        return;
    PASS(i, n, log_first[i] = k[i].c.r * log_success(k[i].c));
    PASS(i, n, first[i] = v_exp_bounded(log_first[i]));
    EACH(i, n) {
        mask small = v_at_most(k[i].z, splat(SHORT_SUM)) & v_less(splat(-700), log_first[i]);
        vec left = v_select(small, k[i].z, splat(0)), term = first[i], shortfall = left * term;
        vec growth = k[i].c.r * k[i].c.q;
        for (int count = 1; v_any(v_less(splat(1), left)); count++) {
            left -= 1;
            term *= growth * (1.0 / count);
            growth += k[i].c.q;
            shortfall += v_floor_at(left, 0) * term;
        }
        out[i] = (k[i].c.r * k[i].c.q / k[i].c.p - k[i].z) + shortfall;
        good[i] = small & v_less(shortfall * (2 + k[i].z - log_first[i]), 1e6 * out[i]);
    }
    PASS(i, n, good[i] &= ceiling_is_remote(k[i], log_first[i], out[i]));
}

/* Q from the tails at z and n. Returns the lanes where they did not cancel. */
static mask from_tails(contracts k, bool cap, vec *out)
{
    tail low = far_tail(k.c, k.z);
    vec surplus = (k.c.r * k.c.q - k.z * k.c.p) / k.c.p, span = k.n - k.z;
    vec beyond = low.distance + v_select(low.upper, splat(0), surplus);
    vec size = low.rounding + v_select(low.upper, splat(0), v_abs(surplus));
    *out = beyond;
    /* Chernoff's exponent is at least gap^2 / 2n, which mostly settles it without a logarithm. */
    vec gap = k.n * k.c.p - k.c.r * k.c.q;
    mask remote = v_less(180 * k.n, gap * v_abs(gap)) & v_less(splat(1e-10), beyond);
    if (!v_all(remote))
        remote |= ceiling_is_remote(k, k.c.r * log_success(k.c), beyond);
    if (!v_all(remote)) {
        tail high = far_tail(k.c, k.n);
        vec dropped = cap ? splat(0) : span * high.probability;
        vec kept = cap ? span : span * high.probability;
        *out = v_select(remote, beyond, v_select(high.upper, beyond - high.distance - dropped,
                                                 kept - high.distance + low.distance));
        size = v_select(remote | high.upper, size, kept + high.rounding + low.rounding);
    }
    return v_at_most(size, MOST_CANCELLATION * *out);
}

/* The sum of (offset + slope k) P(N = k) over first <= k <= last. */
static vec direct_sum(counts c, double offset, double slope, double first, double last)
{
    vec sum = splat(0);
    for (int done = 0; done < 2 * DIRECT_TERMS && first + done <= last; done += LANES) {
        vec k = v_iota() + (first + done);
        sum += v_select(v_at_most(k, splat(last)), (offset + slope * k) * mass(c, k), splat(0));
    }
    return sum;
}

/* Likewise over any range, even an endless one. Away from its ends the masses must vary slowly, as
 * they do whenever the tails cancel: that part is then an integral (Gauss-Legendre on doubling
 * panels) with the first Euler-Maclaurin correction. */
static double positive_sum(counts c, double offset, double slope, double first, double last)
{
    static const double nodes[GAUSS_NODES] = {
        -0.9894009349916499,  -0.9445750230732326, -0.8656312023878318, -0.755404408355003,
        -0.6178762444026438,  -0.45801677765722737, -0.2816035507792589, -0.09501250983763745,
        0.09501250983763745,  0.2816035507792589,  0.45801677765722737, 0.6178762444026438,
        0.755404408355003,    0.8656312023878318,  0.9445750230732326,  0.9894009349916499};
    static const double weights[GAUSS_NODES] = {
        0.027152459411754037, 0.062253523938647706, 0.09515851168249259,  0.12462897125553403,
        0.14959598881657676,  0.16915651939500262,  0.1826034150449236,   0.18945061045506859,
        0.18945061045506859,  0.1826034150449236,   0.16915651939500262,  0.14959598881657676,
        0.12462897125553403,  0.09515851168249259,  0.062253523938647706, 0.027152459411754037};
    last = fmin(last, fmin(1e305, first + 2 * DIRECT_TERMS + (60 + 2 * c.r[0]) / c.p[0]));
    if (last - first < 2 * DIRECT_TERMS)
        return v_sum(direct_sum(c, offset, slope, first, last));
    vec sum = direct_sum(c, offset, slope, first, first + DIRECT_TERMS - 1);
    first += DIRECT_TERMS;
    if (last < 0x1p52) {
        sum += direct_sum(c, offset, slope, last - DIRECT_TERMS + 1, last);
        last -= DIRECT_TERMS;
    }
    for (double from = first - 0.5; from < last + 0.5; from *= 2) {
        double half = (fmin(2 * from, last + 0.5) - from) / 2;
        for (int i = 0; i < GAUSS_NODES; i += LANES) {
            vec k = from + half * (1 + v_load(nodes + i));
            sum += half * v_load(weights + i) * (offset + slope * k) * mass(c, k);
        }
    }
    vec ends = splat(last), before, after;
    ends[0] = first - 1;
    before = (offset + slope * ends) * mass(c, ends);
    after = (offset + slope * (ends + 1)) * mass(c, ends + 1);
    return v_sum(sum) + ((after[0] - before[0]) - (after[1] - before[1])) / 24;
}

static double from_terms(contracts k, int lane, bool cap)
{
    counts c = {splat(k.c.r[lane]), splat(k.c.p[lane]), splat(k.c.q[lane])};
    double z = k.z[lane], n = k.n[lane], sum = positive_sum(c, -z, 1, z + 1, n);
    if (!cap)
        return sum;
    tail t = far_tail(c, splat(n));
    double above = v_any(t.upper) ? t.probability[0] : 1 - t.probability[0];
    if (!v_any(t.upper) && above * MOST_CANCELLATION < 1)
        above = positive_sum(c, 1, 0, n + 1, INFINITY);
    return sum + (n - z) * above;
}

/* Contracts that the short sum declined wait here until they fill a vector. */
typedef struct {
    contracts k;
    double *target[LANES], scale[LANES];
    int size;
} queue;

static void settle(queue *waiting, bool cap)
{
    contracts *k = &waiting->k;
    for (int lane = waiting->size; lane < LANES; lane++) {
        k->c.r[lane] = k->c.r[0], k->c.p[lane] = k->c.p[0], k->c.q[lane] = k->c.q[0];
        k->z[lane] = k->z[0], k->n[lane] = k->n[0];
    }
    vec value;
    unsigned good = v_lanes(from_tails(*k, cap, &value));
    EACH(lane, waiting->size)
        *waiting->target[lane] = waiting->scale[lane]
                                 * (good >> lane & 1 ? value[lane] : from_terms(*k, lane, cap));
    waiting->size = 0;
}

/* Settles a lane at once if its answer is a limit, and otherwise queues it. */
static void defer(queue *waiting, const contracts *k, int lane, bool cap, double *target)
{
    double r = k->c.r[lane], p = k->c.p[lane], q = k->c.q[lane], z = k->z[lane], n = k->n[lane];
    if (z >= n || r == 0 || q < 1e-200) {
        *target = z == 0 && n > 0 && q > 0 ? r * q : 0;
    } else if (p < 1e-290 || r * q > 1e290 * p) {
        *target = cap ? (n - z) * -expm1(r * log(p)) : 0;
    } else {
        /* Below this size the sum is proportional to it, and the formulas would underflow. */
        const double tiny = 1e-30;
        int slot = waiting->size++;
        waiting->scale[slot] = fmin(r / tiny, 1);
        waiting->k.c.r[slot] = fmax(r, tiny), waiting->k.c.p[slot] = p, waiting->k.c.q[slot] = q;
        waiting->k.z[slot] = z, waiting->k.n[slot] = n;
        waiting->target[slot] = target;
        if (waiting->size == LANES)
            settle(waiting, cap);
    }
}

/* Lanes that `defer` would queue as they are. */
INLINE mask is_ordinary(contracts k)
{
    return v_less(k.z, k.n) & v_less(splat(1e-30), v_min(k.c.r, v_min(k.c.p, k.c.q)))
           & v_less(k.c.r, splat(1e200));
}

INLINE mask is_count(vec x)
{
    return v_at_most(splat(0), x) & v_at_most(x, splat(1e15))
           & v_at_most(v_abs((x + 0x1p52) - 0x1p52 - x), splat(0));
}

static size_t excess(size_t n, const double *size, const double *p, const double *q,
                     const double *tolerated, const double *items, int cap, double *out)
{
    contracts k[BLOCK];
    vec value[BLOCK];
    mask good[BLOCK];
    queue waiting = {0};
    size_t refused = 0;
    for (size_t done = 0; done < n; done += BLOCK_POINTS) {
        int vectors = vectors_for(at_most(n - done, BLOCK_POINTS));
        EACH(i, vectors) {
            size_t at = done + (size_t)i * LANES;
            vec success = v_load_some(p + at, n - at);
            k[i].c = (counts){v_load_some(size + at, n - at), success,
                              q ? v_load_some(q + at, n - at) : 1 - success};
            k[i].z = v_load_some(tolerated + at, n - at), k[i].n = v_load_some(items + at, n - at);
        }
        short_sums(vectors, k, value, good);
        EACH(i, vectors) {
            size_t at = done + (size_t)i * LANES;
            mask valid = v_at_most(splat(0), k[i].c.r) & v_at_most(splat(0), k[i].c.p)
                         & v_at_most(k[i].c.p, splat(1)) & is_count(k[i].z) & is_count(k[i].n);
            v_store_some(out + at, n - at, value[i]);
            unsigned finished = v_lanes(good[i] & valid & v_less(k[i].z, k[i].n));
            if (finished == (1u << LANES) - 1)
                continue;
            if (!finished && v_all(valid & is_ordinary(k[i]))) {
                finished = v_lanes(from_tails(k[i], cap, value + i));
                v_store_some(out + at, n - at, value[i]);
                if (finished == (1u << LANES) - 1)
                    continue;
            }
            EACH(lane, at_most(n - at, LANES)) {
                if (!(v_lanes(valid) >> lane & 1))
                    out[at + (size_t)lane] = NAN, refused++;
                else if (!(finished >> lane & 1))
                    defer(&waiting, k + i, lane, cap, out + at + lane);
            }
        }
    }
    if (waiting.size)
        settle(&waiting, cap);
    return refused;
}
