"""Survivors that keep their rate of use, and so can only fail further along their ray."""

from fastwarranty._kernels.draws cimport Draws
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

cdef enum:
    AT_ONCE = 1 << 14


def log_integrals(Draws model not None, const double[:, ::1] segments not None):
    """The kernels' `rays` for one model. `segments` has rows of ln age, ln usage and length."""
    if model.axes != 2 or model.size != 1 or segments.shape[0] != 3:
        raise ValueError("need one model on two axes")
    cdef Py_ssize_t n, done = 0
    result = np.empty(segments.shape[1])
    cdef double[::1] out = result
    with nogil:
        while done < out.shape[0]:
            n = min(<Py_ssize_t>AT_ONCE, out.shape[0] - done)
            active().rays(model.draws.family, model.heaviest, n, &segments[0, done],
                          &segments[1, done], &segments[2, done], &out[done])
            done += n
            breathe()
    return result
