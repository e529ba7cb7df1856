/* The C library's interface: one table of array kernels for each instruction set.
 *
 * Kernels keep no state, allocate nothing and may run on any thread.
 */
#ifndef FASTWARRANTY_H
#define FASTWARRANTY_H

#include <stddef.h>
#include <stdint.h>

#include "cover.h"

enum {
    FW_MAX_PARAMETERS = 64,
    FW_MAX_NODES = 128, /* in a family's tree */
    FW_WIDEST = 8,   /* lanes of the widest vector: arrays of draws are padded to this */
    FW_POINTS = 256, /* most points in one call to `average` */
    FW_ORDER = 16,   /* Chebyshev coefficients on each side of a table's tile */
    FW_GRID_ROOM = (2 * FW_POINTS + 1) * FW_WIDEST,
    FW_MAX_MOMENTS = 272,
    FW_DEALS = 16 /* points in each hand whose moments `recombine` forms at once */
};

/* For so many moments: the hands that `recombine` deals points into, and the doubles it needs. */
#define FW_HANDS(moments) ((3 * (moments) + 32) / FW_WIDEST * FW_WIDEST)
#define FW_RECOMBINE_ROOM(moments) \
    (((moments) + 1) * (FW_HANDS(moments) + 2 * FW_DEALS * FW_WIDEST))

/* Stands for ln(infinity), and negated for ln(0). Being finite, it cancels where a limit
 * exists (0 * FW_LOG_HUGE is 0), so the formulas need no branches. */
#define FW_LOG_HUGE 1e150

typedef enum { FW_EXP, FW_EXPM1, FW_LOG, FW_LOG1P, FW_LOG_TIME, FW_NORMAL_QUANTILE } fw_function;

/* FW_HAZARD is the cumulative hazard, -ln sf. The families "repairs" and "renewals" count claims:
 * their FW_CDF is the number expected, and FW_DOUBT its relative error. Their FW_LATER takes two
 * ages, and is the number between them for a unit with none before the first. */
typedef enum { FW_PDF, FW_LOGPDF, FW_CDF, FW_SF, FW_HAZARD, FW_LATER, FW_DOUBT } fw_quantity;

/* How simulated claims lie along the hazard: as first failures do, evenly, or as first failures
 * that each bring the unit's later claims. */
enum { FW_AS_FIRST, FW_EVENLY, FW_WITH_REPEATS };

typedef struct {
    uint64_t key, id, position;
} fw_stream;

/* A family is a tree, stored as its root and then each of its parts' trees. `nodes`, `parameters`
 * and `constants` count the whole tree below a node. */
typedef struct {
    short kind, parts, nodes, parameters, constants, axes;
    short is_rough;      /* a caller may set it, if five digits will do for integrals */
    const double *knots; /* of a tabulated life in the tree, which the caller keeps; or NULL */
} fw_family;

/* Parameter vectors of one family: parameter j of draw i is values[j * size + i].
 * `size` is a multiple of FW_WIDEST, and the padding has weight 0. */
typedef struct {
    const fw_family *family;
    size_t size;
    const double *values, *weights;
} fw_draws;

/* FW_STEADY is a survivor that keeps its rate of use. FW_INSIDE is a failure at x on its margin,
 * known only to lie within y on the other axis.
 *
 * A unit with claims is a survivor's row, and an FW_REPAIR for each claim. If it is replaced, their
 * times run from the claim before. If it is repaired, each claim also adds an FW_EXPOSED at the
 * survivor's time, and an FW_AGAIN at the number of claims before it. */
typedef enum {
    FW_FAILED, FW_RUNNING, FW_NO_CLAIM, FW_INTERVAL, FW_STEADY, FW_INSIDE,
    FW_REPAIR, FW_EXPOSED, FW_AGAIN
} fw_row_kind;

/* Rows of one kind. x and y are logarithms: of age and usage, or of an interval's ends. On one
 * axis, rows may be there only because they outlived `entry`, and failed by `seen_until`. */
