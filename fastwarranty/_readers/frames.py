"""pandas, Polars and Arrow frames, and dicts of columns, without importing their libraries."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._support import size_limits
from .._support.errors import InputError
from .cells import Cells, Index, Texts, as_cells, as_text
from .sheet import Grid, Sheet, too_many_rows


class _Frame(Grid):
    def __init__(self, name: str, size: int, width: int, values: Callable[[int], Any]) -> None:
        self.name, self._values, self._width = name, values, width
        self.widths = np.full(size, width, np.int32)
        self._known: dict[int, np.ndarray] = {}

    def row(self, number: int) -> list[str]:
        cells = (self.cells(i, np.array([number]))[0] for i in range(self._width))
        return ["" if (text := as_text(cell)) in ("nan", "NaT", "<NA>") else text for cell in cells]

    def cells(self, position: int, rows: Index) -> Cells:
        if position not in self._known:
            self._known[position] = self._values(position)
        values = self._known[position]
        if values.shape != self.widths.shape:  # such as a column of arrays
            return Texts.of(["..."] * rows.size)
        return as_cells(values if rows.size == values.size else values[rows])

    def place(self, number: int) -> str:
        return f"{re.sub('^the ', 'The ', self.name)}'s row {number} (counting from 0)"


def is_frame(source: object) -> bool:
    marks = ("iloc", "to_series", "collect_schema", "column_names")
    return isinstance(source, Mapping) or any(hasattr(type(source), mark) for mark in marks)


def read_frame(frame: Any, name: str) -> Sheet:
    if hasattr(type(frame), "collect"):
        frame = frame.head(size_limits.ROWS + 1).collect()
    if hasattr(type(frame), "iloc"):
        frame = _with_index(frame)
    names = list(
        frame
        if isinstance(frame, Mapping)
        else frame.column_names
        if hasattr(type(frame), "column_names")
        else frame.columns
    )
    sizes = (
        {_size(column) for column in frame.values()} if isinstance(frame, Mapping) else {len(frame)}
    )
    if len(sizes) != 1 or not names or not (size := sizes.pop()):
        raise InputError(f"The columns of {name} are empty or uneven. Give each one value a row.")
    if size > size_limits.ROWS:
        raise too_many_rows(name)
    grid = _Frame(name, size, len(names), lambda i: _values(frame, names, i))
    return Sheet(grid, list(map(_heading, names)), 0)


def _size(column: Any) -> int:
    try:
        return 0 if isinstance(column, str) else len(column)
    except TypeError:
        return 0


def _with_index(frame: Any) -> Any:
    """A pivot or a sum by period has its labels in pandas's index."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    index = frame.index
    is_plain = index.dtype.kind in "iu" and index.name is None
    return frame if is_plain or set(index.names) & set(frame.columns) else frame.reset_index()


def _heading(name: object) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _values(frame: Any, names: list[Any], position: int) -> np.ndarray:
    if isinstance(frame, Mapping):
        column = frame[names[position]]
    elif hasattr(type(frame), "iloc"):
        column = frame.iloc[:, position]
    else:
        column = (
            frame.to_series(position)
            if hasattr(type(frame), "to_series")
            else frame.column(position)
        )
    if isinstance(column, np.ndarray):
        return column
    # A zoned time belongs to the day on its own clock, and NumPy would move it to UTC's.
    if hasattr(column, "to_pylist") and getattr(column.type, "tz", None):
        column = column.to_pylist()
    elif getattr(getattr(column, "dtype", None), "time_zone", None):
        column = column.dt.replace_time_zone(None)
    elif getattr(getattr(column, "dtype", None), "tz", None):
        column = (column.dt if hasattr(column, "dt") else column).tz_localize(None)
    if hasattr(column, "__array__"):
        return np.asarray(column.to_numpy() if hasattr(column, "iloc") else column)
    return np.fromiter(column, object, len(column))
