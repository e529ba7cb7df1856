/* Values, slopes and means of a tabulated CDF: each is a few small matrix products. */
#pragma once
#include "vec.h"

enum { ROW = FW_ORDER / LANES };

/* The table under an age probe, as a polynomial on one usage panel. */
INLINE void probe_panel(const fw_table *table, const fw_probe *f, int panel, vec *row)
{
    size_t across = (size_t)table->panels[1];
    const double *first = table->strip[0] + ((size_t)f->first * across + (size_t)panel) * FW_ORDER;
    const double *last = table->strip[0] + ((size_t)f->last * across + (size_t)panel) * FW_ORDER;
    vec even[ROW], odd[ROW];
    EACH(j, ROW) {
        even[j] = f->whole * (v_load(last + j * LANES) - v_load(first + j * LANES));
        odd[j] = splat(0);
    }
    EACH(part, f->parts) {
        const double *weights = f->weights[part];
        const double *tile = table->tiles + ((size_t)f->panel[part] * across + (size_t)panel)
                                                * FW_ORDER * FW_ORDER;
        for (int i = 0; i < FW_ORDER; i += 2) {
            _Pragma("GCC unroll 8") EACH(j, ROW) {
                even[j] += weights[i] * v_load(tile + i * FW_ORDER + j * LANES);
                odd[j] += weights[i + 1] * v_load(tile + (i + 1) * FW_ORDER + j * LANES);
            }
        }
    }
    EACH(j, ROW) row[j] = even[j] + odd[j];
}

/* The table under an age probe, integrated over usage between two edges. */
INLINE vec probe_span(const fw_table *table, const fw_probe *f, int first, int last)
{
    size_t edges = (size_t)table->panels[1] + 1, across = (size_t)table->panels[0];
    const double *low = table->corner + (size_t)f->first * edges;
    const double *high = table->corner + (size_t)f->last * edges;
    vec sum = {f->whole * ((high[last] - high[first]) - (low[last] - low[first]))};
    EACH(part, f->parts) {
        low = table->strip[1] + ((size_t)first * across + (size_t)f->panel[part]) * FW_ORDER;
        high = table->strip[1] + ((size_t)last * across + (size_t)f->panel[part]) * FW_ORDER;
        for (int j = 0; j < FW_ORDER; j += LANES)
            sum += v_load(f->weights[part] + j) * (v_load(high + j) - v_load(low + j));
    }
    return sum;
}

static void probe(const fw_table *table, int nf, const fw_probe *f, int ng, const fw_probe *g,
                  double *out)
{
    enum { SLOTS = 16 }; /* usage probes share their panels, so rows are cached by panel */
    EACH(i, nf) {
        vec rows[SLOTS][ROW];
        int held[SLOTS];
        EACH(slot, SLOTS) held[slot] = -1;
        EACH(j, ng) {
            vec sum = splat(0);
            if (g[j].first < g[j].last)
                sum = g[j].whole * probe_span(table, f + i, g[j].first, g[j].last);
            EACH(part, g[j].parts) {
                int panel = g[j].panel[part], slot = panel % SLOTS;
                if (held[slot] != panel)
                    probe_panel(table, f + i, held[slot] = panel, rows[slot]);
                EACH(k, ROW) sum += rows[slot][k] * v_load(g[j].weights[part] + k * LANES);
            }
            out[i * ng + j] = v_sum(sum);
        }
    }
}
