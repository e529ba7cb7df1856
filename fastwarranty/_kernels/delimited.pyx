"""Delimited UTF-8 text as spans of bytes, split as Python's csv module splits it.

A cell becomes a Python string only once for each distinct value, and a plain number never.
"""

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcmp, memcpy

from fastwarranty._kernels.runtime cimport breathe

import numpy as np

ctypedef const unsigned char *Text

cdef enum:
    QUOTE = 34
    ENDED = -1  # a cursor whose row has no more cells
    EXACT_DIGITS = 15

cdef double[EXACT_DIGITS + 1] TENS = [10.0**k for k in range(EXACT_DIGITS + 1)]


cdef inline int64_t cell_end(Text text, int64_t i, int64_t n, unsigned char delimiter,
                             bint *has_break) noexcept nogil:
    """Bytes objects end in a 0, so text[n] can be read."""
    cdef unsigned char c
    while text[i] == 32:
        i += 1
    if text[i] == QUOTE:
        i += 1
        while i < n:
            c, i = text[i], i + 1
            if c == QUOTE:
                if text[i] != QUOTE:
                    break
                i += 1
            elif c == 10 or c == 13:
                has_break[0] = True
    while True:
        while text[i] > 13 and text[i] != delimiter:
            i += 1
        if i == n or text[i] == delimiter or text[i] == 10 or text[i] == 13:
            return i
        i += 1


cdef inline bint is_filled(Text text, int64_t i, int64_t end) noexcept nogil:
    while i < end:
        if text[i] == 0xc2 and text[i + 1] == 0xa0:  # a no-break space
            i += 1
        elif text[i] > 32 and text[i] != QUOTE:
            return True
        i += 1
    return False


def count_lines(bytes content not None):
    """The line ends, of any system."""
    cdef Text text = content
    cdef int64_t start, i, lines = 0, n = len(content)
    cdef unsigned char some
    with nogil:
        for start in range(0, n, 128):  # a byte holds their count, so that vectors are wide
            some = 0
            for i in range(start, min(start + 128, n)):
                some += (text[i] == 10) | (text[i] == 13) & (text[i + 1] != 10)
            lines += some
    return lines


def find_rows(bytes content not None, unsigned char delimiter, Py_ssize_t most):
    """For up to `most` rows: where each starts, its cells, its cells up to the last that is not
    blank, and whether one holds a line break."""
    arrays = (np.empty(most, np.int64), np.empty(most, np.int32), np.empty(most, np.int32),
              np.empty(most, np.uint8))
    cdef int64_t[::1] starts = arrays[0]
    cdef int32_t[::1] lengths = arrays[1], widths = arrays[2]
    cdef unsigned char[::1] breaks = arrays[3]
    cdef Text text = content
    cdef int64_t end, i = 0, n = len(content), row = 0
    cdef int64_t length, width
    cdef bint has_break
    with nogil:
        while i < n and row < most:
            starts[row], length, width, has_break = i, 0, 0, False
            while True:
                end = cell_end(text, i, n, delimiter, &has_break)
                length += length < 2147483647
                width = length if is_filled(text, i, end) else width
                i = end + 1
                if end == n or text[end] != delimiter:
                    break
            i += text[end] == 13 and text[i] == 10
            lengths[row], widths[row], breaks[row] = length, width, has_break
            row += 1
            if row % 65536 == 0:
                breathe()
    return [array[:row] for array in arrays]


def next_cells(bytes content not None, unsigned char delimiter, int64_t[::1] cursors not None,
               int skipped):
    """Moves each cursor past so many cells and one more, and returns that one's span. Quotes are
    left out of it unless others are inside."""
    result = np.empty((cursors.shape[0], 2), np.int64)
    cdef int64_t[:, ::1] spans = result
    cdef Text text = content
    cdef int64_t row, i, j, start = 0, end = 0, n = len(content)
    cdef int left
    cdef bint unused
    with nogil:
        for row in range(cursors.shape[0]):
            i, left = cursors[row], skipped + 1
            while left and 0 <= i <= n:
                start, end, left = i, cell_end(text, i, n, delimiter, &unused), left - 1
                i = end + 1 if end < n and text[end] == delimiter else ENDED
            cursors[row] = i
            if left:
                spans[row, 0] = spans[row, 1] = 0
                continue
            while text[start] == 32:
                start += 1
            if text[start] == QUOTE:
                j = start + 1
                while j < end and text[j] != QUOTE:
                    j += 1
                if j == end - 1:
                    start, end = start + 1, j
            spans[row, 0], spans[row, 1] = start, end
            if row % 65536 == 0:
                breathe()
    return result


def decoded(bytes content not None, const int64_t[:, ::1] spans not None):
    cdef const char *text = content
    return [PyUnicode_DecodeUTF8(text + spans[i, 0], spans[i, 1] - spans[i, 0], "replace")
            for i in range(spans.shape[0])]


cdef inline uint64_t mixed(uint64_t state, uint64_t word) noexcept nogil:
    state = (state ^ word) * 0x9e3779b97f4a7c15ULL
    return state ^ (state >> 32)


cdef inline uint64_t word_at(Text text) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, text, 8)
    return word


