/* The standard normal distribution's tail and its inverse, in log space. */
#pragma once
#include "elementary.h"

#define LOG_ROOT_2PI 0.91893853320467274178
#define ROOT_2PI 2.50662827463100050242

/* P(Z > a) exp(a^2 / 2) for a >= 0, fitted in (a - 5) / (a + 5). */
INLINE vec scaled_tail(vec a)
{
    static const double terms[] = {
        -8.166192624420847e-10,  5.037302126379835e-10,  9.446827519672871e-09,
        -5.015649939857852e-09,  -6.782555313290083e-08, 3.581840051543223e-08,
        4.3402625948296306e-07,  -3.310698071526862e-07, -2.769337871043842e-06,
        3.977912640593242e-06,   1.668109911586346e-05,  -4.976177118979218e-05,
        -5.9375673286488655e-05, 0.00054489883090093,    -0.0007978694094808063,
        -0.00299337673822322,    0.020795066800941616,   -0.06911863870881432,
        0.16502036617034282,     -0.3135331566712138,    0.4953056159699768,
        -0.6653825028900577,     0.769193049750063};
    vec inverse = 1 / (a + 5);
    return inverse * POLYNOMIAL((a - 5) * inverse, terms);
}

/* For n <= BLOCK vectors, replaces each ln P(Z > a), at most ln(1/2), with its a:
 * a fit good to 2e-6, then one step of Halley's method. */
static void invert_log_tail(int n, vec *values)
{
    static const double terms[] = {-9.97621968933852e-06, 0.00016531547353978974,
                                   -0.00112613705396445,  0.00398005849989135,
                                   -0.006327995080201819, -0.011038199990552446,
                                   0.10539204085151804,   0.6934345307302455,
                                   1.2702858032563247};
    vec a[BLOCK], tail[BLOCK];
    PASS(i, n,
        values[i] = v_floor_at(values[i], -1e12);
        vec s = v_sqrt(-2 * values[i]);
        a[i] = s - POLYNOMIAL(v_cap_at(v_log_inner(s), 3.7), terms) / s);
    PASS(i, n, tail[i] = scaled_tail(a[i]));
    PASS(i, n,
        vec gap = v_log_inner(tail[i]) - 0.5 * a[i] * a[i] - values[i], mills = tail[i] * ROOT_2PI;
        values[i] = a[i] + gap * mills / (1 + 0.5 * gap * (1 - a[i] * mills)));
}
