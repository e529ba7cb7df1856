/* The vector types, and the few operations that differ between instruction sets. */
#pragma once

#define INLINE static inline __attribute__((always_inline))

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t ivec __attribute__((vector_size(8 * LANES)));

/* Formulas make one short pass over a block for each exp or log, so that the processor
 * overlaps the iterations. A block is this many vectors. */
enum { BLOCK = 32, BLOCK_POINTS = BLOCK * LANES };
#define EACH(i, n) for (int i = 0; i < (n); i++)

/* EACH for a hot pass. One exp or log is a longer chain than the processor can look past, so the
 * compiler is given four at a time to interleave. Two lanes gain too little for the code. */
#define PASS(i, n, ...)                                                                         \
    do {                                                                                        \
        int four = 0;                                                                           \
        for (; LANES > 2 && four + 4 <= (n); four += 4)                                         \
            _Pragma("GCC unroll 4") EACH(step, 4) {                                             \
                const int i = four + step;                                                      \
                __VA_ARGS__;                                                                    \
            }                                                                                   \
        for (int i = four; i < (n); i++) {                                                      \
            __VA_ARGS__;                                                                        \
        }                                                                                       \
    } while (0)

INLINE vec splat(double x) { return x - (vec){0}; }

/* v_min and v_max return their second argument if either is NaN. */
#if LANES == 8
typedef __mmask8 mask;
INLINE mask v_less(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
INLINE mask v_at_most(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
INLINE vec v_select(mask m, vec yes, vec no) { return _mm512_mask_blend_pd(m, no, yes); }
INLINE unsigned v_lanes(mask m) { return m; }
INLINE vec v_min(vec a, vec b) { return _mm512_min_pd(a, b); }
INLINE vec v_max(vec a, vec b) { return _mm512_max_pd(a, b); }
INLINE vec v_sqrt(vec a) { return _mm512_sqrt_pd(a); }
INLINE ivec v_mul32(ivec a, ivec b) { return (ivec)_mm512_mul_epu32((__m512i)a, (__m512i)b); }
#else
typedef ivec mask;
INLINE mask v_less(vec a, vec b) { return (mask)(a < b); }
INLINE mask v_at_most(vec a, vec b) { return (mask)(a <= b); }
#if LANES == 4
INLINE vec v_select(mask m, vec yes, vec no) { return _mm256_blendv_pd(no, yes, (vec)m); }
INLINE unsigned v_lanes(mask m) { return (unsigned)_mm256_movemask_pd((vec)m); }
INLINE vec v_min(vec a, vec b) { return _mm256_min_pd(a, b); }
INLINE vec v_max(vec a, vec b) { return _mm256_max_pd(a, b); }
INLINE vec v_sqrt(vec a) { return _mm256_sqrt_pd(a); }
INLINE ivec v_mul32(ivec a, ivec b) { return (ivec)_mm256_mul_epu32((__m256i)a, (__m256i)b); }
#else
INLINE vec v_select(mask m, vec yes, vec no) { return (vec)((m & (ivec)yes) | (~m & (ivec)no)); }
INLINE unsigned v_lanes(mask m) { return (unsigned)((m[0] & 1) | (m[1] & 2)); }
INLINE vec v_sqrt(vec a) { return (vec){sqrt(a[0]), sqrt(a[1])}; }
#if defined(__x86_64__)
INLINE vec v_min(vec a, vec b) { return _mm_min_pd(a, b); }
INLINE vec v_max(vec a, vec b) { return _mm_max_pd(a, b); }
INLINE ivec v_mul32(ivec a, ivec b) { return (ivec)_mm_mul_epu32((__m128i)a, (__m128i)b); }
#else
INLINE vec v_min(vec a, vec b) { return v_select(v_less(a, b), a, b); }
INLINE vec v_max(vec a, vec b) { return v_select(v_less(b, a), a, b); }
INLINE ivec v_mul32(ivec a, ivec b) { return (a & 0xffffffff) * (b & 0xffffffff); }
#endif
#endif
#endif

INLINE bool v_any(mask m) { return v_lanes(m) != 0; }
INLINE bool v_all(mask m) { return v_lanes(m) == (1u << LANES) - 1; }
INLINE vec v_abs(vec a) { return (vec)((ivec)a & 0x7fffffffffffffff); }

/* NaN passes through these three. */
INLINE vec v_floor_at(vec x, double low) { return v_max(splat(low), x); }
INLINE vec v_cap_at(vec x, double high) { return v_min(splat(high), x); }
INLINE vec v_clamp(vec x, double low, double high) { return v_cap_at(v_floor_at(x, low), high); }

INLINE double v_sum(vec a)
{
#if LANES == 8
    return _mm512_reduce_add_pd(a);
#elif LANES == 4
    return (a[0] + a[2]) + (a[1] + a[3]);
#else
    return a[0] + a[1];
#endif
}

/* A lane of NaN has no say, or one impossible model would spoil its neighbours. */
INLINE double v_largest(vec v)
{
    double most = -INFINITY;
    EACH(lane, LANES) most = v[lane] > most ? v[lane] : most;
    return most;
}

INLINE vec v_iota(void)
{
    vec v;
    EACH(lane, LANES) v[lane] = lane;
    return v;
}

INLINE vec v_load(const double *source)
{
    vec v;
    memcpy(&v, source, sizeof v);
    return v;
}

INLINE void v_store(double *target, vec v) { memcpy(target, &v, sizeof v); }

/* The next vector of an array with `left` >= 1 values; spare lanes repeat the last one. */
INLINE vec v_load_some(const double *source, size_t left)
{
    if (__builtin_expect(left >= LANES, 1))
        return v_load(source);
    vec v;
    EACH(lane, LANES) v[lane] = source[(size_t)lane < left ? (size_t)lane : left - 1];
    return v;
}

INLINE void v_store_some(double *target, size_t left, vec v)
{
    if (__builtin_expect(left >= LANES, 1))
        v_store(target, v);
    else
        EACH(lane, (int)left) target[lane] = v[lane];
}

INLINE vec *as_vectors(double *room)
{
    return (vec *)(((uintptr_t)room + sizeof(vec) - 1) & ~(uintptr_t)(sizeof(vec) - 1));
}

INLINE int at_most(size_t left, int most) { return left < (size_t)most ? (int)left : most; }
INLINE int vectors_for(int points) { return (points + LANES - 1) / LANES; }
