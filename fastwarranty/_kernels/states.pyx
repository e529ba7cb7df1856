"""What is known of units, as one draw sees it. Expected and simulated claims both start here.

A row of units has a state for each band of the report lag and, where it is unknown, each rate of
use. On the clock of the first claim's hazard, a state with n claims makes its next at the speed
1 + n * frailty. A first failure is the case of a frailty of -1: after one claim, nothing is left.
"""

from libc.math cimport INFINITY, floor, isnan, log

from fastwarranty._kernels.csrc cimport (FW_EXP, FW_HAZARD, FW_LOG, FW_LOG1P, FW_LOG_HUGE,
                                         FW_LOG_TIME, fw_closes, fw_opens, least, most)
from fastwarranty._kernels.hazard_curve cimport joint_hazards
from fastwarranty._kernels.payments cimport Terms
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np


cdef enum:
    STATES_AT_ONCE = 2048

cdef double RATES_REACH = 6.5
cdef double GOLDEN = 0.6180339887498949


cdef class States:
    def __init__(self, Draws draws not None, table, covers, const double[::1] edges not None,
                 money, factors=None):
        """`table` is an exposure's `Tabled`, and `edges` are those of the periods ahead."""
        rows, bands, self.rate_nodes, span = table
        self.rows, self.bands = rows, bands
        if (rows.shape[0] != SEEN + bands.size or not (rows.size and bands.size)
                or self.rate_nodes < 1 or edges.shape[0] < 2 or not 0 < len(covers) <= MOST_COVERS):
            raise ValueError("malformed exposure")
        self.draws = draws.under(draws.process.counting)
        self.branches = np.array(draws.process.branches, np.intp)
        self.edges, self.periods = edges, edges.shape[0] - 1
        self.kept, self.plans = [Terms(cover, rows.shape[1]) for cover in covers], len(covers)
        for plan in range(self.plans):
            self.covers[plan] = (<Terms>self.kept[plan]).cover
        self.is_plain = self.plans == 1 and covers[0].is_plain
        self.amounts, self.interest, self.inflation = money
        if self.amounts is None:
            raise ValueError("no amounts")
        self.has_span, self.span = span is not None, list(span or (0, 0))
        self.is_rated = not isnan(self.rows[RATE_OF_USE, 0])
        self.has_windows = draws.axes == 2 and rows[WINDOW].min() < INFINITY
        each = self.rate_nodes * bands.size
        self.at = np.empty((COLUMNS, max(min(STATES_AT_ONCE, each * rows.shape[1]), each)))
        self.laid_first, self.has_factors = -1, factors is not None
        if self.has_factors:
            self.batch, self.design, self.levels, self.slopes, self.by_date, self.per_date = factors
            self.is_seasonal = self.by_date.shape[1] > 0
            if not (self.batch.shape[0] == self.design.shape[0] == rows.shape[1]
                    and self.levels.shape[0] == self.by_date.shape[0] == draws.size
                    and self.slopes.shape[0] == draws.size
                    and self.design.shape[1] == self.slopes.shape[1]
                    and 0 <= np.min(self.batch) <= np.max(self.batch) < self.levels.shape[1]):
                raise ValueError("malformed factors")

    def likelihoods(self):
        """For each draw and row, the log density of its rate of use and its count of claims so far,
        but for what is the same at every rate."""
        cdef Py_ssize_t draw, first
        cdef int s, n
        cdef double z
        if not self.is_rated or self.bands.shape[0] > 1 or self.draws.axes == 1:
            raise ValueError("needs rates, and no lag")
        result = np.empty((self.draws.size, self.rows.shape[1]))
        cdef double[:, ::1] out = result
        with nogil:
            for draw in range(out.shape[0]):
                self.load(draw)
                first = 0
                while first < out.shape[1]:
                    n = self.expand(first, 0)
                    self.histories(first, n)
                    active().apply(FW_LOG, n, &self.at[RATE, 0], &self.at[X, 0])
                    for s in range(n):
                        out[draw, first + s] = self.at[Y, s] - self.at[Z, s]
                        if self.clock == OWN:
                            z = (self.at[X, s] - self.mu) / self.sigma
                            out[draw, first + s] -= 0.5 * z * z + log(self.sigma)
                    first += n
                breathe()
        return result

    cdef void load(self, Py_ssize_t draw) noexcept nogil:
        self.draws.load(draw, self.model)
        cdef Py_ssize_t branch = <Py_ssize_t>self.model[0] if self.branches.shape[0] > 1 else 0
        cdef Py_ssize_t rates = self.branches[branch, 3]
        self.draw, self.branch, self.role = draw, branch, self.branches[branch, 0]
        self.life = self.draws.tree + self.branches[branch, 1] + (self.role != LIFE)
        self.own = self.model + self.branches[branch, 2] + (self.role == REPAIR)
        self.frailty = (self.model[self.branches[branch, 2]] if self.role == REPAIR
                        else -1 if self.role == LIFE else 0)
        self.frailty *= not 0 < self.frailty < 1e-100
        self.mu, self.sigma, self.power, self.clock, self.nodes = 0, 1, 0, OWN, 1
        if rates >= 0 and (self.is_rated or self.role != LIFE or self.rate_nodes > 1):
            self.mu, self.sigma = self.model[rates], self.model[rates + 1]
            self.power, self.nodes = self.model[rates + 2], 1 if self.is_rated else self.rate_nodes
        elif self.draws.axes == 2:
            self.life, self.own = self.draws.tree, self.model
            self.clock = RAY if self.is_rated else JOINT
        self.each = self.nodes * self.bands.shape[0]
        self.step = self.at.shape[1] // self.each

    cdef int expand(self, Py_ssize_t first, double offset) noexcept nogil:
        """Fills the states of a step of rows, and returns their number."""
        cdef int n = self.each * min(<Py_ssize_t>self.step, self.rows.shape[1] - first)
        self.is_laid_out = (self.draws.axes == 1 and self.each == 1 and self.laid_first == first
                            and self.laid_branch == self.branch)
        if not self.is_laid_out:
            self.lay_out(first, n, offset)
            self.laid_first, self.laid_branch = first, self.branch
        self.hazards(first, n, START, HAZARD)
        self.condition(first, n)
        if self.each > 1:
            self.histories(first, n)
            self.weigh(n)
        if self.clock == JOINT and self.has_windows:
            self.allow_for_windows(first, n)
        return n

    cdef void lay_out(self, Py_ssize_t first, int n, double offset) noexcept nogil:
        cdef double[:, ::1] at = self.at
        cdef const fw_terms *terms
        cdef int s, j, band, plan, _
        cdef double low = self.mu - RATES_REACH * self.sigma, high = 2 * self.mu - low
        cdef double shift, exit, z, opens, closes
        cdef Py_ssize_t row, last = first + n // self.each
        if self.has_span:
            low, high = self.span[0], self.span[1]
        s = 0
        for row in range(first, last):
            # Each row's nodes are shifted, so that the errors at a limit's kink cancel.
            shift = offset + GOLDEN * row
            shift = shift - floor(shift) if self.nodes > 1 else 0
            for _ in range(self.bands.shape[0]):
                for j in range(self.nodes):
                    at[RATE, s] = self.rows[RATE_OF_USE, row] if self.is_rated else 0
                    at[X, s] = low + (high - low) * (j + shift) / self.nodes
                    s += 1
        if self.nodes > 1:
            active().apply(FW_EXP, n, &at[X, 0], &at[RATE, 0])
        elif self.power != 0:
            active().apply(FW_LOG, n, &at[RATE, 0], &at[X, 0])
        for s in range(n):
            z = at[X, s] - self.mu
            at[PACE, s] = self.power * z if self.power != 0 else 1
            at[WEIGHT, s] = -0.5 * (z / self.sigma) ** 2 if self.nodes > 1 else 1
        if self.power != 0:
            active().apply(FW_EXP, n, &at[PACE, 0], &at[PACE, 0])
        s = 0
        for row in range(first, last):
            for band in range(self.bands.shape[0]):
                for _ in range(self.nodes):
                    exit = self.rows[WINDOW, row] / at[RATE, s]
                    at[AGE, s] = self.rows[NOW, row]
                    at[ORIGIN, s] = self.rows[LAST, row] if self.role == RENEWAL else 0
                    at[START, s] = most(least(exit, self.rows[SEEN + band, row]), at[ORIGIN, s])
                    if self.nodes > 1:
                        at[START, s] = most(self.rows[FLOOR, row] / at[RATE, s], at[START, s])
                    opens, closes = INFINITY, 0
                    for plan in range(self.plans):
                        terms, shift = self.terms_of(plan, row), self.begun(plan, row)
                        opens = least(opens, 0 if self.is_plain
                                      else shift + fw_opens(terms, at[RATE, s]))
                        closes = most(closes, shift + fw_closes(terms, at[RATE, s]))
                    at[LIMIT, s] = least(closes, self.rows[UNTIL, row])
                    at[OPENS, s] = most(least(opens, at[LIMIT, s]), at[START, s])
                    at[INSIDE, s] = least(least(exit, self.rows[KNOWN, row]), at[LIMIT, s])
                    s += 1

    cdef void hazards(self, Py_ssize_t first, int n, int ages, int out) noexcept nogil:
        """At the ages in one column, into another; along a ray, up to a constant. Uses Y."""
        cdef double[:, ::1] at = self.at
        cdef double *hazard = &at[out, 0]
        cdef double *logs = &at[ages + 1, 0]
        cdef int s
        if not self.is_laid_out:
            for s in range(n):
                logs[s] = (at[ages, s] - at[ORIGIN, s]) * at[PACE, s]
            for s in range(n if self.clock != OWN else 0):
                at[Y, s] = (logs[s] * at[RATE, s] if self.clock == RAY
                            else self.rows[FLOOR, first + s // self.each])
            active().apply(FW_LOG_TIME, n, logs, logs)
            active().apply(FW_LOG_TIME, n * (self.clock != OWN), &at[Y, 0], &at[Y, 0])
        if self.clock == RAY:
            active().rays(self.life, self.own, n, logs, &at[Y, 0], NULL, hazard)
            for s in range(n):
                hazard[s] = -hazard[s]
        else:
            self.hazards_at(n, logs, &at[Y, 0], hazard)
        cdef double largest = 1e150 if self.role == REPAIR else 1e15
        for s in range(n):
            hazard[s] = least(hazard[s], largest)

    cdef void hazards_at(self, int n, const double *x, const double *y, double *out) noexcept nogil:
        """At these log ages and log usages."""
        if self.clock == JOINT and self.branches[self.branch, 3] >= 0:
            joint_hazards(self.life, self.own, n, x, y, out)
        else:
            active().evaluate(self.life, self.own, FW_HAZARD, 1, n, x, y, out)

    cdef void condition(self, Py_ssize_t first, int n) noexcept nogil:
        """A repaired unit's claims so far, against those expected, tell of its own frailty."""
        cdef double *gain = &self.at[GAIN, 0]
        cdef double *speed = &self.at[SPEED, 0]
        cdef const double *hazard = &self.at[HAZARD, 0]
        cdef const double *claims = &self.rows[CLAIMS, first]
        cdef double frailty = self.frailty, factor
        cdef int s, k, row, each = self.each
        if each == 1:
            for s in range(n):
                speed[s], gain[s] = most(1 + frailty * claims[s], 0), 1
        for row in range(n // each if each > 1 else 0):
            for s in range(row * each, (row + 1) * each):
                speed[s], gain[s] = most(1 + frailty * claims[row], 0), 1
        if self.has_factors:
            for row in range(n // each):
                factor = self.levels[self.draw, self.batch[first + row]]
                for k in range(self.design.shape[1]):
                    factor += self.design[first + row, k] * self.slopes[self.draw, k]
                for s in range(row * each, (row + 1) * each):
                    gain[s] = factor
            active().apply(FW_EXP, n, gain, gain)
        for s in range(n if self.role == REPAIR else 0):
            gain[s] /= 1 + frailty * gain[s] * hazard[s]

    cdef void histories(self, Py_ssize_t first, int n) noexcept nogil:
        """Each state's log chance of its claims so far, as Y - Z. Z is its first claim's hazard."""
        cdef double[:, ::1] at = self.at
        cdef int s
        cdef bint has_claims = False, is_mixed = self.frailty > 0
        for s in range(n):
            at[Y, s] = at[HAZARD, s] * (at[GAIN, s] if self.clock == OWN else 1)
            at[Z, s] = at[Y, s]
            has_claims |= self.role == REPAIR and self.rows[CLAIMS, first + s // self.each] > 0
        if is_mixed:
            for s in range(n):
                at[Z, s] = -least(self.frailty * at[Z, s], 1 - 1e-16)
            active().apply(FW_LOG1P, n, &at[Z, 0], &at[Z, 0])
            for s in range(n):
                at[Z, s] /= -self.frailty
        active().apply(FW_LOG_TIME, n * has_claims, &at[Y, 0], &at[Y, 0])
        for s in range(n):
            at[Y, s] = at[Y, s] * self.rows[CLAIMS, first + s // self.each] if has_claims else 0
            at[Z, s] = least(at[Z, s], 1e15)

    cdef void weigh(self, int n) noexcept nogil:
        """From the log densities of the rates, to each state's chance within its row.

        A lag thins a repaired unit's claims, as if it had been watched for the bands' mean count.
        Weighing each band by 1 + frailty * its count gives the same mean of later claims.
        """
        cdef double *weight = &self.at[WEIGHT, 0]
        cdef double *tilt = &self.at[X, 0]
        cdef const double *hazard = &self.at[Z, 0]
        cdef int row, s, j, band, nodes = self.nodes, bands = self.bands.shape[0]
        cdef double top, mass
        for row in range(n // self.each):
            top = -INFINITY
            for j in range(row * self.each, row * self.each + nodes):
                for band in range(bands):
                    s = j + band * nodes
                    tilt[s] = least(self.frailty * (hazard[s] - hazard[j]), 600)
                    weight[j] += self.bands[band] * (self.at[Y, s] - hazard[s])
                top = most(top, weight[j])
            for j in range(row * self.each, row * self.each + nodes):
                weight[j] = most(weight[j] - top, -600)
        if bands > 1:
            active().apply(FW_EXP, n, tilt, tilt)
        active().apply(FW_EXP, n, weight, weight)
        for row in range(n // self.each):
            top = 0
            for j in range(row * self.each, row * self.each + nodes):
                top += weight[j]
            for j in range(row * self.each, row * self.each + nodes):
                if bands == 1:
                    weight[j] /= top
                    continue
                mass = 0
                for band in range(bands):
                    mass += self.bands[band] * tilt[j + band * nodes]
                mass = weight[j] / (top * mass)
                for band in range(bands):
                    s = j + band * nodes
                    weight[s] = mass * self.bands[band] * tilt[s]

    cdef void allow_for_windows(self, Py_ssize_t first, int n) noexcept nogil:
        """A unit with no claim may have failed beyond its window of usage, and has no state."""
        cdef double[:, ::1] at = self.at
        cdef int s, row
        cdef double odds
        for s in range(n):
            at[Y, s], at[X, s] = self.rows[WINDOW, first + s // self.each], -FW_LOG_HUGE
        active().apply(FW_LOG_TIME, n, &at[Y, 0], &at[Y, 0])
        self.hazards_at(n, &at[X, 0], &at[Y, 0], &at[Z, 0])
        self.hazards_at(n, &at[LOG_START, 0], &at[Y, 0], &at[X, 0])
        for s in range(n):
            at[X, s] = least(at[HAZARD, s] - at[X, s], 600)
            at[Z, s] = least(at[HAZARD, s] - at[Z, s], 600)
        active().apply(FW_EXP, n, &at[X, 0], &at[X, 0])
        active().apply(FW_EXP, n, &at[Z, 0], &at[Z, 0])
        for row in range(n // self.each):
            odds = 1
            for s in range(row * self.each, (row + 1) * self.each):
                odds += at[WEIGHT, s] * most(at[Z, s] - at[X, s], 0)
            for s in range(row * self.each, (row + 1) * self.each):
                at[WEIGHT, s] /= odds
