/* Log priors and log-likelihoods, with one candidate model in each lane. */
#pragma once
#include "families.h"

/* Maps z to the parameter's range by the identity, an exponential or a logistic curve, and adds
 * the log prior density of z. */
INLINE vec constrain_one(const fw_parameter *spec, vec z, vec *log_prior)
{
    vec value = z, log_value = z, log_rest = splat(0);
    if (isfinite(spec->high)) {
        vec log_share = v_cap_at(z, 0) - v_log1p_unit(v_exp_bounded(-v_abs(z)));
        double width = spec->high - spec->low;
        value = v_cap_at(spec->low + width * v_exp(log_share), spec->high);
        *log_prior += 2 * log_share - z;
        if (spec->rest != 0)
            log_rest = v_log((1 - spec->high) + width * v_exp(log_share - z));
    } else if (isfinite(spec->low)) {
        value = spec->low + v_exp(z);
        *log_prior += z;
    }
    if ((spec->power != 0 || spec->quadratic_in_log) && (spec->low != 0 || isfinite(spec->high)))
        log_value = v_log(value);
    vec offset = (spec->quadratic_in_log ? log_value : value) - spec->centre;
    *log_prior += spec->power * log_value + spec->rest * log_rest - spec->rate * value
                  - 0.5 * spec->precision * offset * offset;
    /* Beyond this, a positive parameter would round to 0 or infinity. */
    if (isfinite(spec->low))
        *log_prior = v_select(v_less(v_abs(z), splat(700)), *log_prior, splat(-INFINITY));
    return value;
}

/* A free parameter, given the later ones, which are n values apart. */
INLINE vec place_one(const fw_parameter *spec, vec z, const double *at, size_t n, vec *log_prior)
{
    if (spec->relative)
        z += v_log(v_load(at + (size_t)spec->relative * n));
    if (!spec->standardised)
        return constrain_one(spec, z, log_prior);
    bool is_scale = spec->standardised == FW_BY_SHAPE;
    vec spread = v_load(at + n);
    if (spec->relative)
        z = (spec->anchor - z) * spread, *log_prior += v_log(spread);
    vec v = constrain_one(spec, z, log_prior);
    vec location = spec->anchor - (is_scale ? v / spread : v * spread);
    mask usable = v_less(v_abs(location), splat(is_scale ? 700 : INFINITY));
    *log_prior = v_select(usable, *log_prior, splat(-INFINITY));
    return is_scale ? v_exp(location) : location;
}

static void constrain(int parameters, const fw_parameter *spec, size_t n, const double *z,
                      double *models, double *log_prior)
{
    memset(log_prior, 0, n * sizeof(double));
    EACH(j, parameters) z += spec[j].low == spec[j].high ? 0 : n;
    for (int j = parameters - 1; j >= 0; j--) {
        bool fixed = spec[j].low == spec[j].high;
        z -= fixed ? 0 : n;
        for (size_t i = 0; i < n; i += LANES) {
            double *at = models + (size_t)j * n + i;
            vec sum = v_load(log_prior + i);
            v_store(at, fixed ? splat(spec[j].low)
                              : place_one(spec + j, v_load(z + i), at, n, &sum));
            v_store(log_prior + i, sum);
        }
    }
}

static mask all_in_order(const fw_family *f, const vec *p)
{
    mask good = kind_of(f)->in_order ? CALL(f, in_order, p) : v_less(splat(0), splat(1));
    EACH_PART(part, f, p) good &= all_in_order(part.f, part.p);
    return good;
}

static void rule_out(const fw_family *f, size_t n, const double *models, double *out)
{
    vec p[f->constants];
    for (size_t i = 0; f->parts && i < n; i += LANES) {
        prepare_lanes(f, models + i, n, p);
        v_store(out + i, v_select(all_in_order(f, p), v_load(out + i), splat(-INFINITY)));
    }
}

