"""Simulated refunds for new units, and the future claims of units in the field."""

from libc.math cimport exp, expm1, floor, fmax, fmin
from libc.stdint cimport int64_t, uint64_t

from fastwarranty._kernels.csrc cimport (FW_EXPM1, FW_HAZARD, FW_LOG, FW_LOG_HUGE,
                                         FW_MAX_PARAMETERS, FW_POINTS, fw_stream)
from fastwarranty._kernels.mixture cimport Mixture
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

cdef enum:
    UNITS_AT_ONCE = 1 << 18


def refunds(Mixture runs not None, terms, int axis, const double[:] low not None,
            const double[:] high not None, const int64_t[:] claims not None, uint64_t key,
            uint64_t first_run):
    """Run i's summed refund shares, for claims[i] units with hazards in [low[i], high[i]]."""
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
                                             high[run], n, &stream)
                left -= n
                breathe()
    return result


# The rows of a fleet's array. Times are logarithms, but for AGE; WINDOW is a no-claim row's usage.
cdef enum:
    COUNT, AGE, START, LOG_AGE, LOG_END, FLOOR, WINDOW, FIELDS

# Failures wait here until they fill a block.
cdef struct Waiting:
    int size
    Py_ssize_t row[FW_POINTS]
    double level[FW_POINTS]
    double floor[FW_POINTS]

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


cdef inline double refund(double time, double free, double until) noexcept nogil:
    return 1 if time < free else (until - time) / (until - free) if time < until else 0


