/* The clock of a unit with a gamma frailty. Where its hazard has grown by h from a base, its level
 * is ln(1 + gain * h) / frailty; and between claims, that grows by exponentials. */
#pragma once
#include "evaluate.h"

static void mixed_clocks(double frailty, size_t n, const double *base, const double *speed,
                         double *gain, double *top, double *chance)
{
    vec x[BLOCK];
    for (size_t done = 0; done < n; done += BLOCK_POINTS) {
        int vectors = vectors_for(at_most(n - done, BLOCK_POINTS));
#define AT(array) v_load_some(array + done + i * LANES, n - done - (size_t)i * LANES)
#define SET(array, to) v_store_some(array + done + i * LANES, n - done - (size_t)i * LANES, to)
        EACH(i, vectors) x[i] = v_floor_at(AT(top) - AT(base), 0) * AT(gain);
        PASS(i, vectors, x[i] = v_log1p(x[i]) * (1 / frailty));
        EACH(i, vectors) SET(top, x[i]), SET(chance, -x[i] * AT(speed)), SET(gain, 1 / AT(gain));
#undef SET
#undef AT
    }
}
