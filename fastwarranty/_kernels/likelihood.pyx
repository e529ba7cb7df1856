"""The log posterior (or log-likelihood) as a function of unconstrained coordinates."""

from libc.math cimport INFINITY, isfinite
from libc.stdlib cimport free, malloc

from fastwarranty._kernels.csrc cimport (FW_AGAIN, FW_CDF, FW_EXPOSED, FW_FAILED, FW_INSIDE,
                                         FW_INTERVAL, FW_LOG_HUGE, FW_NO_CLAIM, FW_REPAIR,
                                         FW_RUNNING, FW_STEADY, FW_WIDEST, fw_draws)
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

FAILED, RUNNING, NO_CLAIM, INTERVAL = FW_FAILED, FW_RUNNING, FW_NO_CLAIM, FW_INTERVAL
STEADY, INSIDE = FW_STEADY, FW_INSIDE
REPAIR, EXPOSED, AGAIN = FW_REPAIR, FW_EXPOSED, FW_AGAIN
LANES = FW_WIDEST  # points that are scored at once

cdef enum:
    ROWS_AT_ONCE = 1 << 14


cdef int cost(const fw_family *family, const fw_rows *rows) noexcept nogil:
    """Of one term, in densities."""
    if family.axes == 2 and family.parts and (
            rows.margin >= 0 or rows.kind in (FW_RUNNING, FW_NO_CLAIM)):
        return (24 if family.is_rough else 64) * family.nodes  # a mean over the rates of use
    return 16 if rows.kind == FW_STEADY and not family.parts else family.nodes


cdef int gather(const double[:, :] z, Py_ssize_t first, double *batch) noexcept nogil:
    """Copies points from `first` on into a batch, padded to whole vectors. Returns its width."""
    cdef Py_ssize_t i, j, n = min(<Py_ssize_t>BATCH, z.shape[1] - first)
    cdef int width = (n + FW_WIDEST - 1) // FW_WIDEST * FW_WIDEST
    for j in range(z.shape[0]):
        for i in range(width):
            batch[j * width + i] = z[j, first + min(i, n - 1)]
    return width


cdef const double *address(const double[::1] column) noexcept:
    if column is None:
        return NULL
    return &column[0]


cdef void move_on(fw_rows *rows) noexcept nogil:
    rows.x, rows.y, rows.count = rows.x + rows.size, rows.y + rows.size, rows.count + rows.size
    if rows.entry:
        rows.entry += rows.size
    if rows.seen_until:
        rows.seen_until += rows.size
    if rows.covariates:
        rows.covariates += rows.size * rows.coefficients


