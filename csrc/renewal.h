/* The renewal function M = F + M * dF of one life, which fills every lane.
 *
 * M is F + F^2 psi, where psi varies slowly even if F is a steep or a fractional power of the time.
 * psi is a Chebyshev series on panels of log time. Each is solved from those before it, by
 * collocation, and is halved until its last terms are small. The panels do not depend on how far
 * they are asked for, so neither do the values.
 */
#pragma once
#include "convolution.h"

enum { RENEWAL_PANELS = 40 };
#define PANEL_TOLERANCE 1e-7
#define MANY_RENEWALS 1e6 /* from here, M is in proportion to the time */

typedef struct {
    double panels, width, corner; /* so far; of the next one; the log time of a kink in F */
    double edges[RENEWAL_PANELS + 1], psi[RENEWAL_PANELS][NODES];
    double doubt[RENEWAL_PANELS]; /* the relative error up to each panel's end */
} renewal_table;

typedef struct {
    family_part life;
    renewal_table *table;
} renewal;

INLINE double hazard_at(family_part life, double x)
{
    vec wide = splat(x), hazard;
    PART(life, hazard, 1, &wide, &hazard);
    return hazard[0];
}

INLINE double psi_at_edge(const double *series, int sign)
{
    double sum = 0;
    EACH(k, NODES) sum += k % 2 ? sign * series[k] : series[k];
    return sum;
}

/* Level before the first panel, and in proportion to the time after the last. */
static void psi_at(const renewal_table *table, int n, const vec *x, vec *out)
{
    int panels = (int)table->panels;
    vec least = x[0], most = x[0];
    EACH(i, n) least = v_min(x[i], least), most = v_max(x[i], most), out[i] = splat(0);
    double first = -v_largest(-least), last = v_largest(most);
    EACH(k, panels) {
        double low = table->edges[k], high = table->edges[k + 1];
        const double *series = table->psi[k];
        if ((k && last <= low) || (k + 1 < panels && first > high))
            continue;
        EACH(i, n) {
            vec z = v_clamp((x[i] - low) * (2 / (high - low)) - 1, -1, 1);
            vec next = splat(0), after = splat(0);
            for (int j = NODES - 1; j > 0; j--) {
                vec own = 2 * z * next + (series[j] - after);
                after = next, next = own;
            }
            vec value = z * next + (series[0] - after);
            out[i] = k ? v_select(v_less(splat(low), x[i]), value, out[i]) : value;
        }
    }
    EACH(i, last > table->edges[panels] ? n : 0)
        out[i] *= v_exp_bounded(v_floor_at(x[i] - table->edges[panels], 0));
}

/* Sets g to top - M(s). */
static void fill_known(const renewal_table *table, double top, piece *at)
{
    psi_at(table, NODE_VECTORS, at->log_time, at->g);
    EACH(i, NODE_VECTORS) at->g[i] = top - at->failed[i] * (1 + at->failed[i] * at->g[i]);
}

/* The renewal equation at one time t, as M(t) sf(t) + the integral of (M(t) - M(s)) dF = F(t). */
typedef struct {
    const renewal_table *table;
    double low, high;     /* the panel */
    double failed, guess; /* F(t), and a rough F(t)^2 psi(t) */
    double mass, known;   /* the integrals of dF, and of what is known of M(t) - M(s) */
    vec unknown[NODES];   /* and of F(s)^2 times each Chebyshev polynomial */
} equation;

INLINE bool is_solved(const equation *e, const piece *at)
{
    return e->table->panels && at->log_time[0][0] < e->low;
}

/* Inside the panel, a stand-in for M with about its size and roughness steers the quadrature. */
static void fill_equation(const convolution *c, piece *at)
{
    const equation *e = c->context;
    if (is_solved(e, at))
        fill_known(e->table, e->failed + e->guess, at);
    else
        EACH(i, NODE_VECTORS) at->g[i] = e->failed - at->failed[i] + e->guess * (1 - at->share[i]);
}

static void add_to_equation(convolution *c, const piece *at)
{
    equation *e = c->context;
    bool is_known = is_solved(e, at);
    EACH(i, NODE_VECTORS) {
        vec weight = c->rule->weights[i] * at->density[i];
        e->mass += v_sum(weight);
        e->known += v_sum(weight * (is_known ? at->g[i] - e->guess : e->failed - at->failed[i]));
        if (is_known)
            continue;
        vec z = v_clamp((at->log_time[i] - e->low) * (2 / (e->high - e->low)) - 1, -1, 1);
        vec current = weight * at->failed[i] * at->failed[i], previous = z * current;
        EACH(k, NODES) {
            vec next = 2 * z * current - previous;
            e->unknown[k] += current, previous = current, current = next;
        }
    }
}

