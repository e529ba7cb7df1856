/* Single precision, for twice the lanes where Monte Carlo noise dwarfs rounding. Each function is
 * within a few units of a float's last place. */
#pragma once
#include "vec.h"

enum { SINGLES = 2 * LANES };
typedef float fvec __attribute__((vector_size(8 * LANES)));
typedef int32_t fbits __attribute__((vector_size(8 * LANES)));

INLINE fvec f_splat(float x) { return x - (fvec){0}; }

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
