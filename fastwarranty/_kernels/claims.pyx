"""Simulated refunds for new units."""

from libc.stdint cimport int64_t, uint64_t

from fastwarranty._kernels.csrc cimport FW_MAX_PARAMETERS, fw_stream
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
