"""A cover's terms and a claim's amounts, as the kernels hold them."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t

from fastwarranty._kernels.csrc cimport fw_band_of, fw_share, fw_step_at, fw_stream, fw_terms
from fastwarranty._kernels.runtime cimport active

import numpy as np

cdef enum:
    URN_CLAIMS = 512
    UNIFORMS = 4 * URN_CLAIMS

MOST_RESAMPLED = URN_CLAIMS


cdef class Terms:
    def __cinit__(self, cover, Py_ssize_t rows):
        """Each of the cover's numbers is one for all these rows, or has a value for each."""
        cdef Py_ssize_t _, own = rows if cover.is_by_unit else 1
        table = np.empty((own, sizeof(fw_terms) // sizeof(double)))
        if cover.is_by_unit:
            for column, values in enumerate(cover.numbers):
                table[:, column] = values
        else:
            table[0, :len(cover.numbers)] = cover.numbers
        steps = np.array(cover.steps or [(INFINITY, 1)], float).T.copy()
        cdef double[:, ::1] numbers = table, stairs = steps
        cdef fw_terms *terms = <fw_terms *>&numbers[0, 0]
        for _ in range(own):
            terms.by_age = fw_band_of(terms.free if terms.free < terms.until else INFINITY,
                                      terms.until if terms.free < terms.until else INFINITY)
            terms.by_usage = fw_band_of(
                terms.usage_free if terms.usage_free < terms.usage_until else INFINITY,
                terms.usage_until if terms.usage_free < terms.usage_until else INFINITY)
            terms += 1
        stairs[0, stairs.shape[1] - 1], self.arrays = INFINITY, (table, steps)
        self.cover = fw_cover(<fw_terms *>&numbers[0, 0], cover.is_by_unit, &stairs[0, 0],
                              &stairs[1, 0], cover.from_purchase, cover.renews)

    def shares(self, const double[::1] age not None, const double[::1] usage not None):
        """Of these claims, if they are accepted."""
        cdef const fw_terms *terms = self.cover.terms
        cdef Py_ssize_t i
        if age.shape[0] != usage.shape[0]:
            raise ValueError("lengths differ")
        result = np.empty(age.shape[0])
        cdef double[::1] out = result
        with nogil:
            for i in range(out.shape[0]):
                out[i] = (fw_share(terms.by_age, age[i]) * fw_share(terms.by_usage, usage[i])
                          * self.cover.shares[fw_step_at(&self.cover, age[i])])
        return result


cdef class Amounts:
    """Equally likely ones, rising. Payments are counted in the `unit` of their mean."""

    def __cinit__(self, amounts):
        own = np.array(amounts, float)  # a copy, as Dask may have left them misaligned
        if own.ndim != 1 or not own.size or (np.diff(own) < 0).any():
            raise ValueError("amounts must rise")
        self.each, self.above = own, np.zeros((2, own.size + 1))
        cdef Py_ssize_t i, size = own.size
        for i in range(size - 1, -1, -1):  # summed from the top, to keep a thin tail's digits
            self.above[0, i] = self.above[0, i + 1] + self.each[i] / size
            self.above[1, i] = self.above[1, i + 1] + self.each[i] * self.each[i] / size
            if i == size - 1 or self.each[i] < self.each[i + 1]:
                self.distinct[self.few % FEW_AMOUNTS] = self.each[i]
                self.few += 1
        self.few *= self.few <= FEW_AMOUNTS
        self.unit = self.above[0, 0] or 1

    def __reduce__(self):
        return Amounts, (self.values,)

    @property
    def values(self):
        return np.asarray(self.each)

    cdef Py_ssize_t up_to(self, double amount) noexcept nogil:
        cdef Py_ssize_t half, low = 0, n = self.each.shape[0]
        while n > 1:
            half = n >> 1
            low += half * (self.each[low + half - 1] <= amount)
            n -= half
        return low + (self.each[low] <= amount)

    cdef double paid(self, double scale, double deductible, double limit, int power) noexcept nogil:
        """The mean payment, or the mean of its square, on the amounts times `scale`."""
        cdef Py_ssize_t size = self.each.shape[0]
        if not scale > 0:
            return 0
        cdef Py_ssize_t low = self.up_to(deductible / scale) if deductible else 0
        cdef Py_ssize_t high = (self.up_to((deductible + limit) / scale) if limit < INFINITY
                                else size)
        cdef double total = scale * (self.above[0, low] - self.above[0, high])
        cdef double excess = total - deductible * (high - low) / size if high > low else 0
        if power == 2 and high > low:
            excess = (scale * scale * (self.above[1, low] - self.above[1, high])
                      - deductible * (total + excess))
        if high < size:
            excess += (limit if power == 1 else limit * limit) * (size - high) / size
        return max(excess, 0) / (self.unit if power == 1 else self.unit * self.unit)

    def mean_paid(self, scale, deductible, limit, int power=1):
        """For arrays of those, which broadcast."""
        arrays = np.broadcast_arrays(*[np.asarray(x, float) for x in (scale, deductible, limit)])
        cdef const double[:] scales, deductibles, limits
        scales, deductibles, limits = [x.reshape(-1) for x in arrays]
        result = np.empty(scales.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(out.shape[0]):
                out[i] = self.paid(scales[i], deductibles[i], limits[i], power)
        return result.reshape(arrays[0].shape)

    def resampled(self, const int64_t[::1] claims not None, uint64_t key):
        """The sum of so many, in each run. As in Polya's urn, an amount that is drawn goes back
        with a copy, which is the same as giving each run its own Dirichlet chances."""
        cdef Py_ssize_t run, i, pick, size = self.each.shape[0], left = 0
        cdef double uniforms[UNIFORMS]
        cdef double drawn[URN_CLAIMS]
        cdef double total
        cdef fw_stream stream = fw_stream(key, 0, 0)
        if np.max(claims, initial=0) > URN_CLAIMS:
            raise ValueError("too many claims")
        result = np.empty(claims.shape[0])
        cdef double[::1] out = result
        with nogil:
            for run in range(claims.shape[0]):
                if left < claims[run]:
                    left = UNIFORMS
                    active().coarse_uniform(&stream, False, left, uniforms)
                total, left = 0, left - claims[run]
                for i in range(claims[run]):
                    pick = <Py_ssize_t>(uniforms[left + i] * (size + i))
                    drawn[i] = (&self.each[0] + pick if pick < size else drawn + (pick - size))[0]
                    total += drawn[i]
                out[run] = total
        return result