/* ln(sf(x) - sf(y)). */
static void log_interval(const fw_family *f, const vec *p, int n, const vec *x, const vec *y,
                         vec *out)
{
    vec upper[BLOCK];
    CALL(f, hazard, p, n, x, x, out);
    CALL(f, hazard, p, n, y, y, upper);
    EACH(i, n) upper[i] = -v_expm1(out[i] - upper[i]);
    EACH(i, n) out[i] = v_log(v_floor_at(upper[i], 0)) - out[i];
}

/* ln(1 - cdf), as ln(sf_age + sf_usage - sf) with the largest term taken out. */
static void log_no_claim(const fw_family *f, const vec *p, int n, const vec *x, const vec *y,
                         vec *out)
{
    vec least[BLOCK], other[BLOCK];
    if (f->parts) { /* a wrapper's margins are integrals too, so one CDF costs a third as much */
        bool is_precise = true;
        quantity(f, p, FW_CDF, n, x, y, out);
        EACH(i, n) is_precise &= !v_any(v_less(splat(0.99), out[i])), out[i] = v_log1p(-out[i]);
        if (is_precise)
            return;
    }
    CALL(f, margin_hazard, p, 0, n, x, least);
    CALL(f, margin_hazard, p, 1, n, y, other);
    CALL(f, hazard, p, n, x, y, out);
    EACH(i, n) {
        vec low = v_min(least[i], other[i]);
        other[i] = v_exp_bounded(low - v_max(least[i], other[i]));
        least[i] = low;
    }
    EACH(i, n) out[i] = other[i] - v_exp_bounded(least[i] - out[i]);
    EACH(i, n) out[i] = v_log1p(out[i]) - least[i];
}

/* ln of the density of a survivor's usage, jointly with outliving its age. */
static void log_steady(const fw_family *f, const vec *p, int n, const vec *x, const vec *y,
                       vec *out)
{
    CALL(f, ray, p, n, x, y, NULL, out);
    EACH(i, n) out[i] -= y[i];
}

static void log_inside(const fw_family *f, const vec *p, int axis, int n, const vec *x,
                       const vec *y, vec *out)
{
    vec chance[BLOCK];
    CALL(f, margin_logpdf, p, axis, n, x, out);
    CALL(f, inside, p, axis, n, x, y, chance);
    EACH(i, n) out[i] += chance[i];
}

/* For running units, the terms' negatives. */
INLINE void log_terms(const fw_family *f, const vec *p, const fw_rows *rows, int n, const vec *x,
                      const vec *y, vec *out)
{
    switch (rows->kind) {
    case FW_FAILED:
        if (rows->cause)
            CALL(f, logpdf_from, p, rows->cause, n, x, out);
        else if (rows->margin < 0)
            CALL(f, logpdf, p, n, x, y, out);
        else
            CALL(f, margin_logpdf, p, rows->margin, n, x, out);
        break;
    case FW_RUNNING:
        if (rows->margin < 0)
            CALL(f, hazard, p, n, x, y, out);
        else
            CALL(f, margin_hazard, p, rows->margin, n, x, out);
        break;
    case FW_NO_CLAIM: log_no_claim(f, p, n, x, y, out); break;
    case FW_INTERVAL: log_interval(f, p, n, x, y, out); break;
    case FW_STEADY: log_steady(f, p, n, x, y, out); break;
    case FW_INSIDE: log_inside(f, p, rows->margin, n, x, y, out); break;
    default: CALL(f, repeat_term, p, (int)rows->kind, n, x, y, out);
    }
}

/* Divides n rows from `first` by their chance of being in the file. Row by row, since two sums
 * of huge hazards would leave a difference of noise. */
