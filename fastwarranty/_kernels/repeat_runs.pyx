"""Repeat claims, simulated one by one."""

from libc.math cimport floor, fmin, log1p
from libc.stdint cimport int64_t, uint64_t

from fastwarranty._kernels.csrc cimport FW_LOG, FW_LOG1P, FW_POINTS, fw_stream
from fastwarranty._kernels.repeats cimport (AGE, CHANCE, HAZARD, INSIDE, LIMIT, ORIGIN, PACE, RATE,
                                            SPEED, TOP, UNITS, WEIGHT, Draw, Repeaters, least)
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

# Units between two claims, and then those whose first is not yet placed.
cdef struct Flight:
    int size, boarding
    int state[2 * FW_POINTS]
    double level[2 * FW_POINTS]
    double speed[2 * FW_POINTS]
    double origin[2 * FW_POINTS]

cdef struct Store:
    int used
    double values[FW_POINTS]


cdef inline double next_random(Store *store, fw_stream *stream, bint as_log) noexcept nogil:
    if store.used == FW_POINTS:
        active().uniform(stream, FW_POINTS, store.values)
        if as_log:
            active().apply(FW_LOG, FW_POINTS, store.values, store.values)
        store.used = 0
    store.used += 1
    return store.values[store.used - 1]


cdef inline double refund(double time, double until, double slope) noexcept nogil:
    return least((until - least(time, until)) * slope, 1)


cdef inline void own_times(Draw draw, int n, const double *level, double *out) noexcept nogil:
    active().lifetimes(draw.life.draws.family, draw.model, 0, n, level, NULL, NULL, out, NULL)


cdef inline int first_reaching(const double *so_far, int width, double place) noexcept nogil:
    cdef int half, s = 0
    while width > 1:
        half = width // 2
        s += half * (so_far[s + half - 1] < place)
        width -= half
    return s


cdef void board(Draw draw, Flight *flight) noexcept nogil:
    """Turns the newcomers' chances, held as negative levels, into their first levels."""
    cdef int i, s, first = flight.size
    active().apply(FW_LOG1P, flight.boarding, flight.level + first, flight.level + first)
    for i in range(first, first + flight.boarding):
        s = flight.state[i]
        flight.speed[i], flight.origin[i] = draw.states[SPEED, s], draw.states[ORIGIN, s]
        flight.level[i] = draw.states[HAZARD, s] - flight.level[i] / flight.speed[i]
    flight.size, flight.boarding = first + flight.boarding, 0


cdef int advance(Repeaters fleet, Draw draw, Flight *flight, fw_stream *stream,
                 double *claims, double *money) except -1 nogil:
    """Books one claim of each unit in flight, and keeps those that may have another. On the
    clock of the first claim's hazard, the next is an exponential time away."""
    cdef double own[2 * FW_POINTS]
    cdef double logs[2 * FW_POINTS]
    cdef double[:, ::1] at = draw.states
    cdef double age, ahead, share, speed, level, paid = 0, in_full = 0, squared = 0
    cdef double per_period = 1 / fleet.edges[1]
    cdef int i, s, k, kept = 0, n = flight.size
    own_times(draw, n, flight.level, own)
    active().uniform(stream, n, logs)
    active().apply(FW_LOG, n, logs, logs)
    for i in range(n):
        s = flight.state[i]
        age = flight.origin[i] + own[i] / at[PACE, s]
        if not age < at[LIMIT, s]:
            continue
        ahead = age - at[AGE, s]
        if ahead >= 0 or age <= at[INSIDE, s]:
            k = <int>least(ahead * per_period, fleet.periods - 1) if ahead >= 0 else fleet.periods
            share = (refund(age, fleet.terms[1], fleet.slopes[0])
                     * refund(age * at[RATE, s], fleet.terms[3], fleet.slopes[1]))
            claims[k] += 1
            in_full += fleet.discount[k]
            paid += fleet.discount[k] * share
            squared += fleet.discount[k] * share * share
        speed = flight.speed[i] + draw.frailty
        level = -logs[i] if draw.renews else flight.level[i] - logs[i] / speed
        flight.state[kept], flight.level[kept], flight.speed[kept] = s, level, speed
        flight.origin[kept] = age if draw.renews else 0
        kept += level < at[TOP, s]
    flight.size = kept
    money[0], money[1], money[2] = money[0] + paid, money[1] + in_full, money[2] + squared
    return breathe()


