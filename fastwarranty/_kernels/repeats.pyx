"""The later claims of units that may claim again and again, each given its own history."""

from libc.math cimport INFINITY, floor, fmax

from fastwarranty._kernels.csrc cimport FW_EXP, FW_EXPM1, FW_HAZARD, FW_LATER
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

# The rows of `Process.traits`, in _models/process.py.
cdef enum:
    RENEWS, FRAILTY, RATE_MU, RATE_SIGMA, POWER, TRAITS

cdef enum:
    STATES_AT_ONCE = 2048
    PAIRS_AT_ONCE = 1 << 14

cdef double RATES_REACH = 6.5
cdef double GOLDEN = 0.6180339887498949


cdef class Draw:
    """One draw at a time, and room for its states."""

    def __cinit__(self, process, Py_ssize_t room):
        self.life, self.counts, self.traits = process
        if (self.life is None or self.counts is None or self.traits is None or self.life.axes != 1
                or self.counts.parameters != self.life.parameters
                or self.traits.shape[0] != TRAITS or self.traits.shape[1] != self.life.size):
            raise ValueError("malformed process")
        self.states = np.empty((SLOTS, room))

    cdef void load(self, Py_ssize_t draw) noexcept nogil:
        self.life.load(draw, self.model)
        self.renews, self.frailty = self.traits[RENEWS, draw] > 0, self.traits[FRAILTY, draw]
        self.mu, self.sigma = self.traits[RATE_MU, draw], self.traits[RATE_SIGMA, draw]
        self.power = self.traits[POWER, draw]

    cdef void hazards(self, int n, int own, int out) noexcept nogil:
        active().evaluate(self.life.draws.family, self.model, FW_HAZARD, 0, n, &self.states[own, 0],
                          NULL, &self.states[out, 0])
        for i in range(n):
            self.states[out, i] = least(self.states[out, i], 1e15)


