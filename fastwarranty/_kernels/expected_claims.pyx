"""The expected claims of units, given their states, and what a cover pays on them.

Each state is followed along a chain of ages. The claims between two of them are booked to a period,
at a worth. Where that varies, by parts it is a staircase with a step at each of Lobatto's nodes.
"""

from libc.math cimport INFINITY, exp, sqrt

from fastwarranty._kernels.csrc cimport (FW_EXP, FW_EXPM1, FW_LATER, FW_LOG, FW_LOG1P, FW_LOG_TIME,
                                         fw_function, fw_share, fw_step_at, fw_terms, least, most)
from fastwarranty._kernels.runtime cimport active, breathe
from fastwarranty._kernels.states cimport (AGE, FLOOR, GAIN, HAZARD, INSIDE, JOINT, LIFE, LIMIT,
                                           OPENS, ORIGIN, PACE, RATE, RAY, RENEWAL, REPAIR, SPEED,
                                           START, UNITS, USED, VINTAGE, WEIGHT, WINDOW, Z, States)

import numpy as np


cdef enum:
    LINKS_AT_ONCE = 1 << 12
    MOST_NODES = 258
    TOGETHER = 8

cdef double LOG_1E100 = 230.25850929940458

# A link's age and limit of usage; the weights of its claims and of their worth; the log of its
# own time; and room.
cdef enum:
    TIME, USAGE, COUNTED, PAID, OWN_TIME, VALUE, A, B, C, FIELDS

# Its state and row; its place in the result; and whether the link before it is of its chain.
cdef enum:
    STATE, ROW, SLOT, FOLLOWS, NUMBERS

cdef enum:
    MASS = Z  # of a state: what its claims count for

# Several negative binomials, whose sums go in step so that none waits for its own last term.
cdef struct Counts:
    const double *totals[TOGETHER]
    double *out[TOGETHER]
    int last[TOGETHER]
    double hazard[TOGETHER]
    double speed[TOGETHER]
    double log_none[TOGETHER]
    double some[TOGETHER]


