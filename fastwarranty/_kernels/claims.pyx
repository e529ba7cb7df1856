"""Simulated refunds for new units."""

from libc.stdint cimport int64_t, uint64_t

from fastwarranty._kernels.csrc cimport FW_MAX_PARAMETERS, FW_POINTS, fw_stream
from fastwarranty._kernels.draws cimport Draws
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

cdef enum:
    UNITS_AT_ONCE = 1 << 18


def refunds(Draws runs not None, terms, int axis, const double[:] low not None,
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


def spread_refunds(Draws runs not None, terms, const double[:] low not None,
                   const double[:] high not None, const int64_t[:] claims not None, uint64_t key,
                   uint64_t first_run):
    """The same on one axis, for claims in the pro-rata band whose hazards are spread evenly."""
    cdef double free = terms[0], until = terms[1], ages, start, width
    cdef double model[FW_MAX_PARAMETERS]
    cdef double level[FW_POINTS]
    cdef double age[FW_POINTS]
    cdef fw_stream stream
    cdef Py_ssize_t run, i, n
    cdef int64_t left
    if not (runs.size == low.shape[0] == high.shape[0] == claims.shape[0] and runs.axes == 1):
        raise ValueError("lengths differ")
    result = np.zeros(runs.size)
    cdef double[::1] out = result
    with nogil:
        for run in range(runs.size):
            runs.load(run, model)
            stream, left = fw_stream(key, first_run + run, 0), claims[run]
            start, width = low[run], high[run] - low[run]
            while left > 0:
                n, ages = min(left, <int64_t>FW_POINTS), 0
                active().uniform(&stream, n, level)
                for i in range(n):
                    level[i] = start + width * level[i]
                active().lifetimes(runs.draws.family, model, 0, n, level, NULL, NULL, age, NULL)
                for i in range(n):
                    ages += age[i] if age[i] < until else until
                out[run] += n - (ages - n * free) / (until - free)
                left -= n
                breathe()
    return result
