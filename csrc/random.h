/* Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): a counter-based generator.
 *
 * The counter is (position, id), so any stream starts anywhere at no cost. Eight counters
 * make a group of 16 times 64 bits, laid out alike for every vector width.
 */
#pragma once
#include "vec.h"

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
