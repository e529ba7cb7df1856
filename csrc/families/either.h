/* either(A, B, ...): the first parameter numbers the part that a model is, and the next are that
 * part's. So one array of draws can hold several families, and whatever takes one takes them
 * all. */
#pragma once
#include "../family.h"

INLINE mask is_part(const vec *p, int number) { return v_less(v_abs(p[0] - number), splat(0.5)); }

static PREPARE(either_prepare)
{
    int number = 0;
    p[0] = model[0];
    EACH_PART(part, self, p) {
        mask chosen = is_part(p, number++);
        if (!v_any(chosen))
            continue;
        /* Other lanes copy a chosen one, since their own values may be out of range here. */
        vec own[FW_MAX_PARAMETERS];
        int lane = __builtin_ctz(v_lanes(chosen));
        EACH(j, part.f->parameters)
            own[j] = v_select(chosen, model[1 + j], splat(model[1 + j][lane]));
        prepare(part.f, own, (vec *)part.p);
    }
}

/* Runs a statement that fills `own` for each part that some lane has chosen. */
#define CHOOSE(...)                                               \
    vec own[BLOCK];                                               \
    int number = 0;                                               \
    EACH_PART(part, self, p) {                                    \
        mask chosen = is_part(p, number++);                       \
        if (v_any(chosen)) {                                      \
            __VA_ARGS__;                                          \
            EACH(i, n) out[i] = v_select(chosen, own[i], out[i]); \
        }                                                         \
    }

static FORMULA(either_hazard) { CHOOSE(CALL(part.f, hazard, part.p, n, x, y, own)) }
static FORMULA(either_logpdf) { CHOOSE(CALL(part.f, logpdf, part.p, n, x, y, own)) }
static FORMULA(either_cdf) { CHOOSE(quantity(part.f, part.p, FW_CDF, n, x, y, own)) }
static FORMULA(either_invert) { CHOOSE(PART(part, invert, n, x, own)) }

static REPEATED(either_of_counts)
{
    CHOOSE(quantity(part.f, part.p, (fw_quantity)which, n, x, y, own))
}

static PARTIAL(either_margin_hazard)
{
    CHOOSE(CALL(part.f, margin_hazard, part.p, which, n, x, own))
}

static PARTIAL(either_margin_logpdf)
{
    CHOOSE(CALL(part.f, margin_logpdf, part.p, which, n, x, own))
}

static void either_ray(const fw_family *self, const vec *p, int n, const vec *x, const vec *y,
                       const vec *length, vec *out)
{
    CHOOSE(CALL(part.f, ray, part.p, n, x, y, length, own))
}

static family_part first_lanes_part(const fw_family *self, const vec *p)
{
    family_part part = first_part(self, p);
    for (int number = 0; number < p[0][0] && number < self->parts - 1; number++)
        part = next_part(part);
    return part;
}

/* Lifetimes are drawn from one model at a time. */
static void either_draw(const fw_family *self, const vec *p, int axis, int n, const vec *level,
                        const vec *floor, vec *first, vec *second, vec *own, vec *other)
{
    family_part part = first_lanes_part(self, p);
    CALL(part.f, draw, part.p, axis, n, level, floor, first, second, own, other);
}

static bool either_grid(const fw_family *self, const vec *p, int nx, const double *x, int ny,
                        const double *y, vec *out)
{
    family_part part = first_lanes_part(self, p);
    return v_all(is_part(p, (int)p[0][0])) && kind_of(part.f)->grid
           && CALL(part.f, grid, part.p, nx, x, ny, y, out);
}

static bool either_refunds(const fw_family *self, const vec *p, const double *model,
                           const double *terms, int axis, double high, int how, size_t n,
                           fw_stream *stream, double *total)
{
    family_part part = first_lanes_part(self, p);
    return kind_of(part.f)->refunds
           && CALL(part.f, refunds, part.p, model + 1, terms, axis, high, how, n, stream, total);
}

/* It is never fitted, and so it lacks what only likelihoods use. */
static const family_kind either = {
    "either", 1, 1, either_prepare, either_hazard, either_logpdf, .cdf = either_cdf,
    .invert = either_invert, .fewest_parts = 1, .most_parts = MANY, .chooses = true,
    .of_counts = either_of_counts,
    .margin_hazard = either_margin_hazard, .margin_logpdf = either_margin_logpdf,
    .draw = either_draw, .ray = either_ray, .grid = either_grid, .refunds = either_refunds};
