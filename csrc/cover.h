/* A cover's terms. On each axis it refunds a claim in full up to `free`, and then a share that
 * falls in a straight line to nothing at `until`. The two axes' shares multiply, and so does that
 * of a step. Its times count from when it began: when the unit was new, bought or last replaced. */
#pragma once
#include <stddef.h>

typedef struct {
    double until, slope;
} fw_band;

/* A unit's own terms. The maker's warranty lasts until the first of the two `after`s. */
typedef struct {
    double free, until, usage_free, usage_until, after, after_usage;
    double deductible, claim_limit, total_limit, max_claims;
    fw_band by_age, by_usage; /* of a claim that is known to be inside */
} fw_terms;

typedef struct {
    const fw_terms *terms;
    size_t stride;              /* from one row's terms to the next: 0 if they are shared */
    const double *ends, *shares; /* of the steps; the last has no end */
    int from_purchase, renews;
} fw_cover;

static inline double fw_least(double a, double b) { return a < b ? a : b; }
static inline double fw_most(double a, double b) { return a > b ? a : b; }

static inline fw_band fw_band_of(double free, double until)
{
    if (free < until)
        return (fw_band){until, 1 / (until - free)};
    /* A claim at the very limit of free replacement is paid, whatever the rounding. */
    return (fw_band){until < 1e308 ? until * (1 + 1e-15) : 1.7e308, 1e300};
}

static inline double fw_share(fw_band band, double time)
{
    return fw_least((band.until - fw_least(time, band.until)) * band.slope, 1);
}

static inline int fw_step_at(const fw_cover *cover, double time)
{
    int step = 0;
    while (time > cover->ends[step])
        step++;
    return step;
}

/* The times between which it pays, at a steady rate of use. */
static inline double fw_opens(const fw_terms *terms, double rate)
{
    return fw_least(terms->after_usage / rate, terms->after);
}

static inline double fw_closes(const fw_terms *terms, double rate)
{
    return fw_least(terms->usage_until / rate, terms->until);
}
