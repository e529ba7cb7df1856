"""Chebyshev interpolation of a mixture's CDF on one rectangle."""

from libc.math cimport M_PI, cos, fabs, fmax
from libc.string cimport memset

from fastwarranty._kernels.csrc cimport FW_LOG_TIME, FW_ORDER
from fastwarranty._kernels.mixture cimport Mixture
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

ORDER = FW_ORDER

cdef enum:
    DRAWS_AT_ONCE = 4096

# For n points: the Chebyshev-Lobatto nodes in [0, 1], and the matrix from values to coefficients.
cdef double nodes[FW_ORDER + 1][FW_ORDER]
cdef double transform[FW_ORDER + 1][FW_ORDER][FW_ORDER]


cdef void prepare() noexcept:
    cdef int n, i, k
    cdef double angle
    nodes[1][0] = transform[1][0][0] = 1
    for n in range(2, FW_ORDER + 1):
        for i in range(n):
            angle = M_PI * (n - 1 - i) / (n - 1)
            nodes[n][i] = 0.5 + 0.5 * cos(angle)
            for k in range(n):
                transform[n][k][i] = (cos(k * angle) / (n - 1) * (1 if i in (0, n - 1) else 2)
                                      * (0.5 if k in (0, n - 1) else 1))


prepare()


cdef void log_nodes(int n, double low, double high, double *out) noexcept nogil:
    cdef int i
    for i in range(n):
        out[i] = low + (high - low) * nodes[n][i]
    active().apply(FW_LOG_TIME, n, out, out)


def interpolate(Mixture mixture not None, ages, usages, int nx, int ny):
    """Coefficients from nx by ny nodes, and along each axis the size of the last two orders."""
    cdef double[2] age = ages, usage = usages
    cdef double x[FW_ORDER]
    cdef double y[FW_ORDER]
    cdef double part[FW_ORDER * FW_ORDER]
    cdef double values[FW_ORDER * FW_ORDER]
    cdef double age_tail = 0, usage_tail = 0, total
    cdef size_t last, first = 0
    cdef int i, j, k
    if not (1 <= nx <= FW_ORDER and 1 <= ny <= FW_ORDER):
        raise ValueError("order out of range")
    result = np.zeros((FW_ORDER, FW_ORDER))
    cdef double[:, ::1] out = result
    with nogil:
        log_nodes(nx, age[0], age[1], x)
        log_nodes(ny, usage[0], usage[1], y)
        memset(values, 0, sizeof(values))
        while first < mixture.draws.size:
            last = min(first + DRAWS_AT_ONCE, mixture.draws.size)
            active().average_grid(&mixture.draws, first, last, nx, x, ny, y, part)
            for k in range(nx * ny):
                values[k] += part[k]
            breathe()
            first = last
        for i in range(nx):
            for j in range(ny):
                total = 0
                for k in range(ny):
                    total += transform[ny][j][k] * values[i * ny + k]
                part[i * ny + j] = total
        for i in range(nx):
            for j in range(ny):
                total = 0
                for k in range(nx):
                    total += transform[nx][i][k] * part[k * ny + j]
                out[i, j] = total
        age_tail = tail(&out[0, 0], FW_ORDER, 1, nx, ny)
        usage_tail = tail(&out[0, 0], 1, FW_ORDER, ny, nx)
    return result, age_tail, usage_tail


cdef double tail(const double *tile, int along, int across, int n, int m) noexcept nogil:
    """The largest value, over the other axis's nodes, of orders n - 2 and n - 1 on this one."""
    cdef double largest = 0, x, last, before, previous, current
    cdef int i, j
    if n < 3:
        return 0
    for i in range(m):
        x = 2 * nodes[m][i] - 1
        last, before, previous, current = 0, 0, x, 1
        for j in range(m):
            last += tile[(n - 1) * along + j * across] * current
            before += tile[(n - 2) * along + j * across] * current
            previous, current = current, 2 * x * current - previous
        largest = fmax(largest, fabs(last) + fabs(before))
    return largest


def orders_needed(const double[:, ::1] tile not None, double tolerance):
    """The fewest nodes on each axis at which a full-order tile's tails would meet the tolerance."""
    cdef int nx = FW_ORDER, ny = FW_ORDER
    if tile.shape[0] != FW_ORDER or tile.shape[1] != FW_ORDER:
        raise ValueError("not a tile")
    while nx > 4 and tail(&tile[0, 0], FW_ORDER, 1, nx - 1, FW_ORDER) < tolerance:
        nx -= 1
    while ny > 4 and tail(&tile[0, 0], 1, FW_ORDER, ny - 1, FW_ORDER) < tolerance:
        ny -= 1
    return nx, ny
