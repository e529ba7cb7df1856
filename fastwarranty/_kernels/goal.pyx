"""What a search maximises.

Terms are (age free, age until, usage free, usage until) as shares of the table's extent. One axis
is two with the usage terms held at 1.
"""

from fastwarranty._kernels.csrc cimport fw_probe
from fastwarranty._kernels.runtime cimport active

import numpy as np

cdef enum:
    MEAN, AT_FREE, AT_UNTIL, PROBES


cdef class Goal:
    """A goal also has `on_grid(knots, payouts)`: its score at every pair of knots on each axis."""

    cdef double score(self, const double *terms, double *gradient) noexcept nogil:
        """With its derivative by each term."""
        return 0

    cdef double payout(self, const double *terms, double *gradient) noexcept nogil:
        """The expected refund as a share, and likewise. A closed band moves at half speed."""
        cdef fw_probe probes[2][PROBES]
        cdef double probed[PROBES * PROBES]
        cdef double free, until, at_free, at_until
        cdef bint is_open[2]
        cdef int a, step
        for a in range(2):
            free, until = terms[2 * a], terms[2 * a + 1]
            is_open[a] = until - free > 1e-7 * until
            self.table.mean(a, free, until, &probes[a][MEAN])
            if is_open[a]:
                self.table.mean(a, free, free, &probes[a][AT_FREE])
                self.table.mean(a, until, until, &probes[a][AT_UNTIL])
            else:
                self.table.slope(a, free, &probes[a][AT_FREE])
                self.table.slope(a, until, &probes[a][AT_UNTIL])
        active().probe(&self.table.data, PROBES, probes[0], PROBES, probes[1], probed)
        for a in range(2):
            step, free, until = 1 if a else PROBES, terms[2 * a], terms[2 * a + 1]
            at_free, at_until = probed[AT_FREE * step], probed[AT_UNTIL * step]
            if is_open[a]:
                gradient[2 * a] = (probed[MEAN] - at_free) / (until - free)
                gradient[2 * a + 1] = (at_until - probed[MEAN]) / (until - free)
            else:
                gradient[2 * a], gradient[2 * a + 1] = at_free / 2, at_until / 2
        return probed[MEAN] if terms[1] > 0 and terms[3] > 0 and probed[MEAN] > 0 else 0

    def at(self, terms):
        """The score and the payout."""
        cdef double[4] point = terms
        cdef double gradient[4]
        return self.score(point, gradient), self.payout(point, gradient)

    def payouts(self, const double[::1] ages not None, const double[::1] usages not None):
        """At every pair of these knots on each axis."""
        cdef int a, i, j, rows = pair(0, ages.shape[0]), columns = pair(0, usages.shape[0])
        cdef const double[::1] knots
        cdef double[:, ::1] room = np.empty((rows + columns, sizeof(fw_probe) // 8 + 1))
        cdef fw_probe *probes = <fw_probe *>&room[0, 0]
        result = np.empty((rows, columns))
        cdef double[:, ::1] out = result
        for a in range(2):
            knots = usages if a else ages
            for j in range(knots.shape[0]):
                for i in range(j + 1):
                    self.table.mean(a, knots[i], knots[j], probes + a * rows + pair(i, j))
        with nogil:
            active().probe(&self.table.data, rows, probes, columns, probes + rows, &out[0, 0])
        return result
