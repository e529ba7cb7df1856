"""A weighted set of one family's parameter vectors: a model (one) or a posterior (many)."""

from libc.math cimport INFINITY, exp, fabs, fmax, fmin, isfinite, isnan, log, log1p
from libc.stdint cimport int64_t, uint64_t

from fastwarranty._kernels.csrc cimport (FW_CDF, FW_DOUBT, FW_HAZARD, FW_LOG, FW_LOG_TIME,
                                         FW_LOGPDF, FW_PDF, FW_POINTS, FW_SF, FW_WIDEST,
                                         fw_quantity, fw_stream)
from fastwarranty._kernels.runtime cimport active, breathe

import numpy as np

PDF, LOGPDF, CDF, SF, HAZARD, DOUBT = FW_PDF, FW_LOGPDF, FW_CDF, FW_SF, FW_HAZARD, FW_DOUBT

cdef enum:
    CHUNK = 1 << 16


def restored(process, values, weights):
    """Copies, since Dask unpickles arrays in place, where they may be misaligned."""
    return Draws(process, np.array(values), np.array(weights))


cdef class Draws:
    def __cinit__(self, process not None, const double[:, :] values not None,
                  const double[:] weights=None):
        """`values` has a row for each parameter and a column for each draw. Any further rows, such
        as coefficients, are left out."""
        cdef Py_ssize_t i, j, best = 0, size = values.shape[1]
        cdef Py_ssize_t padded = (size + FW_WIDEST - 1) // FW_WIDEST * FW_WIDEST
        cdef const double *knots = NULL
        if process.knots:
            self.knots = np.frombuffer(process.knots)
            if not (self.knots.shape[0] > 4 and self.knots.shape[0] == 4 + 3 * self.knots[0]):
                raise ValueError("malformed knots")
            knots = &self.knots[0]
        if (not active().parse_family(process.kernel, knots, self.tree)
                or values.shape[0] < self.tree[0].parameters or size == 0
                or weights is not None and weights.shape[0] != size):
            raise ValueError(f"no kernel for {process} with these parameters")
        self.draws.family = self.tree
        self.parameters, self.axes = self.tree[0].parameters, self.tree[0].axes
        cdef double[:, ::1] copy = np.empty((self.parameters + 1, padded))
        for j in range(self.parameters):
            for i in range(padded):
                copy[j, i] = values[j, min(i, size - 1)]
        for i in range(padded):
            copy[self.parameters, i] = 1.0 / size if i < size else 0
        if weights is not None:
            for i in range(size):
                copy[self.parameters, i] = weights[i]
                best = i if weights[i] > weights[best] else best
        self.process, self.size = process, size
        self.padded_values, self.padded_weights = copy[:self.parameters], copy[self.parameters]
        self.draws.size = padded
        self.draws.values, self.draws.weights = &copy[0, 0], &copy[self.parameters, 0]
        self.load(best, self.heaviest)

    def __reduce__(self):
        return restored, (self.process, self.values, self.weights)

    @property
    def values(self):
        return np.asarray(self.padded_values)[:, :self.size]

    @property
    def weights(self):
        return np.asarray(self.padded_weights)[:self.size]

    def take(self, columns, weights=None):
        """Some of the draws, equally likely unless they are given weights."""
        return Draws(self.process, self.values[:, columns], weights)

    def under(self, process):
        """The same draws, read by other formulas."""
        return self if process == self.process else Draws(process, self.values, self.weights)

    cdef void load(self, Py_ssize_t draw, double *model) noexcept nogil:
        cdef int j
        for j in range(self.parameters):
            model[j] = self.draws.values[j * self.draws.size + draw]

    def at(self, fw_quantity what, double age, double usage):
        cdef double value
        if self.size == 1:
            active().evaluate(self.draws.family, self.heaviest, what, 0, 1, &age, &usage, &value)
        else:
            with nogil:
                active().average(&self.draws, what, 1, &age, &usage, &value)
        return value

    def evaluate(self, fw_quantity what, const double[::1] age not None,
                 const double[::1] usage not None, double[::1] out not None):
        """Fills `out`, and returns how many of its values are NaN."""
        cdef Py_ssize_t n, done = 0, missing = 0
        cdef Py_ssize_t step = max(1, min(<Py_ssize_t>FW_POINTS, (1 << 22) // self.size))
        if not age.shape[0] == usage.shape[0] == out.shape[0]:
            raise ValueError("lengths differ")
        if self.size > 1 and what == FW_CDF and self.process.solves_renewals:
            return self.draw_by_draw(age, usage, out)
        with nogil:
            while done < out.shape[0]:
                if self.size == 1:
                    n = min(<Py_ssize_t>CHUNK, out.shape[0] - done)
                    missing += active().evaluate(self.draws.family, self.heaviest, what, 0, n,
                                                 &age[done], &usage[done], &out[done])
                else:
                    n = min(step, out.shape[0] - done)
                    missing += active().average(&self.draws, what, n, &age[done], &usage[done],
                                                &out[done])
                done += n
                breathe()
        return missing

    cdef Py_ssize_t draw_by_draw(self, const double[::1] age, const double[::1] usage,
                                 double[::1] out) except -1:
        """The mean CDF, for draws that cost far more to prepare than to evaluate."""
        cdef double model[FW_MAX_PARAMETERS]
        cdef double[::1] own = np.empty(min(<Py_ssize_t>CHUNK, out.shape[0]))
        cdef Py_ssize_t draw, i, n, done = 0, missing = 0, lost = 0
        with nogil:
            out[:] = 0
            while done < out.shape[0]:
                n = min(<Py_ssize_t>CHUNK, out.shape[0] - done)
                for draw in range(self.size):
                    if self.draws.weights[draw] > 0:
                        self.load(draw, model)
                        lost = active().evaluate(self.draws.family, model, FW_CDF, 0, n, &age[done],
                                                 &usage[done], &own[0])
                        for i in range(n):
                            out[done + i] += self.draws.weights[draw] * own[i]
                        breathe()
                done, missing = done + n, missing + lost
        return missing

    def each_draw(self, fw_quantity what, double age, double usage):
        cdef double[2] point = [age, usage]
        result = np.empty(self.draws.size)
        cdef double[::1] out = result
        with nogil:
            active().apply(FW_LOG_TIME, 2, point, point)
            active().each_draw(&self.draws, what, point[0], point[1], &out[0])
        return result[:self.size]

    def by_draw(self, fw_quantity what, const double[::1] age not None,
                const double[::1] usage not None):
        """A row for each draw, and a column for each point."""
        cdef double model[FW_MAX_PARAMETERS]
        cdef Py_ssize_t draw, n = age.shape[0]
        if not 0 < n == usage.shape[0]:
            raise ValueError("lengths differ")
        result = np.empty((self.size, n))
        cdef double[:, ::1] out = result, logs = np.empty((2, n))
        with nogil:
            active().apply(FW_LOG_TIME, n, &age[0], &logs[0, 0])
            active().apply(FW_LOG_TIME, n, &usage[0], &logs[1, 0])
            for draw in range(self.size):
                self.load(draw, model)
                active().evaluate(self.draws.family, model, what, 1, n, &logs[0, 0], &logs[1, 0],
                                  &out[draw, 0])
                breathe()
        return result

    cdef double invert(self, double probability) except? -1 nogil:
        """Newton's method on ln(hazard) against ln(time), nearly a line, kept inside a bracket."""
        cdef double target = -log1p(-probability), low = -INFINITY, high = INFINITY, reach = 1
        cdef double time, x, tail, density, hazard, step
        cdef bint early = probability < 0.5
        cdef int _
        active().lifetimes(self.draws.family, self.heaviest, 0, 1, &target, NULL, NULL, &time, NULL)
        if self.size == 1 or not 0 < probability < 1:
            return time
        x = fmin(fmax(log(time), -700), 700)
        for _ in range(200):
            time = exp(x)
            active().average(&self.draws, FW_CDF if early else FW_SF, 1, &time, NULL, &tail)
            active().average(&self.draws, FW_PDF, 1, &time, NULL, &density)
            breathe()
            hazard = -log1p(-tail) if early else -log(tail)
            if hazard < target:
                low = x
            else:
                high = x
            step = log(target / hazard) * hazard * (1 - tail if early else tail) / (density * time)
            if fabs(step) < 1e-14 * (1 + fabs(x)) and isfinite(density):
                return exp(x + step)
            if high - low < 1e-15 * (1 + fabs(x)) or low > 710 or high < -745:
                break
            if not (low < x + step < high and fabs(step) <= reach):
                reach *= 2
                step = fmin(fmax((low + high) / 2 - x, -reach), reach)
            x += step
        return time

    def quantile(self, double probability):
        if self.axes != 1:
            raise ValueError("quantiles need one axis")
        return self.invert(probability)

    def quantiles(self, const double[::1] probability not None):
        cdef Py_ssize_t i, n, done = 0
        if self.axes != 1:
            raise ValueError("quantiles need one axis")
        result = np.empty(probability.shape[0])
        cdef double[::1] out = result
        cdef double level[FW_POINTS]
        with nogil:
            while done < out.shape[0]:
                n = min(<Py_ssize_t>FW_POINTS, out.shape[0] - done)
                if self.size == 1:
                    for i in range(n):
                        level[i] = -log1p(-probability[done + i])
                    active().lifetimes(self.draws.family, self.heaviest, 0, n, level, NULL, NULL,
                                       &out[done], NULL)
                    breathe()
                else:
                    for i in range(done, done + n):
                        out[i] = probability[i] if isnan(probability[i]) else (
                            self.invert(probability[i]))
                done += n
        return result

    def sample(self, const int64_t[::1] counts not None, uint64_t key):
        """`counts[i]` lifetimes from draw i, in order, with a row for each axis."""
        if counts.shape[0] != self.size or np.min(counts) < 0:
            raise ValueError("need a count for each draw")
        result = np.empty((self.axes, np.sum(counts)))
        cdef double[:, ::1] out = result
        cdef double model[FW_MAX_PARAMETERS]
        cdef double level[FW_POINTS]
        cdef fw_stream stream = fw_stream(key, 0, 0)
        cdef Py_ssize_t draw, i, n, end, done = 0
        with nogil:
            for draw in range(self.size):
                self.load(draw, model)
                end = done + counts[draw]
                while done < end:
                    n = min(<Py_ssize_t>FW_POINTS, end - done)
                    active().uniform(&stream, n, level)
                    active().apply(FW_LOG, n, level, level)
                    for i in range(n):
                        level[i] = -level[i]
                    active().lifetimes(self.draws.family, model, 0, n, level, NULL, &stream,
                                       &out[0, done], &out[self.axes - 1, done])
                    done += n
                    breathe()
        return result