typedef struct {
    fw_row_kind kind;
    int margin; /* the only axis known, or -1 for all the family's axes */
    int cause;  /* of failures: the node of the family's tree known to have failed, or 0 */
    size_t size;
    const double *x, *y, *count;
    const double *entry, *seen_until; /* logarithms, or NULL; the second needs the first */
    /* Row i's hazard is multiplied by exp of its covariates, from [i * coefficients], times as many
     * parameters that follow the family's. The first node that can be multiplied takes that. */
    int coefficients;
    const double *covariates;
} fw_rows;

/* A parameter's range (low == high fixes it) and its log prior density,
 *   power ln v + rest ln(1 - v) - rate v - precision ((v or ln v) - centre)^2 / 2.
 * A location may be `standardised`: then v is (anchor - ln scale) * shape, or
 * (anchor - mu) / sigma, where the shape or sigma is the next parameter. A positive
 * parameter's coordinate may be the log of its ratio to the one `relative` places later. */
typedef struct {
    double low, high;
    double power, rest, rate, centre, precision;
    int quadratic_in_log;
    enum { FW_PLAIN, FW_BY_SHAPE, FW_BY_SIGMA } standardised;
    double anchor;
    int relative;
} fw_parameter;

/* A piecewise polynomial on the unit square, with its integrals up to each edge. */
typedef struct {
    int panels[2];
    const double *edges[2];
    const double *tiles;    /* [age panel][usage panel][FW_ORDER][FW_ORDER] */
    const double *strip[2]; /* integrated along this axis: [its edge][other panel][FW_ORDER] */
    const double *corner;   /* integrated along both: [age edge][usage edge] */
} fw_table;

/* A linear functional along one axis: weights on the coefficients of up to two panels,
 * plus `whole` times the integral between edges `first` and `last`. */
typedef struct {
    double weights[2][FW_ORDER];
    double whole;
    int parts, panel[2], first, last;
} fw_probe;

/* Monomials in (columns[a][i] - centre[a]) * scale[a]. The first is 1, and the k-th is the
 * parent[k]-th times coordinate axis[k]. There are fewer than FW_MAX_MOMENTS. */
typedef struct {
    int axes, size;
    const double **columns, *centre, *scale;
    const int *parent, *axis;
    double tolerance; /* the part of a weighted sum that may be ignored */
} fw_moments;

/* How far a grid is from resolving each draw: along each axis, the largest product of a line of
 * its weighted values with the two `orders`, whose sizes are added. */
typedef struct {
    double orders[2][2][FW_ORDER];
    double *tails[2];
    double *values; /* if not NULL, it gets each draw's own instead, with a row for each point */
} fw_sieve;

/* Claims under one cover, in arrays with room for whole vectors. Each has its time and usage (NULL
 * on one axis) since the cover began, and an amount, which is below 0 if it is no claim. `count`
 * and `spent` are its unit's so far, and are kept up; they are NULL if nothing limits them. */
typedef struct {
    const double *time, *usage, *amount;
    double *count, *spent, *met, *pays;
} fw_claims;

