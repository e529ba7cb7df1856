"""Finds a table's header among titles and notes, joins one of two rows, or makes one up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .chart_labels import label_of
from .date_spellings import ORDERS, clean, day_number
from .names import AMOUNTS, IN_FORCE, OPTIONAL, Request
from .sheet import Grid, Sheet
from .statuses import is_flag, is_status_word
from .value_profiles import number_in

HEADER_SEARCH = 100  # rows
Score = tuple[int, ...]


def find_header(rows: Sequence[Sequence[str]], request: Request) -> tuple[Score, int]:
    """The best row's score and index. Of equals, the one above a row with digits wins."""
    best: tuple[Score, int] = ((0,), 0)
    for i, row in enumerate(rows[:HEADER_SEARCH]):
        asked_for, known, named = _score(row, request)
        has_data = any(char.isdigit() for below in rows[i + 1 : i + 2] for char in "".join(below))
        score = (asked_for, known, named, has_data and known > 0)
        if score > best[0]:
            best = score, i
    return best[0], _above_shipments(rows, best[1], request)


def top_rows(grid: Grid) -> list[list[str]]:
    return [grid.row(i) for i in range(min(HEADER_SEARCH + 1, grid.widths.size))]


def sheet_of(grid: Grid, top: list[list[str]], index: int, request: Request) -> Sheet:
    header, first = top[index], index + 1
    found = replace(request, asked={}, hoped={}).candidates(header)
    is_named = found or set(header) & set(request.asked.values())
    if not is_named and _is_data(header) and not _heads_periods(top[index : index + 2]):
        while index and (_is_data(top[index - 1]) or not grid.widths[index - 1]):
            index -= 1
        width = int(np.max(grid.widths[index:]))
        header, first = [f"column {k + 1}" for k in range(width)], index
    elif first < len(top) and _continues(header, top[first]):
        header, first = _joined(header, top[first]), first + 1
    titles = " ".join(cell for row in top[max(index - 3, 0) : index] for cell in row)
    return Sheet(grid, header, first, titles)


def _score(row: Sequence[str], request: Request) -> tuple[int, int, int]:
    """How much a row looks like the header: names asked for, names known, and width."""
    found = request.candidates(row[:2000]).keys()
    named = sum(bool(cell.strip()) for cell in row)
    if named > 2 and all(cell.strip() for cell in row[1:-1]):
        named = len(row)  # a chart's corner is empty
    if request.layout in (IN_FORCE, AMOUNTS):
        known = len(found)
    elif request.layout == "sales":
        known = len(found) * (named > 1)  # a lone "Sales" is a title
    else:
        telling = found - OPTIONAL.keys()
        is_telling = telling - {"status", "count"} or found >= {"serial", "status"}
        known = len(telling) if is_telling else 0
    return len(found & request.asked.keys()), known, named


def _above_shipments(rows: Sequence[Sequence[str]], index: int, request: Request) -> int:
    """In a Nevada chart on its side, "Shipped" heads a row of numbers under the periods."""
    if not index or request.layout in ("sales", IN_FORCE, AMOUNTS):
        return index
    name, *cells = [cell for cell in rows[index] if cell.strip()] or [""]
    if len(cells) < 2 or not request.candidates([name]) or None in map(number_in, cells):
        return index
    for i, row in enumerate(rows[:index]):
        periods = [cell for cell in row[1:] if cell.strip()]
        if len(periods) == len(cells) and all(map(label_of, periods[:2])):
            return i
    return index


def _is_data(row: Sequence[str]) -> bool:
    cells = [cell for cell in row[:50] if cell.strip()]
    measures = [
        number_in(cell) is not None or any(day_number(clean(cell), order) for order in ORDERS)
        for cell in cells
    ]
    words = [cell for cell, is_measure in zip(cells, measures, strict=True) if not is_measure]
    return any(measures) and all(is_flag(word) or is_status_word(word) for word in words)


def _heads_periods(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the first row is all years or dates, and the second is not."""
    labels = ([label_of(cell) for cell in row[:50] if cell.strip()] for row in rows)
    dated = [[bool(label and label.has_year) for label in row] for row in labels]
    return len(dated) == 2 and len(dated[0]) > 2 and all(dated[0]) and sum(dated[1]) < 2


def _continues(upper: list[str], lower: list[str]) -> bool:
    """Whether a name spans columns that the next row names, and that row is otherwise empty."""
    above, below = (
        [bool(cell.strip()) for cell in row] + [False] * (len(upper) + len(lower))
        for row in (upper, lower)
    )
    named = [i for i in range(len(upper)) if above[i]]
    spanning = [i for i in named if not above[i + 1] and below[i] and below[i + 1]]
    if not spanning and len(set(upper)) < len(upper):  # a merged name, repeated in each column
        spanning = [i for i in named if upper.count(upper[i]) > 1 and below[i]]
    return 0 < len(spanning) < len(named) and not any(below[i] for i in set(named) - set(spanning))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    names, spanning, width = [], "", max(len(upper), len(lower))
    for above, below in zip(
        *(row + [""] * (width - len(row)) for row in (upper, lower)), strict=True
    ):
        spanning = above.strip() or spanning
        names.append(f"{spanning} {below.strip()}" if below.strip() else above)
    return names
