"""Claims, simulated one by one from the units' states.

The units' hazards are laid end to end, and an exponential clock jumps from one unit that claims to
the next, so the others cost nothing. Those that claim fly in batches, a claim at a time, and every
cover settles the same claims. Dates' factors thin the claims of their highest.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from fastwarranty._kernels.csrc cimport (FW_EXP, FW_EXPM1, FW_HAZARD, FW_LOG, FW_LOG1P,
                                         FW_LOG_TIME, fw_band_of, fw_claims, fw_cover, fw_share,
                                         fw_step_at, fw_terms, least, most)
from fastwarranty._kernels.runtime cimport active, breathe
from fastwarranty._kernels.states cimport (AGE, FLOOR, GAIN, HAZARD, INSIDE, JOINT, KNOWN, LIFE,
                                           LIMIT, NOW, OPENS, ORIGIN, OWN, PACE, RATE, RAY, RENEWAL,
                                           REPAIR, SEEN, SPEED, START, UNITS, UNTIL, USED, WEIGHT,
                                           WINDOW)

import numpy as np


cdef enum:
    FIRST_CLOCKS = 32

cdef double OFTEN = 0.12  # a hazard at which a clock for each unit is quicker than jumping


cdef class Simulator(States):
    def runs(self, uint64_t key, uint64_t first_run, int times=1,
             const double[:, ::1] chances=None, const double[::1] sizes=None,
             bint counts=True):
        """For each draw, so many `times`, and each cover: the claims and then the payments, in each
        period and then not yet reported; and the payments' present value.

        Amounts are equally likely, unless each draw has `chances` for groups of these `sizes`.
        Unless it `counts` them, claims that can no longer be paid may be left out.
        """
        cdef Py_ssize_t draw, run, block, rows = self.rows.shape[1]
        cdef double offset
        cdef int n
        if chances is not None:
            if not (chances.shape[0] == self.draws.size and np.min(sizes) > 0
                    and chances.shape[1] == sizes.shape[0] <= MOST_GROUPS):
                raise ValueError("malformed chances")
            sizes = np.multiply(sizes, self.amounts.each.shape[0] / np.sum(sizes))
        flows = np.zeros((self.draws.size * times, self.plans, self.periods + 1, 2))
        worths = np.zeros((self.draws.size * times, self.plans))
        cdef double[:, :, :, ::1] out = flows
        cdef double[:, ::1] worth = worths
        self.prepare()
        if not (counts or self.plans > 1 or self.covers[0].stride):
            self.most_spent = self.terms_of(0, 0).total_limit
        # On one axis, all the draws share the work of laying out a step of rows.
        cdef Py_ssize_t size = (self.at.shape[1] // self.bands.shape[0] if self.draws.axes == 1
                                else rows)
        with nogil:
            for block in range((rows + size - 1) // size):
                for draw in range(self.draws.size):
                    self.load(draw)
                    if chances is not None:
                        self.weigh_amounts(chances[draw], sizes)
                    self.stream, offset = fw_stream(key, first_run + draw * times, 0), 0
                    active().uniform(&self.stream, self.nodes > 1, &offset)
                    self.first = block * size
                    while self.first < min((block + 1) * size, rows):
                        n = self.expand(self.first, offset)
                        self.chances(n)
                        for run in range(draw * times, (draw + 1) * times):
                            self.stream = fw_stream(key, first_run + run,
                                                    <uint64_t>(self.first // self.step + 1) << 40)
                            self.flows, self.worth = &out[run, 0, 0, 0], &worth[run, 0]
                            self.run(n // self.each)
                        self.first += self.step
        flows = flows.swapaxes(2, 3)
        flows[:, :, 1] /= self.amounts.unit
        return flows, worths / self.amounts.unit if self.interest else flows[:, :, 1].sum(axis=2)

    cdef void prepare(self) except *:
        cdef const fw_terms *terms = self.terms_of(0, 0)
        cdef Py_ssize_t plan, row
        self.by_age = fw_band_of(terms.free, terms.until)
        self.by_usage = fw_band_of(terms.usage_free, terms.usage_until)
        # Otherwise every claim that is refunded at all falls in the one period.
        self.is_dated = (self.periods > 1 or np.any(self.rows[NOW])
                         or min(self.edges[1], np.min(self.rows[UNTIL])) < terms.until)
        self.is_itemised = (not self.is_plain or self.interest or self.is_seasonal
                            or self.amounts.each.shape[0] > 1 or self.amounts.each[0] != 1)
        self.has_used = np.any(self.rows[USED])
        self.has_unreported = np.any(np.less(self.rows[SEEN:], self.rows[NOW])) or self.has_windows
        self.is_one_by_one = np.all(np.equal(self.rows[UNITS], 1))
        for plan in range(self.plans):
            self.has_renewing |= self.covers[plan].renews
            for row in range(self.rows.shape[1] if self.covers[plan].stride else 1):
                terms = self.terms_of(plan, row)
                self.has_limits |= least(terms.total_limit, terms.max_claims) < INFINITY
        self.has_limits, self.most_spent = self.has_limits or self.has_renewing, INFINITY
        self.ledger = np.zeros((self.plans, 2, SEATS))
        if self.is_seasonal:
            self.peaks = np.max(self.by_date, axis=1, initial=1)

    cdef void chances(self, int n) noexcept nogil:
        """Sets each state's clock. With a frailty it starts from 0 when a cover opens, as claims
        that nobody sees tell nothing. Otherwise it is the hazard."""
        cdef double[:, ::1] at = self.at
        cdef double *top = &at[TOP, 0]
        cdef double *gain = &at[GAIN, 0]
        cdef double *hazard = &at[HAZARD, 0]
        cdef double *speed = &at[SPEED, 0]
        self.has_weights = self.each > 1 or self.clock == JOINT
        cdef double *chance = &at[CHANCE if self.has_weights else SPAN, 0]
        cdef double frailty = self.frailty, peak = self.peaks[self.draw] if self.is_seasonal else 1
        cdef int s, row, rows = n // self.each
        cdef bint is_mixed = frailty > 0
        for s in range(0 if self.is_laid_out else n):
            at[LIMIT, s] = least(at[LIMIT, s], at[AGE, s] + self.edges[self.periods])
            at[LIMIT, s] = most(at[LIMIT, s], at[START, s])
        self.later_hazards(n, LIMIT, TOP, self.shared)
        if self.role == REPAIR and not self.is_plain:
            self.later_hazards(n, OPENS, HAZARD, self.shared + 1)
        if is_mixed:
            for s in range(n):
                gain[s] *= frailty * peak
            active().mixed_clocks(frailty, n, hazard, speed, gain, top, chance)
        for s in range(0 if is_mixed else n):
            speed[s] *= gain[s] * peak
            chance[s] = least((hazard[s] - top[s]) * speed[s], 0)
        s = 0
        while s < n and (is_mixed or hazard[s] == 0) and at[ORIGIN, s] == 0 and speed[s] == 1:
            s += 1
        self.is_new = s == n
        if not self.has_weights:
            return
        active().apply(FW_EXPM1, n, chance, chance)
        for row in range(rows):
            at[SPAN, row] = 0
            for s in range(row * self.each, (row + 1) * self.each):
                at[SPAN, row] += at[WEIGHT, s] * chance[s]
                chance[s] = -at[SPAN, row]
            at[SPAN, row] = most(at[SPAN, row], -1)
        active().apply(FW_LOG1P, rows, &at[SPAN, 0], &at[SPAN, 0])

    cdef void later_hazards(self, int n, int ages, int out, double *shared) noexcept nogil:
        """Where all the states that are not past it have one age, that takes one hazard."""
        cdef double[:, ::1] at = self.at
        cdef const double *start = &at[HAZARD, 0]
        cdef double *later = &at[out, 0]
        cdef double found, hazard
        cdef int s
        if not self.is_laid_out:
            shared[0] = at[ages, 0] if self.draws.axes == 1 else -1
            for s in range(n if shared[0] >= 0 else 0):
                shared[0] = least(at[ages, s], shared[0])
            for s in range(n if shared[0] >= 0 else 0):
                if at[ages, s] != most(shared[0], at[START, s]) or at[ORIGIN, s]:
                    shared[0] = -1
                    break
        if shared[0] < 0:
            self.hazards(self.first, n, ages, out)
            return
        active().evaluate(self.life, self.own, FW_HAZARD, 0, 1, shared, shared, &found)
        hazard = least(found, 1e150 if self.role == REPAIR else 1e15)
        for s in range(n):
            later[s] = most(hazard, start[s])

    cdef void weigh_amounts(self, const double[::1] chances,
                            const double[::1] sizes) noexcept nogil:
        """By Vose's method."""
        cdef double starts[MOST_GROUPS]
        cdef int waiting[MOST_GROUPS]
        cdef int k, other, groups = sizes.shape[0], small = 0, large = groups
        self.groups = groups
        for k in range(groups):
            starts[k] = starts[k - 1] + sizes[k - 1] if k else 0
            self.cuts[k], self.lines[k][1][0], self.lines[k][1][1] = chances[k] * groups, 0, 0
            if self.cuts[k] < 1:
                waiting[small], small = k, small + 1
            else:
                large -= 1
                waiting[large] = k
        while small and large < groups:
            k, other = waiting[small - 1], waiting[large]
            self.lines[k][1][1] = sizes[other] / (1 - self.cuts[k])
            self.lines[k][1][0] = starts[other] - self.cuts[k] * self.lines[k][1][1]
            self.cuts[other] -= 1 - self.cuts[k]
            if self.cuts[other] < 1:
                waiting[small - 1], large = other, large + 1
            else:
                small -= 1
        for k in range(groups):
            self.cuts[k] = self.cuts[k] if self.lines[k][1][1] else 1
            self.lines[k][0][0], self.lines[k][0][1] = starts[k], sizes[k] / self.cuts[k]

    cdef void uniforms(self, int n, int purpose, double *out) noexcept nogil:
        active().coarse_uniform(&self.stream, False, n, out)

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
        if self.is_one_by_one and not self.has_weights and self.at[SPAN, rows // 2] < -OFTEN:
            return self.run_one_by_one(rows)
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

    cdef int run_one_by_one(self, int rows) except -1 nogil:
        cdef double logs[FW_POINTS]
        cdef const double *span = &self.at[SPAN, 0]
        cdef int i, n, seat, first = 0
        while first < rows:
            n, seat = min(rows - first, <int>FW_POINTS), self.size
            active().coarse_uniform(&self.stream, True, n, logs)
            for i in range(n):
                self.state[seat], self.level[seat] = first + i, logs[i]
                seat += logs[i] > span[first + i]
            self.board(seat)
            first += n
            while self.size >= (FW_POINTS if first < rows else 1):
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
        if self.has_weights:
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
            level[i] = fabs(level[i]) / speed[s]
        for i in range(0 if self.is_new or self.frailty > 0 else n):
            level[i] += hazard[state[i]]
        if self.has_limits:
            self.open_ledgers(first, seats)

    cdef void open_ledgers(self, int first, int last) noexcept nogil:
        """The claims that a unit has had under its cover are given amounts like any other."""
        cdef int plan, i, k, _
        cdef Py_ssize_t row
        cdef double amount
        cdef const fw_terms *terms
        for k in range(2 * self.plans):
            memset(&self.ledger[k // 2, k % 2, 0] + first, 0, (last - first) * sizeof(double))
        for plan in range(self.plans if self.has_used else 0):
            for i in range(first, last):
                row = self.first + self.state[i] // self.each
                terms, self.ledger[plan, COUNT, i] = self.terms_of(plan, row), self.rows[USED, row]
                for _ in range(<int>self.rows[USED, row]):
                    self.draw_amounts(1, &amount)
                    amount = amount * self.covers[plan].shares[0] - terms.deductible
                    self.ledger[plan, SPENT, i] += least(most(amount, 0), terms.claim_limit)

    cdef void place(self, int n) noexcept nogil:
        """The age and usage at which each unit in flight reaches its level."""
        cdef const double *pace = &self.at[PACE, 0]
        cdef const double *rate = &self.at[RATE, 0]
        cdef const double *base = &self.at[HAZARD, 0]
        cdef const double *scale = &self.at[GAIN, 0]
        cdef double frailty = self.frailty
        cdef double *hazards = &self.spare[0][0] if self.frailty > 0 else &self.level[0]
        cdef int i, s
        if self.frailty > 0:
            for i in range(n):
                hazards[i] = frailty * self.level[i]
            active().apply(FW_EXPM1, n, hazards, hazards)
            for i in range(n):
                hazards[i] = base[self.state[i]] + hazards[i] * scale[self.state[i]]
        if self.clock == OWN:
            active().lifetimes(self.life, self.own, 0, n, hazards, NULL, NULL, self.ages, NULL)
            if self.draws.axes == 1:
                for i in range(n if self.role == RENEWAL else 0):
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
        """For one warranty, whose claims all cost the same."""
        cdef double *flows = self.flows
        cdef const double *limit = &self.at[LIMIT, 0]
        cdef fw_band by_age = self.by_age, by_usage = self.by_usage
        cdef double shares[SEATS + 1]
        cdef double age, ahead, paid = 0, per_period = 1 / self.edges[1]
        cdef double top = self.terms_of(0, 0).usage_until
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
            flows[0], flows[1] = flows[0] + claims, flows[1] + paid
            return
        for i in range(n):
            s, age = self.state[i], self.ages[i]
            is_claim, ahead = (age <= limit[s]) & (self.usages[i] <= top), age - self.at[AGE, s]
            k = <int>least(ahead * per_period, self.periods - 1) if ahead >= 0 else self.periods
            if ahead < 0 and (age > self.at[INSIDE, s]
                              or self.usages[i] > self.rows[WINDOW, self.first + s // self.each]):
                continue  # it happened where no claim could be made
            flows[2 * k] += is_claim
            flows[2 * k + 1] += is_claim * shares[i]

    cdef void draw_amounts(self, int n, double *out) noexcept nogil:
        cdef const double *amounts = &self.amounts.each[0]
        cdef const double *line
        cdef Py_ssize_t last = self.amounts.each.shape[0] - 1
        cdef double x
        cdef int i, k
        if not last:
            for i in range(n):
                out[i] = amounts[0]
            return
        self.uniforms(n, FOR_AMOUNT, out)
        for i in range(n if self.groups else 0):
            x = out[i] * self.groups
            k = <int>x
            x -= k
            line = self.lines[k][x >= self.cuts[k]]
            out[i] = amounts[min(<Py_ssize_t>(line[0] + line[1] * x), last)]
        for i in range(0 if self.groups else n):
            out[i] = amounts[min(<Py_ssize_t>(out[i] * (last + 1)), last)]

    cdef void itemise(self, int n) noexcept nogil:
        """Gives each claim its date and amount, and every cover its turn."""
        cdef const double *now = &self.at[AGE, 0]
        cdef double *chance = self.spare[0]
        cdef const double *limit = &self.at[LIMIT, 0]
        cdef double factor
        cdef int i, s, plan
        self.draw_amounts(n, self.amount)
        for i in range(n):
            self.ahead[i] = self.ages[i] - now[self.state[i]]
        if self.inflation:
            for i in range(n):
                self.growth[i] = least(self.inflation * most(self.ahead[i], 0), 300)
            active().apply(FW_EXP, n, self.growth, self.growth)
            for i in range(n):
                self.amount[i] *= self.growth[i]
        for i in range(n if self.role == RENEWAL and not self.has_renewing else 0):
            self.amount[i] = self.amount[i] if self.ages[i] <= limit[self.state[i]] else -2
        for i in range(n if self.has_unreported else 0):
            s = self.state[i]
            if self.ahead[i] < 0 and (self.ages[i] > self.at[INSIDE, s] or self.usages[i]
                                      > self.rows[WINDOW, self.first + s // self.each]):
                self.amount[i] = -2  # it happened where no claim could be made
        if self.is_seasonal:
            self.uniforms(n, FOR_DATE, chance)
            for i in range(n):
                s = <int>least(most(self.ahead[i], 0) * self.per_date, self.by_date.shape[1])
                factor = self.by_date[self.draw, s] if s < self.by_date.shape[1] else 1
                self.amount[i] = (self.amount[i] if chance[i] * self.peaks[self.draw] < factor
                                  else -1)
        if self.interest:
            for i in range(n):
                self.discount[i] = -self.interest * most(self.ahead[i], 0)
            active().apply(FW_EXP, n, self.discount, self.discount)
        for i in range(n if self.has_renewing else 0):
            self.renewed[i] = False
        for plan in range(self.plans):
            self.settle(plan, n)
            self.enter(plan, n)

    cdef void settle(self, int plan, int n) noexcept nogil:
        """What one cover pays on each."""
        cdef const fw_cover *cover = self.covers + plan
        cdef const double *known = &self.rows[KNOWN, self.first]
        cdef double *time = self.spare[0]
        cdef double *usage = self.spare[1]
        cdef double *amount = self.spare[2]
        cdef double *count = &self.ledger[plan, COUNT, 0]
        cdef int *row = self.state
        cdef int i
        cdef fw_claims claims = fw_claims(&self.ages[0], &self.usages[0], &self.amount[0], count,
                                          &self.ledger[plan, SPENT, 0], &self.met[0], &self.pays[0])
        if self.each > 1:
            row = self.kept_seats
            for i in range(n):
                row[i] = self.state[i] // self.each
        if cover.from_purchase or cover.renews:
            claims.time, claims.usage = time, usage
            for i in range(n):
                time[i] = self.ages[i] - most(known[row[i]] * cover.from_purchase,
                                              self.origin[i] * cover.renews)
            for i in range(n if self.draws.axes == 2 else 0):
                usage[i] = self.usages[i] * least(time[i] / self.ages[i], 1)
        if cover.shares[0] < 1 or cover.ends[0] < INFINITY:
            claims.amount = amount
            for i in range(n):
                amount[i] = self.amount[i] * (1 if self.amount[i] < 0
                                              else cover.shares[fw_step_at(cover, claims.time[i])])
        if self.draws.axes == 1:
            claims.usage = NULL
        if not self.has_limits:
            claims.count = NULL
        active().pay_claims(self.terms_of(plan, self.first), row if cover.stride else NULL, n,
                            &claims)
        for i in range(n if cover.renews else 0):
            if not (self.met[i] or self.amount[i] == -1
                    and time[i] < self.terms_of(plan, self.first + row[i]).until):
                count[i] = INFINITY  # it has lapsed
            self.renewed[i] |= count[i] < self.terms_of(plan, self.first + row[i]).max_claims
        for i in range(n if self.inflation else 0):
            self.pays[i] /= self.growth[i]

    cdef void enter(self, int plan, int n) noexcept nogil:
        cdef double *flows = self.flows + 2 * plan * (self.periods + 1)
        cdef double *worth = self.spare[0]
        cdef double per_period = 1 / self.edges[1], last = self.periods - 1
        cdef int *period = self.kept_seats
        cdef int i
        for i in range(n if self.periods > 1 or self.has_unreported else 0):
            period[i] = <int>(least(self.ahead[i] * per_period, last) if self.ahead[i] >= 0
                              else last + 1)
        for i in range(n if self.periods > 1 or self.has_unreported else 0):
            flows[2 * period[i]] += self.met[i]
            flows[2 * period[i] + 1] += self.pays[i]
        if self.periods == 1 and not self.has_unreported:
            flows[0], flows[1] = flows[0] + total(self.met, n), flows[1] + total(self.pays, n)
        if self.interest:
            for i in range(n):
                worth[i] = self.pays[i] * self.discount[i]
            self.worth[plan] += total(worth, n)

    cdef void restart(self, int n) noexcept nogil:
        """What a claim does to a unit's clock. One that is thinned out tells of a frailty too."""
        cdef double frailty = self.frailty, level = 0 if self.role == RENEWAL else INFINITY
        cdef int i
        for i in range(n if self.role == REPAIR else 0):
            self.speed[i] += frailty
        for i in range(0 if self.role == REPAIR else n):
            if not self.is_seasonal or self.amount[i] != -1:
                self.level[i], self.origin[i] = level, self.ages[i]

    cdef void keep(self, int kept) noexcept nogil:
        cdef double *column
        cdef int i, j, k
        for j in range(kept):
            i = self.kept_seats[j]
            self.state[j], self.level[j] = self.state[i], self.level[i]
            self.speed[j], self.origin[j] = self.speed[i], self.origin[i]
        for k in range(2 * self.plans * self.has_limits):
            column = &self.ledger[k // 2, k % 2, 0]
            for j in range(kept):
                column[j] = column[self.kept_seats[j]]
        self.size = kept

    cdef int advance(self) except -1 nogil:
        """Books one claim of each unit in flight, and keeps those that may have another."""
        cdef double *logs = self.spare[0]
        cdef const double *top = &self.at[TOP, 0]
        cdef const double *limit = &self.at[LIMIT, 0]
        cdef const double *spent = &self.ledger[0, SPENT, 0]
        cdef double most_spent = self.most_spent
        cdef int i, s, kept = 0, n = self.size
        self.place(n)
        if self.is_itemised:
            self.itemise(n)
        else:
            self.book(n)
        self.size = 0
        if self.role == LIFE and not self.is_seasonal:
            return breathe()
        self.restart(n)
        active().coarse_uniform(&self.stream, True, n, logs)
        for i in range(n):
            self.level[i] -= logs[i] / self.speed[i]
        # They are marked first, so that where each is stored waits on no comparison.
        for i in range(n if self.role == REPAIR else 0):
            self.stays[i] = (self.level[i] < top[self.state[i]]) & (spent[i] < most_spent)
        for i in range(0 if self.role == REPAIR else n):
            s = self.state[i]
            self.stays[i] = (self.level[i] < top[s]) & (self.origin[i] < limit[s]) | self.renewed[i]
        for i in range(n):
            self.kept_seats[kept] = i
            kept += self.stays[i]
        self.keep(kept)
        return breathe()


cdef inline double total(const double *values, int n) noexcept nogil:
    """In four sums, none of which waits for another."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef int i
    for i in range(0, n - 3, 4):
        a, b, c, d = a + values[i], b + values[i + 1], c + values[i + 2], d + values[i + 3]
    for i in range(n - n % 4, n):
        a += values[i]
    return (a + b) + (c + d)