/* Gaussian elimination. Each row ends with its right side. */
static void solve_rows(double rows[NODES][NODES + 1], double *out)
{
    double *row[NODES];
    EACH(i, NODES) row[i] = rows[i];
    EACH(k, NODES) {
        int best = k;
        for (int i = k + 1; i < NODES; i++)
            best = fabs(row[i][k]) > fabs(row[best][k]) ? i : best;
        double *restrict pivot = row[best];
        row[best] = row[k], row[k] = pivot;
        for (int i = k + 1; i < NODES; i++) {
            double *restrict own = row[i], factor = own[k] / pivot[k];
            for (int j = k + 1; j <= NODES; j++)
                own[j] -= factor * pivot[j];
        }
    }
    for (int k = NODES - 1; k >= 0; k--) {
        out[k] = row[k][NODES];
        for (int j = k + 1; j < NODES; j++)
            out[k] -= row[k][j] * out[j];
        out[k] /= row[k][k];
    }
}

INLINE void cut_at_corner(convolution *c, double corner)
{
    double share = corner < c->log_time ? exp(corner - c->log_time) : 2;
    c->cuts[0] = 1 - share, c->cuts[1] = share, c->cuts[2] = 2 * share;
}

/* Fills the next panel's series, and returns its relative error. That of the quadrature, which a
 * narrower panel would not mend, goes to `rough`. */
static double try_panel(const renewal *r, const gauss_rule *rule, double high, double tolerance,
                        double *rough)
{
    int panel = (int)r->table->panels;
    double rows[NODES][NODES + 1], *series = r->table->psi[panel], failed[NODES];
    double low = r->table->edges[panel], left = panel ? psi_at_edge(series - NODES, 1) : 0;
    *rough = 0;
    EACH(i, NODES) {
        double z = -cos(M_PI * i / (NODES - 1)), x = low + (high - low) * (z + 1) / 2;
        double hazard = hazard_at(r->life, x), alive = exp(-hazard), f = failed[i] = -expm1(-hazard);
        double psi = fmin(fmax(left, 0.3) * exp(fmin(x - low, 50)), 1 / alive);
        equation e = {r->table, low, high, f, f * f * psi, 0, 0, {splat(0)}};
        bool is_joint = panel && !i; /* where it only meets the last panel */
        if (!is_joint) {
            convolution c = {r->life, rule, x, 0, 1, 0, {[3] = panel ? exp(low - x) : 2},
                             tolerance * f * f, fill_equation, add_to_equation, &e};
            cut_at_corner(&c, r->table->corner);
            convolve(&c);
            *rough = fmax(*rough, c.error / f);
        }
        double current = is_joint ? 1 : alive + e.mass, previous = z * current;
        EACH(k, NODES) {
            double next = 2 * z * current - previous;
            rows[i][k] = current - v_sum(e.unknown[k]) / (f * f), previous = current, current = next;
        }
        rows[i][NODES] = is_joint ? left : 1 - e.known / (f * f);
    }
    solve_rows(rows, series);
    double weight = fmax(1 / (1 / failed[0] + fabs(psi_at_edge(series, -1))),
                         1 / (1 / failed[NODES - 1] + fabs(psi_at_edge(series, 1))));
    return (fabs(series[NODES - 1]) + fabs(series[NODES - 2])) * weight;
}

static double corner_of(const fw_family *f, const vec *p)
{
    double corner = kind_of(f)->corner ? kind_of(f)->corner(p)[0] : INFINITY;
    EACH_PART(part, f, p) corner = fmin(corner, corner_of(part.f, part.p));
    return corner;
}

static void start_table(const renewal *r)
{
    double ever = fmin(hazard_at(r->life, FW_LOG_HUGE), 1);
    vec levels = splat(1e-4 * ever), x;
    levels[1] = 0.3 * ever;
    PART(r->life, invert, 1, &levels, &x);
    x = v_clamp(x, -1e6, 1e6);
    r->table->edges[0] = x[0], r->table->width = fmax(x[1] - x[0], 1e-9);
    r->table->corner = corner_of(r->life.f, r->life.p);
}

INLINE bool is_complete(const renewal_table *table)
{
    int panels = (int)table->panels;
    return panels && psi_at_edge(table->psi[panels - 1], 1) > MANY_RENEWALS;
}

