/* What each kind of node in a family's tree provides.
 *
 * Its formulas take vectors for parameters and for points alike, so one formula serves a model
 * at many points and many draws at one point. Points are logarithms of times. A node's parameters
 * and constants are its own, and then each of its parts'.
 */
#pragma once
#include "elementary.h"
#include "single.h"

#define UNUSED __attribute__((unused))

/* Derives the constants p from the parameters. */
#define PREPARE(name) void name(const fw_family *self UNUSED, const vec *model, vec *p)
/* Fills out[0..n), n <= BLOCK, from constants p and points (x, y). One axis ignores y. */
#define FORMULA(name)                                                                           \
    void name(const fw_family *self UNUSED, const vec *restrict p, int n, const vec *restrict x, \
              const vec *restrict y UNUSED, vec *restrict out)
/* The same for points x alone, on the axis or from the cause `which`. */
#define PARTIAL(name)                                                                           \
    void name(const fw_family *self UNUSED, const vec *p, int which, int n, const vec *x, vec *out)
/* For repeat claims: `which` is a kind of row, or a quantity. */
#define REPEATED(name)                                                                   \
    void name(const fw_family *self UNUSED, const vec *p, int which, int n, const vec *x, \
              const vec *y UNUSED, vec *out)
/* log2 of the times at which the hazard is `level`, over exp(origin), for one model. */
#define INVERT_SINGLES(name)                                                    \
    void name(const fw_family *self UNUSED, const vec *p, double origin, int n, \
              const fvec *level, fvec *out)
typedef INVERT_SINGLES(quick_inverse);
typedef PREPARE(preparer);
typedef FORMULA(formula);
typedef PARTIAL(partial);
typedef REPEATED(repeated);

enum { MANY = FW_MAX_NODES };

typedef struct {
    const char *name;
    int parameters, constants; /* its own */
    preparer *prepare;         /* its own constants: the parts' are prepared for it */
    formula *hazard;           /* cumulative: -ln sf */
    formula *logpdf;
    formula *pdf, *cdf; /* optional: by default exp(logpdf) and 1 - exp(-hazard) */

    /* One axis: the inverse of `hazard`, taking hazards as x. */
    formula *invert;
    /* One axis, with no parts: how fast its curves bend in log time, as a Weibull's shape says. */
    vec (*sharpness)(const vec *p);
    /* The same, optional: the log time at which its density jumps. */
    vec (*corner)(const vec *p);

    /* Whether its curve is in the tree's `knots`. */
    bool has_knots;

    /* Optional: changes its constants so that its hazard is multiplied. */
    void (*multiply)(const fw_family *self, vec *p, vec log_factor);

    /* Wrappers: how much they add to their parts' sharpness, as a multiple of it. */
    double sharpens;
    /* Wrappers: how many parts they take, and the parts' axes (0 for those of the first). */
    int fewest_parts, most_parts, part_axes;
    /* Wrappers: the log density of a failure in the node `which` places after this one. */
    partial *logpdf_from;
    /* Optional: the lanes in which its parts are in the order that fits keep to. */
    mask (*in_order)(const fw_family *self, const vec *p);
    /* Whether its parts are alternatives, which share their parameters' places and give it their
     * axes. It then prepares them itself. */
    bool chooses;

    /* One axis, optional: a faster `invert`, for simulation. */
    quick_inverse *invert_singles;
    /* What a claim leaves. A repaired unit's first constant is its frailty. */
    enum { SPENT, REPAIRED, RENEWED } after_claim;

    /* Repeat claims: the terms of their kinds of row. */
    repeated *repeat_term;
    /* One axis, where `cdf` is an expected number of claims: FW_LATER and FW_DOUBT. */
    repeated *of_counts;

    /* Two axes: the margins. */
    partial *margin_hazard, *margin_logpdf;
    /* Two axes: points whose joint hazard at (own, floor) is `level`, with `other` drawn beyond
     * `floor` (NULL for none) from two blocks of uniforms, which it may overwrite. */
    void (*draw)(const fw_family *self, const vec *p, int axis, int n, const vec *level,
                 const vec *floor, vec *first, vec *second, vec *own, vec *other);
    /* Two axes: ln of the density of (ln T, ln U) at (x + s, y + s), integrated over s from 0 to
     * `length` (NULL for no end). Points are finite. */
    void (*ray)(const fw_family *self, const vec *p, int n, const vec *x, const vec *y,
                const vec *length, vec *out);
    /* Two axes: ln P(the other axis <= limit | a failure at `own` on this axis). */
    void (*inside)(const fw_family *self, const vec *p, int axis, int n, const vec *own,
                   const vec *limit, vec *out);
    /* Two axes, optional: fills out[i * ny + j] with the CDF on a grid, or returns false. */
    bool (*grid)(const fw_family *self, const vec *p, int nx, const double *x, int ny,
                 const double *y, vec *out);
    /* Two axes: `refunds` for hazards from 0 to `high`. If claims do not repeat it is optional,
     * and may return false. */
    bool (*refunds)(const fw_family *self, const vec *p, const double *model, const double *terms,
                    int axis, double high, int how, size_t n, fw_stream *stream, double *total);
} family_kind;

