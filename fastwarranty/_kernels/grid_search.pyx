"""The global search: scores on a grid of all terms, then Newton's method from its peaks.

A domain on one axis is (free low, free high, until low, until high, tied); tied terms are equal.
Coordinates in [0, 1] place `free` in its range, then `until` in what is left of its own.
"""

cimport cython
from libc.math cimport INFINITY, fabs, fmax, fmin, sqrt

from fastwarranty._kernels.goal cimport Goal, pair

import numpy as np

cdef enum:
    MOST_KNOTS = 40
    PEAKS = 8

cdef double INSIDE = 1 - 1e-10  # the share of a budget that is aimed at, so that rounding keeps it

cdef struct Range:
    double free_low, free_high, until_low, until_high
    bint tied

# The same, as indices of knots.
cdef struct Span:
    int free_low, free_high, until_low, until_high
    bint tied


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
    cdef Goal goal
    cdef Range axis[2]
    cdef double budget, multiplier, penalty

    def __cinit__(self, Goal goal not None, ranges, double budget=INFINITY):
        cdef int a
        self.goal, self.budget = goal, budget
        self.axis[1] = Range(1, 1, 1, 1, True)
        for a in range(goal.table.axes):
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
        cdef double by_payout[4]
        cdef double value, follows, push
        cdef Range r
        cdef int a
        self.to_terms(x, terms)
        value = self.goal.score(terms, by_term)
        if self.penalty > 0:
            push = fmax(self.multiplier + self.penalty * self.excess(x, by_payout), 0)
            value -= (push * push - self.multiplier * self.multiplier) / (2 * self.penalty)
            for a in range(4):
                by_term[a] -= push * by_payout[a] / self.budget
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
        cdef double value = self.score(x, gradient), h, gain, attempt, slack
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
            # The last step gains less than the score's rounding, and the gradient is trusted.
            slack = 4e-16 * fmax(fabs(value), 1) * (0 < gain < 1e-14)
            while h * gain > 1e-16 or h == 1 and slack:
                trial[:] = [x[0], x[1], x[2], x[3]]
                for i in range(n):
                    trial[loose[i]] = fmin(fmax(x[loose[i]] + h * step[i], 0), 1)
                attempt = self.score(trial, moved)
                if attempt > value - slack:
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

    cdef double excess(self, const double *x, double *by_payout) noexcept nogil:
        """Of the payout, as a share of the budget."""
        cdef double terms[4]
        self.to_terms(x, terms)
        return self.goal.payout(terms, by_payout) / self.budget - INSIDE

    cdef double pull_back(self, double *x) noexcept nogil:
        """Moves towards the shortest terms until the budget holds, and returns the score there."""
        cdef double slopes[4]
        cdef double trial[4]
        cdef double low = 0, high = 1, middle = 1
        cdef int i
        while high - low > 1e-13 * high and high > 1e-30:
            for i in range(4):
                trial[i] = middle * x[i]
            if self.excess(trial, slopes) > 0.5 * (1 - INSIDE):
                high = middle
            else:
                low = middle
            middle = (low + high) / 2
        for i in range(4):
            x[i] *= low
        return self.score(x, slopes)

    cdef double ascend(self, double *x) noexcept nogil:
        """`climb`, within the budget, by an augmented Lagrangian."""
        cdef double slopes[4]
        cdef double[4] start = [0, 0, 0, 0]
        cdef double over, value, floor
        cdef int _, i
        if self.budget == INFINITY:
            return self.climb(x)
        if self.excess(start, slopes) > 1.01 * (1 - INSIDE):
            return -INFINITY
        floor = self.pull_back(x)
        start[:] = [x[0], x[1], x[2], x[3]]
        self.penalty = 10 * fmin(fmax(fabs(floor), 1e-6), 10)
        for _ in range(14):
            self.climb(x)
            over = self.excess(x, slopes)
            self.multiplier = fmax(self.multiplier + self.penalty * over, 0)
            if self.multiplier == 0 or fabs(over) < 0.3 * (1 - INSIDE):
                break
            self.penalty *= 3
        self.penalty = self.multiplier = 0
        value = self.pull_back(x)
        for i in range(0 if value > floor else 4):
            x[i] = start[i]
        return fmax(value, floor)

    def loss_and_gradient(self, x):
        """Minus the score, and its gradient, for an independent minimiser to check."""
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
    """Scores at every (free, until) pair of knots on each axis: -inf beyond the budget."""
    cdef Goal goal
    cdef double knots[2][MOST_KNOTS]
    cdef int size[2]
    cdef double[:, ::1] scores
    cdef double budget

    def __cinit__(self, Goal goal not None, knots, double[:, ::1] scores not None, double budget):
        cdef int a, i
        self.goal, self.scores, self.budget = goal, scores, budget
        for a in range(2):
            self.size[a] = len(knots[a])
            if self.size[a] > MOST_KNOTS or pair(0, self.size[a]) != scores.shape[a]:
                raise ValueError("malformed grid")
            for i in range(self.size[a]):
                self.knots[a][i] = knots[a][i]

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
                if self.scores[rows[p], columns[q]] > self.scores[pair(i, j), pair(m, n)]:
                    return False
        return True

    cdef void find_peaks(self, Domain domain, int peaks, double *height,
                         double[4] *terms) noexcept nogil:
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
                        value = self.scores[pair(i, j), pair(m, n)]
                        if value <= height[lowest] or not self.is_peak(spans, i, j, m, n):
                            continue
                        for k in range(peaks):
                            if fabs(height[k] - value) < 1e-14:
                                break
                        else:
                            height[lowest] = value
                            terms[lowest][:] = [self.knots[0][i], self.knots[0][j],
                                                self.knots[1][m], self.knots[1][n]]
                            for k in range(peaks):
                                lowest = k if height[k] < height[lowest] else lowest

    def best(self, list domains not None, list starts not None, bint is_near=False):
        """The highest score, and its terms, reached from peaks and from `starts`. If those are
        near, every domain tries them, and one peak alone."""
        cdef double height[2 * PEAKS]
        cdef double terms[2 * PEAKS][4]
        cdef double x[4]
        cdef double[4] winner = [0, 0, 0, 0]
        cdef double value, top = -INFINITY
        cdef bint is_lost
        cdef Domain domain
        cdef int k, count = PEAKS + min(len(starts), PEAKS)
        for k in range(PEAKS, count):
            terms[k] = starts[k - PEAKS]
        for ranges in domains:
            domain = Domain(self.goal, ranges, self.budget)
            for k in range(count):
                height[k] = -INFINITY
                if k >= PEAKS and (is_near or holds(&domain.axis[0], terms[k][0], terms[k][1])):
                    height[k] = 0
            self.find_peaks(domain, 1 if is_near else PEAKS, height, terms)
            # No knot may lie in the domain, or within the budget but for no warranty at all.
            is_lost = not is_near and (height[0] == -INFINITY or self.budget < INFINITY)
            for k in range(count + is_lost):
                if k == count or height[k] > -INFINITY:
                    with nogil:
                        x[:] = [0.5, 0.5, 0.5, 0.5]
                        if k < count:
                            domain.from_terms(terms[k], x)
                        value = domain.ascend(x)
                    if value > top:
                        top = value
                        domain.to_terms(x, winner)
        return top, winner


def highest(const double[:, ::1] scores not None, const Py_ssize_t[::1] rows not None,
            const Py_ssize_t[::1] columns not None):
    """The first row and column, of these, with the highest score."""
    cdef Py_ssize_t i, j, row = rows[0], column = columns[0]
    cdef double top = -INFINITY
    with nogil:
        for i in range(rows.shape[0]):
            for j in range(columns.shape[0]):
                if scores[rows[i], columns[j]] > top:
                    row, column = rows[i], columns[j]
                    top = scores[row, column]
    return row, column
