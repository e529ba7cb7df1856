"""The global search: utility on a grid of all terms, then Newton's method from its peaks.

A domain on one axis is (free low, free high, until low, until high, tied); tied terms are equal.
Coordinates in [0, 1] place `free` in its range, then `until` in what is left of its own.
"""

cimport cython
from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt

from fastwarranty._kernels.csrc cimport fw_probe
from fastwarranty._kernels.regions cimport BASICS, Basics, Regions
from fastwarranty._kernels.runtime cimport active

import numpy as np

cdef enum:
    MOST_KNOTS = 32
    PEAKS = 8

cdef struct Range:
    double free_low, free_high, until_low, until_high
    bint tied

# The same, as indices of knots.
cdef struct Span:
    int free_low, free_high, until_low, until_high
    bint tied


cdef inline int pair(int first, int second) noexcept nogil:
    return second * (second + 1) // 2 + first


cdef inline int first_free(const Span *span, int until) noexcept nogil:
    return until if span.tied else span.free_low


cdef inline int around(const Span *span, int free, int until, int *out) noexcept nogil:
    cdef int i, j, found = 0
    for j in range(max(until - 1, span.until_low), min(until + 1, span.until_high) + 1):
        for i in range(max(free - 1, first_free(span, j)), min(free + 1, j, span.free_high) + 1):
            out[found] = pair(i, j)
            found += 1
    return found


cdef inline bint holds(const Range *r, double free, double until) noexcept nogil:
    # The slack admits a point at a kink to the domains on both its sides.
    return (r.free_low * (1 - 1e-12) <= free <= r.free_high * (1 + 1e-12)
            and r.until_low * (1 - 1e-12) <= until <= r.until_high * (1 + 1e-12))


@cython.final
cdef class Domain:
    cdef Regions regions
    cdef Range axis[2]

    def __cinit__(self, Regions regions not None, ranges):
        cdef int a
        self.regions = regions
        self.axis[1] = Range(1, 1, 1, 1, True)
        for a in range(regions.table.axes):
            free_low, free_high, until_low, until_high, tied = ranges[a]
            self.axis[a] = Range(free_low, free_high, until_low, until_high, tied)

    cdef void to_terms(self, const double *x, double *terms) noexcept nogil:
        cdef Range r
        cdef double floor, share
        cdef int a
        for a in range(2):
            r, share = self.axis[a], x[2 * a + 1]
            terms[2 * a] = fmin((1 - x[2 * a]) * r.free_low + x[2 * a] * r.free_high, r.free_high)
            floor = fmax(r.until_low, terms[2 * a])
            terms[2 * a + 1] = floor if r.tied else (
                fmin(fmax((1 - share) * floor + share * r.until_high, floor), r.until_high))

    cdef void from_terms(self, const double *terms, double *x) noexcept nogil:
        cdef Range r
        cdef double floor
        cdef int a
        for a in range(2):
            r = self.axis[a]
            floor = fmax(r.until_low, terms[2 * a])
            # fmax turns an empty range's NaN into 0.
            x[2 * a] = fmin(fmax((terms[2 * a] - r.free_low) / (r.free_high - r.free_low), 0), 1)
            x[2 * a + 1] = fmin(fmax((terms[2 * a + 1] - floor) / (r.until_high - floor), 0), 1)

    cdef double score(self, const double *x, double *gradient) noexcept nogil:
        cdef double terms[4]
        cdef double by_term[4]
        cdef double value, follows
        cdef Range r
        cdef int a
        self.to_terms(x, terms)
        value = self.regions.utility(terms, by_term)
        for a in range(2):
            r = self.axis[a]
            follows = 1 if r.tied else 1 - x[2 * a + 1] if r.until_low < r.free_high else 0
            gradient[2 * a] = (r.free_high - r.free_low) * (
                by_term[2 * a] + follows * by_term[2 * a + 1])
            gradient[2 * a + 1] = 0 if r.tied else (
                (r.until_high - fmax(r.until_low, terms[2 * a])) * by_term[2 * a + 1])
        return value

    cdef double climb(self, double *x) noexcept nogil:
        """Projected Newton steps, with curvature from differences of the exact gradient."""
        cdef double gradient[4]
        cdef double moved[4]
        cdef double trial[4]
        cdef double step[4]
        cdef double curvature[4][4]
        cdef int loose[4]
        cdef double value = self.score(x, gradient), h, gain, attempt
        cdef int _, i, j, n
        for _ in range(60):
            n = 0
            for i in range(4):
                if gradient[i] > 0 and x[i] < 1 or gradient[i] < 0 and x[i] > 0:
                    loose[n] = i
                    n += 1
            for i in range(n):
                trial[:] = [x[0], x[1], x[2], x[3]]
                h = 1e-6 * (x[loose[i]] + 1e-3) * (1 if x[loose[i]] < 0.5 else -1)
                trial[loose[i]] += h
                self.score(trial, moved)
                step[i] = gradient[loose[i]]
                for j in range(n):
                    curvature[i][j] = (gradient[loose[j]] - moved[loose[j]]) / h
            gain = solve(n, curvature, step)
            h = 1
            while h * gain > 1e-16:
                trial[:] = [x[0], x[1], x[2], x[3]]
                for i in range(n):
                    trial[loose[i]] = fmin(fmax(x[loose[i]] + h * step[i], 0), 1)
                attempt = self.score(trial, moved)
                if attempt > value:
                    break
                h /= 4
            else:
                break
            gain, value = attempt - value, attempt
            for i in range(4):
                x[i], gradient[i] = trial[i], moved[i]
            if gain < 1e-15:
                break
        return value

    def loss_and_gradient(self, x):
        """Minus the utility, and its gradient, for an independent minimiser to check."""
        cdef double[4] point = x
        cdef double gradient[4]
        cdef double value = self.score(point, gradient)
        return -value, -np.array(gradient)


