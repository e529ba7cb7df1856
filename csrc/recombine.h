/* A few of many weighted points, with new positive weights that keep the same moments.
 *
 * Caratheodory's theorem says that no more points are needed than moments. Points are dealt into
 * a few hands, the hands are cut down as if they were points, and the rest are dealt again
 * (Litterer and Lyons, 2012), so the cost is little more than that of one sum of the moments.
 */
#pragma once
#include "vec.h"

/* Adds up each hand's moments: point i is in hand i % hands. */
static void sum_hands(const fw_moments *m, size_t n, const uint32_t *index, const double *weight,
                      int hands, double *table, vec *room)
{
    vec (*product)[FW_DEALS] = (void *)room, (*point)[FW_DEALS] = product + m->size;
    const size_t pack = (size_t)hands * FW_DEALS;
    memset(table, 0, sizeof(double) * (size_t)(m->size * hands));
    for (size_t done = 0; done < n; done += pack) {
        for (int hand = 0; hand < hands && done + (size_t)hand < n; hand += LANES) {
            size_t first = done + (size_t)hand, rows[FW_DEALS][LANES];
            int deals = at_most((n - first + (size_t)hands - 1) / (size_t)hands, FW_DEALS);
            vec total = splat(0);
            EACH(d, deals) {
                size_t at = first + (size_t)(d * hands);
                int held = at_most(n - at, LANES);
                _Pragma("GCC unroll 8") EACH(lane, LANES)
                    rows[d][lane] = index[at + (size_t)(lane < held ? lane : 0)];
                total += product[0][d] = v_select(v_less(v_iota(), splat(held)),
                                                  v_load_some(weight + at, n - at), splat(0));
            }
            v_store(table + hand, v_load(table + hand) + total);
            EACH(a, m->axes) EACH(d, deals) {
                vec x;
                _Pragma("GCC unroll 8") EACH(lane, LANES) x[lane] = m->columns[a][rows[d][lane]];
                point[a][d] = (x - m->centre[a]) * m->scale[a];
            }
            for (int k = 1; k < m->size; k++) {
                const vec *lower = product[m->parent[k]], *x = point[m->axis[k]];
                double *sum = table + k * hands + hand;
                vec own = v_load(sum);
                _Pragma("GCC unroll 4") EACH(d, deals) own += product[k][d] = lower[d] * x[d];
                v_store(sum, own);
            }
        }
    }
}

/* Gauss-Jordan elimination by one entry, in the first `width` columns. */
static void pivot(double *table, int moments, int hands, int moment, int hand, int width)
{
    double *restrict own = table + moment * hands, inverse = 1 / own[hand];
    for (int j = 0; j < width; j += LANES)
        v_store(own + j, v_load(own + j) * inverse);
    EACH(k, moments) {
        double *restrict row = table + k * hands, factor = row[hand];
        if (k == moment || factor == 0)
            continue;
        _Pragma("GCC unroll 4") for (int j = 0; j < width; j += LANES)
            v_store(row + j, v_load(row + j) - factor * v_load(own + j));
        row[hand] = 0;
    }
}

/* Writes every hand in terms of a basis of hands, and returns its size. A moment that the earlier
 * ones settle to within `tolerance` is dropped. */
static int find_basis(double *table, int moments, int hands, int width, double tolerance,
                      int *basis)
{
    int rank = 0;
    while (rank < moments) {
        double *row = table + rank * hands, largest = 0;
        vec top = splat(0);
        for (int j = 0; j < width; j += LANES)
            top = v_max(v_abs(v_load(row + j)), top);
        EACH(lane, LANES) largest = top[lane] > largest ? top[lane] : largest;
        if (largest > tolerance || (rank == 0 && largest > 0)) {
            for (basis[rank] = 0; fabs(row[basis[rank]]) != largest;)
                basis[rank]++;
            pivot(table, moments, hands, rank, basis[rank], width);
            rank++;
        } else {
            moments--;
            memmove(row, row + hands, sizeof(double) * (size_t)((moments - rank) * hands));
        }
    }
    return rank;
}

/* Fills `factor`, by which each hand's weight changes. Each in turn gives its weight to the basis,
 * and takes the place of a member whose own weight that would make negative. */
static void reweigh(double *table, int rank, int hands, int width, int *basis, double *factor)
{
    double held[FW_MAX_MOMENTS];
    EACH(j, width) factor[j] = 1;
    EACH(k, rank) held[k] = 1, factor[basis[k]] = 0;
    for (int j = width - 1; j >= 0; j--) {
        double given = factor[j];
        int leaving = -1;
        EACH(k, given > 0 ? rank : 0) {
            double loss = -table[k * hands + j];
            if (loss > 1e-9 && held[k] < loss * given)
                given = held[k] / loss, leaving = k;
        }
        EACH(k, given > 0 ? rank : 0) {
            double sum = held[k] + given * table[k * hands + j];
            held[k] = sum > 0 ? sum : 0;
        }
        if (leaving >= 0) {
            held[leaving] = 1 - given, basis[leaving] = j;
            pivot(table, rank, hands, leaving, j, j);
        }
        factor[j] = 0;
    }
    EACH(k, rank) factor[basis[k]] = held[k];
}

static size_t recombine(const fw_moments *m, size_t n, uint32_t *index, double *weight,
                        double *room)
{
    const int hands = FW_HANDS(m->size);
    int basis[FW_MAX_MOMENTS];
    double *factor = room, *table = factor + hands;
    vec *products = as_vectors(table + m->size * hands);
    for (bool is_last = n == 0; !is_last;) {
        int width = at_most(n, hands);
        size_t kept = 0;
        is_last = n <= (size_t)hands;
        sum_hands(m, n, index, weight, hands, table, products);
        int rank = find_basis(table, m->size, hands, width, m->tolerance, basis);
        reweigh(table, rank, hands, width, basis, factor);
        rank = 0;
        EACH(j, width) basis[rank] = j, rank += factor[j] > 0;
        for (size_t first = 0; first < n; first += (size_t)hands) {
            for (int k = 0; k < rank && first + (size_t)basis[k] < n; k++, kept++) {
                index[kept] = index[first + (size_t)basis[k]];
                weight[kept] = weight[first + (size_t)basis[k]] * factor[basis[k]];
            }
        }
        n = kept;
    }
    return n;
}