cdef int run(Repeaters fleet, Draw draw, Py_ssize_t first, int states, fw_stream *stream,
             double *claims, double *money) except -1 nogil:
    """Units' chances are laid end to end, so those that do not claim cost nothing."""
    cdef Flight flight
    cdef Store uniforms, logs
    cdef const double *so_far
    cdef double chance, left, span, clock, place
    cdef int row, s
    flight.size = flight.boarding = 0
    uniforms.used = logs.used = FW_POINTS
    clock = -next_random(&logs, stream, True)
    for row in range(states // fleet.each):
        so_far, left = &draw.states[CHANCE, row * fleet.each], fleet.rows[UNITS, first + row]
        chance = so_far[fleet.each - 1]
        if left != floor(left):
            left = floor(left + next_random(&uniforms, stream, False))
        span = fmin(-log1p(-fmin(chance, 1)), 50)
        while clock < left * span:
            left -= fmin(floor(clock / span), left - 1) + 1
            place = chance * next_random(&uniforms, stream, False)
            s = first_reaching(so_far, fleet.each, place)
            place -= so_far[s - 1] if s else 0
            s += row * fleet.each
            flight.state[flight.size + flight.boarding] = s
            flight.level[flight.size + flight.boarding] = -least(
                place / draw.states[WEIGHT, s], 1 - 1e-16)
            flight.boarding += 1
            if flight.boarding == FW_POINTS:
                board(draw, &flight)
                while flight.size >= FW_POINTS:
                    advance(fleet, draw, &flight, stream, claims, money)
            clock = -next_random(&logs, stream, True)
        clock -= left * span
    board(draw, &flight)
    while flight.size:
        advance(fleet, draw, &flight, stream, claims, money)
    return breathe()


def futures(Repeaters fleet not None, process, uint64_t key, uint64_t first_run, int times=1):
    """For each draw, so many `times`: claims by period; and the discounted sums of the shares
    refunded, of 1 and of their squares."""
    cdef Draw draw = Draw(process, fleet.step * fleet.each)
    cdef Py_ssize_t number, k, first, runs = draw.life.size * times
    cdef fw_stream stream
    cdef double offset
    cdef int n
    counts, sums = np.zeros((runs, fleet.periods + 1)), np.zeros((runs, 3))
    cdef double[:, ::1] claims = counts, money = sums
    with nogil:
        for number in range(draw.life.size):
            draw.load(number)
            stream, first = fw_stream(key, first_run + number * times, 0), 0
            active().uniform(&stream, 1, &offset)
            while first < fleet.rows.shape[1]:
                n = fleet.expand(draw, first, offset)
                fleet.chances(draw, n)
                for k in range(number * times, (number + 1) * times):
                    stream = fw_stream(key, first_run + k,
                                       <uint64_t>(first // fleet.step + 1) << 40)
                    run(fleet, draw, first, n, &stream, &claims[k, 0], &money[k, 0])
                first += fleet.step
    return counts, sums


cdef void board_new(Draw draw, int states, int n, Flight *flight, fw_stream *stream) noexcept nogil:
    """Adds n new units, each of which makes a first claim."""
    cdef const double *so_far = &draw.states[CHANCE, 0]
    cdef const double *weight = &draw.states[WEIGHT, 0]
    cdef double *level = flight.level + flight.size
    cdef int *state = flight.state + flight.size
    cdef double chance = least(so_far[states - 1], 1 - 1e-16)
    cdef int i, s, half, width = states
    active().uniform(stream, n, level)
    for i in range(n):
        level[i], state[i] = -chance * level[i], 0
        flight.speed[flight.size + i], flight.origin[flight.size + i] = 1, 0
    while width > 1:  # all bisect in step, so that no load waits for another
        half = width // 2
        for i in range(n):
            state[i] += half * (so_far[state[i] + half - 1] < -level[i])
        width -= half
    for i in range(n if states > 1 else 0):
        s = state[i]
        level[i] = -least((-level[i] - (so_far[s - 1] if s else 0)) / weight[s], 1 - 1e-16)
    active().apply(FW_LOG1P, n, level, level)
    for i in range(n):
        level[i] = -level[i]
    flight.size += n


cdef double advance_new(Repeaters fleet, Draw draw, Flight *flight,
                        fw_stream *stream) noexcept nogil:
    """As `advance`, but with no periods to book, and so no branches. Returns the shares."""
    cdef double ages[2 * FW_POINTS]
    cdef double shares[2 * FW_POINTS]
    cdef double logs[2 * FW_POINTS]
    cdef const double *pace = &draw.states[PACE, 0]
    cdef const double *rate = &draw.states[RATE, 0]
    cdef const double *top = &draw.states[TOP, 0]
    cdef const double *limit = &draw.states[LIMIT, 0]
    cdef double until = least(fleet.terms[1], 1e300), last = least(fleet.terms[3], 1e300)
    cdef double speed, level, paid = 0, frailty = draw.frailty
    cdef int i, s, kept = 0, n = flight.size
    own_times(draw, n, flight.level, ages)
    active().uniform(stream, n, logs)
    active().apply(FW_LOG, n, logs, logs)
    if fleet.each == 1:
        for i in range(n):
            ages[i] += flight.origin[i]
            shares[i] = refund(ages[i], until, fleet.slopes[0])
    else:
        for i in range(n):
            ages[i] = flight.origin[i] + ages[i] / pace[flight.state[i]]
            shares[i] = ages[i] * rate[flight.state[i]]  # the usage, at first
        for i in range(n):
            shares[i] = (refund(ages[i], until, fleet.slopes[0])
                         * refund(shares[i], last, fleet.slopes[1]))
    if draw.renews:
        for i in range(n):
            s, paid = flight.state[i], paid + shares[i]
            flight.state[kept], flight.level[kept], flight.origin[kept] = s, -logs[i], ages[i]
            kept += (-logs[i] < top[s]) & (ages[i] < limit[s])
    else:
        for i in range(n):
            s, paid, speed = flight.state[i], paid + shares[i], flight.speed[i] + frailty
            level = flight.level[i] - logs[i] / speed
            flight.state[kept], flight.level[kept], flight.speed[kept] = s, level, speed
            kept += level < top[s]
    flight.size = kept
    return paid


def batches(Repeaters new not None, process, const int64_t[:] claimants not None, uint64_t key,
            uint64_t first_run):
    """For each draw, the shares refunded to so many units that claim. `new` has one row."""
    cdef Draw draw = Draw(process, new.step * new.each)
    cdef Py_ssize_t number
    cdef Flight flight
    cdef fw_stream stream
    cdef double offset
    cdef int64_t left
    cdef int n
    if claimants.shape[0] != draw.life.size or new.rows.shape[1] != 1:
        raise ValueError("lengths differ")
    result = np.zeros(draw.life.size)
    cdef double[::1] out = result
    with nogil:
        for number in range(draw.life.size):
            draw.load(number)
            stream = fw_stream(key, first_run + number, 0)
            active().uniform(&stream, 1, &offset)
            new.chances(draw, new.expand(draw, 0, offset))
            left, flight.size = claimants[number], 0
            while left > 0 or flight.size:
                if left > 0 and flight.size <= FW_POINTS:
                    n = min(left, <int64_t>FW_POINTS)
                    board_new(draw, new.each, n, &flight, &stream)
                    left -= n
                out[number] += advance_new(new, draw, &flight, &stream)
                breathe()
    return result