cdef inline uint64_t hash_of(Text text, int64_t n, uint64_t folded) noexcept nogil:
    """Bits that are set in `folded` are ignored."""
    cdef uint64_t word = 0, state = n
    cdef int64_t i
    if n < 8:
        for i in range(n):
            word = word << 8 | text[i]
    else:
        for i in range(0, n - 8, 8):
            state = mixed(state, word_at(text + i) | folded)
        word = word_at(text + n - 8)
    return mixed(mixed(state, word | folded), 0)


cdef inline bint are_equal(Text a, Text b, int64_t n) noexcept nogil:
    """Two words hold a date or the like, and spare a call."""
    if 8 <= n <= 16:
        return (word_at(a) == word_at(b)) & (word_at(a + n - 8) == word_at(b + n - 8))
    return n == 0 or memcmp(a, b, n) == 0


def encode(bytes content not None, const int64_t[:, ::1] spans not None):
    """Numbers the distinct cells as they appear. Returns each row's number, and their spans."""
    cdef Py_ssize_t row, k, known = 0, n = spans.shape[0], mask = 1023
    while mask < 2 * n:
        mask = 2 * mask + 1
    # Only the pages that are touched take memory.
    numbers, found = np.empty(n, np.int32), np.empty((n, 2), np.int64)
    cdef int32_t[::1] codes = numbers, slots = np.zeros(mask + 1, np.int32)
    cdef int64_t[:, ::1] distinct = found
    cdef Text text = content, cell
    cdef int64_t length, code
    cdef Py_ssize_t used = min(mask, 16383)  # a small table stays in the cache
    with nogil:
        for row in range(n):
            cell, length = text + spans[row, 0], spans[row, 1] - spans[row, 0]
            k = hash_of(cell, length, 0) & used
            while True:
                code = slots[k] - 1
                if code < 0:
                    distinct[known, 0], distinct[known, 1] = spans[row, 0], spans[row, 1]
                    code, known = known, known + 1
                    slots[k] = known
                    break
                if (distinct[code, 1] - distinct[code, 0] == length
                        and are_equal(text + distinct[code, 0], cell, length)):
                    break
                k = (k + 1) & used
            codes[row] = code
            if 2 * known > used and used < mask:
                used = min(16 * used + 15, mask)
                slots[:used + 1] = 0
                for code in range(known):
                    k = hash_of(text + distinct[code, 0], distinct[code, 1] - distinct[code, 0], 0)
                    while slots[k & used]:
                        k = (k & used) + 1
                    slots[k & used] = code + 1
            if row % 65536 == 0:
                breathe()
    return numbers, found[:known]


def loose_hashes(bytes content not None, const int64_t[:, ::1] spans not None):
    """Equal for cells that differ only in case, outer spaces and leading zeros. None unless all
    are plain ASCII."""
    result = np.empty(spans.shape[0], np.uint64)
    cdef uint64_t[::1] out = result
    cdef Text text = content
    cdef int64_t row, start, end, i
    cdef unsigned char bits = 0
    with nogil:
        for row in range(spans.shape[0]):
            start, end = spans[row, 0], spans[row, 1]
            for i in range(start, end):
                bits |= text[i]
            bits |= 128 * (start < end and text[start] in b'"=\'')
            while start < end and text[end - 1] <= 32:
                end -= 1
            while start < end and (text[start] <= 32 or text[start] == 48):
                start += 1
            out[row] = hash_of(text + start, end - start, 0x2020202020202020ULL)
    return None if bits & 128 else result


def plain_numbers(bytes content not None, const int64_t[:, ::1] spans not None, unsigned char mark):
    """None unless every cell is empty, or digits with at most one mark. Otherwise the values,
    whether any has a mark, and whether one of those could not mark thousands."""
    result = np.empty(spans.shape[0])
    cdef double[::1] out = result
    cdef Text text = content
    cdef int64_t row, i, start, end, point, long_ones = 0
    cdef uint64_t digits
    cdef bint is_plain = True, is_marked = False, is_proven = False
    with nogil:
        for row in range(spans.shape[0]):
            start, end, point, digits = spans[row, 0], spans[row, 1], -1, 0
            for i in range(start, end):
                if 48 <= text[i] <= 57:
                    digits = 10 * digits + (text[i] - 48)
                elif text[i] == mark and point < 0 and i + 1 < end:
                    point = i
                else:
                    is_plain = False
            if not is_plain or end - start > 40:
                is_plain = False
                break
            if point >= 0:
                is_marked = True
                is_proven |= (end - point != 4 or point - start > 3
                              or point == start or point == start + 1 and text[start] == 48)
            if end - start > EXACT_DIGITS:
                out[row], long_ones = -1, long_ones + 1
            else:
                point = end - 1 if point < 0 else point
                out[row] = digits / TENS[end - point - 1] if start < end else NAN
    if not is_plain:
        return None
    cdef char copy[41]
    for row in range(spans.shape[0] if long_ones else 0):
        if out[row] == -1:
            start, end = spans[row, 0], spans[row, 1]
            for i in range(start, end):
                copy[i - start] = 46 if text[i] == mark else text[i]
            copy[end - start] = 0
            out[row] = PyOS_string_to_double(copy, NULL, NULL)
    return result, is_marked, is_proven