cdef class Expectation(States):
    cdef double[:, ::1] links
    cdef int[:, ::1] numbers
    cdef const double[:, ::1] stairs, limits, totals
    cdef const double[::1] cuts
    cdef double[::1] elapsed
    cdef int size, slots, room, exponent, grades
    cdef bint is_open, to_next, has_totals, are_kept

    # Of the chain that is being laid. It pays on the part of a share between two levels.
    cdef const fw_terms *terms
    cdef int row
    cdef double usage, counted, sign, upper, lower, start, stepped
    cdef bint is_linear

    def by_draw(self, int vintages, const double[:, ::1] stairs not None,
                const double[:, ::1] limits not None, const double[:, ::1] totals=None,
                int power=1, bint to_next=False, const double[::1] cuts=None, int grades=0):
        """For each draw, the claims and then the payments' worth, or its `power`: by vintage, in
        each period and then not yet reported.

        `stairs` is the rule for the ages, between the `cuts` that a sharp life needs; for a steep
        one, the start of the cover is quartered `grades` times. `limits` has nodes and weights for
        the usage. With `totals`, n claims count as its n-th value, and the last holds from there
        on; it has a row, or one for each. With `to_next`, the result is the next claims' cumulative
        hazard instead.
        """
        cdef Py_ssize_t draw, first, laid = -1
        cdef int s, n, pieces = self.periods + 4
        cdef bint is_whole
        cdef const double[::1] own = self.rows[VINTAGE]
        self.has_totals = totals is not None
        if not (2 < stairs.shape[0] == stairs.shape[1] <= MOST_NODES and limits.shape[0] == 2
                and 0 <= np.min(own) <= np.max(own) < vintages and self.plans == 1
                and (totals is None or totals.shape[1] and totals.shape[0] in (1, own.shape[0]))):
            raise ValueError("malformed rules or vintages")
        self.stairs, self.limits, self.totals = stairs, limits, totals
        self.terms = self.terms_of(0, 0)
        self.exponent, self.to_next, self.slots = power, to_next, vintages * (self.periods + 1)
        if not self.is_plain:
            pieces += 2 + fw_step_at(self.covers, INFINITY) + 4 * self.amounts.few
        self.grades = grades = max(grades, 0)
        self.cuts = np.append(() if cuts is None else cuts, INFINITY)
        cdef int chain = (pieces + self.cuts.shape[0] + grades) * stairs.shape[0]
        # Each call solves a draw's renewal equation or fits its curve again, so those take more.
        cdef bint is_costly = self.draws.process.renews or self.draws.process.keeps_rates
        self.room = min(LINKS_AT_ONCE << 2 * (is_costly or self.is_rated),
                        chain * self.at.shape[1])
        self.links = np.empty((FIELDS, self.room + chain))
        self.numbers = np.empty((NUMBERS, self.room + chain), np.intc)
        self.elapsed = np.zeros(self.by_date.shape[1] + 1 if self.is_seasonal else 1)
        result = np.zeros((self.draws.size, 2, vintages, self.periods + 1))
        cdef double[:, :, :, ::1] out = result
        with nogil:
            for draw in range(out.shape[0]):
                self.load(draw)
                for s in range(self.elapsed.shape[0] - 1):
                    self.elapsed[s + 1] = self.elapsed[s] + self.by_date[draw, s]
                first = 0
                while first < self.rows.shape[1]:
                    n = self.expand(first, 0.5)
                    self.weigh_states(first, n)
                    # Known rates give every draw the same links, which are kept if they all fit.
                    self.are_kept = laid == self.branch
                    if not self.are_kept:
                        self.size, is_whole = 0, self.is_rated and self.step >= own.shape[0]
                        for s in range(n):
                            if self.is_rated or self.at[WEIGHT, s] > 1e-14:
                                is_whole &= self.follow(first, s, &out[draw, 0, 0, 0])
                        laid = self.branch if is_whole else -1
                    self.book(&out[draw, 0, 0, 0])
                    first += self.step
        return result

    cdef void weigh_states(self, Py_ssize_t first, int n) noexcept nogil:
        cdef int s, row
        cdef bint is_counted = self.has_totals and self.role == REPAIR
        for row in range(n // self.each):
            for s in range(row * self.each, (row + 1) * self.each):
                self.at[MASS, s] = (self.rows[UNITS, first + row] * self.at[WEIGHT, s]
                                    * (1 if is_counted else self.at[SPEED, s]))

    cdef bint follow(self, Py_ssize_t first, int s, double *out) except -1 nogil:
        """With its rate left open, a state has a chain for each node of the band of usage, and the
        maker's limit of usage takes another off each. Returns whether no links were booked."""
        self.row = first + s // self.each
        cdef const fw_terms *terms = self.terms_of(0, self.row)
        cdef double x, usage = terms.usage_until, opens = self.at[OPENS, s]
        cdef double width = usage - most(terms.usage_free, self.rows[FLOOR, self.row])
        cdef int j, k, others = self.limits.shape[1] * (self.clock == JOINT
                                                        and terms.usage_free < usage)
        cdef bint is_kept = True, is_cut = self.clock == JOINT and terms.after_usage < INFINITY
        self.terms, self.start = terms, self.begun(0, self.row)
        self.is_linear = terms.deductible == 0 and terms.claim_limit == INFINITY
        self.upper, self.lower = others == 0, 0
        for j in range(others, -1, -1):
            if j < others:
                x, self.lower = self.limits[0, j], self.upper
                self.upper += (2 * x * self.limits[1, j] * width
                               / (terms.usage_until - terms.usage_free))
                usage = terms.usage_until - width * (1 - x * x)
            for k in range(1 + is_cut):
                self.sign = 1 - 2 * k
                self.counted = self.sign * (j == others)
                if k:
                    self.chain(s, least(usage, terms.after_usage), self.at[START, s], opens)
                else:
                    self.chain(s, usage, self.at[START, s] if is_cut else opens, self.at[LIMIT, s])
                if self.size >= self.room:
                    self.book(out)
                    self.size, is_kept = 0, False
        return is_kept

    cdef void chain(self, int s, double usage, double start, double limit) noexcept nogil:
        cdef double age = self.at[AGE, s], floor = self.rows[FLOOR, self.row]
        cdef double end = least(age, least(self.at[INSIDE, s], limit)), reached = most(age, start)
        cdef int k, slot = <int>self.rows[VINTAGE, self.row] * (self.periods + 1)
        limit = least(limit, self.at[LIMIT, s])
        if end > start:
            self.begin(s, start, most(least(usage, self.rows[WINDOW, self.row]), floor))
            self.stretch(s, start, end, slot + self.periods)
        if reached < limit:
            self.begin(s, reached, most(usage, floor))
            for k in range(self.periods):
                end = least(age + self.edges[k + 1], limit)
                if end > reached:
                    self.stretch(s, reached, end, slot + k)
                    reached = end
                if end == limit:
                    break

    cdef inline void begin(self, int s, double age, double usage) noexcept nogil:
        self.is_open, self.usage = False, usage
        if age > self.at[START, s] or self.clock == JOINT:
            self.link(s, age, 0, 0)
            self.links[COUNTED, self.size - 1] = 0

    cdef inline void link(self, int s, double age, int slot, double paid) noexcept nogil:
        cdef int i = self.size
        self.links[TIME, i], self.links[USAGE, i] = age, self.usage
        self.links[COUNTED, i], self.links[PAID, i] = self.counted, paid
        self.numbers[STATE, i], self.numbers[ROW, i], self.numbers[SLOT, i] = s, self.row, slot
        self.numbers[FOLLOWS, i], self.is_open, self.size = self.is_open, True, i + 1

    cdef inline double growth(self, int s, double age) noexcept nogil:
        """Of amounts, where that changes the share of them that is paid."""
        if self.is_linear or not self.inflation:
            return 1
        return exp(self.inflation * most(age - self.at[AGE, s], 0))

    cdef inline double share(self, int s, double age) noexcept nogil:
        return (self.stepped * fw_share(self.terms.by_age, age - self.start)
                * fw_share(self.terms.by_usage, (age - self.start) * self.at[RATE, s]))

    cdef inline double worth(self, int s, double age) noexcept nogil:
        """Of a claim at this age, beside one that is paid in full today."""
        cdef double growth = self.growth(s, age), share = self.share(s, age) * growth
        cdef double deductible = self.terms.deductible, limit = self.terms.claim_limit
        if self.is_linear and self.exponent == 1:
            share *= self.upper - self.lower
        else:
            share = (self.amounts.paid(share * self.upper, deductible, limit, self.exponent)
                     - self.amounts.paid(share * self.lower, deductible, limit, self.exponent))
            share /= growth
        if self.interest:
            share *= exp(-self.exponent * self.interest * most(age - self.at[AGE, s], 0))
        return self.sign * share

    cdef inline void stretch(self, int s, double low, double high, int slot) noexcept nogil:
        """In pieces, over which the worth is smooth."""
        cdef double by_age = self.start + self.terms.free, end
        cdef double by_usage = self.start + self.terms.usage_free / self.at[RATE, s]
        cdef double span
        cdef int _, step = 0, cut = 0
        cdef bint is_sloped
        while low < high:
            while self.start + self.covers[0].ends[step] <= low:
                step += 1
            end = least(self.start + self.covers[0].ends[step], high)
            end = by_age if low < by_age < end else end
            end = by_usage if low < by_usage < end else end
            self.stepped = self.covers[0].shares[step]
            is_sloped = low >= least(by_usage, by_age) or self.inflation and not self.is_linear
            if self.upper and (is_sloped or self.interest or self.is_seasonal):
                while self.at[ORIGIN, s] + self.cuts[cut] <= low:
                    cut += 1
                end = least(self.at[ORIGIN, s] + self.cuts[cut], end)
                span = self.at[LIMIT, s] - self.at[OPENS, s]
                for _ in range(self.grades):
                    span /= 4
                    if low < self.at[OPENS, s] + span < end:
                        end = self.at[OPENS, s] + span
                if is_sloped and not self.is_linear:
                    end = self.next_corner(s, low, end)
                self.staircase(s, low, end, slot)
            else:
                self.link(s, end, slot, self.worth(s, low))
            low = end

    cdef double next_corner(self, int s, double low, double high) noexcept nogil:
        """Where the share of one of a few amounts passes the deductible, or reaches the limit."""
        cdef double level, before, middle, first = self.share(s, low) * self.growth(s, low)
        cdef int k, _
        for k in range(2 * self.amounts.few):
            level = self.terms.deductible + (self.terms.claim_limit if k % 2 else 0)
            level, before = level / (self.amounts.distinct[k // 2] * self.upper), low
            if ((first - level) * (self.share(s, high) * self.growth(s, high) - level)
                    < -1e-12 * first * first):
                for _ in range(44):
                    middle = (before + high) / 2
                    if (first > level) == (self.share(s, middle) * self.growth(s, middle) > level):
                        before = middle
                    else:
                        high = middle
        return high

    cdef inline void staircase(self, int s, double low, double high, int slot) noexcept nogil:
        """Claims may start with a corner, so nodes near the origin go by the root of the time."""
        cdef double ages[MOST_NODES]
        cdef double worths[MOST_NODES]
        cdef double origin = self.at[ORIGIN, s], x, height
        cdef bint is_early = 5 * (low - origin) < high - origin
        cdef double first = sqrt(low - origin) if is_early else low
        cdef double span = (sqrt(high - origin) if is_early else high) - first
        cdef int i, j, nodes = self.stairs.shape[0]
        for j in range(nodes):
            x = first + span * self.stairs[0, j]
            ages[j] = high if j == nodes - 1 else least(origin + x * x if is_early else x, high)
            worths[j] = self.worth(s, ages[j])
        for j in range(1, nodes):
            height = 0
            for i in range(nodes):
                height += self.stairs[j, i] * worths[i]
            self.link(s, ages[j], slot, height)

    cdef int book(self, double *out) except -1 nogil:
        cdef double *value = &self.links[VALUE, 0]
        cdef const double *mass = &self.at[MASS, 0]
        cdef const double *counted = &self.links[COUNTED, 0]
        cdef const double *paid = &self.links[PAID, 0]
        cdef const int *state = &self.numbers[STATE, 0]
        cdef const int *slot = &self.numbers[SLOT, 0]
        cdef const int *follows = &self.numbers[FOLLOWS, 0]
        cdef double *payments = out + self.slots
        cdef double gain, before = 0
        cdef int i, n = self.size
        if self.clock == RAY:
            self.along_rays(n, value)
        else:
            self.by_hazards(n, value)
        for i in range(n):
            value[i], before = value[i] - before * follows[i], value[i]
        if self.has_totals:
            self.by_totals(n, value)
        for i in range(n):
            gain = value[i] * mass[state[i]]
            out[slot[i]] += counted[i] * gain
            payments[slot[i]] += paid[i] * gain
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
        if self.has_factors:
            for i in range(n):
                value[i] = most(-value[i], 1e-16 - 1)
            scaled(FW_LOG1P, n, 1, -1, value)
            self.multiply(n, value)
            scaled(FW_EXPM1, n, -1, -1, value)

    cdef void by_hazards(self, int n, double *value) noexcept nogil:
        """The claims from each state's start, at a speed of 1; if JOINT, up to a constant."""
        cdef double[:, ::1] links = self.links, at = self.at
        cdef const int *state = &self.numbers[STATE, 0]
        cdef bint is_solved = self.role == RENEWAL and not self.to_next
        cdef int i, s
        # On one axis, links that were kept have their logarithms still.
        if not (self.are_kept and self.draws.axes == 1):
            for i in range(n):
                links[OWN_TIME, i] = (links[TIME, i] - at[ORIGIN, state[i]]) * at[PACE, state[i]]
            active().apply(FW_LOG_TIME, n, &links[OWN_TIME, 0], &links[OWN_TIME, 0])
        for i in range(n if self.clock == JOINT or is_solved else 0):
            s = self.numbers[STATE, i]
            links[B, i] = (self.rows[FLOOR, self.numbers[ROW, i]] if self.clock == JOINT
                           else (at[START, s] - at[ORIGIN, s]) * at[PACE, s])
        active().apply(FW_LOG_TIME, n * (self.clock == JOINT or is_solved), &links[B, 0],
                       &links[B, 0])
        if is_solved:
            active().evaluate(self.life - 1, self.own, FW_LATER, 1, n, &links[B, 0],
                              &links[OWN_TIME, 0], value)
        else:
            self.hazards_at(n, &links[OWN_TIME, 0], &links[B, 0], value)
            for i in range(n):
                value[i] = most(least(value[i], 1e150) - at[HAZARD, state[i]], 0)
        if self.has_factors or self.role == REPAIR:
            self.multiply(n, value)
        if self.role == LIFE and not self.to_next:
            scaled(FW_EXPM1, n, -1, -1, value)
        elif self.to_next and self.frailty > 0:
            scaled(FW_LOG1P, n, self.frailty, 1 / self.frailty, value)
        if self.clock == JOINT and (self.terms.usage_until < INFINITY or self.has_windows
                                    or self.terms.after_usage < INFINITY):
            # Failures past the limit of usage are no claims.
            active().apply(FW_LOG_TIME, n, &links[USAGE, 0], &links[A, 0])
            self.hazards_at(n, &links[OWN_TIME, 0], &links[A, 0], &links[B, 0])
            for i in range(n):
                links[B, i] = least(at[HAZARD, state[i]] - links[B, i], 0)
            active().apply(FW_EXP, n, &links[B, 0], &links[B, 0])
            for i in range(n):
                value[i] += links[B, i]

    cdef void multiply(self, int n, double *value) noexcept nogil:
        """By each state's gain; and between two links, by the mean factor of those dates."""
        cdef const double *gain = &self.at[GAIN, 0]
        cdef const int *state = &self.numbers[STATE, 0]
        cdef double before = 0, total = 0, date = 0, since = 0, now, later
        cdef int i, s, last = -1
        for i in range(n if self.is_seasonal else 0):
            s = self.numbers[STATE, i]
            if s != last:
                before, total, date = 0, 0, (self.at[START, s] - self.at[AGE, s]) * self.per_date
                since, last = self.up_to(date), s
            now = (self.links[TIME, i] - self.at[AGE, s]) * self.per_date
            later = self.up_to(now)
            total += (value[i] - before) * ((later - since) / (now - date) if now > date else 1)
            before, date, since, value[i] = value[i], now, later, total
        for i in range(n):
            value[i] *= gain[state[i]]

    cdef inline double up_to(self, double date) noexcept nogil:
        """The integral of the dates' factors, which are 1 beyond their table."""
        cdef int whole = <int>least(most(date, 0), self.by_date.shape[1])
        return self.elapsed[whole] + (date - whole) * (
            self.by_date[self.draw, whole] if whole < self.by_date.shape[1] else 1)

    cdef void by_totals(self, int n, double *gain) noexcept nogil:
        """From each link's claims, to what they add to the total. A repaired unit's count since its
        cover opened is negative binomial."""
        cdef double *so_far = &self.links[A, 0]
        cdef double *none = &self.links[B, 0]
        cdef double *some = &self.links[C, 0]
        cdef const double *speed = &self.at[SPEED, 0]
        cdef const int *state = &self.numbers[STATE, 0]
        cdef const double *totals
        cdef double before = 0
        cdef int i, row, used, kept = 0, width = self.totals.shape[1]
        cdef Counts counts
        if self.role == REPAIR:
            for i in range(n):
                before *= i > 0 and state[i] == state[i - 1]
                before += most(gain[i], 0) * self.links[COUNTED, i]
                so_far[i] = none[i] = before
            if self.frailty:
                scaled(FW_LOG1P, n, self.frailty, 1 / self.frailty, none)
            for i in range(n):
                none[i] *= -speed[state[i]]
            active().apply(FW_EXPM1, n, none, some)
        for i in range(n):
            row = self.numbers[ROW, i]
            used = <int>least(self.rows[USED, row], width - 1)
            totals = &self.totals[row * (self.totals.shape[0] > 1), used]
            if self.role != REPAIR:
                gain[i] *= totals[used + 1 < width] - totals[0]
                continue
            if so_far[i] > 0:
                counts.totals[kept], counts.last[kept] = totals, width - 1 - used
                counts.hazard[kept], counts.speed[kept] = so_far[i], speed[state[i]]
                counts.log_none[kept], counts.some[kept] = none[i], -some[i]
                counts.out[kept], kept = so_far + i, kept + 1
            if kept == TOGETHER or kept and i == n - 1:
                mean_totals(&counts, kept, self.frailty)
                kept = 0
        for i in range(n if self.role == REPAIR else 0):
            gain[i] = so_far[i] - (so_far[i - 1] if i > 0 and state[i] == state[i - 1] else 0)


cdef inline void scaled(fw_function function, int n, double inner, double outer,
                        double *values) noexcept nogil:
    cdef int i
    for i in range(n):
        values[i] *= inner
    active().apply(function, n, values, values)
    for i in range(n):
        values[i] *= outer


cdef inline void mean_totals(Counts *counts, int n, double frailty) noexcept nogil:
    """Of totals[count] - totals[0]: what any claim would bring at most, less what few leave."""
    cdef double odds[TOGETHER]
    cdef double chance[TOGETHER]
    cdef double scale[TOGETHER]
    cdef double total[TOGETHER]
    cdef double top[TOGETHER]
    cdef double share, left, largest, mean = 0
    cdef int k, count, longest = 0
    for k in range(n):
        odds[k], chance[k] = counts.hazard[k] / (1 + frailty * counts.hazard[k]), 1
        scale[k] = 1 - counts.some[k] if counts.some[k] < 0.99 else exp(counts.log_none[k])
        top[k], longest = counts.totals[k][counts.last[k]], max(longest, counts.last[k])
        total[k] = (top[k] - counts.totals[k][0]) * counts.some[k]
        mean = most(mean, counts.speed[k] * counts.hazard[k])
    for count in range(1, longest):
        share, largest = 1.0 / count, 0
        for k in range(n):
            chance[k] *= (counts.speed[k] + (count - 1) * frailty) * odds[k] * share
            left = top[k] - counts.totals[k][min(count, counts.last[k])]
            total[k] -= chance[k] * scale[k] * left
        for k in range(n if count % 4 == 0 else 0):
            if chance[k] > 1e100:  # with hundreds of claims, the chance of none underflows
                chance[k], counts.log_none[k] = chance[k] * 1e-100, counts.log_none[k] + LOG_1E100
                scale[k] = exp(counts.log_none[k])
            largest = most(largest, chance[k] * scale[k] * longest - 1e-12 * counts.some[k])
        if count % 4 == 0 and count > mean and largest == 0:
            break
    for k in range(n):
        counts.out[k][0] = total[k]