cdef class Target:
    def __cinit__(self, process not None, specs, groups, bint with_prior,
                  const double[:, ::1] ceilings=None, bint is_rough=False):
        """`specs` holds each fw_parameter's fields: the family's, and then any coefficients'.
        `groups` holds each fw_rows' but its sizes.

        Each of the `ceilings` is a log age and a number m, and multiplies the prior by exp(-M / m),
        where M is a new unit's expected claims by then. If it `is_rough`, its means over the rates
        of use keep about five digits, for a third of the work.
        """
        cdef const double[::1] x, y, count, entry, seen_until
        cdef const double[:, ::1] covariates
        cdef fw_parameter *spec
        if (not active().parse_family(process.kernel, NULL, self.family)
                or not self.family[0].parameters <= len(specs) <= FW_MAX_PARAMETERS
                or len(groups) > MOST_GROUPS):
            raise ValueError(f"no kernel for {process} with these parameters")
        if ceilings is not None and not (
                ceilings.shape[1] == 2
                and active().parse_family(process.counting.kernel, NULL, self.counting)):
            raise ValueError("malformed ceilings")
        self.family[0].is_rough = self.counting[0].is_rough = is_rough
        self.parameters, self.ceilings = len(specs), ceilings
        self.with_prior, self.arrays = with_prior, []
        for j, fields in enumerate(specs):
            spec = &self.spec[j]
            (spec.low, spec.high, spec.power, spec.rest, spec.rate, spec.centre, spec.precision,
             spec.quadratic_in_log, spec.standardised, spec.anchor, spec.relative) = fields
            if spec.relative < 0 or j + max(spec.relative, spec.standardised > 0) >= len(specs):
                raise ValueError("a parameter refers to one that is not there")
            self.dimensions += spec.low != spec.high
        for kind, margin, cause, *columns in groups:
            x, y, count, entry, seen_until, covariates = columns
            sizes = {len(column) for column in columns if column is not None}
            if (len(sizes) > 1 or x.shape[0] == 0 or entry is None and seen_until is not None
                    or not 0 <= cause < self.family[0].nodes
                    or self.family[0].axes == 1 and (margin >= 0 or kind in (NO_CLAIM, STEADY))
                    or kind == FW_INSIDE and margin < 0
                    or covariates is not None
                    and not 0 < covariates.shape[1] == len(specs) - self.family[0].parameters
                    or kind >= FW_REPAIR and not process.repeats):
                raise ValueError("these rows do not suit the family")
            self.arrays.append(columns)
            self.group[self.groups] = fw_rows(kind, margin, cause, x.shape[0], &x[0], &y[0],
                                              &count[0], address(entry), address(seen_until), 0,
                                              NULL)
            if covariates is not None:
                self.group[self.groups].coefficients = covariates.shape[1]
                self.group[self.groups].covariates = &covariates[0, 0]
            self.rows += x.shape[0] * cost(self.family, &self.group[self.groups])
            self.groups += 1

    cdef int score(self, int n, const double *z, double *out) except -1 nogil:
        """Scores z[j * n + i] for n <= BATCH points, n a multiple of FW_WIDEST."""
        cdef double *models = <double *>malloc(self.parameters * n * sizeof(double))
        if models == NULL:
            raise MemoryError()
        try:
            return self.score_in(models, n, z, out, NULL)
        finally:
            free(models)

    cdef int score_in(self, double *models, int n, const double *z, double *out,
                      double *each) except -1 nogil:
        cdef fw_rows part
        cdef size_t done, most
        cdef int i, g
        cdef fw_draws draws = fw_draws(&self.counting[0], n, models, NULL)
        cdef double claims[BATCH]
        active().constrain(self.parameters, self.spec, n, z, models, out)
        active().rule_out(self.family, n, models, out)
        if not self.with_prior:
            for i in range(n):
                out[i] = 0 if isfinite(out[i]) else -INFINITY
        for g in range(0 if self.ceilings is None else self.ceilings.shape[0]):
            active().each_draw(&draws, FW_CDF, self.ceilings[g, 0], 2 * FW_LOG_HUGE, claims)
            for i in range(n):
                out[i] -= claims[i] / self.ceilings[g, 1]
        for g in range(self.groups):
            part, done = self.group[g], 0
            most = ROWS_AT_ONCE // cost(self.family, &part)
            while done < self.group[g].size:
                part.size = min(most, self.group[g].size - done)
                active().add_loglik(self.family, &part, n, models, out, each)
                if each:
                    each += part.size * n
                move_on(&part)
                done += part.size
                breathe()
        for i in range(n):
            if not isfinite(out[i]):
                out[i] = -INFINITY
        return 0

    def log_density(self, const double[:, :] z not None):
        """One value for each column of z; minus infinity where the model is impossible."""
        cdef double[::1] batch = np.empty(self.parameters * BATCH)
        cdef Py_ssize_t first = 0
        if z.shape[0] != self.dimensions:
            raise ValueError("wrong number of coordinates")
        result = np.empty(z.shape[1] + FW_WIDEST)
        cdef double[::1] out = result
        with nogil:
            while first < z.shape[1]:
                self.score(gather(z, first, &batch[0]), &batch[0], &out[first])
                first += BATCH
        return result[:z.shape[1]]

    def terms(self, const double[:, :] z not None):
        """One unit's log-likelihood, for each column of z (at most 256) and each row."""
        cdef double[::1] batch = np.empty(self.parameters * BATCH), models = np.empty_like(batch)
        cdef double total[BATCH]
        if z.shape[0] != self.dimensions or not 0 < z.shape[1] <= BATCH:
            raise ValueError("wrong number of coordinates")
        cdef int width = gather(z, 0, &batch[0])
        result = np.empty((sum([len(columns[0]) for columns in self.arrays]), width))
        cdef double[:, ::1] each = result
        with nogil:
            self.score_in(&models[0], width, &batch[0], total, &each[0, 0])
        return result.T[:z.shape[1]]

    def constrain(self, const double[:, :] z not None):
        """The parameters, a row each, at the columns of z."""
        cdef double[::1] batch = np.empty(self.parameters * BATCH), models = np.empty_like(batch)
        cdef double log_prior[BATCH]
        cdef Py_ssize_t i, j, width, first = 0
        if z.shape[0] != self.dimensions:
            raise ValueError("wrong number of coordinates")
        result = np.empty((self.parameters, z.shape[1]))
        cdef double[:, ::1] out = result
        with nogil:
            while first < z.shape[1]:
                width = gather(z, first, &batch[0])
                active().constrain(self.parameters, self.spec, width, &batch[0], &models[0],
                                   log_prior)
                for j in range(self.parameters):
                    for i in range(min(width, z.shape[1] - first)):
                        out[j, first + i] = models[j * width + i]
                first += BATCH
        return result
