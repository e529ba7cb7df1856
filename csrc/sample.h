/* Exact lifetimes by inverting the cumulative hazard, and the refunds that they earn. */
#pragma once
#include "claimants.h"
#include "cover.h"
#include "families.h"
#include "random.h"

/* times[0] gets ages and, on two axes, times[1] usages. */
INLINE void draw_block(const fw_family *f, const vec *p, int axis, int n, const vec *level,
                       const vec *floor, fw_stream *stream, vec times[2][BLOCK])
{
    if (f->axes == 2) {
        vec first[BLOCK], second[BLOCK];
        uniform_block(stream, n, first);
        uniform_block(stream, n, second);
        CALL(f, draw, p, axis, n, level, floor, first, second, times[axis], times[1 - axis]);
        PASS(i, n, times[1][i] = v_exp(times[1][i]));
    } else {
        CALL(f, invert, p, n, level, level, times[0]);
    }
    PASS(i, n, times[0][i] = v_exp(times[0][i]));
}

static void lifetimes(const fw_family *f, const double *model, int axis, size_t n,
                      const double *level, const double *floor, fw_stream *stream, double *age,
                      double *usage)
{
    vec p[f->constants], levels[BLOCK], floors[BLOCK], times[2][BLOCK];
    prepare_model(f, model, p);
    for (size_t done = 0; done < n; done += BLOCK_POINTS) {
        int points = at_most(n - done, BLOCK_POINTS), vectors = vectors_for(points);
        EACH(i, vectors) {
            size_t at = done + (size_t)i * LANES;
            levels[i] = v_load_some(level + at, n - at);
            if (floor)
                floors[i] = v_load_some(floor + at, n - at);
        }
        draw_block(f, p, axis, vectors, levels, floor ? floors : NULL, stream, times);
        memcpy(age + done, times[0], (size_t)points * sizeof(double));
        if (f->axes == 2)
            memcpy(usage + done, times[1], (size_t)points * sizeof(double));
    }
}

static double refunds_by_age(family_part life, const double *terms, double low, double high,
                             int how, size_t n, fw_stream *stream)
{
    while (kind_of(life.f)->chooses)
        life = first_lanes_part(life.f, life.p);
    const batch b = batch_of(life, log(terms[1]), 1, terms, how);
    const float start = (float)low, width = (float)(high - low), reach = (float)expm1(low - high);
    claimants c;
    ivec bits[BLOCK];
    double total = 0;
    for (size_t done = 0; done < n; done += BLOCK_SINGLES) {
        int size = at_most(n - done, BLOCK_SINGLES), m = singles_for(size);
        random_bits(stream, m, bits);
        if (how == FW_EVENLY)
            EACH(i, m) c.level[i] = start + width * f_uniform(bits[i]);
        else
            PASS(i, m, c.level[i] = start - LN2_SINGLE * f_log2p1(reach * f_uniform(bits[i])));
        place_claims(&b, m, c.level, c.time);
        set_shares(&b, m, &c);
        total += refunds_on(&b, size, &c, stream);
    }
    return total;
}

static double refunds(const fw_family *f, const double *model, const double *terms, int axis,
                      double low, double high, int how, size_t n, fw_stream *stream)
{
    vec p[f->constants], block[BLOCK], times[2][BLOCK], total = splat(0);
    double reach = expm1(low - high), sum;
    prepare_model(f, model, p);
    if (f->axes == 1)
        return refunds_by_age((family_part){f, p}, terms, low, high, how, n, stream);
    if (kind_of(f)->refunds && CALL(f, refunds, p, model, terms, axis, high, how, n, stream, &sum))
        return sum;
    for (size_t done = 0; done < n; done += BLOCK_POINTS) {
        int points = at_most(n - done, BLOCK_POINTS), vectors = vectors_for(points);
        uniform_block(stream, vectors, block);
        PASS(i, vectors, block[i] = -v_log1p(reach * block[i]));
        draw_block(f, p, axis, vectors, block, NULL, stream, times);

        EACH(i, vectors) block[i] = splat(1);
        block[vectors - 1] = v_select(v_less(v_iota(), splat(points - (vectors - 1) * LANES)),
                                      splat(1), splat(0));
        EACH(a, f->axes) {
            fw_band band = fw_band_of(terms[2 * a], terms[2 * a + 1]);
            EACH(i, vectors) EACH(lane, LANES) block[i][lane] *= fw_share(band, times[a][i][lane]);
        }
        EACH(i, vectors) total += block[i];
    }
    return v_sum(total);
}
