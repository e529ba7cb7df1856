/* Vector exp, expm1, log and log1p, each within 2.5 ULP.
 *
 * The polynomials are Chebyshev fits (mpmath.chebyfit) over the reduced range. AVX-512 can
 * look up 16 values in two registers, so it reduces further and needs shorter ones.
 */
#pragma once
#include "vec.h"

#define LN2_HIGH 0x1.62e42fee00000p-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define LOG2_E 0x1.71547652b82fep+0
/* Adding this rounds to an integer and leaves it in the low bits. */
#define ROUNDER 0x1.8p52

INLINE vec horner(vec x, const double *coefficients, int n)
{
    vec sum = splat(coefficients[0]);
    _Pragma("GCC unroll 32") for (int i = 1; i < n; i++) sum = sum * x + coefficients[i];
    return sum;
}
#define POLYNOMIAL(x, coefficients) horner(x, coefficients, sizeof coefficients / sizeof(double))

/* Splits x into k ln 2 + r, and returns expm1(r) and, in `rounded`, ROUNDER + k. */
INLINE vec expm1_reduced(vec x, vec *rounded)
{
    static const double terms[] = {
        2.0914679376583935e-09, 2.510520637395701e-08,  2.7557273661348637e-07,
        2.7557255425746435e-06, 2.4801587325533363e-05, 0.00019841269874800493,
        0.0013888888888883752,  0.008333333333326141,   0.04166666666666667,
        0.1666666666666667,     0.5};
    *rounded = x * LOG2_E + ROUNDER;
    vec k = *rounded - ROUNDER, r = (x - k * LN2_HIGH) - k * LN2_LOW;
    return r + r * r * POLYNOMIAL(r, terms);
}

INLINE vec power_of_two(vec rounded) { return (vec)(((ivec)rounded + 1023) << 52); }

#if LANES == 8
INLINE vec lookup(const double *table, vec rounded)
{
    return _mm512_permutex2var_pd(v_load(table), (__m512i)rounded, v_load(table + 8));
}

/* exp for -708 <= x <= 709; this version holds for |x| <= 1000. */
INLINE vec v_exp_inner(vec x)
{
    static const double sixteenths[16] = {
        0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
        0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
        0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
        0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};
    static const double terms[] = {0.0013889034348599464, 0.008333449701253456,
                                   0.04166666666496045, 0.1666666666530169, 0.5, 1};
    vec rounded = x * LOG2_E + ROUNDER / 16, k = rounded - ROUNDER / 16;
    vec r = (x - k * LN2_HIGH) - k * LN2_LOW, base = lookup(sixteenths, rounded);
    return _mm512_scalef_pd(base * r * POLYNOMIAL(r, terms) + base, k);
}

INLINE vec v_exp(vec x) { return v_exp_inner(v_clamp(x, -746, 710)); }

/* log for positive normal x; this version holds for all x >= 0. */
INLINE vec v_log_inner(vec x)
{
    /* For j = 15..30, at index j % 16: 20 / j as rounded, and minus its logarithm. */
    static const double inverses[16] = {
        20. / 16, 20. / 17, 20. / 18, 20. / 19, 20. / 20, 20. / 21, 20. / 22, 20. / 23,
        20. / 24, 20. / 25, 20. / 26, 20. / 27, 20. / 28, 20. / 29, 20. / 30, 20. / 15};
    static const double logs[16] = {
        -0x1.c8ff7c79a9a22p-3, -0x1.4cd6b97964179p-3, -0x1.af8e8210a4161p-4,
        -0x1.a431d5bcc1930p-5, 0,                     0x1.8fb063ef2c7f1p-5,
        0x1.8663f793c46c9p-4,  0x1.1e3b825dd05edp-3,  0x1.7565011e49675p-3,
        0x1.c8ff7c79a9a20p-3,  0x1.0ca937be1b9dbp-2,  0x1.334e9e47d07f6p-2,
        0x1.588c2d913348fp-2,  0x1.7c7b282d0d46ap-2,  0x1.9f323ecbf984dp-2,
        -0x1.269621134db91p-2};
    static const double terms[] = {0.11131339276925563,  -0.12522250546281202, 0.1428570023276194,
                                   -0.16666651208815636, 0.20000000003123375,  -0.25000000003435613,
                                   0.33333333333333226,  -0.49999999999999883, 1};
    vec m = _mm512_getmant_pd(x, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_zero);
    vec k = _mm512_getexp_pd(x);
    k = v_select(v_less(m, splat(1)), k + 1, k);
    vec rounded = m * 20 + ROUNDER;
    vec r = _mm512_fmsub_pd(m, lookup(inverses, rounded), splat(1));
    return k * (LN2_HIGH + LN2_LOW) + (r * POLYNOMIAL(r, terms) + lookup(logs, rounded));
}

