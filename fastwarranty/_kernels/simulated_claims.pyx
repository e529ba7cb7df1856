"""Claims, simulated one by one from the units' states.

The units' hazards are laid end to end, and an exponential clock jumps from one unit that claims to
the next, so the others cost nothing. Those that claim fly in batches, a claim at a time.
"""

from libc.stdint cimport int64_t, uint64_t

from fastwarranty._kernels.csrc cimport (FW_EXP, FW_EXPM1, FW_LOG, FW_LOG1P, FW_LOG_TIME,
                                         FW_MAX_PARAMETERS, FW_POINTS, fw_stream)
from fastwarranty._kernels.draws cimport Draws
from fastwarranty._kernels.runtime cimport active, breathe
from fastwarranty._kernels.states cimport (AGE, FLOOR, HAZARD, INSIDE, JOINT, LIFE, LIMIT, NOW,
                                           ORIGIN, OWN, PACE, RATE, RAY, RENEWAL, SPEED, START,
                                           UNITS, WEIGHT, WINDOW, X, Y, Z, States, least, most)

import numpy as np


cdef enum:
    UNITS_AT_ONCE = 1 << 18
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
    cdef bint is_dated
    cdef double *claims
    cdef double *paid
    cdef int used
    cdef double logs[FW_POINTS]

    # Units between two claims, and then those whose first is not yet placed.
    cdef int size, boarding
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
        self.is_dated = self.periods > 1 or np.any(self.rows[NOW])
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
        for s in range(n):
            at[CHANCE, s] = least((at[HAZARD, s] - at[TOP, s]) * at[SPEED, s], 0)
        active().apply(FW_EXPM1, n, &at[CHANCE, 0], &at[CHANCE, 0])
        for row in range(rows):
            at[SPAN, row] = 0
            for s in range(row * self.each, (row + 1) * self.each):
                at[SPAN, row] += at[WEIGHT, s] * at[CHANCE, s]
                at[CHANCE, s] = -at[SPAN, row]
            at[SPAN, row] = most(at[SPAN, row], -1)
        active().apply(FW_LOG1P, rows, &at[SPAN, 0], &at[SPAN, 0])

    cdef inline double exponential(self) noexcept nogil:
        if self.used == 0:
            active().uniform(&self.stream, FW_POINTS, self.logs)
            active().apply(FW_LOG, FW_POINTS, self.logs, self.logs)
            self.used = FW_POINTS
        self.used -= 1
        return -self.logs[self.used]

    cdef int run(self, int rows) except -1 nogil:
        cdef double units, span, inverse, clock, carried
        cdef int64_t left, passed
        cdef int row, seat
        self.size = self.boarding = self.used = 0
        active().uniform(&self.stream, 1, &carried)
        clock = self.exponential()
        for row in range(rows):
            # Fractions of a unit carry over to the next row, so that the total stays as it is.
            units = self.rows[UNITS, self.first + row] + carried
            left = <int64_t>units
            carried, span = units - left, least(-self.at[SPAN, row], 50)
            inverse = 1 / span
            while clock < left * span:
                passed = min(<int64_t>(clock * inverse), left - 1)
                left, seat = left - passed - 1, self.size + self.boarding
                self.state[seat], self.level[seat] = row * self.each, passed * span - clock
                self.boarding += 1
                if self.boarding == FW_POINTS:
                    self.board()
                    while self.size >= FW_POINTS:
                        self.advance()
                clock = self.exponential()
            clock -= left * span
        self.board()
        while self.size:
            self.advance()
        return breathe()

    cdef void board(self) noexcept nogil:
        """What a newcomer has left of the clock says which state it is in, and when it claims."""
        cdef const double *so_far = &self.at[CHANCE, 0]
        cdef double *level = self.level + self.size
        cdef int *state = self.state + self.size
        cdef int i, s, half, width = self.each, n = self.boarding
        if self.each > 1 or self.clock == JOINT:
            active().apply(FW_EXPM1, n, level, level)
            for i in range(n):
                self.spare[0][i] = state[i]
            while width > 1:  # all bisect in step, so that no load waits for another
                half = width // 2
                for i in range(n):
                    state[i] += half * (so_far[state[i] + half - 1] < -level[i])
                width -= half
            for i in range(n):
                s = state[i]
                level[i] += so_far[s - 1] if s > self.spare[0][i] else 0
                level[i] = most(level[i] / self.at[WEIGHT, s], 1e-16 - 1)
            active().apply(FW_LOG1P, n, level, level)
        for i in range(n):
            s = state[i]
            self.speed[self.size + i] = self.at[SPEED, s]
            self.origin[self.size + i] = self.at[ORIGIN, s]
            level[i] = self.at[HAZARD, s] - least(level[i], 0) / self.at[SPEED, s]
        self.size, self.boarding = self.size + n, 0

    cdef void place(self, int n) noexcept nogil:
        """The age and usage at which each unit in flight reaches its level."""
        cdef int i, s
        if self.clock == OWN:
            active().lifetimes(self.life, self.own, 0, n, self.level, NULL, NULL, self.ages, NULL)
            if self.draws.axes == 1:
                for i in range(n):
                    self.ages[i], self.usages[i] = self.ages[i] + self.origin[i], 0
                return
        elif self.clock == RAY:
            for i in range(n):
                s = self.state[i]
                self.spare[0][i] = self.at[RATE, s]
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
            self.ages[i] = self.origin[i] + self.ages[i] / self.at[PACE, self.state[i]]
            self.usages[i] = self.ages[i] * self.at[RATE, self.state[i]]

    cdef void book(self, int n) noexcept nogil:
        cdef double *shares = self.spare[0]
        cdef double age, ahead, is_claim, claims = 0, paid = 0, per_period = 1 / self.edges[1]
        cdef int i, s, k
        for i in range(n):
            shares[i] = self.share(self.ages[i], self.usages[i])
        for i in range(n):
            s, age = self.state[i], self.ages[i]
            is_claim = (age <= self.at[LIMIT, s]) & (self.usages[i] <= self.terms[3])
            if not self.is_dated:
                claims, paid = claims + is_claim, paid + is_claim * shares[i]
                continue
            ahead = age - self.at[AGE, s]
            k = <int>least(ahead * per_period, self.periods - 1) if ahead >= 0 else self.periods
            if ahead < 0 and (age > self.at[INSIDE, s]
                              or self.usages[i] > self.rows[WINDOW, self.first + s // self.each]):
                continue  # it happened where no claim could be made
            self.claims[k] += is_claim
            self.paid[k] += is_claim * shares[i]
        self.claims[0], self.paid[0] = self.claims[0] + claims, self.paid[0] + paid

    cdef int advance(self) except -1 nogil:
        """Books one claim of each unit in flight, and keeps those that may have another."""
        cdef double *logs = self.spare[0]
        cdef const double *top = &self.at[TOP, 0]
        cdef const double *limit = &self.at[LIMIT, 0]
        cdef double speed, level, frailty = self.frailty
        cdef int i, s, kept = 0, n = self.size
        self.place(n)
        self.book(n)
        if self.role != LIFE:
            active().uniform(&self.stream, n, logs)
            active().apply(FW_LOG, n, logs, logs)
        if self.role == RENEWAL:
            for i in range(n):
                s = self.state[i]
                self.state[kept], self.level[kept], self.origin[kept] = s, -logs[i], self.ages[i]
                kept += (-logs[i] < top[s]) & (self.ages[i] < limit[s])
        elif self.role != LIFE:
            for i in range(n):
                s, speed = self.state[i], self.speed[i] + frailty
                level = self.level[i] - logs[i] / speed
                self.state[kept], self.level[kept], self.speed[kept] = s, level, speed
                kept += level < top[s]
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
