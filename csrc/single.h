/* Single precision, for twice the lanes where Monte Carlo noise dwarfs rounding. Each function is
 * within a few units of a float's last place. */
#pragma once
#include "vec.h"

enum { SINGLES = 2 * LANES };
typedef float fvec __attribute__((vector_size(8 * LANES)));
typedef int32_t fbits __attribute__((vector_size(8 * LANES)));

#define LN2_SINGLE 0.69314718f

INLINE fvec f_splat(float x) { return x - (fvec){0}; }
INLINE int singles_for(int points) { return (points + SINGLES - 1) / SINGLES; }

INLINE fvec f_load(const float *source)
{
    fvec v;
    memcpy(&v, source, sizeof v);
    return v;
}

INLINE fbits f_gather(const int32_t *table, fbits places)
{
#if LANES == 8
    return (fbits)_mm512_i32gather_epi32((__m512i)places, table, 4);
#elif LANES == 4
    return (fbits)_mm256_i32gather_epi32(table, (__m256i)places, 4);
#else
    return (fbits){table[places[0]], table[places[1]], table[places[2]], table[places[3]]};
#endif
}

/* To two vectors of doubles, and from them. */
INLINE void f_widen(fvec x, vec out[2])
{
    typedef float half __attribute__((vector_size(4 * LANES)));
    half halves[2];
    memcpy(halves, &x, sizeof x);
    EACH(k, 2) out[k] = __builtin_convertvector(halves[k], vec);
}

INLINE fvec f_narrow(const vec x[2])
{
    typedef float half __attribute__((vector_size(4 * LANES)));
    half halves[2] = {__builtin_convertvector(x[0], half), __builtin_convertvector(x[1], half)};
    return f_load((const float *)halves);
}

/* A bit for each lane of a comparison. */
INLINE unsigned f_lanes(fbits m)
{
#if LANES == 8
    return _mm512_test_epi32_mask((__m512i)m, (__m512i)m);
#elif LANES == 4
    return (unsigned)_mm256_movemask_ps((fvec)m);
#else
    return (unsigned)((m[0] & 1) | (m[1] & 2) | (m[2] & 4) | (m[3] & 8));
#endif
}

/* Stores these lanes side by side. It may write over a whole vector. */
INLINE void f_store_lanes(float *target, fvec x, unsigned lanes)
{
#if LANES == 8
    _mm512_storeu_ps(target, _mm512_maskz_compress_ps((__mmask16)lanes, x));
#elif LANES == 4
    /* For each set of four lanes, their numbers in order. */
    static const int32_t picks[16][4] = {
        {0}, {0},    {1},    {0, 1},    {2},    {0, 2},    {1, 2},    {0, 1, 2},
        {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3}};
    __m256i order = _mm256_loadu2_m128i((const __m128i *)picks[lanes >> 4],
                                        (const __m128i *)picks[lanes & 15]);
    x = _mm256_permutevar_ps(x, order);
    _mm_storeu_ps(target, _mm256_castps256_ps128(x));
    _mm_storeu_ps(target + __builtin_popcount(lanes & 15), _mm256_extractf128_ps(x, 1));
#else
    EACH(lane, SINGLES) {
        memcpy(target, (float *)&x + lane, sizeof(float));
        target += lanes >> lane & 1;
    }
#endif
}

#if LANES == 8
INLINE fvec f_min(fvec a, fvec b) { return _mm512_min_ps(a, b); }
INLINE fvec f_max(fvec a, fvec b) { return _mm512_max_ps(a, b); }
#elif LANES == 4
INLINE fvec f_min(fvec a, fvec b) { return _mm256_min_ps(a, b); }
INLINE fvec f_max(fvec a, fvec b) { return _mm256_max_ps(a, b); }
#elif defined(__x86_64__)
INLINE fvec f_min(fvec a, fvec b) { return _mm_min_ps(a, b); }
INLINE fvec f_max(fvec a, fvec b) { return _mm_max_ps(a, b); }
#else
INLINE fvec f_select(fbits m, fvec yes, fvec no) { return (fvec)((m & (fbits)yes) | (~m & (fbits)no)); }
INLINE fvec f_min(fvec a, fvec b) { return f_select(a < b, a, b); }
INLINE fvec f_max(fvec a, fvec b) { return f_select(b < a, a, b); }
#endif

INLINE fvec f_clamp(fvec x, float low, float high)
{
    return f_min(f_max(x, f_splat(low)), f_splat(high));
}

/* 23 random bits, centred in their cell so that neither 0 nor 1 occurs. */
INLINE fvec f_uniform(ivec bits)
{
    return (fvec)(((fbits)bits & 0x7fffff) | 0x3f800000) - (1 - 0x1p-24f);
}

/* log2(sum). Near 1 it takes its digits from x = sum - 1, if that is given. */
INLINE fvec f_log2_of(fvec sum, const fvec *x)
{
    fbits exponent = ((fbits)sum - 0x3f3504f3) >> 23;
    fvec f = (fvec)((fbits)sum - exponent * 0x800000) - 1;
    if (x) {
        fbits is_near = exponent == 0;
        f = (fvec)((is_near & (fbits)*x) | (~is_near & (fbits)f));
    }
    fvec s = f / (2 + f), q = s * s;
    return __builtin_convertvector(exponent, fvec)
           + s * (2.88539008f + q * (0.96179884f + q * (0.57671512f + q * 0.43171958f)));
}

/* For positive normal x. */
INLINE fvec f_log2(fvec x) { return f_log2_of(x, NULL); }
INLINE fvec f_log2p1(fvec x) { return f_log2_of(1 + x, &x); }

/* 2^x - less, for |x| <= 126. */
INLINE fvec f_exp2_less(fvec x, float less)
{
    fvec rounded = x + 0x1.8p23f, r = x - (rounded - 0x1.8p23f);
    fvec scale = (fvec)((((fbits)rounded + 127) & 0xff) << 23);
    fvec high = 0.0096180826f + r * (0.0013390863f + r * 0.00015453163f);
    fvec rest = r * (0.69314719f + r * (0.24022651f + r * (0.055503571f + r * high)));
    return scale * rest + (scale - less);
}

/* A share of the price is this times what is left of the limit, up to 1. */
INLINE float steepness_of(double free, double until)
{
    return free < until ? (float)(1 / (1 - free / until)) : 1e30f;
}