INLINE vec v_log(vec x) { return v_log_inner(x); }

/* log1p for 0 <= x <= 1, to an absolute 3e-16: the range needs no exponent. */
INLINE vec v_log1p_unit(vec x)
{
    static const double inverses[16] = {
        15. / 15, 15. / 16, 15. / 17, 15. / 18, 15. / 19, 15. / 20, 15. / 21, 15. / 22, 15. / 23,
        15. / 24, 15. / 25, 15. / 26, 15. / 27, 15. / 28, 15. / 29, 15. / 30};
    static const double logs[16] = {
        0, 0x1.08598b59e3a07p-4, 0x1.005588ad375aep-3, 0x1.7565011e49675p-3, 0x1.e41fccb76b0d7p-3,
        0x1.269621134db92p-2, 0x1.588c2d913348fp-2, 0x1.882f1ef83ed45p-2, 0x1.b5b3e24235e88p-2,
        0x1.e148a1a2726cep-2, 0x1.058aefa811452p-1, 0x1.199fac68b4ab8p-1, 0x1.2cf25fad8f1c3p-1,
        0x1.3f91275240811p-1, 0x1.5188a4a02d7fep-1, 0x1.62e42fefa39efp-1};
    static const double terms[] = {
        -0.126140632546702, 0.1430861730825823, -0.1666650788589203, 0.19999985197304704,
        -0.2500000006574554, 0.3333333333640718, -0.49999999999993355, 0.999999999999999};
    vec rounded = x * 15 + ROUNDER;
    vec r = _mm512_fmsub_pd(1 + x, lookup(inverses, rounded), splat(1));
    return r * POLYNOMIAL(r, terms) + lookup(logs, rounded);
}

#else
/* exp for -708 <= x <= 709. */
INLINE vec v_exp_inner(vec x)
{
    vec rounded, rest = expm1_reduced(x, &rounded), scale = power_of_two(rounded);
    return scale * rest + scale;
}

INLINE vec v_exp(vec x)
{
    if (__builtin_expect(v_all(v_less(v_abs(x), splat(708))), 1))
        return v_exp_inner(x);
    /* Scaling in two halves reaches subnormals and infinity. */
    vec rounded, rest = expm1_reduced(v_clamp(x, -746, 710), &rounded);
    vec half = (rounded - ROUNDER) * 0.5 + ROUNDER;
    return (1 + rest) * power_of_two(half) * power_of_two(rounded - half + ROUNDER);
}

/* ln(x / 2^shift) for positive normal x, as k ln 2 + 2 atanh(s). */
INLINE vec log_scaled(vec x, vec shift)
{
    static const double terms[] = {0.14616449685043406, 0.15331721600556042, 0.18182889125261723,
                                   0.2222221113479508,  0.28571428625975487, 0.39999999999899505,
                                   0.666666666666667};
    const uint64_t root_half = 0x3fe6a09e667f3bcd;
    ivec moved = (ivec)x + (0x3ff0000000000000 - root_half);
    vec k = (vec)((moved >> 52) | 0x4330000000000000) - (shift + (0x1p52 + 1023));
    vec f = (vec)((moved & 0x000fffffffffffff) + root_half) - 1;
    vec s = f / (2 + f), square = s * s;
    return k * (LN2_HIGH + LN2_LOW) + (f - s * (f - square * POLYNOMIAL(square, terms)));
}

INLINE vec v_log_inner(vec x) { return log_scaled(x, splat(0)); }

