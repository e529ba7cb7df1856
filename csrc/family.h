/* What a lifetime family provides.
 *
 * Its formulas take vectors for parameters and for points alike, so one formula serves a model
 * at many points and many draws at one point. Points are logarithms of times.
 */
#pragma once
#include "elementary.h"

enum { PREPARED = 16 }; /* most constants that `prepare` may derive */

/* Fills out[0..n), n <= BLOCK, from constants p and points (x, y). One axis ignores y. */
#define FORMULA(name)                                                                           \
    void name(const vec *restrict p, int n, const vec *restrict x,                              \
              const vec *restrict y __attribute__((unused)), vec *restrict out)
typedef FORMULA(formula);

typedef struct family {
    const char *name;
    int parameters;
    void (*prepare)(const vec *model, vec *p);
    formula *hazard; /* cumulative: -ln sf */
    formula *logpdf;
    formula *pdf, *cdf; /* optional: by default exp(logpdf) and 1 - exp(-hazard) */

    /* One axis: the inverse of `hazard`, taking hazards as x. */
    formula *invert;

    /* Two axes: the margins' family. Their constants start at p and p + margin_step. */
    const struct family *margin;
    int margin_step;
    /* Two axes: points whose joint hazard at (own, floor) is `level`, with `other` drawn beyond
     * `floor` (NULL for none) from two blocks of uniforms, which it may overwrite. */
    void (*draw)(const vec *p, int axis, int n, const vec *level, const vec *floor, vec *first,
                 vec *second, vec *own, vec *other);
    /* Two axes: ln of the density of (ln T, ln U) at (x + s, y + s), integrated over s from 0 to
     * `length` (NULL for no end). Points are finite. */
    void (*ray)(const vec *p, int n, const vec *x, const vec *y, const vec *length, vec *out);
    /* Two axes: ln P(the other axis <= limit | a failure at `own` on this axis). */
    void (*inside)(const vec *p, int axis, int n, const vec *own, const vec *limit, vec *out);
    /* Two axes, optional: adds weight * cdf on a grid to `sum`, or returns false. */
    bool (*add_grid)(const vec *p, vec weight, int nx, const double *x, int ny, const double *y,
                     vec *sum);
} family;
