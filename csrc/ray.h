/* Units that keep their rate of use: one model at many rays. */
#pragma once
#include "evaluate.h"

static void rays(const fw_family *f, const double *model, size_t size, const double *age,
                 const double *usage, const double *length, double *out)
{
    vec p[f->constants], x[BLOCK], y[BLOCK], span[BLOCK], block[BLOCK];
    prepare_model(f, model, p);
    for (size_t done = 0; done < size; done += BLOCK_POINTS) {
        int points = at_most(size - done, BLOCK_POINTS);
        load_block(age + done, points, x);
        load_block(usage + done, points, y);
        if (length)
            load_block(length + done, points, span);
        CALL(f, ray, p, vectors_for(points), x, y, length ? span : NULL, block);
        store_block(out + done, points, block);
    }
}

/* The log age in [low, high] at which a ray's logarithm has fallen to -level. That is nearly
 * concave, so Newton's method closes in from above; the bracket catches the exceptions. */
static vec invert_ray(const fw_family *f, const vec *p, vec rate, vec level, vec low, vec high)
{
    vec x = high, tail, density;
    EACH(iteration, 80) {
        vec y = x + rate;
        CALL(f, ray, p, 1, &x, &y, NULL, &tail);
        CALL(f, logpdf, p, 1, &x, &y, &density);
        vec over = -tail - level, step = over * v_exp_bounded(tail - density - x - y);
        mask beyond = v_less(splat(0), over);
        high = v_select(beyond, x, high), low = v_select(beyond, low, x);
        /* Far up the cliff, where the hazard is exponential, Newton's steps would be short. */
        x -= step;
        mask trusted = v_at_most(low, x) & v_at_most(x, high) & v_less(over, splat(20));
        x = v_select(trusted, x, (low + high) / 2);
        /* What a Newton step leaves is about its square. */
        if (v_all(v_less(v_select(trusted, step * step, high - low), splat(1e-6))))
            break;
    }
    return x;
}

static void ray_lifetimes(const fw_family *f, const double *model, size_t n, const double *rate,
                          const double *level, const double *low, const double *high, double *out)
{
    vec p[f->constants];
    prepare_model(f, model, p);
    for (size_t i = 0; i < n; i += LANES) {
        size_t left = n - i;
        vec x = invert_ray(f, p, v_load_some(rate + i, left), v_load_some(level + i, left),
                           v_load_some(low + i, left), v_load_some(high + i, left));
        v_store_some(out + i, left, x);
    }
}
