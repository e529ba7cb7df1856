"""The nine regions' probabilities, refunds and lost goodwill, by parts from a table of the CDF.

Money is in shares of the price.
"""

from libc.math cimport expm1, fmax, fmin
from libc.string cimport memcpy, memset

from fastwarranty._kernels.csrc cimport fw_probe
from fastwarranty._kernels.goal cimport pair
from fastwarranty._kernels.runtime cimport active
from fastwarranty._kernels.table cimport Table

import numpy as np

cdef enum:
    SLOPE_FREE = BASICS
    SLOPE_UNTIL, PROBES

cdef struct Bands:
    double probability[3]
    double refund[3]
    double goodwill[3]

# One pair of knots on a grid: where its basics are, and those of its terms cut off at L.
cdef struct Pair:
    int whole[BASICS]
    int cut[BASICS]
    Axis cut_axis
    double benefit, goodwill
    bint overruns


cdef inline void bands(const Axis *axis, const double *basic, int step, Bands *out) noexcept nogil:
    cdef double free = basic[AT_FREE * step], until = basic[AT_UNTIL * step]
    cdef double falling = basic[OVER_PRO_RATA * step] - free
    out.probability[0], out.probability[1] = free, until - free
    out.probability[2] = basic[AT_LIFE * step] - until
    out.refund[0], out.refund[1], out.refund[2] = free, falling, 0
    out.goodwill[0] = axis.q1 * free
    out.goodwill[1] = axis.q2 * (until - free) + (axis.q1 - axis.q2) * falling
    out.goodwill[2] = axis.q2 * (basic[OVER_REST * step] - until)


cdef void differentiate(const double *probed, int step, double free, double until, double life,
                        double *by_free, double *by_until, int out_step) noexcept nogil:
    """How one line of basics moves with its axis's terms. A closed band moves at half speed."""
    cdef double middle = probed[OVER_PRO_RATA * step], at_until = probed[AT_UNTIL * step]
    cdef double slope_free = probed[SLOPE_FREE * step], slope_until = probed[SLOPE_UNTIL * step]
    cdef bint is_open = until - free > 1e-7 * until
    cdef int k
    for k in range(BASICS):
        by_free[k * out_step] = by_until[k * out_step] = 0
    by_free[AT_FREE * out_step], by_until[AT_UNTIL * out_step] = slope_free, slope_until
    by_free[OVER_PRO_RATA * out_step] = (
        (middle - probed[AT_FREE * step]) / (until - free) if is_open else slope_free / 2)
    by_until[OVER_PRO_RATA * out_step] = (
        (at_until - middle) / (until - free) if is_open else slope_until / 2)
    by_until[OVER_REST * out_step] = (
        (probed[OVER_REST * step] - at_until) / (life - until) if life - until > 1e-7 * life
        else slope_until / 2)
    if until > life:
        by_until[OVER_REST * out_step] = by_until[AT_LIFE * out_step] = slope_until


cdef inline Axis cut_off(Axis axis, double free, double until) noexcept nogil:
    """A market that loses the same goodwill before L, under these terms cut off there."""
    if free < axis.life < until:
        axis.q2 = axis.q1 - (axis.q1 - axis.q2) * (axis.life - free) / (until - free)
    return axis