cdef double solve(int n, double[4] *matrix, double *x) noexcept nogil:
    """Replaces a gradient with an uphill step no longer than the domain, and returns their product.

    This is Cholesky's method, with each pivot made positive and large enough.
    """
    cdef double gain = 0, largest = 1
    cdef int i, j, k
    for i in range(n):
        for j in range(i + 1):
            matrix[i][j] = (matrix[i][j] + matrix[j][i]) / 2
            for k in range(j):
                matrix[i][j] -= matrix[i][k] * matrix[j][k]
            if j < i:
                matrix[i][j] /= matrix[j][j]
                x[i] -= matrix[i][j] * x[j]
        matrix[i][i] = sqrt(fmax(fmax(fabs(matrix[i][i]), fabs(x[i])), 1e-200))
        x[i] /= matrix[i][i]
        gain += x[i] * x[i]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            x[i] -= matrix[k][i] * x[k]
        x[i] /= matrix[i][i]
        largest = fmax(largest, fabs(x[i]))
    for i in range(n):
        x[i] /= largest
    return gain / largest


@cython.final
cdef class Grid:
    """The utility at every (free, until) pair of knots on each axis. The last knot is L."""
    cdef Regions regions
    cdef double knots[2][MOST_KNOTS]
    cdef int size[2]
    cdef double[:, ::1] utility

    def __cinit__(self, Regions regions not None, knots):
        cdef int a, i, j, p, q, m, n
        self.regions = regions
        self.size[1], self.knots[1][0] = 1, 1
        for a in range(regions.table.axes):
            self.size[a] = len(knots[a])
            if not 0 < self.size[a] <= MOST_KNOTS:
                raise ValueError("too many knots")
            for i in range(self.size[a]):
                self.knots[a][i] = knots[a][i]
        cdef int[2] pairs = [pair(0, self.size[0]), pair(0, self.size[1])]
        cdef double[:, ::1] room = np.empty((pairs[0] + pairs[1], sizeof(fw_probe) // 8 + 1))
        cdef fw_probe *probes = <fw_probe *>&room[0, 0]
        cdef double[:, ::1] means = np.empty((pairs[0], pairs[1]))
        cdef int[:, :, ::1] index = np.empty((2, max(pairs[0], pairs[1]), BASICS), np.intc)
        cdef double[:, ::1] share = np.empty((2, max(pairs[0], pairs[1])))
        cdef int[BASICS] own
        cdef Basics basics
        self.utility = np.empty((pairs[0], pairs[1]))
        with nogil:
            for a in range(2):
                n = self.size[a] - 1
                for j in range(n + 1):
                    for i in range(j + 1):
                        p = pair(i, j)
                        regions.table.mean(a, self.knots[a][i], self.knots[a][j],
                                           probes + a * pairs[0] + p)
                        share[a, p] = regions.benefit(a, self.knots[a][i], self.knots[a][j])
                        own = [pair(i, i), pair(j, j), pair(n, n), p, pair(j, n)]
                        for m in range(BASICS):
                            index[a, p, m] = own[m]
            active().probe(&regions.table.data, pairs[0], probes, pairs[1], probes + pairs[0],
                           &means[0, 0])
            for p in range(pairs[0]):
                for q in range(pairs[1]):
                    for m in range(BASICS):
                        for n in range(BASICS):
                            basics[m][n] = means[index[0, p, m], index[1, q, n]]
                    self.utility[p, q] = (regions.margin * share[0, p] * share[1, q]
                                          - regions.loss(basics))

    cdef Span span(self, const Range *r, int axis) noexcept nogil:
        cdef Span span = Span(MOST_KNOTS, -1, MOST_KNOTS, -1, r.tied)
        cdef int k
        for k in range(self.size[axis]):
            if holds(r, self.knots[axis][k], r.until_high):
                span.free_low, span.free_high = min(span.free_low, k), k
            if holds(r, r.free_low, self.knots[axis][k]):
                span.until_low, span.until_high = min(span.until_low, k), k
        return span

    cdef bint is_peak(self, const Span *spans, int i, int j, int m, int n) noexcept nogil:
        cdef int rows[9]
        cdef int columns[9]
        cdef int p, q, height = around(spans, i, j, rows), width = around(spans + 1, m, n, columns)
        for p in range(height):
            for q in range(width):
                if self.utility[rows[p], columns[q]] > self.utility[pair(i, j), pair(m, n)]:
                    return False
        return True

    cdef void find_peaks(self, Domain domain, double *height, double[4] *terms) noexcept nogil:
        """Keeps the highest few local maxima, skipping repeats of a plateau."""
        cdef Span spans[2]
        cdef int i, j, m, n, k, lowest = 0
        cdef double value
        for k in range(2):
            spans[k] = self.span(&domain.axis[k], k)
        for j in range(spans[0].until_low, spans[0].until_high + 1):
            for i in range(first_free(spans, j), min(j, spans[0].free_high) + 1):
                for n in range(spans[1].until_low, spans[1].until_high + 1):
                    for m in range(first_free(spans + 1, n), min(n, spans[1].free_high) + 1):
                        value = self.utility[pair(i, j), pair(m, n)]
                        if value <= height[lowest] or not self.is_peak(spans, i, j, m, n):
                            continue
                        for k in range(PEAKS):
                            if fabs(height[k] - value) < 1e-14:
                                break
                        else:
                            height[lowest] = value
                            terms[lowest][:] = [self.knots[0][i], self.knots[0][j],
                                                self.knots[1][m], self.knots[1][n]]
                            for k in range(PEAKS):
                                lowest = k if height[k] < height[lowest] else lowest

    def best(self, list domains not None, list starts not None):
        """The highest utility, and its terms, reached from peaks and from `starts`."""
        cdef double height[2 * PEAKS]
        cdef double terms[2 * PEAKS][4]
        cdef double x[4]
        cdef double[4] winner = [0, 0, 0, 0]
        cdef double value, top = -INFINITY
        cdef Domain domain
        cdef int k, count = PEAKS + min(len(starts), PEAKS)
        for k in range(PEAKS, count):
            terms[k] = starts[k - PEAKS]
        for ranges in domains:
            domain = Domain(self.regions, ranges)
            for k in range(count):
                height[k] = (0 if k >= PEAKS and holds(&domain.axis[0], terms[k][0], terms[k][1])
                             else -INFINITY)
            self.find_peaks(domain, height, terms)
            for k in range(count):
                if height[k] > -INFINITY:
                    with nogil:
                        domain.from_terms(terms[k], x)
                        value = domain.climb(x)
                    if value > top:
                        top = value
                        domain.to_terms(x, winner)
        return top, winner