cdef class Repeaters:
    """Groups of units with like histories. Where their rate of use is unknown, it is averaged over
    several `nodes`: across the `span` of log rates if there is one, or else each draw's own."""

    def __cinit__(self, const double[:, ::1] rows not None, const double[::1] bands not None,
                  int nodes, span, terms, double cover, const double[::1] edges not None,
                  const double[::1] discount not None):
        """`bands` weighs those of the lag, and units wait for their reports if there are several.
        `cover` is the data's age limit. The rest is an `Outlook`."""
        if (rows.shape[0] != KNOWN + bands.shape[0] or bands.shape[0] == 0 or nodes < 1
                or not 2 <= edges.shape[0] == discount.shape[0]):
            raise ValueError("malformed fleet")
        self.rows, self.bands, self.nodes, self.terms, self.cover = rows, bands, nodes, terms, cover
        self.edges, self.discount, self.periods = edges, discount, edges.shape[0] - 1
        self.has_span, self.span = span is not None, list(span or (0, 0))
        self.is_waiting, self.each = bands.shape[0] > 1, nodes * bands.shape[0]
        self.step = max(min(STATES_AT_ONCE // self.each, rows.shape[1]), 1)
        for axis in range(2):
            free, until = terms[2 * axis], terms[2 * axis + 1]
            self.slopes[axis] = 1 / (until - free) if free < until < INFINITY else 1e300

    cdef int expand(self, Draw draw, Py_ssize_t first, double offset) noexcept nogil:
        """Fills the states of a step of rows, and returns their number."""
        cdef double[:, ::1] at = draw.states
        cdef int s, j, n = self.each * min(<Py_ssize_t>self.step, self.rows.shape[1] - first)
        cdef double low = draw.mu - RATES_REACH * draw.sigma, high = 2 * draw.mu - low
        cdef double shift, rate, known, exit, cover = self.cover if self.is_waiting else 0
        cdef Py_ssize_t group, row, bands = self.bands.shape[0]
        if self.has_span:
            low, high = self.span[0], self.span[1]
        for group in range(n // self.nodes):
            # Each row's nodes are shifted, so that the errors at a limit's kink cancel.
            shift = offset + GOLDEN * (first + group // bands)
            for j in range(self.nodes):
                s, rate = group * self.nodes + j, self.rows[LOG_RATE, first + group // bands]
                if self.nodes > 1:
                    rate = low + (high - low) * (j + shift - floor(shift)) / self.nodes
                at[RATE, s], at[PACE, s] = rate, draw.power * (rate - draw.mu)
                at[WEIGHT, s] = -0.5 * ((rate - draw.mu) / draw.sigma) ** 2
        active().apply(FW_EXP, n, &at[RATE, 0], &at[RATE, 0])
        active().apply(FW_EXP, n, &at[PACE, 0], &at[PACE, 0])
        for group in range(n // self.nodes):
            row = first + group // bands
            known = self.rows[KNOWN + group % bands, row]
            for s in range(group * self.nodes, (group + 1) * self.nodes):
                exit = self.rows[WINDOW, row] / at[RATE, s]
                at[ORIGIN, s] = self.rows[LAST, row] if draw.renews else 0
                at[START, s] = least(known, exit)
                at[START, s] = at[START, s] if at[START, s] > at[ORIGIN, s] else at[ORIGIN, s]
                at[OWN, s] = (at[START, s] - at[ORIGIN, s]) * at[PACE, s]
                at[LIMIT, s] = least(self.terms[1], self.terms[3] / at[RATE, s])
                at[INSIDE, s] = least(least(cover, exit), at[LIMIT, s])
                at[AGE, s] = self.rows[NOW, row]
                at[SPEED, s] = 1 + draw.frailty * self.rows[CLAIMS, row]
        draw.hazards(n, OWN, HAZARD)
        self.weigh(draw, n)
        return n

    cdef void weigh(self, Draw draw, int n) noexcept nogil:
        """From the log densities of the rates, to each state's chance within its row.

        A lag thins a repaired unit's claims, as if it had been watched for the bands' mean count.
        Weighing each band by 1 + frailty * its count gives the same mean of later claims.
        """
        cdef double *weight = &draw.states[WEIGHT, 0]
        cdef double *tilt = &draw.states[CHANCE, 0]
        cdef const double *hazard = &draw.states[HAZARD, 0]
        cdef int row, s, j, band, nodes = self.nodes, bands = self.bands.shape[0]
        cdef double top, mass
        for row in range(n // self.each):
            top = -INFINITY
            for j in range(row * self.each, row * self.each + nodes):
                for band in range(bands):
                    tilt[j + band * nodes] = draw.frailty * (hazard[j + band * nodes] - hazard[j])
                    weight[j] -= self.bands[band] * hazard[j + band * nodes]
                top = fmax(top, weight[j])
            for j in range(row * self.each, row * self.each + nodes):
                weight[j] = fmax(weight[j] - top, -600)
        active().apply(FW_EXP, n, tilt, tilt)
        active().apply(FW_EXP, n, weight, weight)
        for row in range(n // self.each):
            top = 0
            for j in range(row * self.each, row * self.each + nodes):
                top += weight[j]
            for j in range(row * self.each, row * self.each + nodes):
                mass = 0
                for band in range(bands):
                    mass += self.bands[band] * tilt[j + band * nodes]
                mass = weight[j] / (top * mass)
                for band in range(bands):
                    s = j + band * nodes
                    weight[s] = mass * self.bands[band] * tilt[s]

    def expected(self, process):
        """For each draw, the claims in each period, and then those not yet reported."""
        cdef Draw draw = Draw(process, self.step * self.each)
        cdef double[:, ::1] at = draw.states
        cdef Py_ssize_t number, first, n = min(
            <Py_ssize_t>PAIRS_AT_ONCE, self.rows.shape[1] * self.each * (self.periods + 2))
        # Each pair's own times, its weight (negative for a state's first), slot and claims.
        cdef double[:, ::1] pairs = np.empty((5, n + self.periods + 2))
        cdef int s, k, size
        cdef double reached, end, weight
        result = np.zeros((draw.life.size, self.periods + 2))
        cdef double[:, ::1] out = result
        with nogil:
            for number in range(out.shape[0]):
                draw.load(number)
                first = size = 0
                while first < self.rows.shape[1]:
                    for s in range(self.expand(draw, first, 0.5)):
                        reached = at[START, s]
                        weight = -self.rows[UNITS, first + s // self.each] * at[WEIGHT, s]
                        weight *= at[SPEED, s]
                        for k in range(-1, self.periods + 1 if at[WEIGHT, s] > 1e-14 else -1):
                            end = least(at[AGE, s], at[INSIDE, s]) if k < 0 else least(
                                at[AGE, s] + self.edges[k], at[LIMIT, s])
                            if end > reached:
                                pairs[0, size] = at[OWN, s]
                                pairs[1, size] = (end - at[ORIGIN, s]) * at[PACE, s]
                                pairs[2, size] = weight
                                pairs[3, size] = k - 1 if k > 0 else self.periods + 1 + k
                                reached, weight, size = end, abs(weight), size + 1
                            elif k >= 0 and end == at[LIMIT, s]:
                                break
                        if size >= n:
                            add_pairs(draw, pairs, size, &out[number, 0])
                            size = 0
                    first += self.step
                add_pairs(draw, pairs, size, &out[number, 0])
        return result[:, :-1]  # the last slot has those that happened unseen

    cdef void chances(self, Draw draw, int n) noexcept nogil:
        """Each state's last age and its hazard there; and over each row's states, the running
        total of the chance of any claim."""
        cdef double[:, ::1] at = draw.states
        cdef int s
        for s in range(n):
            at[LIMIT, s] = least(at[LIMIT, s], at[AGE, s] + self.edges[self.periods])
            at[OWN, s] = (at[LIMIT, s] - at[ORIGIN, s]) * at[PACE, s]
        draw.hazards(n, OWN, TOP)
        for s in range(n):
            at[CHANCE, s] = least((at[HAZARD, s] - at[TOP, s]) * at[SPEED, s], 0)
        active().apply(FW_EXPM1, n, &at[CHANCE, 0], &at[CHANCE, 0])
        for s in range(n):
            at[CHANCE, s] *= -at[WEIGHT, s]
            at[CHANCE, s] += at[CHANCE, s - 1] if s % self.each else 0


cdef int add_pairs(Draw draw, double[:, ::1] pairs, int n, double *out) except -1 nogil:
    cdef int i
    active().evaluate(draw.counts.draws.family, draw.model, FW_LATER, 0, n, &pairs[0, 0],
                      &pairs[1, 0], &pairs[4, 0])
    for i in range(n):
        if pairs[2, i] < 0:
            out[<int>pairs[3, i]] -= pairs[2, i] * pairs[4, i]
        elif pairs[2, i] > 0:
            out[<int>pairs[3, i]] += pairs[2, i] * (pairs[4, i] - pairs[4, i - 1])
    return breathe()
