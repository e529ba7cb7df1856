"""Sorts rows by several columns, and finds the distinct ones.

NumPy's vector sort orders a key of the first columns' telling bits, with row numbers riding in the
rest. A radix sort settles what that leaves tied. Together they take a tenth of the time of
`lexsort`.
"""

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset

from fastwarranty._kernels.runtime cimport breathe

import numpy as np

cdef enum:
    MOST_COLUMNS = 16
    BITS = 11
    AHEAD = 16
    FEW = 16  # rows that are sorted by insertion
    # Each level of recursion settles at least four bits of a key.
    MOST_LEVELS = MOST_COLUMNS * 17


cdef extern from *:
    int leading_zeros "__builtin_clzll"(uint64_t) nogil
    int trailing_zeros "__builtin_ctzll"(uint64_t) nogil
    void prefetch "__builtin_prefetch"(const void *) nogil


cdef inline uint64_t key_of(double x) noexcept nogil:
    """Rises with x, from NaN."""
    cdef uint64_t bits
    x += 0.0  # no negative zero
    memcpy(&bits, &x, sizeof(bits))
    return 0 if x != x else bits ^ (-(bits >> 63) | <uint64_t>1 << 63)


cdef int add_to_keys(const double *values, uint64_t[::1] keys, int room, int spare) noexcept nogil:
    """Puts the bits in which the values differ under the `room` that is left above the `spare`
    ones, and returns what is left then: -1 if some did not fit. Whole numbers need few."""
    cdef uint64_t key, low = ~<uint64_t>0, high = 0, varies = 0
    cdef Py_ssize_t i
    for i in range(keys.shape[0]):
        key = key_of(values[i])
        low, high, varies = min(key - 1, low), max(key, high), varies | key
    if high == 0:
        return room
    cdef int shift = trailing_zeros(varies)
    low = ((low + 1) >> shift) - 1  # NaN stays 0, below all others
    cdef int bits = 64 - leading_zeros((high >> shift) - low), lost = max(bits - room, 0)
    for i in range(keys.shape[0] if room else 0):
        key = key_of(values[i]) >> shift
        keys[i] |= (key - low if key else 0) >> lost << (spare + room - bits + lost)
    return max(room - bits, -1)


cdef class Sorter:
    cdef const double *columns[MOST_COLUMNS]
    cdef int width
    cdef uint32_t *spare

    cdef int compare(self, int column, uint32_t a, uint32_t b) noexcept nogil:
        cdef uint64_t first, second
        while column < self.width:
            first, second = key_of(self.columns[column][a]), key_of(self.columns[column][b])
            if first != second:
                return -1 if first < second else 1
            column += 1
        return 0

    cdef void insert(self, int column, uint32_t *order, uint32_t n) noexcept nogil:
        cdef uint64_t keys[FEW]
        cdef uint64_t key
        cdef uint32_t i, j, row
        for i in range(n):
            j, row = i, order[i]
            key = key_of(self.columns[column][row])
            while j and (key < keys[j - 1] or key == keys[j - 1]
                         and self.compare(column + 1, row, order[j - 1]) < 0):
                order[j], keys[j] = order[j - 1], keys[j - 1]
                j -= 1
            order[j], keys[j] = row, key

    cdef int sort(self, int column, uint32_t *order, uint32_t n, uint32_t *place) except -1 nogil:
        """`place` has room for the buckets of this level and of all below."""
        if n <= FEW:
            self.insert(column, order, n)
            return 0
        cdef const double *values = self.columns[column]
        cdef uint64_t key, low = key_of(values[order[0]]), high = low
        cdef uint32_t i, start = 0
        for i in range(n):
            key = key_of(values[order[i]])
            low, high = min(key, low), max(key, high)
        if low == high:
            return self.sort(column + 1, order, n, place) if column + 1 < self.width else 0
        cdef int bits = min(64 - leading_zeros(n), <int>BITS)
        cdef int shift = max(64 - leading_zeros(high - low) - bits, 0)
        cdef uint32_t buckets = ((high - low) >> shift) + 1
        memset(place, 0, (buckets + 1) * sizeof(uint32_t))
        for i in range(n):
            place[((key_of(values[order[i]]) - low) >> shift) + 1] += 1
        for i in range(buckets):
            place[i + 1] += place[i]
        for i in range(n):
            key = (key_of(values[order[i]]) - low) >> shift
            self.spare[place[key]] = order[i]
            place[key] += 1
        memcpy(order, self.spare, n * sizeof(uint32_t))
        for i in range(buckets):
            if place[i] - start > 1:
                self.sort(column, order + start, place[i] - start, place + buckets + 1)
            start = place[i]
        return breathe() if n > 1 << BITS else 0


def distinct(columns, const double[::1] count not None):
    """One of each distinct row, in lexical order with NaN first; and the summed counts."""
    cdef Sorter sorter = Sorter()
    cdef const double[::1] column
    cdef Py_ssize_t i, end, ahead, start = 0, kept = 0, n = count.shape[0]
    if not (0 < len(columns) <= MOST_COLUMNS and 0 < n < 2**32
            and all([len(each) == n for each in columns])):
        raise ValueError("lengths differ")
    for column in columns:
        sorter.columns[sorter.width] = &column[0]
        sorter.width += 1
    numbers, sums = np.empty(n, np.uint32), np.empty(n)
    cdef uint64_t[::1] keys = np.arange(n, dtype=np.uint64)
    cdef uint32_t[::1] order = numbers
    cdef uint32_t[::1] place = np.empty(MOST_LEVELS * (min(2 * n, 1 << BITS) + 1), np.uint32)
    cdef double[::1] total = sums
    cdef uint64_t number = ~<uint64_t>0 >> leading_zeros(n)
    cdef int settled = 0, room = leading_zeros(n)
    with nogil:
        while settled < sorter.width and room >= 0:
            room = add_to_keys(sorter.columns[settled], keys, room, 64 - leading_zeros(n))
            settled += room >= 0
    np.asarray(keys).sort()
    with nogil:
        for i in range(n):
            order[i] = keys[i] & number
        while start < n:
            end = start + 1
            prefetch(&count[order[min(start + AHEAD, n - 1)]])
            while end < n and (keys[end] ^ keys[start]) <= number:
                # Tied rows lie anywhere, and waiting for them would take most of the time.
                ahead = order[min(end + AHEAD, n - 1)]
                prefetch(&count[ahead])
                for i in range(settled, sorter.width):
                    prefetch(sorter.columns[i] + ahead)
                end += 1
            if end - start > 1 and settled < sorter.width:
                sorter.spare = <uint32_t *>&keys[start]
                sorter.sort(settled, &order[start], end - start, &place[0])
            for i in range(start, end):
                if i == start or sorter.compare(settled, order[kept - 1], order[i]):
                    order[kept], total[kept] = order[i], 0
                    kept += 1
                total[kept - 1] += count[order[i]]
            start = end
    return numbers[:kept], sums if kept == n else sums[:kept].copy()
