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
    vec series = s * (gap - x * square * POLYNOMIAL(square, terms));
    mask near = v_less(square, splat(0.02));
    return v_all(near) ? series : v_select(near, series, gap - x * v_log(m / x));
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
 * and Morris (1992), which keeps its digits when x is near 1 and a is huge. It works on the lanes
 * that are not `done`. */
static vec beta_fraction(vec a, vec b, vec x, vec y, mask done)
{
    vec lambda = a * y - b * x + 1, ratio = (a + 1) / (a * lambda);
    vec before_top = splat(0), before_bottom = ratio;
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

enum { LARGE_BETA = 20, SERIES_TERMS = 24 };

/* The same ratio for large a and b, where the fraction is slow, with x at most the mean a / s and
 * s = a + b. In the signed root r of twice the deviance, the beta integrand is a normal density
 * times r / d(r), where d is the standardised distance from the mean (Temme, 1987). It obeys
 *   d d' = r (1 + skew d - d^2 / s),
 * which gives its power series; each power then meets a partial normal moment. `depth` is -r at x.
 * Returns the lanes of `wanted` where the series has converged. */
static mask beta_series(vec a, vec b, vec depth, mask wanted, vec *ratio)
{
    vec inverse_s = 1 / (a + b), scale = 1 / v_sqrt(a * b * inverse_s);
    vec skew = (b - a) * inverse_s * scale, power = splat(-1);
    /* The series of d / r, of its square and of its reciprocal. */
    vec d[SERIES_TERMS], square[SERIES_TERMS], f[SERIES_TERMS], moment[SERIES_TERMS];
    d[0] = square[0] = f[0] = splat(1), moment[0] = ROOT_2PI * scaled_tail(depth);
    d[1] = skew / 3, square[1] = 2 * d[1], f[1] = -d[1], moment[1] = splat(-1);
    vec sum = moment[0] + d[1], enough = 3e-13 * moment[0];
    mask open = wanted;
    _Pragma("GCC unroll 24") for (int k = 2; k < SERIES_TERMS; k++) {
        vec products = splat(0), rest = splat(0);
        _Pragma("GCC unroll 24") for (int i = k / 2; i > 0; i--)
            products += 2 * i == k ? 0.5 * d[i] * d[i] : d[i] * d[k - i];
        square[k] = 2.0 / (k + 2) * (skew * d[k - 1] - inverse_s * square[k - 2]);
        d[k] = 0.5 * square[k] - products;
        _Pragma("GCC unroll 24") for (int i = 1; i < k; i++) rest -= f[i] * d[k - i];
        f[k] = rest - d[k];
        power *= -depth;
        moment[k] = power + (k - 1.0) * moment[k - 2];
        if (k % 2) {
            vec even = f[k - 1] * moment[k - 1], odd = f[k] * moment[k];
            sum += v_select(open, even + odd, splat(0));
            open &= ~v_less(v_abs(even) + v_abs(odd), enough);
            if (!v_any(open))
                break;
        }
    }
    *ratio = sum * scale;
    return wanted & ~open;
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
    vec offset = (m * c.p - c.r * c.q) / c.p, gap = (m + 1) * c.p - c.r * c.q;
    mask large = v_at_most(splat(LARGE_BETA), v_min(c.r, m + 1)), done = large;
    t.upper = v_less(v_select(large, splat(0), c.q - c.p), gap);
    vec a = v_select(t.upper, m + 1, c.r), b = v_select(t.upper, c.r, m + 1);
    vec x = v_select(t.upper, c.q, c.p), y = v_select(t.upper, c.p, c.q);
    /* x^a y^b / B(a, b) */
    vec edge = v_all(large) ? splat(0) : (m + c.r) * c.q * mass(c, m), ratio = splat(0);
    if (v_any(large)) {
        vec s = a + b, fall = deviance(c.r, s * c.p, gap) + deviance(m + 1, s * c.q, -gap);
        vec errors = stirling_error(s) - stirling_error(a) - stirling_error(b);
        edge = v_select(large, v_sqrt(a / s * b) / ROOT_2PI * v_exp(errors - fall), edge);
        done = beta_series(a, b, v_sqrt(2 * fall), large & v_less(2 * fall, v_min(a, b)), &ratio);
    }
    t.probability = edge * (v_all(done) ? ratio : v_select(done, ratio, beta_fraction(a, b, x, y, done)));
    t.distance = edge / c.p + v_select(t.upper, -offset, offset) * t.probability;
    t.rounding = v_select(t.upper, t.distance, edge / c.p);
    return t;
}