/* The kinds by number. A wrapper reaches its parts through these, so it needs none of their
 * headers. They are entered before any kernel runs. */
static const family_kind *kinds[MANY];

static const family_kind *kind_of(const fw_family *f) { return kinds[f->kind]; }

/* Blocks are never empty, and saying so spares warnings of unfilled arrays. */
#define NOT_EMPTY(n) if ((n) < 1) __builtin_unreachable()

#define CALL(f, method, ...) kind_of(f)->method(f, __VA_ARGS__)

/* One of a wrapper's parts, with its constants. */
typedef struct {
    const fw_family *f;
    const vec *p;
} family_part;

INLINE family_part first_part(const fw_family *self, const vec *p)
{
    return (family_part){self + 1, p + kind_of(self)->constants};
}

INLINE family_part next_part(family_part part)
{
    return (family_part){part.f + part.f->nodes, part.p + part.f->constants};
}

#define EACH_PART(part, self, p)                                                      \
    for (family_part part = first_part(self, p); part.f < (self) + (self)->nodes;     \
         part = next_part(part))
#define PART(part, method, n, x, out) CALL((part).f, method, (part).p, n, x, x, out)

static void quantity(const fw_family *f, const vec *p, fw_quantity what, int n, const vec *x,
                     const vec *y, vec *out)
{
    if (what > FW_HAZARD && kind_of(f)->of_counts) {
        CALL(f, of_counts, p, (int)what, n, x, y, out);
    } else if (what == FW_PDF && kind_of(f)->pdf) {
        CALL(f, pdf, p, n, x, y, out);
    } else if (what == FW_CDF && kind_of(f)->cdf) {
        CALL(f, cdf, p, n, x, y, out);
    } else if (what == FW_PDF || what == FW_LOGPDF) {
        CALL(f, logpdf, p, n, x, y, out);
        if (what == FW_PDF)
            PASS(i, n, out[i] = v_exp(out[i]));
    } else {
        CALL(f, hazard, p, n, x, y, out);
        if (what == FW_SF)
            PASS(i, n, out[i] = v_exp(-out[i]));
        if (what == FW_CDF)
            PASS(i, n, out[i] = 0 - v_expm1(-out[i]));
    }
}

static void prepare(const fw_family *f, const vec *model, vec *p)
{
    const family_kind *kind = kind_of(f);
    if (kind->prepare)
        kind->prepare(f, model, p);
    if (kind->chooses)
        return;
    model += kind->parameters;
    EACH_PART(part, f, p) {
        prepare(part.f, model, (vec *)part.p);
        model += part.f->parameters;
    }
}

/* The constants of one model in every lane. */
INLINE void prepare_model(const fw_family *f, const double *model, vec *p)
{
    vec wide[FW_MAX_PARAMETERS];
    NOT_EMPTY(f->parameters);
    EACH(j, f->parameters) wide[j] = splat(model[j]);
    prepare(f, wide, p);
}

/* The constants of LANES models, whose parameters are `step` apart. */
INLINE void prepare_lanes(const fw_family *f, const double *models, size_t step, vec *p)
{
    vec wide[FW_MAX_PARAMETERS];
    EACH(j, f->parameters) wide[j] = v_load(models + (size_t)j * step);
    prepare(f, wide, p);
}
