/* What a cover pays. On each axis it refunds a claim in full up to `free`, and then a share that
 * falls in a straight line to nothing at `until`. The two axes' shares multiply. */
#pragma once

typedef struct {
    double free, slope;
} fw_band;

static inline fw_band fw_band_of(double free, double until)
{
    return (fw_band){free, free < until ? 1 / (until - free) : 1e300};
}

static inline double fw_share(fw_band band, double time)
{
    double lost = (time - band.free) * band.slope;
    lost = lost > 0 ? lost : 0;
    return 1 - (lost < 1 ? lost : 1);
}
