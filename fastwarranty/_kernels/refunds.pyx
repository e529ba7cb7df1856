"""Refunds on claims that were counted at once, and need only be placed."""

from libc.stdint cimport int64_t, uint64_t

from fastwarranty._kernels.csrc cimport (FW_AS_FIRST, FW_EVENLY, FW_MAX_PARAMETERS, FW_WITH_REPEATS,
                                         fw_stream)
from fastwarranty._kernels.draws cimport Draws
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

AS_FIRST, EVENLY, WITH_REPEATS = FW_AS_FIRST, FW_EVENLY, FW_WITH_REPEATS

cdef enum:
    UNITS_AT_ONCE = 1 << 15


def summed(Draws runs not None, terms, int axis, const double[:] low not None,
           const double[:] high not None, int how, const int64_t[:] claims not None,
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
                                             high[run], how, n, &stream)
                left -= n
                breathe()
    return result
