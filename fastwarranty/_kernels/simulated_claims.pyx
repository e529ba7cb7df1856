"""Claims, simulated one by one from the units' states.

The units' hazards are laid end to end, and an exponential clock jumps from one unit that claims to
the next, so the others cost nothing. Those that claim fly in batches, a claim at a time.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t

from fastwarranty._kernels.csrc cimport (FW_EXP, FW_EXPM1, FW_LOG, FW_LOG1P, FW_LOG_TIME,
                                         FW_MAX_PARAMETERS, FW_POINTS, fw_band, fw_share, fw_stream)
from fastwarranty._kernels.draws cimport Draws
from fastwarranty._kernels.runtime cimport active, breathe
from fastwarranty._kernels.states cimport (AGE, FLOOR, HAZARD, INSIDE, JOINT, LIFE, LIMIT, NOW,
                                           ORIGIN, OWN, PACE, RATE, RAY, RENEWAL, SPEED, START,
                                           UNITS, UNTIL, WEIGHT, WINDOW, X, Y, Z, States, least,
                                           most)

import numpy as np


cdef extern from * nogil:
    int __builtin_ctzll(unsigned long long)


cdef enum:
    UNITS_AT_ONCE = 1 << 18
    FIRST_CLOCKS = 32
    SEATS = 2 * FW_POINTS

# Spare columns of the states: the hazard at the last age; along each row's states, the running
# total of the chance of any claim; and for each row, that chance as a hazard.
cdef enum:
    TOP = Z
    CHANCE = X
    SPAN = Y


cdef class Simulator(States):
    cdef fw_stream stream
    cdef Py_ssize_t first
    cdef bint is_dated, is_new
    cdef double *claims
    cdef double *paid

    # Units between two claims, and then those whose first is not yet placed.
    cdef int size
    cdef int state[SEATS]
    cdef double level[SEATS]
    cdef double speed[SEATS]
    cdef double origin[SEATS]
    cdef double ages[SEATS]
    cdef double usages[SEATS]
    cdef double spare[3][SEATS]

    def runs(self, uint64_t key, uint64_t first_run, int times=1):
        """For each draw, so many `times`: the claims and then the shares refunded, in each period
        and then not yet reported."""
        cdef Py_ssize_t draw, run
        cdef double offset
        cdef int n
        result = np.zeros((self.draws.size * times, 2, self.periods + 1))
        cdef double[:, :, ::1] out = result
        # Otherwise every claim that is refunded at all falls in the one period.
        self.is_dated = (self.periods > 1 or np.any(self.rows[NOW])
                         or min(self.edges[1], np.min(self.rows[UNTIL])) < self.terms[1])
        with nogil:
            for draw in range(self.draws.size):
                self.load(draw)
                self.stream, self.first = fw_stream(key, first_run + draw * times, 0), 0
                active().uniform(&self.stream, 1, &offset)
                while self.first < self.rows.shape[1]:
                    n = self.expand(self.first, offset)
                    self.chances(n)
                    for run in range(draw * times, (draw + 1) * times):
                        self.stream = fw_stream(key, first_run + run,
                                                <uint64_t>(self.first // self.step + 1) << 40)
                        self.claims, self.paid = &out[run, 0, 0], &out[run, 1, 0]
                        self.run(n // self.each)
                    self.first += self.step
        return result

    cdef void chances(self, int n) noexcept nogil:
        cdef double[:, ::1] at = self.at
        cdef int s, row, rows = n // self.each
        for s in range(n):
            at[LIMIT, s] = least(at[LIMIT, s], at[AGE, s] + self.edges[self.periods])
            at[LIMIT, s] = most(at[LIMIT, s], at[START, s])
        self.hazards(self.first, n, LIMIT, TOP)
        self.is_new = True
        for s in range(n):
            at[CHANCE, s] = least((at[HAZARD, s] - at[TOP, s]) * at[SPEED, s], 0)
            self.is_new &= at[HAZARD, s] == 0 and at[ORIGIN, s] == 0 and at[SPEED, s] == 1
        active().apply(FW_EXPM1, n, &at[CHANCE, 0], &at[CHANCE, 0])
        for row in range(rows):
            at[SPAN, row] = 0
            for s in range(row * self.each, (row + 1) * self.each):
                at[SPAN, row] += at[WEIGHT, s] * at[CHANCE, s]
                at[CHANCE, s] = -at[SPAN, row]
            at[SPAN, row] = most(at[SPAN, row], -1)
        active().apply(FW_LOG1P, rows, &at[SPAN, 0], &at[SPAN, 0])

    cdef void exponentials(self, int n, double *out) noexcept nogil:
        """Negated."""
        active().uniform(&self.stream, n, out)
        active().apply(FW_LOG, n, out, out)

    cdef int run(self, int rows) except -1 nogil:
        cdef double logs[FW_POINTS]
        cdef double units, span, inverse, clock, carried
        cdef int64_t left, passed
        cdef int row, state, seat = 0, unused = FIRST_CLOCKS - 1
        self.size = 0
        active().uniform(&self.stream, 1, &carried)
        self.exponentials(FIRST_CLOCKS, logs)
        clock = -logs[unused]
        for row in range(rows):
            # Fractions of a unit carry over to the next row, so that the total stays as it is.
            units, state = self.rows[UNITS, self.first + row] + carried, row * self.each
            left = <int64_t>units
            carried, span = units - left, least(-self.at[SPAN, row], 50)
            inverse = 1 / span
            while clock < left * span:
                passed = min(<int64_t>(clock * inverse), left - 1)
                self.state[seat], self.level[seat] = state, passed * span - clock
                left, seat = left - passed - 1, seat + 1
                if unused == 0:
                    self.board(seat)
                    while self.size >= FW_POINTS:
                        self.advance()
                    self.exponentials(FW_POINTS, logs)
                    seat, unused = self.size, FW_POINTS
                unused -= 1
                clock = -logs[unused]
            clock -= left * span
        self.board(seat)
        while self.size:
            self.advance()
        return breathe()

    cdef void board(self, int seats) noexcept nogil:
        """What a newcomer has left of the clock says which state it is in, and when it claims."""
        cdef const double *so_far = &self.at[CHANCE, 0]
        cdef const double *weight = &self.at[WEIGHT, 0]
        cdef const double *speed = &self.at[SPEED, 0]
        cdef const double *hazard = &self.at[HAZARD, 0]
        cdef const double *origin = &self.at[ORIGIN, 0]
        cdef double *level = self.level + self.size
        cdef double *before = self.spare[0]
        cdef int *state = self.state + self.size
        cdef int i, s, half, width = self.each, n = seats - self.size, first = self.size
        cdef bint is_later
        if self.each > 1 or self.clock == JOINT:
            active().apply(FW_EXPM1, n, level, level)
            for i in range(n):
                before[i] = state[i]
            while width > 1:  # all bisect in step, so that no load waits for another
                half = width // 2
                for i in range(n):
                    state[i] += half * (so_far[state[i] + half - 1] < -level[i])
                width -= half
            for i in range(n):
                s, is_later = state[i], state[i] > before[i]
                level[i] = most((level[i] + is_later * so_far[s - is_later]) / weight[s], 1e-16 - 1)
            active().apply(FW_LOG1P, n, level, level)
        self.size = seats
        for i in range(n if self.is_new else 0):
            self.speed[first + i], self.origin[first + i], level[i] = 1, 0, fabs(level[i])
        for i in range(0 if self.is_new else n):
            s = state[i]
            self.speed[first + i], self.origin[first + i] = speed[s], origin[s]
            level[i] = hazard[s] + fabs(level[i]) / speed[s]

    cdef void place(self, int n) noexcept nogil:
        """The age and usage at which each unit in flight reaches its level."""
        cdef const double *pace = &self.at[PACE, 0]
        cdef const double *rate = &self.at[RATE, 0]
        cdef int i, s
        if self.clock == OWN:
            active().lifetimes(self.life, self.own, 0, n, self.level, NULL, NULL, self.ages, NULL)
            if self.draws.axes == 1:
                for i in range(n):
                    self.ages[i] += self.origin[i]
                return
        elif self.clock == RAY:
            for i in range(n):
                s = self.state[i]
                self.spare[0][i] = rate[s]
                self.spare[1][i], self.spare[2][i] = self.at[START, s], self.at[LIMIT, s]
            for i in range(3):
                active().apply(FW_LOG_TIME, n, self.spare[i], self.spare[i])
            active().ray_lifetimes(self.life, self.own, n, self.spare[0], self.level, self.spare[1],
                                   self.spare[2], self.ages)
            active().apply(FW_EXP, n, self.ages, self.ages)
        else:
            for i in range(n):
                self.spare[0][i] = self.rows[FLOOR, self.first + self.state[i] // self.each]
            active().apply(FW_LOG_TIME, n, self.spare[0], self.spare[0])
            active().lifetimes(self.life, self.own, 0, n, self.level, self.spare[0], &self.stream,
                               self.ages, self.usages)
            return
        for i in range(n):
            self.ages[i] = self.origin[i] + self.ages[i] / pace[self.state[i]]
            self.usages[i] = self.ages[i] * rate[self.state[i]]

    cdef void book(self, int n) noexcept nogil:
        cdef const double *limit = &self.at[LIMIT, 0]
        cdef fw_band by_age = self.by_age, by_usage = self.by_usage
        cdef double shares[SEATS + 1]
        cdef double age, ahead, paid = 0, per_period = 1 / self.edges[1], top = self.terms[3]
        cdef int i, s, k, is_claim, claims = 0
        for i in range(n):
            shares[i] = fw_share(by_age, self.ages[i])
        for i in range(n if self.draws.axes == 2 else 0):
            shares[i] *= fw_share(by_usage, self.usages[i])
        if not self.is_dated:
            shares[n] = 0
            for i in range(0, n, 2):
                claims += (shares[i] > 0) + (shares[i + 1] > 0)
                paid += shares[i] + shares[i + 1]
            self.claims[0], self.paid[0] = self.claims[0] + claims, self.paid[0] + paid
            return
        for i in range(n):
            s, age = self.state[i], self.ages[i]
            is_claim, ahead = (age <= limit[s]) & (self.usages[i] <= top), age - self.at[AGE, s]
            k = <int>least(ahead * per_period, self.periods - 1) if ahead >= 0 else self.periods
            if ahead < 0 and (age > self.at[INSIDE, s]
                              or self.usages[i] > self.rows[WINDOW, self.first + s // self.each]):
                continue  # it happened where no claim could be made
            self.claims[k] += is_claim
            self.paid[k] += is_claim * shares[i]

    cdef int advance(self) except -1 nogil:
        """Books one claim of each unit in flight, and keeps those that may have another."""
        cdef double *logs = self.spare[0]
        cdef const double *top = &self.at[TOP, 0]
        cdef const double *limit = &self.at[LIMIT, 0]
        cdef double frailty = self.frailty
        cdef int i, s, block, kept = 0, n = self.size
        cdef uint64_t stays
        self.place(n)
        self.book(n)
        self.size = 0
        if self.role == LIFE:
            return breathe()
        self.exponentials(n, logs)
        if self.role == RENEWAL:
            for i in range(n):
                self.level[i], self.origin[i] = -logs[i], self.ages[i]
        else:
            for i in range(n):
                self.speed[i] += frailty
                self.level[i] -= logs[i] / self.speed[i]
        # They are marked first, so that where each is stored waits on no comparison.
        for block in range(0, n, 64):
            stays = 0
            for i in range(min(block + 64, n) - 1, block - 1, -1):
                s = self.state[i]
                stays = 2 * stays + ((self.level[i] < top[s]) & (self.origin[i] < limit[s]))
            while stays:
                i, stays = block + __builtin_ctzll(stays), stays & (stays - 1)
                self.state[kept], self.level[kept] = self.state[i], self.level[i]
                self.speed[kept], self.origin[kept] = self.speed[i], self.origin[i]
                kept += 1
        self.size = kept
        return breathe()


def refunds(Draws runs not None, terms, int axis, const double[:] low not None,
            const double[:] high not None, bint evenly, const int64_t[:] claims not None,
            uint64_t key, uint64_t first_run):
    """Run i's summed shares, for claims[i] claims with hazards in [low[i], high[i]]."""
    cdef double[4] limits = terms
    cdef double model[FW_MAX_PARAMETERS]
    cdef fw_stream stream
    cdef Py_ssize_t run
    cdef int64_t left, n
    if not (runs.size == low.shape[0] == high.shape[0] == claims.shape[0]
            and 0 <= axis < runs.axes):
        raise ValueError("lengths differ")
    result = np.zeros(runs.size)
    cdef double[::1] out = result
    with nogil:
        for run in range(runs.size):
            runs.load(run, model)
            stream, left = fw_stream(key, first_run + run, 0), claims[run]
            while left > 0:
                n = min(left, <int64_t>UNITS_AT_ONCE)
                out[run] += active().refunds(runs.draws.family, model, limits, axis, low[run],
                                             high[run], evenly, n, &stream)
                left -= n
                breathe()
    return result
