"""The rows under a header, whatever their source. Every row that is left out is accounted for."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support import size_limits
from .._support.arguments import shown
from .._support.errors import InputError
from .._support.recombination import thinned
from .cells import Cells, Column, Index, Texts, as_cells, as_text, is_missing
from .names import is_total, is_unit
from .value_profiles import Look, number_in

MOST_JUDGED = 300  # columns
_SAMPLE, _MOST_FOOTERS = 500, 4


class Grid:
    """A source's rows, with titles and blank ones among them."""

    widths: NDArray[Any]  # of each row, up to its last cell that is not blank
    lengths: NDArray[Any] | None = None  # with the blank ones, where a row could be cut short
    delimiter: str | None = None
    first_year = 1900

    def __init__(self, name: str, rows: Sequence[Sequence[Any]], first_row: int = 1) -> None:
        self.name, self._rows, self._first_row = name, rows, first_row
        self.widths = np.fromiter(map(_width, rows), np.int32, len(rows))

    def row(self, number: int) -> list[str]:
        return list(map(as_text, self._rows[number]))

    def cells(self, position: int, rows: Index) -> Cells:
        listed = map(self._rows.__getitem__, rows.tolist())
        return as_cells([row[position] if position < len(row) else "" for row in listed])

    def place(self, number: int) -> str:
        return f"{self.name}, row {self._first_row + number}"


class Sheet:
    """`titles` is the text above the header."""

    def __init__(self, grid: Grid, header: list[str], first: int, titles: str = "") -> None:
        self.grid, self.name, self.titles = grid, grid.name, titles
        self.header = [cell.strip() for cell in header]
        self.doubts: list[str] = []
        self._rows = first + np.flatnonzero(grid.widths[first:])
        self._columns: dict[int, Column] = {}
        self._looks: dict[int, Look] = {}
        self._leave_out_margins()
        self._sample = thinned(self._rows, _SAMPLE)

    def __len__(self) -> int:
        return self._rows.size

    @property
    def row_numbers(self) -> Index:
        """In its grid."""
        return self._rows

    def column(self, position: int) -> Column:
        if position not in self._columns:
            self._columns[position] = self._column(position, self._rows)
        return self._columns[position]

    def look(self, position: int) -> Look:
        """From some rows, or from all if those are alike: failures may be rare."""
        if position not in self._looks:
            is_whole = self._sample.size == len(self)
            some = self.column(position) if is_whole else self._column(position, self._sample)
            self._looks[position] = Look(some, lambda: self.column(position))
        return self._looks[position]

    def check(self, last_used: int | None) -> None:
        """Faults of the rows, which matter only once this sheet is the one to be read."""
        grid, rows, width = self.grid, self._rows, len(self.header)
        if not rows.size:
            raise InputError(f"{self.name} has a header but no rows of data. Export it again.")
        if rows.size > size_limits.ROWS:
            raise too_many_rows(self.name)
        if (wide := rows[grid.widths[rows] > width]).size:
            raise InputError(
                f"{grid.place(wide[0])} has {grid.widths[wide[0]]} fields, but the header has "
                f'{width}. Put quotes around values that hold the separator, as in "1,234".'
            )
        if isinstance(cells := self.column(0).cells, Texts):
            labels = self.column(0).take(cells.worded())
            if re.search("tot|sum|gesamt|ergebnis|razem", "".join(labels.distinct).lower()):
                for cell in filter(is_total, labels.distinct):
                    place = labels.place(labels.row_of(cell))
                    raise InputError(f"{place} is a total among the data. Delete such rows.")
        if grid.lengths is not None and last_used is not None:
            short = rows[grid.lengths[rows] <= last_used]
            self.doubts += [
                f"{grid.place(row)} ends before the column {shown(self.header[last_used])}, which "
                f"is taken as empty ({short.size:,} such rows). Check that the file is whole."
                for row in short[:1]
            ]

    def transposed(self) -> "Sheet":
        rows = [self.header, *map(self.grid.row, self._rows.tolist())]
        turned = [[row[i] if i < len(row) else "" for row in rows] for i in range(len(self.header))]
        grid = Grid(f"{self.name} (with its columns as rows)", turned)
        grid.delimiter = self.grid.delimiter
        sheet = Sheet(grid, turned[0], 1, self.titles)
        sheet.doubts += self.doubts
        return sheet

    def _column(self, position: int, rows: Index) -> Column:
        grid = self.grid
        cells, name = grid.cells(position, rows), self.header[position] or f"column {position + 1}"
        return Column(name, cells, lambda i: grid.place(int(rows[i])), grid.first_year)

    def _leave_out_margins(self) -> None:
        for _ in range(2):  # a row of units may be underlined
            if len(self) > 1 and _holds_units(self.grid.row(self._rows[0])):
                self._leave_out(0, "holds units of measure or dashes, not data")
        for _ in range(_MOST_FOOTERS):
            if not len(self):
                return
            row = self.grid.row(self._rows[-1])
            if len(self) > 1 and _holds_units(row) and "---" in "".join(row):
                self._leave_out(-1, "holds dashes, not data")
            elif _is_footer(row) or self._sums_the_others(row):
                self._leave_out(-1, "is a row of totals")

    def _leave_out(self, end: int, reason: str) -> None:
        self.doubts.append(f"{self.grid.place(self._rows[end])} {reason}, and is left out.")
        self._rows = self._rows[:-1] if end else self._rows[1:]

    def _sums_the_others(self, last: list[str]) -> bool:
        """A row of totals may have no label, or one in any language."""
        numbers = {i: x for i, cell in enumerate(last[:50]) if (x := number_in(cell))}
        if len(self) < 4 or not numbers or 0 in numbers:
            return False
        others = self._rows[:-1]
        labels = self._column(0, thinned(others, _SAMPLE)).distinct
        if any(map(is_missing, labels)) or re.search(r"\d", last[0]) or last[0] in labels:
            return False
        if last[0].strip() and not all(re.search(r"\d", label) for label in labels):
            return False
        for i in numbers.keys() & range(len(self.header)):
            values = self._column(i, others).each(lambda cell: number_in(cell) or 0.0)
            if np.count_nonzero(values) > 2 and np.isclose(values.sum(), numbers[i], 1e-9):
                return True
        return False


def too_many_rows(name: str) -> InputError:
    return InputError(
        f"{name} has more than the limit of {size_limits.ROWS:,} rows. "
        "Merge identical rows with a count column."
    )


def _width(row: Sequence[Any]) -> int:
    width = len(row)
    while width and isinstance(cell := row[width - 1], str) and not cell.strip():
        width -= 1
    return width


def _is_footer(row: list[str]) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    if len(filled) == 1 and re.fullmatch(r"\(?[\d,.]+ (?:rows?|records?)\b.{0,20}", filled[0]):
        return True
    labels = row if len(filled) < len(row) else row[:1]
    return any(map(is_total, labels)) or row[0].strip() == "All"  # the last from pandas


def _holds_units(row: list[str]) -> bool:
    texts = [text for cell in row if (text := cell.strip())]
    marked = [is_unit(t) or not t.strip("-=+| ") or t[0] + t[-1] in ("()", "[]") for t in texts]
    if not any(marked) or re.search(r"^\(?[\d.,]+\)?$", "\n".join(texts), re.M):
        return False
    return all(marked) or (any(map(is_unit, texts)) and not re.search(r"\d", "".join(texts)))
