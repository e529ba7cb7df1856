"""A two-axis life's cumulative hazard at many ages and one usage, where each is an integral."""

from libc.math cimport INFINITY, fabs

from fastwarranty._kernels.csrc cimport FW_HAZARD, FW_LOG_HUGE, FW_ORDER, least, most
from fastwarranty._kernels.runtime cimport active

from fastwarranty._kernels.tiles import chebyshev


cdef enum:
    MOST_PANELS = 16
    MOST_NODES = MOST_PANELS * FW_ORDER

cdef double LOG_ZERO = -1e100
cdef double[FW_ORDER] nodes = chebyshev(FW_ORDER)[0].tolist()
cdef double[FW_ORDER * FW_ORDER] transform = chebyshev(FW_ORDER)[1].ravel().tolist()


cdef void joint_hazards(const fw_family *life, const double *model, int n, const double *x,
                        const double *y, double *out) noexcept nogil:
    """At these log ages and log usages; from Chebyshev panels, where those save work."""
    cdef double series[MOST_NODES]
    cdef double low = INFINITY, high = -INFINITY, at_zero, place
    cdef int i, panel, panels = 1
    cdef bint is_one_curve = n > FW_ORDER
    for i in range(n):
        is_one_curve &= y[i] == y[0]
        low, high = least(x[i] if x[i] > LOG_ZERO else low, low), most(x[i], high)
    while is_one_curve and high > LOG_ZERO:
        panels *= 2
        is_one_curve = low < high < -LOG_ZERO and panels <= min(n // 64, <int>MOST_PANELS)
        if is_one_curve and fitted(life, model, low, (high - low) / panels, panels, y[0], series):
            break
    if not is_one_curve:
        active().evaluate(life, model, FW_HAZARD, 1, n, x, y, out)
        return
    place = -FW_LOG_HUGE
    active().evaluate(life, model, FW_HAZARD, 1, 1, &place, y, &at_zero)
    for i in range(n):
        if x[i] > LOG_ZERO:
            place = (x[i] - low) * (panels / (high - low))
            panel = min(<int>place, panels - 1)
            out[i] = chebyshev_sum(series + panel * FW_ORDER, 2 * (place - panel) - 1)
        else:
            out[i] = at_zero


cdef bint fitted(const fw_family *life, const double *model, double low, double width, int panels,
                 double usage, double *series) noexcept nogil:
    """Whether every panel is about as precise as the integrals are."""
    cdef double values[MOST_NODES]
    cdef double usages[MOST_NODES]
    cdef const double *own
    cdef double allowed
    cdef int i, k, panel
    for i in range(panels * FW_ORDER):
        values[i], usages[i] = low + width * (i // FW_ORDER + nodes[i % FW_ORDER]), usage
    active().evaluate(life, model, FW_HAZARD, 1, panels * FW_ORDER, values, usages, values)
    for panel in range(panels):
        own = values + panel * FW_ORDER
        for k in range(FW_ORDER):
            series[k] = 0
            for i in range(FW_ORDER):
                series[k] += transform[k * FW_ORDER + i] * own[i]
        allowed = 1e-10 * least(1 + own[0], 100 * own[FW_ORDER - 1])
        if not fabs(series[FW_ORDER - 1]) + fabs(series[FW_ORDER - 2]) <= allowed:
            return False
        series += FW_ORDER
    return True


cdef inline double chebyshev_sum(const double *series, double z) noexcept nogil:
    """The even and the odd orders apart, so that neither waits for the other."""
    cdef double w = 4 * z * z - 2, even = 0, odd = 0, even_before = 0, odd_before = 0
    cdef int k
    for k in range(FW_ORDER - 2, -1, -2):
        even, even_before = w * even + (series[k] - even_before), even
        odd, odd_before = w * odd + (series[k + 1] - odd_before), odd
    return even - w / 2 * even_before + z * (odd - odd_before)