cdef class Fleet:
    """Groups of like units, each at risk from its age until its end, above its usage floor."""
    cdef const double[:, ::1] rows
    cdef double terms[4]
    cdef double period
    cdef const double[::1] discount
    cdef double never[FW_POINTS]
    cdef bint has_windows

    def __cinit__(self, const double[:, ::1] rows not None, terms, double period,
                  const double[::1] discount not None):
        if rows.shape[0] != FIELDS or discount.shape[0] == 0:
            raise ValueError("malformed fleet")
        self.rows, self.terms, self.period, self.discount = rows, terms, period, discount
        for i in range(FW_POINTS):
            self.never[i] = -FW_LOG_HUGE
        self.has_windows = np.any(np.asarray(rows[WINDOW]) > -FW_LOG_HUGE)

    cdef void condition(self, int family, const double *model, Py_ssize_t first, int n,
                        double *hazard, double *alive) noexcept nogil:
        """Each row's hazard so far, and the chance that its units have not failed unseen."""
        cdef double usage[FW_POINTS]
        cdef double joint[FW_POINTS]
        cdef const double *age = &self.rows[LOG_AGE, first]
        cdef const double *window = &self.rows[WINDOW, first]
        cdef double unseen
        cdef int i
        active().evaluate(family, model, FW_HAZARD, 1, n, age, &self.rows[FLOOR, first], hazard)
        if self.has_windows:
            active().evaluate(family, model, FW_HAZARD, 1, n, self.never, window, usage)
            active().evaluate(family, model, FW_HAZARD, 1, n, age, window, joint)
        for i in range(n):
            hazard[i], alive[i] = fmin(hazard[i], 1e15), 1
            if window[i] > -FW_LOG_HUGE:
                unseen = -exp(hazard[i] - usage[i]) * expm1(usage[i] - joint[i])
                alive[i] = 1 / (1 + fmax(unseen, 0))

    def expected(self, Mixture life not None, Py_ssize_t first, const double[:, ::1] ends not None,
                 double log_usage_limit):
        """Claims up to each period's end, for rows from `first`; `ends` has their log ages."""
        cdef int i, n = ends.shape[1], family = life.draws.family
        cdef double model[FW_MAX_PARAMETERS]
        cdef double hazard[FW_POINTS]
        cdef double units[FW_POINTS]
        cdef double lapsed[FW_POINTS]
        cdef double limit[FW_POINTS]
        cdef double beyond[FW_POINTS]
        cdef bint limited = life.axes == 2 and log_usage_limit < FW_LOG_HUGE
        cdef Py_ssize_t draw, k
        if not (0 < n <= FW_POINTS and 0 <= first <= self.rows.shape[1] - n):
            raise ValueError("rows out of range")
        result = np.zeros(ends.shape[0])
        cdef double[::1] out = result
        with nogil:
            for i in range(n):
                limit[i] = log_usage_limit
            for draw in range(life.size):
                life.load(draw, model)
                self.condition(family, model, first, n, hazard, units)
                for i in range(n):
                    units[i] *= self.rows[COUNT, first + i] * life.draws.weights[draw]
                if limited:
                    # Failures past the usage limit are no claims.
                    active().evaluate(family, model, FW_HAZARD, 1, n, &self.rows[LOG_AGE, first],
                                      limit, beyond)
                    for i in range(n):
                        beyond[i] = fmin(beyond[i], 1e15)
                        lapsed[i] = units[i] * exp(fmin(hazard[i] - beyond[i], 0))
                for k in range(ends.shape[0]):
                    out[k] += failing(family, model, n, &ends[k, 0], &self.rows[FLOOR, first],
                                      hazard, units)
                    if limited:
                        out[k] -= failing(family, model, n, &ends[k, 0], limit, beyond, lapsed)
                breathe()
        return result

    cdef void settle(self, Mixture runs, const double *model, Waiting *waiting, fw_stream *stream,
                     double *claims, double *money) noexcept nogil:
        cdef double age[FW_POINTS]
        cdef double usage[FW_POINTS]
        cdef double share, elapsed
        cdef Py_ssize_t i, k, row
        active().lifetimes(runs.draws.family, model, 0, waiting.size, waiting.level,
                           waiting.floor, stream, age, usage)
        for i in range(waiting.size):
            row, share = waiting.row[i], refund(age[i], self.terms[0], self.terms[1])
            if runs.axes == 2:
                if usage[i] > self.terms[3]:
                    continue
                share *= refund(usage[i], self.terms[2], self.terms[3])
            elapsed = fmax((age[i] - self.rows[AGE, row]) / self.period, 0)
            k = <Py_ssize_t>fmin(self.rows[START, row] + elapsed, self.discount.shape[0] - 1)
            claims[k] += 1
            money[0] += self.discount[k] * share
            money[1] += self.discount[k]
        waiting.size = 0

    def simulate(self, Mixture runs not None, uint64_t key, uint64_t first_run):
        """For each run: claims by period; and discounted refunds, as paid and as if in full.

        Units' hazards are laid end to end, and an exponential clock jumps from one failure to the
        next, so units that do not fail cost nothing.
        """
        cdef double model[FW_MAX_PARAMETERS]
        cdef double start[FW_POINTS]
        cdef double end[FW_POINTS]
        cdef double alive[FW_POINTS]
        cdef double clock, left, span, passed
        cdef Py_ssize_t run, first
        cdef int i, n, family = runs.draws.family
        cdef Waiting waiting
        cdef Uniforms store
        cdef fw_stream stream
        counts, sums = np.zeros((runs.size, self.discount.shape[0])), np.zeros((runs.size, 2))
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
                    active().evaluate(family, model, FW_HAZARD, 1, n, &self.rows[LOG_END, first],
                                      &self.rows[FLOOR, first], end)
                    for i in range(n):
                        left, span = self.rows[COUNT, first + i], fmin(end[i] - start[i], 50)
                        while clock < left * span:
                            passed = fmin(floor(clock / span), left - 1)
                            left -= passed + 1
                            waiting.row[waiting.size] = first + i
                            waiting.level[waiting.size] = start[i] + fmax(clock - passed * span, 0)
                            waiting.floor[waiting.size] = self.rows[FLOOR, first + i]
                            waiting.size += (
                                alive[i] == 1 or exp(-next_exponential(&store, &stream)) < alive[i])
                            if waiting.size == FW_POINTS:
                                self.settle(runs, model, &waiting, &stream, &claims[run, 0],
                                            &money[run, 0])
                                breathe()
                            clock = next_exponential(&store, &stream)
                        clock -= left * fmax(span, 0)
                    first += n
                    breathe()
                self.settle(runs, model, &waiting, &stream, &claims[run, 0], &money[run, 0])
        return counts, sums


cdef double failing(int family, const double *model, int n, const double *age, const double *usage,
                    const double *hazard, const double *units) noexcept nogil:
    """How many of `units`, at `hazard` now, are expected to fail by `age`."""
    cdef double change[FW_POINTS]
    cdef double total = 0
    cdef int i
    active().evaluate(family, model, FW_HAZARD, 1, n, age, usage, change)
    for i in range(n):
        change[i] = hazard[i] - change[i] if change[i] > hazard[i] else 0
    active().apply(FW_EXPM1, n, change, change)
    for i in range(n):
        total -= units[i] * change[i]
    return total
