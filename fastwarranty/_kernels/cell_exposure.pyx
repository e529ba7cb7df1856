"""The claims that units were expected to put on file, by cohort and by period since their sale."""

from fastwarranty._kernels.runtime cimport breathe

import numpy as np


cdef inline double along(const double *curve, Py_ssize_t size, double place) noexcept nogil:
    cdef Py_ssize_t below = max(0, min(<Py_ssize_t>place, size - 2))
    return curve[below] + (place - below) * (curve[below + 1] - curve[below])


def exposures(const double[:, ::1] spells not None, const Py_ssize_t[:, ::1] places not None,
              const double[:, ::1] curves not None, double step, const double[::1] edges not None,
              const Py_ssize_t[::1] periods not None, const double[::1] reported not None,
              Py_ssize_t cohorts, Py_ssize_t ages):
    """A spell is a column of its units, their time of sale, the ages between which they were
    watched, and 1 if their claims are reported late. Its `places` are its cohort, period of sale,
    curve and first stretch. `curves` are cumulative hazards at ages a `step` apart. Each stretch
    between two `edges` lies in one of the `periods`, and has a share of its claims `reported`.
    """
    cdef Py_ssize_t row, k, age, size = curves.shape[1]
    cdef double sold, before, after, scale = 1 / step
    cdef const double *curve
    if not (spells.shape[0] == 5 and places.shape[0] == 4 and spells.shape[1] == places.shape[1]
            and edges.shape[0] - 1 == periods.shape[0] == reported.shape[0] and size > 1
            and np.min(places, initial=0) >= 0 and np.max(places[0], initial=0) < cohorts
            and np.max(places[2], initial=0) < curves.shape[0]):
        raise ValueError("malformed spells")
    result = np.zeros((cohorts, ages))
    cdef double[:, ::1] out = result
    with nogil:
        for row in range(spells.shape[1]):
            curve, sold, k = &curves[places[2, row], 0], spells[1, row], places[3, row]
            before = along(curve, size, spells[2, row] * scale)
            while k < periods.shape[0] and edges[k] - sold < spells[3, row]:
                after = along(curve, size, min(edges[k + 1] - sold, spells[3, row]) * scale)
                age = max(0, min(periods[k] - places[1, row], ages - 1))
                out[places[0, row], age] += (spells[0, row] * (after - before)
                                             * (reported[k] if spells[4, row] else 1))
                before, k = after, k + 1
            if row % 65536 == 0:
                breathe()
    return result
