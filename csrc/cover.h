/* What a cover pays. On each axis it refunds a claim in full up to `free`, and then a share that
 * falls in a straight line to nothing at `until`. The two axes' shares multiply. */
#pragma once

typedef struct {
    double until, slope;
} fw_band;

static inline fw_band fw_band_of(double free, double until)
{
    if (free < until)
        return (fw_band){until, 1 / (until - free)};
    /* A claim at the very limit of free replacement is paid, whatever the rounding. */
    return (fw_band){until < 1e308 ? until * (1 + 1e-15) : 1.7e308, 1e300};
}

static inline double fw_share(fw_band band, double time)
{
    double share = (band.until - (time < band.until ? time : band.until)) * band.slope;
    return share < 1 ? share : 1;
}
