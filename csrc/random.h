/* Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): a counter-based generator.
 *
 * The counter is (position, id), so any stream starts anywhere at no cost. Eight counters
 * make a group of 16 times 64 bits, laid out alike for every vector width.
 */
#pragma once
#include "elementary.h"

enum { GROUP = 16, GROUP_VECTORS = GROUP / LANES };

/* 52 bits, centred in their cell so that neither 0 nor 1 occurs. */
INLINE vec to_uniform(ivec bits)
{
    return (vec)(bits >> 12 | 0x3ff0000000000000) - (1 - 0x1p-53);
}

/* Words live in the low halves of 64-bit lanes; the high halves are ignored. */
INLINE void philox(const fw_stream *stream, ivec position, ivec *first, ivec *second)
{
    const ivec zero = {0};
    ivec c0 = position, c1 = position >> 32, c2 = zero + stream->id, c3 = c2 >> 32;
    uint64_t k0 = stream->key, k1 = stream->key >> 32;
    _Pragma("GCC unroll 10") EACH(round, 10) {
        ivec p0 = v_mul32(c0, zero + 0xD2511F53), p1 = v_mul32(c2, zero + 0xCD9E8D57);
        c0 = (p1 >> 32) ^ c1 ^ k0, c1 = p1;
        c2 = (p0 >> 32) ^ c3 ^ k1, c3 = p0;
        k0 += 0x9E3779B9, k1 += 0xBB67AE85;
    }
    *first = c0 << 32 | (c1 & 0xffffffff), *second = c2 << 32 | (c3 & 0xffffffff);
}

/* At least n <= BLOCK vectors of them; `out` has room for a block. */
static void random_bits(fw_stream *stream, int n, ivec *out)
{
    fw_stream local = *stream;
    ivec position;
    EACH(lane, LANES) position[lane] = local.position + (uint64_t)lane;
    for (int group = 0; group < n; group += GROUP_VECTORS) {
        EACH(i, GROUP_VECTORS / 2) {
            philox(&local, position, out + group + i, out + group + i + GROUP_VECTORS / 2);
            position += LANES;
        }
    }
    stream->position = position[0];
}

static void uniform_block(fw_stream *stream, int n, vec *out)
{
    ivec bits[BLOCK];
    random_bits(stream, n, bits);
    EACH(i, n) out[i] = to_uniform(bits[i]);
}

static void uniform(fw_stream *stream, size_t n, double *out)
{
    vec block[BLOCK];
    for (size_t done = 0; done < n; done += BLOCK_POINTS) {
        int points = at_most(n - done, BLOCK_POINTS);
        uniform_block(stream, vectors_for(points), block);
        memcpy(out + done, block, (size_t)points * sizeof(double));
    }
}

/* The same from 32 bits each, at half the cost; or else their logarithms, to 1e-11. Such a grain is
 * lost in the noise of any event that is not rare. */
static void coarse_uniform(fw_stream *stream, int logs, size_t n, double *out)
{
    static const double terms[] = {0.2361649468765682, 0.28535044058929754, 0.4000038478230473,
                                   0.6666666524694906, 2.0000000000083635};
    ivec bits[BLOCK];
    for (size_t done = 0; done < n; done += 2 * BLOCK_POINTS) {
        int points = at_most(n - done, 2 * BLOCK_POINTS);
        int groups = (points + 2 * GROUP - 1) / (2 * GROUP);
        vec block[2 * BLOCK];
        random_bits(stream, groups * GROUP_VECTORS, bits);
        EACH(group, groups) EACH(half, 2) EACH(i, GROUP_VECTORS) {
            ivec word = bits[group * GROUP_VECTORS + i] << 32 * half >> 32;
            block[(2 * group + half) * GROUP_VECTORS + i] =
                (vec)(word << 20 | 0x3ff0000000000000) - (1 - 0x1p-33);
        }
        PASS(i, logs ? vectors_for(points) : 0,
            const uint64_t root_half = 0x3fe6a09e667f3bcd;
            ivec moved = (ivec)block[i] + (0x3ff0000000000000 - root_half);
            vec k = (vec)((moved >> 52) | 0x4330000000000000) - (0x1p52 + 1023);
            vec f = (vec)((moved & 0x000fffffffffffff) + root_half), s = (f - 1) / (f + 1);
            block[i] = k * (LN2_HIGH + LN2_LOW) + s * POLYNOMIAL(s * s, terms));
        memcpy(out + done, block, (size_t)points * sizeof(double));
    }
}
