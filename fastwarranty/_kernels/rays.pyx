"""Survivors that keep their rate of use, and so can only fail further along their ray."""

from libc.math cimport fmin

from fastwarranty._kernels.csrc cimport FW_EXP, FW_MAX_PARAMETERS
from fastwarranty._kernels.draws cimport Draws
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

cdef enum:
    AT_ONCE = 1 << 14


cdef int integrate(Draws life, const double *model, const double[:, ::1] segments,
                   double *out) except -1 nogil:
    cdef Py_ssize_t n, done = 0
    while done < segments.shape[1]:
        n = min(<Py_ssize_t>AT_ONCE, segments.shape[1] - done)
        active().rays(life.draws.family, model, n, &segments[0, done], &segments[1, done],
                      &segments[2, done], out + done)
        done += n
        breathe()
    return 0


def log_integrals(Draws model not None, const double[:, ::1] segments not None):
    """The kernels' `rays` for one model. `segments` has rows of ln age, ln usage and length."""
    if model.axes != 2 or model.size != 1 or segments.shape[0] != 3:
        raise ValueError("need one model on two axes")
    result = np.empty(segments.shape[1] + 1)
    cdef double[::1] out = result
    with nogil:
        integrate(model, model.heaviest, segments, &out[0])
    return result[:segments.shape[1]]


def expected(Draws life not None, const double[::1] count not None,
             const double[:, ::1] segments not None, const double[::1] weight not None,
             const Py_ssize_t[::1] row not None, const Py_ssize_t[::1] slot not None,
             Py_ssize_t slots):
    """For each draw, the failures expected in each slot, from weighted segments of the survivors'
    rays. The last slot gets the sum of each unit's chance of any, squared.

    A row's segments with a slot of -1 add up to what is known of it. The first of all the
    segments are one such for each row, in order.
    """
    cdef double model[FW_MAX_PARAMETERS]
    cdef Py_ssize_t draw, i, rows = count.shape[0], n = segments.shape[1]
    if not (life.axes == 2 and segments.shape[0] == 3
            and 0 < rows <= n == weight.shape[0] == row.shape[0] == slot.shape[0]
            and 0 <= np.min(row) <= np.max(row) < rows and np.max(slot) < slots - 1):
        raise ValueError("malformed segments")
    result = np.zeros((life.size, slots))
    cdef double[:, ::1] out = result
    cdef double[::1] logs = np.empty(n), mass = np.empty(n)
    cdef double[::1] known = np.empty(rows), chance = np.empty(rows)
    cdef double part
    with nogil:
        for draw in range(life.size):
            life.load(draw, model)
            integrate(life, model, segments, &logs[0])
            for i in range(n):
                mass[i] = fmin(logs[i] - logs[row[i]], 600)
            active().apply(FW_EXP, n, &mass[0], &mass[0])
            known[:] = 0
            for i in range(n):
                if slot[i] < 0:
                    known[row[i]] += weight[i] * mass[i]
            for i in range(rows):
                known[i], chance[i] = 1 / known[i], 0
            for i in range(n):
                if slot[i] >= 0:
                    part = weight[i] * mass[i] * known[row[i]]
                    chance[row[i]] += part
                    out[draw, slot[i]] += count[row[i]] * part
            for i in range(rows):
                out[draw, slots - 1] += count[i] * chance[i] * chance[i]
    return result
