"""Picks the planned columns out of rows of cells, and accounts for every row left out."""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress, islice
from operator import itemgetter
from typing import Any

import numpy as np

from .._support import limits
from .._support.checks import shown
from .._support.errors import InputError, warn
from .columns import Plan
from .names import is_total, is_unit
from .table import Column, as_cells, as_text

Row = Sequence[Any]
_CHUNK = 512  # small enough for rows to die before the garbage collector studies them


def too_many_rows(name: str) -> InputError:
    return InputError(
        f"{name} has more than the limit of {limits.ROWS:,} rows. "
        "Merge identical rows with a count column."
    )


def collect(
    name: str,
    plan: Plan,
    rows: Iterator[Row],
    place: Callable[[int], str],
    advance: Callable[[int], object],
) -> dict[int, Column]:
    """`place` names the position of the n-th of `rows`, empty ones included."""
    positions, width = plan.positions, len(plan.header)
    cells: list[list[Any]] = [[] for _ in positions]
    labels: list[Any] = []
    numbers, seen, last = [], 0, None
    short: list[int] = []
    while chunk := list(islice(rows, _CHUNK)):
        index = np.arange(seen, seen + len(chunk))
        seen += len(chunk)
        advance(len(chunk))
        if set(map(len, chunk)) != {width} or not all(map(str.strip, _first_cells(chunk))):
            filled = [not all(map(_is_blank, row)) for row in chunk]
            chunk, index = list(compress(chunk, filled)), index[filled]
            for k, row in enumerate(chunk):
                if not all(map(_is_blank, row[width:])):
                    raise InputError(
                        f"{place(index[k])} has {len(row)} fields, but the header has {width}. "
                        'Put quotes around values that hold the separator, as in "1,234".'
                    )
                if len(row) <= positions[-1]:
                    short.append(index[k])
                    chunk[k] = [*row, *[""] * width]
        for column, position in zip(cells, positions, strict=True):
            column.extend(map(itemgetter(position), chunk))
        labels.extend(_totals(chunk, index))
        numbers.append(index)
        last = chunk[-1] if chunk else last
    if last is None:
        raise InputError(f"{name} has a header but no rows of data. Export it again.")

    kept = np.concatenate(numbers)
    start = int(_is_units_row([column[0] for column in cells]) and kept.size > 1)
    stop = kept.size - (kept[-1] in labels or _is_footer(last))
    if start:
        warn(f"{place(kept[0])} holds units of measure or dashes, not data, and is left out.")
    if stop < kept.size:
        warn(f"{place(kept[-1])} is a row of totals, and is left out.")
    if labels and labels[0] != kept[-1]:
        raise InputError(f"{place(labels[0])} is a total among the data. Delete such rows.")
    if start >= stop:
        raise InputError(f"{name} has a header but no rows of data. Export it again.")
    if short and short[0] <= kept[stop - 1] and plan.layout != "nevada":
        warn(
            f"{place(short[0])} ends before the column {shown(plan.header[positions[-1]])}, which "
            f"is taken as empty ({len(short):,} such rows). Check that the file is whole."
        )
    return {
        position: Column(
            plan.header[position], as_cells(column[start:stop]), lambda i: place(kept[start + i])
        )
        for position, column in zip(positions, cells, strict=True)
    }


def _is_blank(cell: object) -> bool:
    return isinstance(cell, str) and (not cell or cell.isspace() or cell == "\x1a")


def _first_cells(chunk: list[Row]) -> list[str]:
    return list(map(str, map(itemgetter(0), chunk)))


def _totals(chunk: list[Row], index: np.ndarray) -> list[int]:
    first = _first_cells(chunk)
    joined = "".join(first).lower()
    if "total" not in joined and "sum" not in joined:
        return []
    return [index[k] for k, cell in enumerate(first) if is_total(cell)]


def _is_footer(row: Row) -> bool:
    return any(map(_is_blank, row)) and any(is_total(as_text(cell)) for cell in row)


def _is_units_row(cells: list[Any]) -> bool:
    texts = [as_text(cell).strip() for cell in cells]
    return any(texts) and all(
        is_unit(text) or text in ("", "-") or text[0] + text[-1] in ("()", "[]") for text in texts
    )
