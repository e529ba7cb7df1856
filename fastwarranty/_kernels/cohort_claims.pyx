"""One line's claims to come: a unit's hazards, times each cohort's own effects, draw by draw."""

from fastwarranty._kernels.csrc cimport FW_EXP, FW_EXPM1
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np


def with_effects(const double[:, :, ::1] hazards not None, const double[:, :, ::1] costs not None,
                 const Py_ssize_t[:, ::1] ages not None, const double[::1] discounts not None,
                 const Py_ssize_t[::1] vintages not None, const double[:, ::1] units not None,
                 const double[:, ::1] levels not None, const double[:, ::1] covered not None,
                 const double[:, ::1] ending not None, const double[:, ::1] calendar not None,
                 const double[:, ::1] by_age not None, const double[::1] rush not None,
                 bint fails_once):
    """Draws are on every last axis. `hazards`, `costs` and `ages` are by vintage and period;
    the last are rows of `by_age`.
    Each cohort has its `units` and log `levels`, and in each period a share of its claims that are
    `covered`, and of those a share in the cover's `ending`.

    Returns the claims and their cost by period, and the claims and present value by cohort.
    """
    cdef Py_ssize_t cohorts = vintages.shape[0], periods = hazards.shape[1], n = hazards.shape[2]
    cdef Py_ssize_t c, k, i, age
    cdef double late, share, discount
    cdef const double *hazard
    cdef const double *cost
    if not (np.shape(hazards) == np.shape(costs) == (*np.shape(ages), n)
            and np.shape(units) == np.shape(levels) == (cohorts, n)
            and np.shape(covered) == np.shape(ending) == (cohorts, periods)
            and np.shape(calendar) == (discounts.shape[0], by_age.shape[1]) == (periods, n)
            and 0 <= np.min(ages) <= np.max(ages) < len(by_age)
            and rush.shape[0] == n and 0 <= np.min(vintages) <= np.max(vintages) < len(hazards)):
        raise ValueError("malformed cohorts")
    by_period, by_cohort = np.zeros((2, periods, n)), np.zeros((2, cohorts, n))
    cdef double[:, :, ::1] dated = by_period, own = by_cohort
    cdef double[::1] room = np.empty(2 * n)
    cdef double *claims = &room[0]
    cdef double *left = &room[n]
    with nogil:
        for c in range(cohorts):
            for i in range(n):
                left[i] = units[c, i]
            for k in range(periods):
                share, late, discount = covered[c, k], ending[c, k], discounts[k]
                if share == 0:
                    continue
                hazard, cost = &hazards[vintages[c], k, 0], &costs[vintages[c], k, 0]
                age = ages[vintages[c], k]
                for i in range(n):
                    claims[i] = levels[c, i] + calendar[k, i] + by_age[age, i] + rush[i] * late
                active().apply(FW_EXP, n, claims, claims)
                for i in range(n):
                    claims[i] *= -share * hazard[i]
                if fails_once:
                    active().apply(FW_EXPM1, n, claims, claims)
                for i in range(n):
                    claims[i] *= -left[i]
                for i in range(n if fails_once else 0):
                    left[i] -= claims[i]
                add(n, claims, cost, discount, &dated[0, k, 0], &dated[1, k, 0], &own[0, c, 0],
                    &own[1, c, 0])
            breathe()
    return by_period, by_cohort


cdef inline void add(Py_ssize_t n, const double *claims, const double *cost, double discount,
                     double *counted, double *paid, double *total, double *worth) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        counted[i] += claims[i]
        total[i] += claims[i]
    for i in range(n):
        paid[i] += claims[i] * cost[i]
        worth[i] += claims[i] * cost[i] * discount