static void solve_to(const renewal *r, double reach)
{
    renewal_table *table = r->table;
    gauss_rule rule;
    if (!table->panels)
        start_table(r);
    else if (table->edges[(int)table->panels] >= reach)
        return;
    make_rule(&rule);
    for (int k = (int)table->panels; k < RENEWAL_PANELS && !is_complete(table); k++) {
        /* As panels run out, a rough answer that says so is better than none. */
        double tolerance = PANEL_TOLERANCE * pow(10, fmax(k - 28, 0) / 3.0);
        double low = table->edges[k], high, error, rough, change;
        for (int tries = 0;; tries++) {
            high = low + table->width;
            for (int times = 4; times > 0; times--) {
                double kink = table->corner + log(times);
                high = kink > low + 1e-9 && kink < high ? kink : high;
            }
            /* What spoils a panel twice may be a small step that the quadrature overlooks. */
            error = try_panel(r, &rule, high, tolerance * (tries < 2 ? 0.2 : 2e-3), &rough);
            error = error == error ? error : 1;
            change = 0.85 * pow(tolerance / (error + 1e-300), 1 / 12.0);
            if (error <= fmax(tolerance, rough) || tries == 12)
                break;
            table->width = (high - low) * fmax(fmin(change, 0.7), 0.25);
        }
        /* The first panel is mostly where F is tiny, and is far wider than the next can be. */
        table->width = fmin(table->width, 2 * (high - low) + 0.1 * fabs(high - table->edges[0]));
        table->width *= fmin(change, 2.5) * (k ? 1 : 0.25);
        table->edges[k + 1] = high, table->panels++;
        table->doubt[k] = fmax(fmax(error, rough), k ? table->doubt[k - 1] : 0);
        if (high >= reach)
            break;
    }
}

static void renewal_counts(const renewal *r, int n, const vec *x, vec *out)
{
    vec hazard[BLOCK];
    PART(r->life, hazard, n, x, hazard);
    psi_at(r->table, n, x, out);
    EACH(i, n) {
        /* F / (1 - F) bounds M, and is its limit. */
        vec failed = 0 - v_expm1(-hazard[i]), most = failed * v_exp(hazard[i]);
        vec count = v_min(failed * (1 + failed * v_floor_at(out[i], 0)), most);
        out[i] = v_select(v_less(x[i], splat(1e100)), count, most);
    }
}

typedef struct {
    const renewal_table *table;
    double top;
} run_off;

static void fill_run_off(const convolution *c, piece *at)
{
    fill_known(((run_off *)c->context)->table, ((run_off *)c->context)->top, at);
}

/* The claims by the log age y of a unit that has lasted until x, given M at the span between. */
static double renewals_later(const renewal *r, const gauss_rule *rule, double x, double y,
                             const double *hazards, double top)
{
    if (!(y > x))
        return 0;
    double chance = hazards[0] < 1e6 ? -expm1(fmin(hazards[0] - hazards[1], 0)) : 1;
    if (hazards[0] == 0 && x < -1e100)
        return top;
    if (!(hazards[0] < 1e6) || y > 1e100 || top < PANEL_TOLERANCE)
        return chance * (1 + top);
    convolution c = {r->life, rule, y, exp(x - y), -expm1(x - y), hazards[0], {[3] = 2},
                     3 * PANEL_TOLERANCE * chance * (1 + top), fill_run_off, NULL,
                     &(run_off){r->table, top}};
    cut_at_corner(&c, r->table->corner);
    convolve(&c);
    return fmax(chance * (1 + top) - c.sum, chance);
}

static double doubt_at(const renewal_table *table, double x)
{
    int panel = 0;
    while (panel < table->panels && table->edges[panel + 1] < x)
        panel++;
    return panel < table->panels ? table->doubt[panel]
           : is_complete(table) || x > 1e100 ? table->doubt[panel - 1] : 1;
}

/* `which` is FW_CDF for M itself, FW_LATER or FW_DOUBT. */
static void renewal_values(const renewal *r, int which, int n, const vec *x, const vec *y, vec *out)
{
    vec span[BLOCK], known[BLOCK], until[BLOCK], reach = splat(-FW_LOG_HUGE);
    gauss_rule rule;
    NOT_EMPTY(n);
    EACH(i, n) {
        span[i] = which == FW_LATER ? y[i] + v_log_time(0 - v_expm1(x[i] - y[i])) : x[i];
        reach = v_select(v_less(span[i], splat(1e100)), v_max(span[i], reach), reach);
    }
    solve_to(r, v_largest(reach));
    renewal_counts(r, n, span, out);
    if (which == FW_DOUBT)
        EACH(i, n) EACH(lane, LANES) out[i][lane] = doubt_at(r->table, x[i][lane]);
    if (which != FW_LATER)
        return;
    make_rule(&rule);
    PART(r->life, hazard, n, x, known);
    PART(r->life, hazard, n, y, until);
    EACH(i, n) EACH(lane, LANES) {
        const double hazards[2] = {known[i][lane], until[i][lane]};
        out[i][lane] = renewals_later(r, &rule, x[i][lane], y[i][lane], hazards, out[i][lane]);
    }
}
