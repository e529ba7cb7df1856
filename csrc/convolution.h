/* Adaptive quadrature of g(t - u) dF(u), for u from a to t, where F is one life's CDF.
 *
 * Either end may be singular, so each half is taken in the cube root of the distance from its own
 * end. Times are shares of t, which need not fit in a double.
 */
#pragma once
#include "gauss.h"
#include "wrapper.h"

enum { NODES = 16, NODE_VECTORS = NODES / LANES, MOST_CUTS = 4, MOST_PIECES = 400 };

/* Gauss-Legendre's, on (0, 1), with the weights that give Legendre coefficients 10, 11, 14, 15. */
typedef struct {
    vec nodes[NODE_VECTORS], weights[NODE_VECTORS], orders[4][NODE_VECTORS];
} gauss_rule;

static void make_rule(gauss_rule *rule)
{
    EACH(i, NODE_VECTORS) {
        EACH(lane, LANES) {
            int j = i * LANES + lane;
            rule->nodes[i][lane] = 0.5 + (j % 2 ? 1 : -1) * gauss_nodes[NODES / 4 - 1][j / 2];
            rule->weights[i][lane] = gauss_weights[NODES / 4 - 1][j / 2];
        }
        vec x = 2 * rule->nodes[i] - 1, previous = splat(1), current = x;
        for (int k = 2; k < NODES; k++) {
            vec next = (2 - 1.0 / k) * x * current - (1 - 1.0 / k) * previous;
            previous = current, current = next;
            if (k >= 10 && k % 4 >= 2)
                rule->orders[(k - 10) / 2 + k % 2][i] = (2.0 * k + 1) * rule->weights[i] * current;
        }
    }
}

/* One piece's nodes: s = t - u as a share, its log time, F(s), dF(u), and the integrand's g. */
typedef struct {
    vec share[NODE_VECTORS], log_time[NODE_VECTORS + 1], failed[NODE_VECTORS + 1];
    vec density[NODE_VECTORS], g[NODE_VECTORS];
} piece;

typedef struct convolution {
    family_part life;
    const gauss_rule *rule;
    double log_time, from, span; /* ln t, a / t and 1 - a / t */
    double hazard;               /* at a: dF is given that the life has lasted so long */
    double cuts[MOST_CUTS];      /* shares s at which the integrand has a corner */
    double tolerance;            /* for each piece */
    void (*fill)(const struct convolution *self, piece *at);   /* sets g */
    void (*accept)(struct convolution *self, const piece *at); /* optional */
    void *context;
    double sum, error;
} convolution;

INLINE double weighted(const vec *weights, const vec *values)
{
    vec sum = splat(0);
    EACH(i, NODE_VECTORS) sum += weights[i] * values[i];
    return v_sum(sum);
}

INLINE double two_orders(const gauss_rule *rule, int first, const vec *values)
{
    return fabs(weighted(rule->orders[first], values))
           + fabs(weighted(rule->orders[first + 1], values));
}

/* Fills a piece from v = low to high, and returns its integral and its error. */
static double try_piece(const convolution *c, bool is_late, double low, double high, piece *at,
                        double *error)
{
    const gauss_rule *rule = c->rule;
    vec log_u[NODE_VECTORS], values[NODE_VECTORS], ends = splat(low), largest = splat(0);
    ends[1] = high, ends = c->span / 2 * ends * ends * ends;
    EACH(i, NODE_VECTORS) {
        vec v = low + (high - low) * rule->nodes[i], near = c->span / 2 * v * v * v;
        values[i] = 1.5 * c->span * (high - low) * v * v;
        at->share[i] = is_late ? near : c->span - near;
        log_u[i] = c->log_time + v_log(is_late ? 1 - near : c->from + near);
        at->log_time[i] = c->log_time + v_log(at->share[i]);
    }
    at->log_time[NODE_VECTORS] = c->log_time + v_log_time(is_late ? 1 - ends : c->from + ends);
    PART(c->life, logpdf, NODE_VECTORS, log_u, at->density);
    PART(c->life, hazard, NODE_VECTORS + 1, at->log_time, at->failed);
    EACH(i, NODE_VECTORS) {
        at->density[i] = values[i] * v_exp(at->density[i] + (c->log_time + c->hazard));
        at->failed[i] = 0 - v_expm1(-at->failed[i]);
    }
    c->fill(c, at);
    EACH(i, NODE_VECTORS)
        values[i] = at->density[i] * at->g[i], largest = v_max(v_abs(at->g[i]), largest);

    double tail = two_orders(rule, 2, values), decay = tail / (two_orders(rule, 0, values) + 1e-300);
    /* A lone value at the outermost node already shows a decay of about 0.25. */
    *error = 0.5 * tail * (decay < 0.15 ? decay * decay : 1);
    /* The nodes must also find F's own mass. Some is lost where F is singular, but g is 0 there. */
    ends = v_expm1(v_cap_at(c->hazard - at->failed[NODE_VECTORS], 0));
    double missed = fabs(fabs(ends[0] - ends[1]) - weighted(rule->weights, at->density)) - 1e-14;
    missed -= is_late || low > 0 ? 0 : 2 * two_orders(rule, 2, at->density);
    *error = fmax(*error, missed * v_largest(largest));
    return weighted(rule->weights, values);
}

static void convolve(convolution *c)
{
    int budget = MOST_PIECES;
    c->sum = c->error = 0;
    EACH(is_late, 2) {
        double edges[64] = {1}, low = 0; /* still to be reached, the nearest last */
        int left = 1;
        EACH(k, MOST_CUTS) {
            double near = 2 * (is_late ? c->cuts[k] : c->span - c->cuts[k]) / c->span;
            if (!(near > 1e-14 && near < 1))
                continue;
            int place = left++;
            for (near = cbrt(near); edges[place - 1] < near; place--)
                edges[place] = edges[place - 1];
            edges[place] = near;
        }
        while (left) {
            piece at;
            double high = edges[left - 1], error;
            double sum = try_piece(c, is_late, low, high, &at, &error);
            if (error > c->tolerance && --budget > 0 && left < 48) {
                edges[left++] = (low + high) / 2;
                continue;
            }
            c->sum += sum, c->error += error, low = high, left--;
            if (c->accept)
                c->accept(c, &at);
        }
    }
}