static void truncate_rows(const fw_family *f, const vec *p, const fw_rows *rows, size_t first,
                          int n, double sign, vec *term)
{
    vec entry[BLOCK], until[BLOCK], seen[BLOCK];
    NOT_EMPTY(n);
    EACH(i, n) entry[i] = splat(rows->entry[first + i]);
    if (rows->seen_until) {
        EACH(i, n) until[i] = splat(rows->seen_until[first + i]);
        log_interval(f, p, n, entry, until, seen);
        EACH(i, n) term[i] -= sign * seen[i];
    } else {
        CALL(f, hazard, p, n, entry, entry, seen);
        EACH(i, n) term[i] += sign * seen[i];
    }
}

INLINE void row_terms(const fw_family *f, const vec *p, const fw_rows *rows, size_t first, int n,
                      const vec *x, const vec *y, vec *term)
{
    log_terms(f, p, rows, n, x, y, term);
    if (rows->entry)
        truncate_rows(f, p, rows, first, n, rows->kind == FW_RUNNING ? -1 : 1, term);
}

/* The same under covariates, whose coefficients are `step` apart. Neighbours that are alike share
 * their constants. */
static void multiplied_terms(const fw_family *f, const vec *p, const fw_rows *rows, size_t first,
                             int n, const vec *x, const vec *y, const double *coefficients,
                             size_t step, vec *term)
{
    size_t k = (size_t)rows->coefficients;
    const double *covariates = rows->covariates + first * k;
    vec own[f->constants];
    family_part life = {f, own};
    while (!kind_of(life.f)->multiply && life.f->parts)
        life = first_part(life.f, life.p);
    for (int i = 0, next; i < n; i = next) {
        vec log_factor = splat(0);
        for (next = i + 1; next < n; next++)
            if (memcmp(covariates + i * k, covariates + next * k, k * sizeof(double)))
                break;
        EACH(j, (int)k) log_factor += covariates[i * k + j] * v_load(coefficients + j * step);
        memcpy(own, p, sizeof own);
        if (kind_of(life.f)->multiply)
            CALL(life.f, multiply, (vec *)life.p, log_factor);
        row_terms(f, own, rows, first + i, next - i, x + i, y + i, term + i);
    }
}

static void add_loglik(const fw_family *f, const fw_rows *rows, size_t n, const double *models,
                       double *out, double *each)
{
    /* Vectors of models scored against a block of rows while it is in cache. */
    const int most = 1 + at_most(128 / (size_t)f->constants, 7);
    double sign = rows->kind == FW_RUNNING ? -1 : 1;

    for (size_t first = 0; first < n; first += (size_t)most * LANES) {
        int held = at_most((n - first) / LANES, most);
        vec p[most][f->constants], total[most], x[BLOCK], y[BLOCK], term[BLOCK];
        EACH(h, held) {
            prepare_lanes(f, models + first + h * LANES, n, p[h]);
            total[h] = splat(0);
        }
        for (size_t done = 0; done < rows->size; done += BLOCK) {
            int size = at_most(rows->size - done, BLOCK);
            const double *count = rows->count + done;
            EACH(i, size) x[i] = splat(rows->x[done + i]), y[i] = splat(rows->y[done + i]);
            EACH(h, held) {
                if (rows->coefficients)
                    multiplied_terms(f, p[h], rows, done, size, x, y,
                                     models + f->parameters * n + first + h * LANES, n, term);
                else
                    row_terms(f, p[h], rows, done, size, x, y, term);
                EACH(i, each ? size : 0)
                    v_store(each + (done + i) * n + first + h * LANES, sign * term[i]);
                /* Two sums halve the chain of dependent additions. */
                vec even = size % 2 ? count[size - 1] * term[size - 1] : splat(0), odd = splat(0);
                for (int i = 1; i < size; i += 2)
                    even += count[i - 1] * term[i - 1], odd += count[i] * term[i];
                total[h] += even + odd;
            }
        }
        EACH(h, held) {
            double *target = out + first + h * LANES;
            v_store(target, v_load(target) + sign * total[h]);
        }
    }
}