typedef struct {
    const char *name;
    void (*start)(void); /* fw_supported calls it */

    /* Fills up to FW_MAX_NODES from a name such as "competing(defective(Weibull),Weibull)", and
     * returns 0 if there is no such family. */
    int (*parse_family)(const char *name, const double *knots, fw_family *nodes);
    /* The same for a kind that has no parts, by its number. */
    int (*plain_family)(int kind, fw_family *node);

    void (*apply)(fw_function f, size_t n, const double *x, double *out);
    /* Fills `out` with values in (0, 1); the stream moves on by whole groups of 16. */
    void (*uniform)(fw_stream *stream, size_t n, double *out);
    /* The same from 32 bits each, or their `logs`. */
    void (*coarse_uniform)(fw_stream *stream, int logs, size_t n, double *out);

    /* One model at many points, given as times or (`logs`) by FW_LOG_TIME.
     * Returns how many points were NaN. */
    size_t (*evaluate)(const fw_family *family, const double *model, fw_quantity what, int logs,
                       size_t n, const double *age, const double *usage, double *out);
    /* Many draws at one point, given by its logarithms. */
    void (*each_draw)(const fw_draws *draws, fw_quantity what, double x, double y, double *out);
    /* As `evaluate`, but the weighted mean over draws, at up to FW_POINTS points. */
    size_t (*average)(const fw_draws *draws, fw_quantity what, int n, const double *age,
                      const double *usage, double *out);
    /* Adds the weighted sum of the CDF over draws [first, last), both multiples of FW_WIDEST, on
     * an nx by ny grid of rising logarithms. Two axes are right to an absolute 1e-14. `sieve` may
     * be NULL, and `room` has FW_GRID_ROOM doubles. */
    void (*average_grid)(const fw_draws *draws, size_t first, size_t last, int nx,
                         const double *x, int ny, const double *y, double *out,
                         const fw_sieve *sieve, double *room);

    /* For n points (a multiple of FW_WIDEST), maps the free coordinates z[j * n + i] to
     * models[j * n + i], and gives the log prior density of z. */
    void (*constrain)(int parameters, const fw_parameter *spec, size_t n, const double *z,
                      double *models, double *log_prior);
    /* Sets `out` to minus infinity for those models that have like parts in the wrong order. */
    void (*rule_out)(const fw_family *family, size_t n, const double *models, double *out);
    /* Adds the rows' log-likelihood under each of those models to `out`. Unless it is NULL,
     * each[row * n + i] gets the term of one unit. */
    void (*add_loglik)(const fw_family *family, const fw_rows *rows, size_t n, const double *models,
                       double *out, double *each);
    /* Moves the points to keep to the front of `index`, with their new weights, and returns how
     * many: at most one for each moment. */
    size_t (*recombine)(const fw_moments *moments, size_t n, uint32_t *index, double *weight,
                        double *room);

    /* Lifetimes whose cumulative hazard along `axis` is `level`, given that the other axis
     * exceeds exp(floor). `floor` may be NULL. */
    void (*lifetimes)(const fw_family *family, const double *model, int axis, size_t n,
                      const double *level, const double *floor, fw_stream *stream, double *age,
                      double *usage);
    /* The summed refund shares of n claims whose cumulative hazard along `axis` lies between
     * `low` and `high`, and `how`. `terms` is (free, until) for age, then for usage. On two axes,
     * `low` is 0 and they are first failures. */
    double (*refunds)(const fw_family *family, const double *model, const double *terms, int axis,
                      double low, double high, int how, size_t n, fw_stream *stream);
    /* Sets whether each of n claims is `met`, and what it `pays`, under terms[row[i]], or the one
     * `terms` if `row` is NULL. */
    void (*pay_claims)(const fw_terms *terms, const int *row, int n, const fw_claims *claims);
    /* For states with a frailty: turns `top` from a hazard to the clock's level there, inverts
     * `gain`, and sets `chance` to the log chance of no claim by then. */
    void (*mixed_clocks)(double frailty, size_t n, const double *base, const double *speed,
                         double *gain, double *top, double *chance);

    /* Two axes: ln of the density of (ln T, ln U), integrated from each point (x, y) along its
     * steady rate of use, until ln age has grown by `length` (NULL for no end). */
    void (*rays)(const fw_family *family, const double *model, size_t n, const double *x,
                 const double *y, const double *length, double *out);
    /* The log ages, from `low` to `high`, at which endless rays with these log rates are -level. */
    void (*ray_lifetimes)(const fw_family *family, const double *model, size_t n,
                          const double *rate, const double *level, const double *low,
                          const double *high, double *out);

    /* out[i * ng + j] is the table under age probe f[i] and usage probe g[j]. */
    void (*probe)(const fw_table *table, int nf, const fw_probe *f, int ng, const fw_probe *g,
                  double *out);

    /* Expected excess of negative binomial counts; q is 1 - p, or NULL. Returns how many
     * inputs were out of range: their results are NaN. */
    size_t (*excess)(size_t n, const double *size, const double *p, const double *q,
                     const double *tolerated, const double *items, int cap, double *out);
} fw_kernels;

/* The index-th table that this processor can run, slowest first; NULL after the last. */
const fw_kernels *fw_supported(int index);

#endif
