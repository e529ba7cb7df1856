"""What is known of units, as one draw sees it. Expected and simulated claims both start here.

A row of units has a state for each band of the report lag and, where it is unknown, each rate of
use. On the clock of the first claim's hazard, a state with n claims makes its next at the speed
1 + n * frailty. A first failure is the case of a frailty of -1: after one claim, nothing is left.
"""

from libc.math cimport INFINITY, floor, isnan

from fastwarranty._kernels.csrc cimport FW_EXP, FW_HAZARD, FW_LOG, FW_LOG_TIME, fw_band_of
from fastwarranty._kernels.runtime cimport active

import numpy as np


cdef enum:
    STATES_AT_ONCE = 2048

cdef double RATES_REACH = 6.5
cdef double GOLDEN = 0.6180339887498949


cdef class States:
    def __init__(self, Draws draws not None, table, terms, const double[::1] edges not None):
        """`table` is an exposure's `Tabled`, and `edges` are those of the periods ahead."""
        rows, bands, self.rate_nodes, span = table
        self.rows, self.bands = rows, bands
        if (rows.shape[0] != SEEN + bands.size or not (rows.size and bands.size)
                or self.rate_nodes < 1 or edges.shape[0] < 2):
            raise ValueError("malformed exposure")
        self.draws = draws.under(draws.process.counting)
        self.branches = np.array(draws.process.branches, np.intp)
        self.terms, self.edges, self.periods = terms, edges, edges.shape[0] - 1
        self.by_age = fw_band_of(self.terms[0], self.terms[1])
        self.by_usage = fw_band_of(self.terms[2], self.terms[3])
        self.has_span, self.span = span is not None, list(span or (0, 0))
        self.is_rated = not isnan(self.rows[RATE_OF_USE, 0])
        self.has_windows = rows[WINDOW].min() < INFINITY
        each = self.rate_nodes * bands.size
        self.at = np.empty((COLUMNS, max(min(STATES_AT_ONCE, each * rows.shape[1]), each)))

    cdef void load(self, Py_ssize_t draw) noexcept nogil:
        self.draws.load(draw, self.model)
        cdef Py_ssize_t branch = <Py_ssize_t>self.model[0] if self.branches.shape[0] > 1 else 0
        cdef Py_ssize_t rates = self.branches[branch, 3]
        self.role = self.branches[branch, 0]
        self.life = self.draws.tree + self.branches[branch, 1] + (self.role == RENEWAL)
        self.own = self.model + self.branches[branch, 2]
        self.frailty = -1 if self.role == LIFE else self.own[0] if self.role == REPAIR else 0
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
        cdef double[:, ::1] at = self.at
        cdef int s, j, band, _
        cdef int n = self.each * min(<Py_ssize_t>self.step, self.rows.shape[1] - first)
        cdef double low = self.mu - RATES_REACH * self.sigma, high = 2 * self.mu - low
        cdef double shift, exit, z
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
                    at[LIMIT, s] = least(self.terms[3] / at[RATE, s],
                                         least(self.terms[1], self.rows[UNTIL, row]))
                    at[INSIDE, s] = least(least(exit, self.rows[KNOWN, row]), at[LIMIT, s])
                    at[SPEED, s] = 1 + self.frailty * self.rows[CLAIMS, row]
                    s += 1
        self.hazards(first, n, START, HAZARD)
        if self.each > 1:
            self.weigh(n)
        if self.clock == JOINT and self.has_windows:
            self.allow_for_windows(first, n)
        return n

    cdef void hazards(self, Py_ssize_t first, int n, int ages, int out) noexcept nogil:
        """At the ages in one column, into another; along a ray, up to a constant. Uses X and Y."""
        cdef double[:, ::1] at = self.at
        cdef double *hazard = &at[out, 0]
        cdef int s
        for s in range(n):
            at[X, s] = (at[ages, s] - at[ORIGIN, s]) * at[PACE, s]
        if self.clock == RAY:
            for s in range(n):
                at[Y, s] = at[X, s] * at[RATE, s]
            active().apply(FW_LOG_TIME, n, &at[X, 0], &at[X, 0])
            active().apply(FW_LOG_TIME, n, &at[Y, 0], &at[Y, 0])
            active().rays(self.life, self.own, n, &at[X, 0], &at[Y, 0], NULL, hazard)
        else:
            for s in range(n if self.clock == JOINT else 0):
                at[Y, s] = self.rows[FLOOR, first + s // self.each]
            active().evaluate(self.life, self.own, FW_HAZARD, 0, n, &at[X, 0], &at[Y, 0], hazard)
        for s in range(n):
            hazard[s] = least(-hazard[s] if self.clock == RAY else hazard[s], 1e15)

    cdef void weigh(self, int n) noexcept nogil:
        """From the log densities of the rates, to each state's chance within its row.

        A lag thins a repaired unit's claims, as if it had been watched for the bands' mean count.
        Weighing each band by 1 + frailty * its count gives the same mean of later claims.
        """
        cdef double *weight = &self.at[WEIGHT, 0]
        cdef double *tilt = &self.at[X, 0]
        cdef const double *hazard = &self.at[HAZARD, 0]
        cdef int row, s, j, band, nodes = self.nodes, bands = self.bands.shape[0]
        cdef double top, mass
        for row in range(n // self.each):
            top = -INFINITY
            for j in range(row * self.each, row * self.each + nodes):
                for band in range(bands):
                    s = j + band * nodes
                    tilt[s] = least(self.frailty * (hazard[s] - hazard[j]), 600)
                    weight[j] -= self.bands[band] * hazard[s]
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
            at[Y, s], at[X, s] = self.rows[WINDOW, first + s // self.each], 0
        active().evaluate(self.life, self.own, FW_HAZARD, 0, n, &at[X, 0], &at[Y, 0], &at[Z, 0])
        active().evaluate(self.life, self.own, FW_HAZARD, 0, n, &at[START, 0], &at[Y, 0], &at[X, 0])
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


def shares(terms, const double[::1] age not None, const double[::1] usage not None):
    """What a cover refunds of each of these claims."""
    cdef fw_band by_age = fw_band_of(terms[0], terms[1]), by_usage = fw_band_of(terms[2], terms[3])
    cdef Py_ssize_t i
    if age.shape[0] != usage.shape[0]:
        raise ValueError("lengths differ")
    result = np.empty(age.shape[0])
    cdef double[::1] out = result
    with nogil:
        for i in range(out.shape[0]):
            out[i] = fw_share(by_age, age[i]) * fw_share(by_usage, usage[i])
    return result
