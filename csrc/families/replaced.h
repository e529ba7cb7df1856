/* replaced(A): each claim leaves a unit as good as new. As a life, it is A.
 *
 * renewals(A) is the same process, with the renewal function in the place of its CDF. Its
 * constants are a table for each lane, which is solved only as far as it is asked for.
 */
#pragma once
#include "../claimants.h"
#include "../renewal.h"

static FORMULA(replaced_hazard) { PART(first_part(self, p), hazard, n, x, out); }
static FORMULA(replaced_logpdf) { PART(first_part(self, p), logpdf, n, x, out); }
static FORMULA(replaced_invert) { PART(first_part(self, p), invert, n, x, out); }

static INVERT_SINGLES(replaced_invert_singles)
{
    invert_singles(first_part(self, p), origin, n, level, out);
}

/* A claim's term is the density of the gap before it, and the other kinds of row have none. */
static REPEATED(replaced_term)
{
    if (which == FW_REPAIR)
        PART(first_part(self, p), logpdf, n, x, out);
    else
        EACH(i, n) out[i] = splat(0);
}

enum { RENEWALS_CONSTANTS = 1 + sizeof(renewal_table) / sizeof(double) };

/* The tables change under formulas that promise not to write through p, so they are reached
 * through an address kept in the first constant. */
static PREPARE(renewals_prepare)
{
    renewal_table *tables = (renewal_table *)(p + 1);
    (void)model;
    memcpy(p, &tables, sizeof tables);
    EACH(lane, LANES) tables[lane].panels = 0;
}

static bool are_alike(family_part life, int lane, int other)
{
    bool alike = true;
    EACH(j, life.f->constants) alike &= life.p[j][lane] == life.p[j][other];
    return alike;
}

static REPEATED(renewals_more)
{
    family_part life = first_part(self, p);
    renewal_table *tables;
    int owner[LANES], distinct = 0;
    memcpy(&tables, p, sizeof tables);
    EACH(lane, LANES) {
        owner[lane] = 0;
        while (owner[lane] < lane && !are_alike(life, lane, owner[lane]))
            owner[lane]++;
        distinct += owner[lane] == lane;
    }
    if (distinct == 1) {
        renewal_values(&(renewal){life, tables}, which, n, x, y, out);
        return;
    }
    /* Each draw has panels of its own, so its points fill the lanes in turn. */
    vec own[life.f->constants], across[3][BLOCK / LANES];
    int vectors = vectors_for(n);
    EACH(lane, LANES) {
        EACH(j, life.f->constants) own[j] = splat(life.p[j][lane]);
        EACH(i, vectors * LANES) {
            across[0][i / LANES][i % LANES] = x[i < n ? i : 0][lane];
            across[1][i / LANES][i % LANES] = which == FW_LATER ? y[i < n ? i : 0][lane] : 0;
        }
        renewal_values(&(renewal){{life.f, own}, tables + owner[lane]}, which, vectors, across[0],
                       across[1], across[2]);
        EACH(i, n) out[i][lane] = across[2][i / LANES][i % LANES];
    }
}

static FORMULA(renewals_count) { renewals_more(self, p, FW_CDF, n, x, y, out); }

#define REPLACED_KIND(name, constants, prepare, ...)                                          \
    {name, 0, constants, prepare, replaced_hazard, replaced_logpdf, .invert = replaced_invert, \
     .fewest_parts = 1, .most_parts = 1, .part_axes = 1, __VA_ARGS__}
static const family_kind replaced =
    REPLACED_KIND("replaced", 0, NULL, .repeat_term = replaced_term,
                  .invert_singles = replaced_invert_singles, .after_claim = RENEWED);
static const family_kind renewals = REPLACED_KIND(
    "renewals", RENEWALS_CONSTANTS, renewals_prepare, .cdf = renewals_count,
    .of_counts = renewals_more);
