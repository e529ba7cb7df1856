/* The negative binomial distribution: masses and tails to full relative accuracy. */
#pragma once
#include "normal.h"

/* Failures before the r-th success, with success probability p = 1 - q. */
typedef struct {
    vec r, p, q;
} counts;

/* ln p, through whichever of p and q is known more precisely. */
INLINE vec log_success(counts c)
{
    return v_log(c.p) + v_select(v_less(c.q, splat(0.5)), ((1 - c.p) - c.q) * (1 + c.q), splat(0));
}

/* ln x! - ln(sqrt(2 pi x) (x / e)^x), for x > 0. */
static vec stirling_error(vec x)
{
    static const double terms[] = {1. / 1188, -1. / 1680, 1. / 1260, -1. / 360, 1. / 12};
    mask small = v_less(x, splat(16));
    vec large = v_select(small, x + 16, x), inverse = 1 / large;
    vec error = inverse * POLYNOMIAL(inverse * inverse, terms);
    if (!v_any(small))
        return error;
    vec low = v_cap_at(x, 16), product = splat(1);
    EACH(i, 16) product *= (low + (i + 1)) * inverse;
    return v_select(small, error - (low + 0.5) * v_log(low * inverse) - 16 - v_log(product), error);
}

/* x ln(x / m) + m - x, given also the gap m - x, without cancellation. */
static vec deviance(vec x, vec m, vec gap)
{
    static const double terms[] = {2. / 19, 2. / 17, 2. / 15, 2. / 13, 2. / 11,
                                   2. / 9,  2. / 7,  2. / 5,  2. / 3};
    vec s = gap / (x + m), square = s * s;
    return v_select(v_less(square, splat(0.02)), s * (gap - x * square * POLYNOMIAL(square, terms)),
                    gap - x * v_log(m / x));
}

/* P(N = k), continued to real k, in Loader's (2000) saddle-point form. */
static vec mass(counts c, vec k)
{
    mask zero = v_less(k, splat(0.5));
    k = v_select(zero, splat(1), k);
    vec trials = c.r + k, gap = k * c.p - c.r * c.q;
    vec exponent = stirling_error(trials) - stirling_error(c.r) - stirling_error(k)
                   - deviance(c.r, trials * c.p, gap) - deviance(k, trials * c.q, -gap);
    return v_select(zero, splat(1), v_sqrt(c.r / trials / k) / ROOT_2PI)
           * v_exp(v_select(zero, c.r * log_success(c), exponent));
}

/* I_x(a, b) divided by x^a y^b / B(a, b), where y = 1 - x: the continued fraction of DiDonato
 * and Morris (1992), which keeps its digits when x is near 1 and a is huge. */
static vec beta_fraction(vec a, vec b, vec x, vec y)
{
    vec lambda = a * y - b * x + 1, ratio = (a + 1) / (a * lambda);
    vec before_top = splat(0), before_bottom = ratio;
    mask done = v_less(ratio, splat(-INFINITY));
    for (double n = 1; n < 1e7 && !v_all(done); n++) {
        vec odd = 1 / (a + (2 * n - 1)), rise = n * (b - n) * x * odd;
        vec numerator = (a + (n - 1)) * odd * ((a + (n - 1) + b) * x) * rise;
        vec denominator = n + rise + (a + n) / (a + (2 * n + 1)) * (lambda + n * (1 + y));
        vec scale = 1 / (numerator * before_bottom + denominator);
        vec next = (numerator * before_top + denominator * ratio) * scale;
        before_top = ratio * scale, before_bottom = scale;
        mask settled = ~v_less(3e-16 * v_abs(next), v_abs(next - ratio));
        ratio = v_select(done, ratio, next);
        done |= settled;
    }
    return ratio;
}

/* The tail on the side of m away from the bulk, which can be had without cancellation. */
typedef struct {
    mask upper;
    vec probability; /* P(N > m) if upper, else P(N <= m) */
    vec distance;    /* E[|N - m|] over that tail */
    vec rounding;    /* the size of the terms whose rounding errors the distance carries */
} tail;

static tail far_tail(counts c, vec m)
{
    tail t;
    vec offset = (m * c.p - c.r * c.q) / c.p, edge = (m + c.r) * c.q * mass(c, m);
    t.upper = v_less((c.r + 1) * c.q, (m + 2) * c.p);
    vec a = v_select(t.upper, m + 1, c.r), b = v_select(t.upper, c.r, m + 1);
    vec x = v_select(t.upper, c.q, c.p), y = v_select(t.upper, c.p, c.q);
    t.probability = edge * beta_fraction(a, b, x, y);
    t.distance = edge / c.p + v_select(t.upper, -offset, offset) * t.probability;
    t.rounding = v_select(t.upper, t.distance, edge / c.p);
    return t;
}
