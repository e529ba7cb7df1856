"""Sums over draws inside the integral over the log rate of use, r.

Under a limit t on age, a unit reaches the own log time ln t + power (r - rate_mu); under one on
usage, r less. A piece holds the chance of failing by then, times the density of r: for limits on a
Chebyshev panel in ln t, and for r on a lattice.
"""

from libc.math cimport M_PI, ceil, fabs, floor, sqrt

from fastwarranty._kernels.csrc cimport (FW_CDF, FW_EXP, FW_MAX_PARAMETERS, FW_ORDER, fw_family,
                                         most)
from fastwarranty._kernels.draws cimport Draws
from fastwarranty._kernels.runtime cimport active, breathe

from math import comb

import numpy as np


cdef enum:
    TAPS = 20

cdef enum:
    EDGE, ALIAS, TAIL, LOWEST, MEASURES

cdef struct Piece:
    int axis
    Py_ssize_t size
    double low, high, first, step
    const double *sums

STENCIL = TAPS

# For Lagrange's interpolation between the middle two of so many even nodes.
cdef double[TAPS] barycentric = [(1 - k % 2 * 2) * comb(TAPS - 1, k) for k in range(TAPS)]
cdef double[TAPS] offsets = [TAPS // 2 - 1 - k for k in range(TAPS)]
cdef double[TAPS] ones = np.ones(TAPS).tolist()


def sift(Draws draws not None, const Py_ssize_t[::1] chosen not None, int axis,
         const double[::1] limits not None, const double[:, ::1] last_orders not None, double step,
         double reach, double tolerance, Py_ssize_t first, Py_ssize_t size):
    """A piece at r = (first + j) * step, of the chosen draws that it resolves; and for each draw,
    how far the reach, the lattice and the panel are from that, and its mean at the lowest limit.
    """
    if not (limits.shape[0] == last_orders.shape[1] == FW_ORDER and last_orders.shape[0] == 2
            and 0 <= np.min(chosen) <= np.max(chosen) < draws.size):
        raise ValueError("malformed panel")
    sums, measures = np.zeros((size, FW_ORDER)), np.empty((chosen.shape[0], MEASURES))
    cdef double[:, ::1] total = sums, found = measures, values = np.empty((size, FW_ORDER))
    cdef double[::1] density = np.empty(size)
    cdef const Py_ssize_t[:, ::1] branches = np.array(draws.process.branches, np.intp)
    cdef double model[FW_MAX_PARAMETERS]
    cdef const Py_ssize_t *branch
    cdef const fw_family *life
    cdef double *own = &values[0, 0]
    cdef double *out
    cdef double mu, sigma, power, rate, weight
    cdef Py_ssize_t k, j, i, n, start
    with nogil:
        for k in range(chosen.shape[0]):
            draws.load(chosen[k], model)
            branch = &branches[<Py_ssize_t>model[0] if branches.shape[0] > 1 else 0, 0]
            if branch[3] < 0:
                raise ValueError("a draw has no rates of use")
            mu, sigma, power = model[branch[3]], model[branch[3] + 1], model[branch[3] + 2]
            start = <Py_ssize_t>ceil((mu - reach * sigma) / step)
            n = <Py_ssize_t>floor((mu + reach * sigma) / step) + 1 - start
            if not (first <= start and 0 < n <= first + size - start):
                raise ValueError("a draw lies outside the lattice")
            for j in range(n):
                rate = (start + j) * step
                density[j] = -0.5 * ((rate - mu) / sigma) ** 2
                for i in range(FW_ORDER):
                    own[j * FW_ORDER + i] = limits[i] + (power * (rate - mu) - axis * rate)
            life = draws.tree + branch[1]
            active().apply(FW_EXP, n, &density[0], &density[0])
            active().evaluate(life, model + branch[2], FW_CDF, 1, n * FW_ORDER, own, own, own)
            measure(n, own, &density[0], step / (sigma * sqrt(2 * M_PI)), &last_orders[0, 0],
                    &found[k, 0])
            if (found[k, EDGE] <= tolerance and found[k, ALIAS] <= tolerance
                    and found[k, TAIL] <= tolerance):
                out, weight = &total[start - first, 0], draws.draws.weights[chosen[k]]
                for j in range(n * FW_ORDER):
                    out[j] += weight * own[j]
            breathe()
    return sums, measures.T


cdef void measure(Py_ssize_t n, double *values, const double *density, double scale,
                  const double *last_orders, double *found) noexcept nogil:
    """Weighs the values. A lattice resolves them if their alternating sums vanish."""
    cdef double sums[FW_ORDER]
    cdef double alternating[FW_ORDER]
    cdef double weight, last, before
    cdef Py_ssize_t j
    cdef int i
    found[ALIAS] = found[TAIL] = 0
    for i in range(FW_ORDER):
        sums[i] = alternating[i] = 0
    for j in range(n):
        weight = scale * density[j]
        for i in range(FW_ORDER):
            values[j * FW_ORDER + i] *= weight
            sums[i] += values[j * FW_ORDER + i]
            alternating[i] = values[j * FW_ORDER + i] - alternating[i]
        if j % 2 or j == n - 1:
            last = before = 0
            for i in range(FW_ORDER):
                last += last_orders[i] * sums[i]
                before += last_orders[FW_ORDER + i] * sums[i]
            found[TAIL] = most(fabs(last) + fabs(before), found[TAIL])
    for i in range(FW_ORDER):
        found[ALIAS] = most(fabs(alternating[i]), found[ALIAS])
    found[LOWEST] = sums[0]
    found[EDGE] = values[FW_ORDER - 1] + values[n * FW_ORDER - 1]


cdef class Pool:
    """A CDF from pieces that are integrated along r, and hold coefficients along the limit."""

    cdef list kept
    cdef char[::1] room
    cdef Piece *pieces
    cdef Py_ssize_t size

    def __cinit__(self, pieces):
        """Each is its axis, panel, first r, step and sums. Of panels that meet, the lower has the
        limit at which they do."""
        cdef const double[:, ::1] sums
        cdef Py_ssize_t k
        self.kept, self.size = list(pieces), len(pieces)
        self.room = np.empty((self.size + 1) * sizeof(Piece), np.int8)
        self.pieces = <Piece *>&self.room[0]
        for k in range(self.size):
            axis, (low, high), first, step, sums = self.kept[k]
            if sums.shape[1] != FW_ORDER or sums.shape[0] < TAPS or axis not in (0, 1):
                raise ValueError("malformed piece")
            self.pieces[k] = Piece(axis, sums.shape[0], low, high, first, step, &sums[0, 0])

    def on_grid(self, const double[::1] x not None, const double[::1] y not None):
        """At these rising log ages and log usages. The age limit comes first where r < y - x."""
        cdef Py_ssize_t k, i, j, nx = x.shape[0], ny = y.shape[0]
        if not (0 < nx <= FW_ORDER and 0 < ny <= FW_ORDER):
            raise ValueError("not a tile's grid")
        result = np.zeros((nx, ny))
        cdef double[:, ::1] out = result
        cdef double rates[FW_ORDER]
        cdef double below[FW_ORDER]
        cdef const Piece *piece
        cdef double whole
        with nogil:
            for k in range(self.size):
                piece = self.pieces + k
                for i in range(nx * (piece.axis == 0)):
                    if piece.low < x[i] <= piece.high:
                        for j in range(ny):
                            rates[j] = y[j] - x[i]
                        integrals(piece, x[i], ny, rates, below)
                        for j in range(ny):
                            out[i, j] += below[j]
                for j in range(ny * (piece.axis == 1)):
                    if piece.low < y[j] <= piece.high:
                        for i in range(nx):
                            rates[i] = y[j] - x[nx - 1 - i]
                        whole = integrals(piece, y[j], nx, rates, below)
                        for i in range(nx):
                            out[nx - 1 - i, j] += whole - below[i]
        return result


cdef inline double dot(const double *a, const double *b, int n) noexcept nogil:
    """`n` is a multiple of 4, so that no sum waits for another."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef int i, k
    for i in range(n // 4):
        for k in range(4):
            sums[k] += a[4 * i + k] * b[4 * i + k]
    return sums[0] + sums[2] + (sums[1] + sums[3])


cdef double integrals(const Piece *piece, double limit, int n, const double *rates,
                      double *below) noexcept nogil:
    """At one limit, up to each of these rising rates. Returns that over every rate."""
    cdef double orders[FW_ORDER]
    cdef double line[FW_ORDER * TAPS]
    cdef double weights[TAPS]
    cdef double place, whole
    cdef Py_ssize_t row, start, reached = 0
    cdef int i, k, filled = 0
    orders[0], orders[1] = 1, (2 * limit - piece.low - piece.high) / (piece.high - piece.low)
    for k in range(2, FW_ORDER):
        orders[k] = 2 * orders[1] * orders[k - 1] - orders[k - 2]
    whole = dot(orders, piece.sums + (piece.size - 1) * FW_ORDER, FW_ORDER)
    for i in range(n):
        place = (rates[i] - piece.first) / piece.step - (TAPS // 2 - 1)
        if not 0 <= place < piece.size - TAPS:
            below[i] = whole * (place > 0)
            continue
        start = <Py_ssize_t>place
        for row in range(max(start, reached), start + TAPS):  # stencils share their rows
            line[filled] = dot(orders, piece.sums + row * FW_ORDER, FW_ORDER)
            filled, reached = filled + 1, row + 1
        place = most(place - start, 1e-100)
        for k in range(TAPS):
            weights[k] = barycentric[k] / (place + offsets[k])
        below[i] = dot(weights, line + filled - TAPS, TAPS) / dot(weights, ones, TAPS)
    return whole