cdef class Regions(Goal):
    def __cinit__(self, Table table not None, axes, double margin, double cost, bint weighted):
        """`axes` holds (L, A2, q1, q2) for each axis. `margin` is the profit, and `cost` that of a
        claim, over the price."""
        cdef int a
        self.table, self.margin, self.cost, self.weighted = table, margin, cost, weighted
        self.axis[1] = Axis(1, 0, 0, 0)
        for a in range(table.axes):
            life, rate, q1, q2 = axes[a]
            self.axis[a] = Axis(life, rate, q1 / table.axes, q2 / table.axes)

    cdef double benefit(self, int axis, double free, double until) noexcept nogil:
        return -expm1(-self.axis[axis].rate * (free + until) / 2) if axis < self.table.axes else 1

    cdef void split(self, const Axis *axes, Basics basics, Sums *sums) noexcept nogil:
        cdef Bands age[BASICS]
        cdef Bands by_probability, by_refund, by_goodwill
        cdef int i, j, step = sizeof(Bands) // sizeof(double)
        if self.table.axes == 1:
            bands(axes, &basics[0][0], BASICS, age)
            memset(sums, 0, sizeof(Sums))
            for i in range(3):
                sums.probability[i][0] = age[0].probability[i]
                sums.refund[i][0] = self.cost * age[0].refund[i]
                sums.goodwill[i][0] = age[0].goodwill[i]
            return
        for j in range(BASICS):
            bands(axes, &basics[0][j], BASICS, &age[j])
        for i in range(3):
            bands(axes + 1, &age[0].probability[i], step, &by_probability)
            bands(axes + 1, &age[0].refund[i], step, &by_refund)
            bands(axes + 1, &age[0].goodwill[i], step, &by_goodwill)
            for j in range(3):
                sums.probability[i][j] = by_probability.probability[j]
                sums.refund[i][j] = self.cost * by_refund.refund[j]
                sums.goodwill[i][j] = by_goodwill.probability[j] + by_probability.goodwill[j]

    cdef void gather(self, const double *terms, Basics basics, Basics *slopes) noexcept nogil:
        """Reads the basics, and unless `slopes` is NULL their derivatives by each term."""
        cdef fw_probe probes[2][PROBES]
        cdef double probed[PROBES * PROBES]
        cdef int a, i, j, nf = PROBES if slopes else BASICS
        cdef int ng = nf if self.table.axes == 2 else 1
        cdef double free, until, life
        for a in range(self.table.axes):
            free, until = terms[2 * a], terms[2 * a + 1]
            life = fmax(until, self.axis[a].life)
            self.table.mean(a, free, free, &probes[a][AT_FREE])
            self.table.mean(a, until, until, &probes[a][AT_UNTIL])
            self.table.mean(a, life, life, &probes[a][AT_LIFE])
            self.table.mean(a, free, until, &probes[a][OVER_PRO_RATA])
            self.table.mean(a, until, life, &probes[a][OVER_REST])
            if slopes:
                self.table.slope(a, free, &probes[a][SLOPE_FREE])
                self.table.slope(a, until, &probes[a][SLOPE_UNTIL])
        if ng == 1:
            self.table.mean(1, 1, 1, probes[1])
        active().probe(&self.table.data, nf, probes[0], ng, probes[1], probed)
        for i in range(BASICS):
            for j in range(BASICS):
                basics[i][j] = probed[i * ng + (j if ng > 1 else 0)]
            if slopes:
                differentiate(probed + (i if ng > 1 else 0), ng, terms[0], terms[1],
                              self.axis[0].life, &slopes[0][0][i], &slopes[1][0][i], BASICS)
            if slopes and ng > 1:
                differentiate(probed + i * ng, 1, terms[2], terms[3], self.axis[1].life,
                              slopes[2][i], slopes[3][i], 1)

    cdef void add_up(self, const double *terms, Sums *sums, Sums *changes) noexcept nogil:
        """Unless `changes` is NULL, it gets the sums' derivatives by each term."""
        cdef Basics basics
        cdef Basics slopes[4]
        cdef int k
        self.gather(terms, basics, &slopes[0] if changes else NULL)
        self.split(self.axis, basics, sums)
        for k in range(2 * self.table.axes if changes else 0):
            self.split(self.axis, slopes[k], changes + k)
        if self.table.axes == 2 and (terms[1] > self.axis[0].life or terms[3] > self.axis[1].life):
            self.cut_goodwill(terms, sums, changes)

    cdef void cut_goodwill(self, const double *terms, Sums *sums, Sums *changes) noexcept nogil:
        """On two axes, none is lost outside the box of expected lives."""
        cdef Basics basics
        cdef Basics slopes[4]
        cdef Axis axes[2]
        cdef Axis only_q2[2]
        cdef Sums own, by_q2
        cdef double inside[4]
        cdef double free, until, life, moves
        cdef int a, k, i, j
        for k in range(4):
            inside[k] = fmin(terms[k], self.axis[k // 2].life)
        for a in range(2):
            axes[a] = cut_off(self.axis[a], terms[2 * a], terms[2 * a + 1])
        self.gather(inside, basics, slopes)
        self.split(axes, basics, &own)
        memcpy(sums.goodwill, own.goodwill, sizeof(own.goodwill))
        for k in range(4 if changes else 0):
            a = k // 2
            free, until, life, moves = terms[2 * a], terms[2 * a + 1], self.axis[a].life, 0
            if free < life < until:
                moves = (life - free if k % 2 else until - life) / (until - free) ** 2
            only_q2[a] = Axis(0, 0, 0, moves * (self.axis[a].q1 - self.axis[a].q2))
            only_q2[1 - a] = Axis(0, 0, 0, 0)
            self.split(only_q2, basics, &by_q2)
            self.split(axes, slopes[k], &own)
            for i in range(3):
                for j in range(3):
                    changes[k].goodwill[i][j] = (by_q2.goodwill[i][j]
                                                 + own.goodwill[i][j] * (terms[k] <= life))

    cdef double score(self, const double *terms, double *gradient) noexcept nogil:
        """The utility."""
        cdef Sums sums
        cdef Sums changes[4]
        cdef double[2] share = [self.benefit(0, terms[0], terms[1]),
                                self.benefit(1, terms[2], terms[3])]
        cdef int k
        self.add_up(terms, &sums, changes)
        gradient[2] = gradient[3] = 0
        for k in range(2 * self.table.axes):
            gradient[k] = (
                self.margin * share[1 - k // 2] * (1 - share[k // 2]) * self.axis[k // 2].rate / 2
                - (total(changes + k, &sums) + total(&sums, changes + k) if self.weighted
                   else total(changes + k, NULL)))
        return self.margin * share[0] * share[1] - total(&sums, &sums if self.weighted else NULL)

    def parts(self, terms):
        """The share of the benefit earned; and probability, refund and goodwill by region."""
        cdef double[4] w = terms
        cdef Sums sums
        self.add_up(w, &sums, NULL)
        return (self.benefit(0, w[0], w[1]) * self.benefit(1, w[2], w[3]),
                np.array([sums.probability, sums.refund, sums.goodwill]))

    def on_grid(self, knots, const double[:, ::1] payouts not None):
        """L must be among each axis's knots."""
        cdef int p, q, rows = payouts.shape[0], columns = payouts.shape[1]
        cdef double[:, ::1] room = np.empty((rows + columns, sizeof(Pair) // 8 + 1))
        cdef Pair *ages = <Pair *>&room[0, 0]
        cdef Pair *usages = ages + rows
        cdef int[2] life = [list(knots[0]).index(self.axis[0].life),
                            list(knots[1]).index(self.axis[1].life)]
        if rows != pair(0, len(knots[0])) or columns != pair(0, len(knots[1])):
            raise ValueError("lengths differ")
        lay_out(self, 0, knots[0], life[0], &payouts[0, pair(life[1], life[1])], columns, ages)
        lay_out(self, 1, knots[1], life[1], &payouts[pair(life[0], life[0]), 0], 1, usages)
        result = np.empty((rows, columns))
        cdef double[:, ::1] out = result
        with nogil:
            for p in range(rows):
                for q in range(columns):
                    out[p, q] = self.margin * ages[p].benefit * usages[q].benefit - (
                        weighted_loss(self, payouts, ages + p, usages + q) if self.weighted
                        else self.cost * payouts[p, q] + ages[p].goodwill + usages[q].goodwill)
        return result


cdef void lay_out(Regions regions, int axis, const double[::1] knots, int life, const double *line,
                  int step, Pair *pairs) noexcept nogil:
    """`line` has the payouts with the other axis at L. Unweighted, an axis's goodwill needs no
    more."""
    cdef double basic[BASICS]
    cdef Bands lost
    cdef Pair *own
    cdef int i, j, m
    for j in range(knots.shape[0]):
        for i in range(j + 1):
            own = pairs + pair(i, j)
            own.overruns = j > life and regions.table.axes == 2
            own.benefit = regions.benefit(axis, knots[i], knots[j])
            own.cut_axis = regions.axis[axis]
            place_basics(i, j, max(j, life), own.whole)
            place_basics(i, j, max(j, life), own.cut)
            if own.overruns:
                place_basics(min(i, life), life, life, own.cut)
                own.cut_axis = cut_off(regions.axis[axis], knots[i], knots[j])
            for m in range(BASICS):
                basic[m] = line[own.cut[m] * step]
            bands(&own.cut_axis, basic, 1, &lost)
            own.goodwill = lost.goodwill[0] + lost.goodwill[1] + lost.goodwill[2]


cdef inline void place_basics(int free, int until, int life, int *out) noexcept nogil:
    out[AT_FREE], out[AT_UNTIL] = pair(free, free), pair(until, until)
    out[AT_LIFE] = pair(life, life)
    out[OVER_PRO_RATA], out[OVER_REST] = pair(free, until), pair(until, life)


cdef double weighted_loss(Regions regions, const double[:, ::1] payouts, const Pair *age,
                          const Pair *usage) noexcept nogil:
    cdef Basics basics
    cdef Sums sums, inside
    cdef Axis axes[2]
    cdef int m, n
    for m in range(BASICS):
        for n in range(BASICS):
            basics[m][n] = payouts[age.whole[m], usage.whole[n]]
    regions.split(regions.axis, basics, &sums)
    if age.overruns or usage.overruns:
        for m in range(BASICS):
            for n in range(BASICS):
                basics[m][n] = payouts[age.cut[m], usage.cut[n]]
        axes[0], axes[1] = age.cut_axis, usage.cut_axis
        regions.split(axes, basics, &inside)
        memcpy(sums.goodwill, inside.goodwill, sizeof(inside.goodwill))
    return total(&sums, &sums)


cdef inline double total(const Sums *money, const Sums *weights) noexcept nogil:
    cdef double result = 0
    cdef int i, j
    for i in range(3):
        for j in range(3):
            result += ((money.refund[i][j] + money.goodwill[i][j])
                       * (weights.probability[i][j] if weights else 1))
    return result
