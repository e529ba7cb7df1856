"""The nine regions' probabilities, refunds and lost goodwill, by parts from a table of the CDF.

Terms are (age free, age until, usage free, usage until) as shares of the table's extent, and
money is in shares of the price. One axis is two with the usage terms held at 1.
"""

from libc.math cimport expm1, fmax
from libc.string cimport memset

from fastwarranty._kernels.csrc cimport fw_probe
from fastwarranty._kernels.runtime cimport active

import numpy as np

cdef enum:
    SLOPE_FREE = BASICS
    SLOPE_UNTIL, PROBES

cdef struct Bands:
    double probability[3]
    double refund[3]
    double goodwill[3]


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


cdef class Regions:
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

    cdef void split(self, Basics basics, Sums *sums) noexcept nogil:
        cdef Bands age[BASICS]
        cdef Bands by_probability, by_refund, by_goodwill
        cdef int i, j, step = sizeof(Bands) // sizeof(double)
        if self.table.axes == 1:
            bands(&self.axis[0], &basics[0][0], BASICS, age)
            memset(sums, 0, sizeof(Sums))
            for i in range(3):
                sums.probability[i][0] = age[0].probability[i]
                sums.refund[i][0] = self.cost * age[0].refund[i]
                sums.goodwill[i][0] = age[0].goodwill[i]
            return
        for j in range(BASICS):
            bands(&self.axis[0], &basics[0][j], BASICS, &age[j])
        for i in range(3):
            bands(&self.axis[1], &age[0].probability[i], step, &by_probability)
            bands(&self.axis[1], &age[0].refund[i], step, &by_refund)
            bands(&self.axis[1], &age[0].goodwill[i], step, &by_goodwill)
            for j in range(3):
                sums.probability[i][j] = by_probability.probability[j]
                sums.refund[i][j] = self.cost * by_refund.refund[j]
                sums.goodwill[i][j] = by_goodwill.probability[j] + by_probability.goodwill[j]

    cdef double loss(self, Basics basics) noexcept nogil:
        cdef Sums sums
        self.split(basics, &sums)
        return total(&sums, &sums if self.weighted else NULL)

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

    cdef double utility(self, const double *terms, double *gradient) noexcept nogil:
        """The utility and its derivative by each term, for terms up to L."""
        cdef Basics basics
        cdef Basics slopes[4]
        cdef Sums sums, change
        cdef double[2] share = [self.benefit(0, terms[0], terms[1]),
                                self.benefit(1, terms[2], terms[3])]
        cdef int k
        self.gather(terms, basics, slopes)
        self.split(basics, &sums)
        gradient[2] = gradient[3] = 0
        for k in range(2 * self.table.axes):
            self.split(slopes[k], &change)
            gradient[k] = (
                self.margin * share[1 - k // 2] * (1 - share[k // 2]) * self.axis[k // 2].rate / 2
                - (total(&change, &sums) + total(&sums, &change) if self.weighted
                   else total(&change, NULL)))
        return self.margin * share[0] * share[1] - total(&sums, &sums if self.weighted else NULL)

    def parts(self, terms):
        """The share of the benefit earned; and probability, refund and goodwill by region."""
        cdef double[4] w = terms
        cdef Basics basics
        cdef Sums sums
        self.gather(w, basics, NULL)
        self.split(basics, &sums)
        return (self.benefit(0, w[0], w[1]) * self.benefit(1, w[2], w[3]),
                np.array([sums.probability, sums.refund, sums.goodwill]))


cdef inline double total(const Sums *money, const Sums *weights) noexcept nogil:
    cdef double result = 0
    cdef int i, j
    for i in range(3):
        for j in range(3):
            result += ((money.refund[i][j] + money.goodwill[i][j])
                       * (weights.probability[i][j] if weights else 1))
    return result
