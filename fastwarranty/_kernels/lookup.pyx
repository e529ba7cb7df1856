"""Quotes from polynomials of degree 7 on panels. Each panel knows its own error, and a value that
this would spoil is NaN, for the engine to work out."""

from libc.math cimport INFINITY, NAN, exp
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from fastwarranty._kernels.csrc cimport most
from fastwarranty._kernels.runtime cimport breathe

import numpy as np

cdef enum:
    TERMS = 8
    GUIDES = 4096
    MOST_COLUMNS = 64
    ROWS_AT_ONCE = 1 << 16

ORDER = TERMS


cdef inline Py_ssize_t panel_of(const double *edges, Py_ssize_t panels, double x) noexcept nogil:
    """On an edge, the one before it."""
    cdef Py_ssize_t half, first = 0
    while panels > 1:
        half = panels >> 1
        first += half * (edges[first + half] < x)
        panels -= half
    return first


cdef inline double within(const double *edge, double x) noexcept nogil:
    return (2 * x - (edge[0] + edge[1])) / (edge[1] - edge[0] + 1e-300)


cdef inline double estrin(const double *c, double z) noexcept nogil:
    cdef double square = z * z
    return ((c[0] + c[1] * z) + square * (c[2] + c[3] * z)
            + square * square * ((c[4] + c[5] * z) + square * (c[6] + c[7] * z)))


cdef class Surface:
    """A unit's discounted claims for each unit of time, by its age and the span ahead.

    Its sheets are for no claims so far, for one, and for each more. If units are replaced, a last
    sheet goes by the time since that. A cell has its coefficients, and then its error.
    """

    def __cinit__(self, ages, spans, cells, bint renews, Amounts amounts not None, double interest,
                  double tolerance):
        self.ages, self.spans, self.cells = map(np.array, (ages, spans, cells))  # and so aligned
        if not (cells.shape[1:] == (len(ages) - 1, len(spans) - 1, TERMS * TERMS + 1)
                and len(cells) - renews in (0, 3) and cells.size):
            raise ValueError("malformed surface")
        self.renewing, self.has_others = len(cells) - 1 if renews else -1, len(cells) > 1
        self.amounts, self.interest, self.tolerance = amounts, interest, tolerance

    def __reduce__(self):
        return Surface, (self.ages.base, self.spans.base, self.cells.base, self.renewing >= 0,
                         self.amounts, self.interest, self.tolerance)

    cdef double claims(self, double age, double repairs, double last, double opens,
                       double closes) noexcept nogil:
        """Between two ages."""
        cdef double total = 0, error = 0
        cdef double spans[2]
        spans[0], spans[1] = closes - age, opens - age
        if not spans[0] > most(spans[1], 0):
            return 0
        if spans[0] > self.spans[self.cells.shape[2]] or age > self.ages[self.cells.shape[1]]:
            return NAN
        if self.has_others:
            repairs = most(repairs, last > 0)
            add(self, repairs > 0, 1, age, spans, &total, &error)
            if repairs > 1:
                add(self, 2, repairs - 1, age, spans, &total, &error)
        if self.renewing >= 0:
            add(self, self.renewing, 1, age - last, spans, &total, &error)
        return total if error <= self.tolerance * total else NAN

    cdef double cost(self, double age, double repairs, double last, double starts, double opens,
                     double closes, double deductible, double limit) noexcept nogil:
        cdef double paid = self.amounts.above[0, 0]
        if deductible or limit < INFINITY:
            paid = self.amounts.paid(1, deductible, limit, 1) * self.amounts.unit
        paid *= exp(-self.interest * starts) if starts else 1
        return paid * self.claims(age, repairs, last, opens, closes)

    def one(self, double age, double repairs, double last, double starts, double opens,
            double closes, double deductible, double limit):
        """The expected cost."""
        return self.cost(age, repairs, last, starts, opens, closes, deductible, limit)

    def many(self, columns, bint from_purchase):
        """The same, for a column of each argument."""
        cdef const double[:] age, repairs, last, starts, opens, closes, deductible, limit
        age, repairs, last, starts, opens, closes, deductible, limit = columns
        cdef Py_ssize_t i, size = age.shape[0]
        if any([len(column) != size for column in columns]):
            raise ValueError("lengths differ")
        result = np.empty(size)
        cdef double[::1] out = result
        with nogil:
            for i in range(size):
                out[i] = self.cost(age[i], repairs[i], last[i], starts[i],
                                   opens[i] + from_purchase * age[i],
                                   closes[i] + from_purchase * age[i], deductible[i], limit[i])
                if i % ROWS_AT_ONCE == 0:
                    breathe()
        return result


