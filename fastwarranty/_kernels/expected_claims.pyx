"""The expected claims of units, given their states, and the shares refunded on them.

Each state is followed along a chain of ages. The claims between two of them are booked to a period,
at a share. By parts, a pro-rata band is a staircase of such shares with a step at each Gauss node.
"""

from libc.math cimport INFINITY

from fastwarranty._kernels.csrc cimport FW_EXP, FW_EXPM1, FW_HAZARD, FW_LATER, FW_LOG
from fastwarranty._kernels.runtime cimport active, breathe
from fastwarranty._kernels.states cimport (AGE, FLOOR, HAZARD, INSIDE, JOINT, LIMIT, ORIGIN, PACE,
                                           RATE, RAY, RENEWAL, SPEED, START, UNITS, VINTAGE, WEIGHT,
                                           WINDOW, States, least, most)

import numpy as np


cdef enum:
    LINKS_AT_ONCE = 1 << 12

# A link's age and limit of usage; the weights of its claims and of their shares; and room.
cdef enum:
    TIME, USAGE, COUNTED, PAID, VALUE, A, B, C, FIELDS

# Its state; its place in the result; and whether the link before it is of its chain.
cdef enum:
    STATE, SLOT, FOLLOWS, NUMBERS


cdef class Expectation(States):
    cdef double[:, ::1] links
    cdef int[:, ::1] numbers
    cdef const double[:, ::1] rule, limits
    cdef int size, slots, room
    cdef bint is_open, to_next
    cdef double usage

    def by_draw(self, int vintages, const double[:, ::1] rule not None,
                const double[:, ::1] limits not None, bint to_next=False):
        """For each draw, the claims and then the shares: by vintage, in each period and then not
        yet reported.

        `rule` has nodes and weights on (0, 1) for the ages, and `limits` for the usage. With
        `to_next`, the result is the cumulative hazard of the units' next claims instead.
        """
        cdef Py_ssize_t draw, first
        cdef int s, chain = (self.periods + 4) * (rule.shape[1] + 1)
        cdef const double[::1] own = self.rows[VINTAGE]
        if not (rule.shape[0] == limits.shape[0] == 2
                and 0 <= np.min(own) <= np.max(own) < vintages):
            raise ValueError("malformed rules or vintages")
        self.rule, self.limits, self.to_next = rule, limits, to_next
        self.slots = vintages * (self.periods + 1)
        # Each call solves a draw's renewal equation again, so those take more links at once.
        self.room = min(LINKS_AT_ONCE << 2 * self.draws.process.renews, chain * self.at.shape[1])
        self.links = np.empty((FIELDS, self.room + chain))
        self.numbers = np.empty((NUMBERS, self.room + chain), np.intc)
        result = np.zeros((self.draws.size, 2, vintages, self.periods + 1))
        cdef double[:, :, :, ::1] out = result
        with nogil:
            for draw in range(out.shape[0]):
                self.load(draw)
                first = self.size = 0
                while first < self.rows.shape[1]:
                    for s in range(self.expand(first, 0.5)):
                        if self.at[WEIGHT, s] > 1e-14:
                            self.follow(first, s, &out[draw, 0, 0, 0])
                    self.book(first, &out[draw, 0, 0, 0])
                    first += self.step
        return result

    cdef int follow(self, Py_ssize_t first, int s, double *out) except -1 nogil:
        """With its rate left open, a state has a chain for each node of the band of usage."""
        cdef Py_ssize_t row = first + s // self.each
        cdef double units = self.rows[UNITS, row] * self.at[WEIGHT, s] * self.at[SPEED, s]
        cdef double x, weight, width = self.terms[3] - most(self.terms[2], self.rows[FLOOR, row])
        cdef int j, others = self.limits.shape[1] * (self.clock == JOINT
                                                     and self.terms[2] < self.terms[3])
        for j in range(-1, others):
            if j < 0:
                self.chain(row, s, self.terms[3], units, units * (others == 0))
            else:
                x, weight = self.limits[0, j], self.limits[1, j]
                weight *= 2 * x * width / (self.terms[3] - self.terms[2])
                self.chain(row, s, self.terms[3] - width * (1 - x * x), 0, units * weight)
            if self.size >= self.room:
                self.book(first, out)
        return 0

    cdef void chain(self, Py_ssize_t row, int s, double usage, double counted,
                    double paid) noexcept nogil:
        cdef double age = self.at[AGE, s], start = self.at[START, s], limit = self.at[LIMIT, s]
        cdef double end = least(age, self.at[INSIDE, s]), reached = most(age, start)
        cdef int k, slot = <int>self.rows[VINTAGE, row] * (self.periods + 1)
        if end > start:
            self.begin(s, start, most(least(usage, self.rows[WINDOW, row]), self.rows[FLOOR, row]))
            self.stretch(s, start, end, slot + self.periods, counted, paid)
        if reached < limit:
            self.begin(s, reached, most(usage, self.rows[FLOOR, row]))
            for k in range(self.periods):
                end = least(age + self.edges[k + 1], limit)
                if end > reached:
                    self.stretch(s, reached, end, slot + k, counted, paid)
                    reached = end
                if end == limit:
                    break

    cdef inline void begin(self, int s, double age, double usage) noexcept nogil:
        self.is_open, self.usage = False, usage
        if age > self.at[START, s] or self.clock == JOINT:
            self.link(s, age, 0, 0, 0)

    cdef inline void link(self, int s, double age, int slot, double counted,
                          double paid) noexcept nogil:
        cdef int i = self.size
        self.links[TIME, i], self.links[USAGE, i] = age, self.usage
        self.links[COUNTED, i], self.links[PAID, i] = counted, paid
        self.numbers[STATE, i], self.numbers[SLOT, i] = s, slot
        self.numbers[FOLLOWS, i], self.is_open, self.size = self.is_open, True, i + 1

    cdef inline void stretch(self, int s, double low, double high, int slot, double counted,
                             double paid) noexcept nogil:
        """Between the ends of the two free periods, the share is a quadratic in the age."""
        cdef double rate = self.at[RATE, s], by_usage = self.terms[2] / rate
        cdef double sooner = least(by_usage, self.terms[0]), later = most(by_usage, self.terms[0])
        cdef double end, share, last, middle, bend, slope, x, weight
        cdef int j
        if high <= sooner or paid == 0:
            self.link(s, high, slot, counted, paid)
            return
        if low < sooner:
            self.link(s, sooner, slot, counted, paid)
            low = sooner
        while low < high:
            end = later if low < later < high else high
            share, last = self.share(low, low * rate), self.share(end, end * rate)
            middle = self.share((low + end) / 2, (low + end) / 2 * rate)
            bend = 4 * (share + last - 2 * middle)
            slope = last - share - bend / 2
            for j in range(self.rule.shape[1]):
                x, weight = self.rule[0, j], self.rule[1, j]
                if low == self.at[ORIGIN, s]:  # claims may start with a corner
                    x, weight = x * x, 2 * x * weight
                self.link(s, low + (end - low) * x, slot, counted, paid * share)
                share += weight * (slope + bend * x)
            self.link(s, end, slot, counted, paid * share)
            low = end

    cdef int book(self, Py_ssize_t first, double *out) except -1 nogil:
        cdef double *value = &self.links[VALUE, 0]
        cdef double gain
        cdef int i
        if self.clock == RAY:
            self.along_rays(self.size, value)
        else:
            self.by_hazards(first, self.size, value)
        for i in range(self.size):
            gain = value[i] - value[i - 1] if self.numbers[FOLLOWS, i] else value[i]
            out[self.numbers[SLOT, i]] += self.links[COUNTED, i] * gain
            out[self.numbers[SLOT, i] + self.slots] += self.links[PAID, i] * gain
        self.size = 0
        return breathe()

    cdef void along_rays(self, int n, double *value) noexcept nogil:
        """The density between two ages keeps the digits that a difference of hazards would lose."""
        cdef double[:, ::1] links = self.links
        cdef int i, s
        for i in range(n):
            s = self.numbers[STATE, i]
            links[A, i], links[B, i] = self.at[START, s], self.at[START, s] * self.at[RATE, s]
            links[C, i] = links[TIME, i] / self.at[START, s]
        for i in range(A, C + 1):
            active().apply(FW_LOG, n, &links[i, 0], &links[i, 0])
        active().rays(self.life, self.own, n, &links[A, 0], &links[B, 0], &links[C, 0], value)
        for i in range(n):
            value[i] = least(value[i] + self.at[HAZARD, self.numbers[STATE, i]], 0)
        active().apply(FW_EXP, n, value, value)

    cdef void by_hazards(self, Py_ssize_t first, int n, double *value) noexcept nogil:
        """The claims from each state's start, at a speed of 1; if JOINT, up to a constant."""
        cdef double[:, ::1] links = self.links, at = self.at
        cdef double frailty = 0 if self.to_next else self.frailty
        cdef int i, s
        for i in range(n):
            s = self.numbers[STATE, i]
            links[A, i] = (links[TIME, i] - at[ORIGIN, s]) * at[PACE, s]
            links[B, i] = (self.rows[FLOOR, first + s // self.each] if self.clock == JOINT
                           else (at[START, s] - at[ORIGIN, s]) * at[PACE, s])
            links[C, i] = at[HAZARD, s]
        if self.role == RENEWAL and not self.to_next:
            active().evaluate(self.life - 1, self.own, FW_LATER, 0, n, &links[B, 0], &links[A, 0],
                              value)
            return
        active().evaluate(self.life, self.own, FW_HAZARD, 0, n, &links[A, 0], &links[B, 0], value)
        for i in range(n):
            value[i] = least(most(value[i] - links[C, i], 0), 1e150)
        if frailty < 0 or frailty > 1e-170:
            for i in range(n):
                value[i] = least(frailty * value[i], 345)
            active().apply(FW_EXPM1, n, value, value)
            for i in range(n):
                value[i] /= frailty
        if self.clock == JOINT and (self.terms[3] < INFINITY or self.has_windows):
            # Failures past the limit of usage are no claims.
            active().evaluate(self.life, self.own, FW_HAZARD, 0, n, &links[A, 0], &links[USAGE, 0],
                              &links[B, 0])
            for i in range(n):
                links[B, i] = least(links[C, i] - links[B, i], 0)
            active().apply(FW_EXP, n, &links[B, 0], &links[B, 0])
            for i in range(n):
                value[i] += links[B, i]