/* log1p for 0 <= x <= 1, to an absolute 3e-16: the range needs no exponent. */
INLINE vec v_log1p_unit(vec x)
{
    static const double terms[] = {
        0.17780763826113302, 0.09880789048764786, 0.13591305485579894, 0.15363676248891633,
        0.1818285980047391, 0.22222190861346283, 0.2857142911165716, 0.399999999952876,
        0.6666666666668257, 2.0};
    vec s = x / (2 + x);
    return s * POLYNOMIAL(s * s, terms);
}

/* log for x >= 0. */
INLINE vec v_log(vec x)
{
    mask normal = v_at_most(splat(DBL_MIN), x), finite = v_less(x, splat(INFINITY));
    if (__builtin_expect(v_all(normal & finite), 1))
        return v_log_inner(x);
    vec y = log_scaled(v_select(normal, x, x * 0x1p54), v_select(normal, splat(0), splat(54)));
    return v_select(v_at_most(x, splat(0)), splat(-INFINITY), v_select(finite, y, x));
}
#endif

/* expm1 for x <= 709; larger x counts as 709. */
INLINE vec v_expm1(vec x)
{
    vec rounded, rest = expm1_reduced(v_clamp(x, -40, 709), &rounded);
    vec scale = power_of_two(rounded);
    return scale * rest + (scale - 1);
}

/* log1p for finite x > -1: the second term restores what rounding 1 + x lost. */
INLINE vec v_log1p(vec x)
{
    vec u = 1 + x;
    return v_log_inner(u) + (x - (u - 1)) / u;
}

/* exp, saturating instead of leaving the normal range: subnormals are very slow. */
INLINE vec v_exp_bounded(vec x) { return v_exp_inner(v_clamp(x, -700, 700)); }

/* The logarithm of a time, with FW_LOG_HUGE for the ends. Negative times count as 0. */
INLINE vec v_log_time(vec t) { return v_clamp(v_log(v_floor_at(t, 0)), -FW_LOG_HUGE, FW_LOG_HUGE); }

/* For quadratures, which need no last digits. `terms` are those of 2^x on [-1/2, 1/2]. */
INLINE vec exp2_by(vec x, const double *terms, int n)
{
    vec rounded = x + ROUNDER;
    return (vec)((ivec)horner(x - (rounded - ROUNDER), terms, n) + ((ivec)rounded << 52));
}

/* 2^x for -1022 <= x <= 1023, to a relative 1e-12. */
INLINE vec v_exp2_12(vec x)
{
    static const double terms[] = {
        1.3255224878668817e-06, 1.5310079402249296e-05, 0.00015403455852453838,
        0.0013333450568000645,  0.009618129159402558,   0.05550410941205933,
        0.2402265069581299,     0.6931471805459335,     1};
    return exp2_by(x, terms, 9);
}

/* The same to 3e-9, with an error that swings to both sides. */
INLINE vec v_exp2_9(vec x)
{
    static const double terms[] = {0.0001546144469856913, 0.0013400428177615838,
                                   0.009618056678524637,  0.05550327226670302,
                                   0.24022650922288757,   0.6931472067028326, 1};
    return exp2_by(x, terms, 7);
}

/* log2(1 + x) for 0 <= x <= 1, to 3e-12. */
INLINE vec v_log2p1_12(vec x)
{
    static const double terms[] = {0.3153813349806506, 0.24702598737338993, 0.3217949666557714,
                                   0.4121512221274979, 0.5770789024763063,  0.9617966877404939,
                                   2.885390081784947};
    vec s = x / (2 + x);
    return s * POLYNOMIAL(s * s, terms);
}

/* log2(2^(x/2) + 2^(-x/2)) - 1 for |x| <= 20, to 5e-11: a minimax ratio, at half the cost. */
INLINE vec v_log2_cosh(vec x)
{
    static const double above[] = {0.0028520910419103022, 39.74085801593365, 67622.46043090713,
                                   32910156.219851647,    5968491681.754701, 452992420463.14685,
                                   14382944650513.89,     156476547163882.3};
    static const double below[] = {1, 4104.5964210715365, 3700898.636377539, 1139809676.5496607,
                                   143982071099.6344, 8117153340748.518, 202155376634418.0,
                                   1805983513222299.0};
    vec square = x * x;
    return square * POLYNOMIAL(square, above) / POLYNOMIAL(square, below);
}
