"""The claims still to come from units in the field."""

from libc.math cimport exp, expm1, floor, fmax, fmin
from libc.stdint cimport uint64_t
from libc.string cimport memset

from fastwarranty._kernels.csrc cimport (FW_EXPM1, FW_HAZARD, FW_LOG, FW_LOG_HUGE,
                                         FW_MAX_PARAMETERS, FW_POINTS, fw_family, fw_stream)
from fastwarranty._kernels.draws cimport Draws
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

# The rows of a fleet's array, described by `Rows` in _risk/fleet.py.
cdef enum:
    COUNT, AGE, START, BASIS, LOG_AGE, LOG_END, LOG_KNOWN, FLOOR, WINDOW, FIELDS

# As in _data/timeline.py.
cdef enum:
    SEEN, SOLD, BUILT

# Failures wait here until they fill a block. `start` and `end` are their rows' hazards.
cdef struct Waiting:
    int size
    Py_ssize_t row[FW_POINTS]
    double level[FW_POINTS]
    double start[FW_POINTS]
    double end[FW_POINTS]

cdef struct Uniforms:
    int used
    double exponential[FW_POINTS]


cdef inline double next_exponential(Uniforms *store, fw_stream *stream) noexcept nogil:
    if store.used == FW_POINTS:
        active().uniform(stream, FW_POINTS, store.exponential)
        active().apply(FW_LOG, FW_POINTS, store.exponential, store.exponential)
        store.used = 0
    store.used += 1
    return -store.exponential[store.used - 1]


cdef inline double next_uniform(Uniforms *store, fw_stream *stream) noexcept nogil:
    return exp(-next_exponential(store, stream))


cdef inline double refund(double time, double free, double until) noexcept nogil:
    return 1 if time < free else (until - time) / (until - free) if time < until else 0


cdef class Waits:
    """The cover, and for each wait the chance that it takes at most 0, 1, 2... days.

    `undated` is the share of the units in service whose start is not on record. Units not yet
    in service claim only if `counts_stock`.
    """
    cdef const double[::1] lag, delay
    cdef double day, undated
    cdef double cover[2]
    cdef bint counts_stock

    def __cinit__(self, const double[::1] lag not None, const double[::1] delay not None,
                  double day, double undated, cover, bint counts_stock):
        if lag.shape[0] == 0 or delay.shape[0] == 0:
            raise ValueError("malformed waits")
        self.lag, self.delay, self.day, self.undated, self.cover = lag, delay, day, undated, cover
        self.counts_stock = counts_stock

    cdef double draw_delay(self, double since_built, double uniform) noexcept nogil:
        """A start that has passed is less likely, since it might have been on record."""
        cdef Py_ssize_t middle, low = 0, high = self.delay.shape[0]
        cdef double passed = self.delay[<Py_ssize_t>fmin(since_built / self.day + 0.5, high - 1)]
        cdef double level = uniform * (1 - (1 - self.undated) * passed)
        if level < self.undated * passed:
            level /= self.undated
        else:
            level += (1 - self.undated) * passed
        while low < high:
            middle = (low + high) // 2
            if self.delay[middle] <= level:
                low = middle + 1
            else:
                high = middle
        return low * self.day

    cdef double reported_within(self, double elapsed) noexcept nogil:
        return self.lag[<Py_ssize_t>fmin(elapsed / self.day, self.lag.shape[0] - 1)]


