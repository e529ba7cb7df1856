"""Chebyshev interpolation of a mixture's CDF on one rectangle."""

from libc.math cimport M_PI, cos, fabs, fmax, fmin, sqrt

from fastwarranty._kernels.csrc cimport FW_GRID_ROOM, FW_LOG_TIME, FW_ORDER, fw_sieve
from fastwarranty._kernels.draws cimport Draws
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


def chebyshev(int order):
    """The nodes in [0, 1], and the matrix from values there to coefficients."""
    cdef int n = checked(order), i, k
    return (np.array([nodes[n][i] for i in range(n)]),
            np.array([[transform[n][k][i] for i in range(n)] for k in range(n)]))


cdef void log_nodes(int n, double low, double high, double *out) noexcept nogil:
    cdef int i
    for i in range(n):
        out[i] = low + (high - low) * nodes[n][i]
    active().apply(FW_LOG_TIME, n, out, out)


def interpolate(Draws mixture not None, spans, orders):
    """The coefficients from so many nodes on each axis."""
    return fitted(mixture, spans, orders, NULL)


def interpolate_grid(on_grid, spans, orders):
    """The same, of a function that takes the log nodes of each axis."""
    cdef double[:, ::1] logs = np.empty((2, FW_ORDER))
    cdef int axis, nx = checked(orders[0]), ny = checked(orders[1])
    for axis in range(2):
        log_nodes(ny if axis else nx, spans[axis][0], spans[axis][1], &logs[axis, 0])
    cdef const double[:, ::1] values = on_grid(logs[0, :nx], logs[1, :ny])
    if values.shape[0] != nx or values.shape[1] != ny:
        raise ValueError("not a value for each node")
    return coefficients(&values[0, 0], nx, ny)


def with_each_tail(Draws mixture not None, spans, orders):
    """As `interpolate`, and `tails` for each draw's own share, with a row for each axis."""
    cdef fw_sieve sieve
    cdef int axis, k, i, n
    each = np.zeros((2, mixture.draws.size))
    cdef double[:, ::1] out = each
    sieve.values = NULL
    for axis in range(2):
        n, sieve.tails[axis] = checked(orders[axis]), &out[axis, 0]
        for k in range(min(n, 2)):
            for i in range(n):
                sieve.orders[axis][k][i] = transform[n][n - 1 - k][i]
    return fitted(mixture, spans, orders, &sieve), each[:, :mixture.size]


def each_on_grid(Draws mixture not None, const double[::1] ages, const double[::1] usages):
    """The CDF of each draw that has weight, in a column. Rows go by age, and then by usage."""
    cdef int nx = checked(ages.shape[0]), ny = checked(usages.shape[0])
    cdef double[::1] x = np.log(ages), y = np.log(usages)
    cdef double[::1] total = np.zeros(nx * ny), room = np.empty(FW_GRID_ROOM)
    cdef fw_sieve sieve
    each = np.zeros((nx * ny, mixture.draws.size))
    cdef double[:, ::1] out = each
    sieve.values = &out[0, 0]
    with nogil:
        add_grid(mixture, nx, &x[0], ny, &y[0], &total[0], &sieve, &room[0])
    return each[:, :mixture.size]


cdef int add_grid(Draws mixture, int nx, const double *x, int ny, const double *y, double *out,
                  const fw_sieve *sieve, double *room) except -1 nogil:
    cdef size_t last, first = 0
    while first < mixture.draws.size:
        last = min(first + DRAWS_AT_ONCE, mixture.draws.size)
        active().average_grid(&mixture.draws, first, last, nx, x, ny, y, out, sieve, room)
        breathe()
        first = last
    return 0


cdef int checked(int order) except -1:
    if not 1 <= order <= FW_ORDER:
        raise ValueError("order out of range")
    return order


cdef object fitted(Draws mixture, spans, orders, const fw_sieve *sieve):
    cdef double[2] age = spans[0], usage = spans[1]
    cdef int nx = checked(orders[0]), ny = checked(orders[1])
    cdef double x[FW_ORDER]
    cdef double y[FW_ORDER]
    cdef double[::1] values = np.zeros(nx * ny), room = np.empty(FW_GRID_ROOM)
    with nogil:
        log_nodes(nx, age[0], age[1], x)
        log_nodes(ny, usage[0], usage[1], y)
        add_grid(mixture, nx, x, ny, y, &values[0], sieve, &room[0])

    return coefficients(&values[0], nx, ny)


cdef object coefficients(const double *values, int nx, int ny):
    cdef double part[FW_ORDER * FW_ORDER]
    cdef double total
    cdef int i, j, k
    result = np.zeros((FW_ORDER, FW_ORDER))
    cdef double[:, ::1] out = result
    for i in range(nx):
        for j in range(ny):
            total = 0
            for k in range(ny):
                total += transform[ny][j][k] * values[i * ny + k]
            part[i * ny + j] = total
    for i in range(nx):
        for k in range(nx):
            for j in range(ny):
                out[i, j] += transform[nx][i][k] * part[k * ny + j]
    return result


def tails(const double[:, ::1] tile not None, orders):
    """Along each axis, the size of the last two orders."""
    cdef int nx = checked(orders[0]), ny = checked(orders[1])
    if tile.shape[0] != FW_ORDER or tile.shape[1] != FW_ORDER:
        raise ValueError("not a tile")
    return [tail(&tile[0, 0], FW_ORDER, 1, nx, ny), tail(&tile[0, 0], 1, FW_ORDER, ny, nx)]


def understatements(const double[:, ::1] tile not None, orders):
    """How many times its tail each axis's error may be. Near a kink the orders shrink slowly, and
    those left out add up."""
    cdef int nx = checked(orders[0]), ny = checked(orders[1])
    if tile.shape[0] != FW_ORDER or tile.shape[1] != FW_ORDER:
        raise ValueError("not a tile")
    return [understatement(&tile[0, 0], FW_ORDER, 1, nx, ny),
            understatement(&tile[0, 0], 1, FW_ORDER, ny, nx)]


cdef double understatement(const double *tile, int along, int across, int n, int m) noexcept nogil:
    cdef double size[4]
    cdef int k
    if n < 10:
        return 1
    for k in range(4):
        size[k] = tail(tile, along, across, n - 2 * k, m) + 1e-300
    # The last orders can cancel by chance, so those before them have a say.
    cdef double ratio = fmin(sqrt(fmax(size[0] / size[2], size[1] / size[3])), 0.7)
    return fmax(3 * ratio / (1 - ratio) * fmax(ratio * size[1] / size[0], 1), 1)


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