cdef inline void add(Surface surface, int sheet, double weight, double age, const double *spans,
                     double *total, double *error) noexcept nogil:
    """The claims over the first span, less those over the second."""
    cdef Py_ssize_t row = panel_of(&surface.ages[0], surface.cells.shape[1], age), column
    cdef double z = within(&surface.ages[row], age)
    cdef double along[TERMS]
    cdef const double *cell
    cdef int j, k
    for k in range(1 + (spans[1] > 0)):
        column = panel_of(&surface.spans[0], surface.cells.shape[2], spans[k])
        cell = &surface.cells[sheet, row, column, 0]
        for j in range(TERMS):
            along[j] = estrin(cell + TERMS * j, z)
        total[0] += (1 - 2 * k) * weight * spans[k] * estrin(
            along, within(&surface.spans[column], spans[k]))
        error[0] += weight * spans[k] * cell[TERMS * TERMS]


def along_curves(const double[::1] edges not None, const double[:, :, ::1] panels not None,
                 const int32_t[::1] kind not None, const double[::1] age not None):
    """Each unit's value, from its kind's panels: their coefficients, and then the least value that
    they give precisely enough. Also the rows for which there is none."""
    cdef Py_ssize_t i, k, missing = 0, size = age.shape[0], count = panels.shape[1]
    if not (edges.shape[0] == count + 1 > 1 and panels.shape[2] == TERMS + 1 and size
            and kind.shape[0] == size):
        raise ValueError("malformed curves")
    result, rows = np.empty(size), np.empty(size, np.intp)
    cdef double[::1] out = result
    cdef Py_ssize_t[::1] lost = rows
    cdef double[:, ::1] lines = np.empty((count, 2))
    cdef double low = edges[0], scale = (GUIDES - 1) / (edges[count] - low + 1e-300), x
    cdef const double *own
    cdef int32_t guide[GUIDES]
    with nogil:
        for k in range(count):
            lines[k, 0] = (edges[k] + edges[k + 1]) / 2
            lines[k, 1] = 2 / (edges[k + 1] - edges[k] + 1e-300)
        for i in range(GUIDES):
            guide[i] = panel_of(&edges[0], count, low + (i - 0.01) / scale)
        for i in range(size):
            x = age[i]
            if not (low <= x <= edges[count] and 0 <= kind[i] < panels.shape[0]):
                raise ValueError("out of range")
            k = guide[<int>((x - low) * scale)]
            while x > edges[k + 1]:
                k += 1
            own = &panels[kind[i], k, 0]
            out[i] = estrin(own, (x - lines[k, 0]) * lines[k, 1])
            if not out[i] >= own[TERMS]:
                lost[missing], missing = i, missing + 1
    return result, rows[:missing].copy()


def kinds(columns, Py_ssize_t size, Py_ssize_t most_kinds):
    """Numbers the distinct rows as they first appear: each row's number, and each number's first
    row. None if there are more kinds than the most."""
    cdef const double *values[MOST_COLUMNS]
    cdef const double[::1] column
    cdef int j, width = 0, bits = max(int(2 * most_kinds).bit_length(), 10)
    if len(columns) > MOST_COLUMNS:
        return None
    for column in columns:
        if column.shape[0] != size:
            raise ValueError("lengths differ")
        values[width], width = &column[0], width + 1
    codes, firsts = np.empty(size, np.int32), np.empty(most_kinds + 1, np.intp)
    cdef int32_t[::1] code = codes, table = np.zeros(1 << bits, np.int32)
    cdef Py_ssize_t[::1] first = firsts
    cdef Py_ssize_t i, found = 0
    cdef uint64_t slot, own, other, differs, mask = (<uint64_t>1 << bits) - 1
    with nogil:
        for i in range(size):
            slot = 0
            for j in range(width):
                memcpy(&own, values[j] + i, 8)
                slot = (slot ^ own ^ own >> 32) * 0x9E3779B97F4A7C15ULL
            slot >>= 64 - bits
            while table[slot]:
                differs = 0
                for j in range(width):
                    memcpy(&own, values[j] + i, 8)
                    memcpy(&other, values[j] + first[table[slot] - 1], 8)
                    differs |= own ^ other
                if not differs:
                    break
                slot = (slot + 1) & mask
            else:
                first[found], found = i, found + 1
                table[slot] = found
                if found > most_kinds:
                    break
            code[i] = table[slot] - 1
    return None if found > most_kinds else (codes, firsts[:found])