cdef class Fleet:
    """Groups of like units, each at risk from one age to another. If they are `steady`, they keep
    their rate of use; if not, they lie above their usage floor."""
    cdef const double[:, ::1] rows
    cdef double terms[4]
    cdef double period, horizon
    cdef const double[::1] discount
    cdef double never[FW_POINTS]
    cdef bint steady, has_windows, has_gaps
    cdef Waits waits

    def __cinit__(self, const double[:, ::1] rows not None, terms, double period, double horizon,
                  const double[::1] discount not None, bint steady, Waits waits):
        """`discount` has a factor for each period, and then one for claims not yet reported."""
        if (rows.shape[0] != FIELDS or discount.shape[0] < 2
                or waits is None and np.any(np.asarray(rows[BASIS]) != SEEN)):
            raise ValueError("malformed fleet")
        self.rows, self.terms, self.period, self.horizon = rows, terms, period, horizon
        self.discount, self.steady, self.waits = discount, steady, waits
        for i in range(FW_POINTS):
            self.never[i] = -FW_LOG_HUGE
        self.has_windows = np.any(np.asarray(rows[WINDOW]) > -FW_LOG_HUGE)
        self.has_gaps = np.any(np.less(rows[LOG_KNOWN], rows[LOG_AGE]))

    cdef void hazards(self, const fw_family *family, const double *model, int field,
                      Py_ssize_t first, int n, double *out) noexcept nogil:
        """Cumulative hazards at the log ages in `field`; along a ray, up to a constant."""
        cdef double usage[FW_POINTS]
        cdef const double *age = &self.rows[field, first]
        cdef int i
        if not self.steady:
            active().evaluate(family, model, FW_HAZARD, 1, n, age, &self.rows[FLOOR, first], out)
            return
        for i in range(n):
            usage[i] = age[i] + self.rows[FLOOR, first + i]
        active().rays(family, model, n, age, usage, NULL, out)
        for i in range(n):
            out[i] = -out[i]

    cdef void condition(self, const fw_family *family, const double *model, Py_ssize_t first, int n,
                        double *hazard, double *alive) noexcept nogil:
        """Each row's hazard so far, and the chance that its units have not failed unseen."""
        cdef double usage[FW_POINTS]
        cdef double joint[FW_POINTS]
        cdef double known[FW_POINTS]
        cdef const double *window = &self.rows[WINDOW, first]
        cdef double odds
        cdef int i
        self.hazards(family, model, LOG_AGE, first, n, hazard)
        if self.has_gaps:
            self.hazards(family, model, LOG_KNOWN, first, n, known)
        if self.has_windows:
            active().evaluate(family, model, FW_HAZARD, 1, n, self.never, window, usage)
            active().evaluate(family, model, FW_HAZARD, 1, n, &self.rows[LOG_KNOWN, first], window,
                              joint)
        for i in range(n):
            hazard[i] = fmin(hazard[i], 1e15)
            odds = exp(fmax(hazard[i] - known[i], 0)) if self.has_gaps else 1
            if window[i] > -FW_LOG_HUGE:
                odds += fmax(-exp(hazard[i] - usage[i]) * expm1(usage[i] - joint[i]), 0)
            alive[i] = 1 / odds

    def expected(self, Draws life not None, Py_ssize_t first, const double[:, ::1] ends not None,
                 double log_usage_limit):
        """For each draw, the claims up to each period's end; and then the sum of each unit's chance
        of any, squared. `ends` has the log ages of the rows from `first`."""
        cdef int i, n = ends.shape[1]
        cdef const fw_family *family = life.draws.family
        cdef double model[FW_MAX_PARAMETERS]
        cdef double hazard[FW_POINTS]
        cdef double alive[FW_POINTS]
        cdef double chance[FW_POINTS]
        cdef double lapsed[FW_POINTS]
        cdef double limit[FW_POINTS]
        cdef double beyond[FW_POINTS]
        cdef bint limited = life.axes == 2 and log_usage_limit < FW_LOG_HUGE
        cdef Py_ssize_t draw, k, periods = ends.shape[0]
        cdef double total
        if not (0 < n <= FW_POINTS and periods > 0 and 0 <= first <= self.rows.shape[1] - n):
            raise ValueError("rows out of range")
        result = np.zeros((life.size, periods + 1))
        cdef double[:, ::1] out = result
        cdef const double *units = &self.rows[COUNT, first]
        with nogil:
            for i in range(n):
                limit[i] = log_usage_limit
            for draw in range(life.size):
                life.load(draw, model)
                self.condition(family, model, first, n, hazard, alive)
                if limited:
                    # Failures past the usage limit are no claims.
                    active().evaluate(family, model, FW_HAZARD, 1, n, &self.rows[LOG_AGE, first],
                                      limit, beyond)
                    for i in range(n):
                        beyond[i] = fmin(beyond[i], 1e15)
                        lapsed[i] = -alive[i] * exp(fmin(hazard[i] - beyond[i], 0))
                for k in range(periods):
                    memset(chance, 0, n * sizeof(double))
                    add_failing(family, model, n, &ends[k, 0], &self.rows[FLOOR, first], hazard,
                                alive, chance)
                    if limited:
                        add_failing(family, model, n, &ends[k, 0], limit, beyond, lapsed, chance)
                    total = 0
                    for i in range(n):
                        total += units[i] * chance[i]
                    out[draw, k] = total
                for i in range(n):
                    out[draw, periods] += units[i] * chance[i] * chance[i]
                breathe()
        return result

    cdef void place(self, const fw_family *family, const double *model, Waiting *waiting,
                    fw_stream *stream, double *age, double *usage) noexcept nogil:
        """The waiting failures' ages and usages."""
        cdef double base[FW_POINTS]
        cdef double low[FW_POINTS]
        cdef double high[FW_POINTS]
        cdef int i, n = waiting.size
        for i in range(n):
            base[i] = self.rows[FLOOR, waiting.row[i]]
        if not self.steady:
            active().lifetimes(family, model, 0, n, waiting.level, base, stream, age, usage)
            return
        for i in range(n):
            low[i], high[i] = self.rows[LOG_AGE, waiting.row[i]], self.rows[LOG_END, waiting.row[i]]
        active().ray_lifetimes(family, model, n, base, waiting.level, low, high, age)
        for i in range(n):
            age[i], usage[i] = exp(age[i]), exp(age[i] + base[i])

    cdef void settle(self, Draws runs, const double *model, Waiting *waiting, Uniforms *store,
                     fw_stream *stream, double *claims, double *money) noexcept nogil:
        """Books the waiting failures. One that would be in the file by now is not what happened:
        its unit is drawn again, and may wait again."""
        cdef double age[FW_POINTS]
        cdef double usage[FW_POINTS]
        cdef double share, ahead, used, delay
        cdef Py_ssize_t i, k, row, again, n = waiting.size, unreported = self.discount.shape[0] - 1
        self.place(runs.draws.family, model, waiting, stream, age, usage)
        waiting.size = 0
        for i in range(n):
            row, used = waiting.row[i], usage[i] if runs.axes == 2 else 0
            ahead = age[i] - self.rows[AGE, row]
            if self.rows[BASIS, row] == BUILT:
                delay = self.waits.draw_delay(self.rows[AGE, row], next_uniform(store, stream))
                if not self.waits.counts_stock and delay > self.rows[AGE, row] + self.waits.day / 2:
                    continue
                ahead += delay
            k = <Py_ssize_t>fmin(self.rows[START, row] + fmax(ahead / self.period, 0),
                                 unreported - 1)
            if self.rows[BASIS, row] != SEEN:
                if ahead <= 0:
                    if age[i] > self.waits.cover[0] or used > self.waits.cover[1]:
                        continue
                    if next_uniform(store, stream) < self.waits.reported_within(-ahead):
                        again = waiting.size
                        waiting.row[again] = row
                        waiting.start[again], waiting.end[again] = waiting.start[i], waiting.end[i]
                        waiting.level[again] = waiting.start[i] + next_exponential(store, stream)
                        waiting.size += waiting.level[again] < waiting.end[again]
                        continue
                    k = unreported
                if ahead > self.horizon or age[i] > self.terms[1]:
                    continue
            if used > self.terms[3]:
                continue
            share = refund(age[i], self.terms[0], self.terms[1])
            if runs.axes == 2:
                share *= refund(used, self.terms[2], self.terms[3])
            claims[k] += 1
            money[0] += self.discount[k] * share
            money[1] += self.discount[k]
            money[2] += self.discount[k] * share * share

    def simulate(self, Draws runs not None, uint64_t key, uint64_t first_run):
        """For each run: claims by period; and the discounted sums of the shares refunded, of 1
        and of their squares.

        Units' hazards are laid end to end, and an exponential clock jumps from one failure to the
        next, so units that do not fail cost nothing.
        """
        cdef double model[FW_MAX_PARAMETERS]
        cdef double start[FW_POINTS]
        cdef double end[FW_POINTS]
        cdef double alive[FW_POINTS]
        cdef double clock, left, span, passed
        cdef Py_ssize_t run, first
        cdef int i, n
        cdef const fw_family *family = runs.draws.family
        cdef Waiting waiting
        cdef Uniforms store
        cdef fw_stream stream
        if self.steady and runs.axes != 2:
            raise ValueError("rays need two axes")
        counts, sums = np.zeros((runs.size, self.discount.shape[0])), np.zeros((runs.size, 3))
        cdef double[:, ::1] claims = counts, money = sums
        with nogil:
            for run in range(runs.size):
                runs.load(run, model)
                stream = fw_stream(key, first_run + run, 0)
                waiting.size, store.used, first = 0, FW_POINTS, 0
                clock = next_exponential(&store, &stream)
                while first < self.rows.shape[1]:
                    n = min(<Py_ssize_t>FW_POINTS, self.rows.shape[1] - first)
                    self.condition(family, model, first, n, start, alive)
                    self.hazards(family, model, LOG_END, first, n, end)
                    for i in range(n):
                        left, span = self.rows[COUNT, first + i], fmin(end[i] - start[i], 50)
                        while clock < left * span:
                            passed = fmin(floor(clock / span), left - 1)
                            left -= passed + 1
                            waiting.row[waiting.size] = first + i
                            waiting.level[waiting.size] = start[i] + fmax(clock - passed * span, 0)
                            waiting.start[waiting.size] = start[i]
                            waiting.end[waiting.size] = end[i]
                            waiting.size += (
                                alive[i] == 1 or next_uniform(&store, &stream) < alive[i])
                            while waiting.size == FW_POINTS:
                                self.settle(runs, model, &waiting, &store, &stream,
                                            &claims[run, 0], &money[run, 0])
                                breathe()
                            clock = next_exponential(&store, &stream)
                        clock -= left * fmax(span, 0)
                    first += n
                    breathe()
                while waiting.size:
                    self.settle(runs, model, &waiting, &store, &stream, &claims[run, 0],
                                &money[run, 0])
                    breathe()
        return counts, sums


cdef void add_failing(const fw_family *family, const double *model, int n, const double *age,
                      const double *usage, const double *hazard, const double *share,
                      double *chance) noexcept nogil:
    """Adds `share` of the chance that a unit at `hazard` now fails by `age`."""
    cdef double change[FW_POINTS]
    cdef int i
    active().evaluate(family, model, FW_HAZARD, 1, n, age, usage, change)
    for i in range(n):
        change[i] = hazard[i] - change[i] if change[i] > hazard[i] else 0
    active().apply(FW_EXPM1, n, change, change)
    for i in range(n):
        chance[i] -= share[i] * change[i]
