"""Frames, through Narwhals or the Arrow stream interface, and dicts of columns."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._support import size_limits
from .._support.errors import InputError, missing_extra
from .cells import EXACT, Cells, Index, Texts, as_cells, as_text
from .sheet import Grid, Sheet, too_many_columns, too_many_rows


class _Frame(Grid):
    def __init__(self, name: str, size: int, width: int, column: Callable[[int], Any]) -> None:
        self.name, self._column, self._width = name, column, width
        self.widths = np.full(size, width, np.int32)
        self._known: dict[int, np.ndarray] = {}

    def row(self, number: int) -> list[str]:
        cells = (self.cells(i, np.array([number]))[0] for i in range(self._width))
        return ["" if (text := as_text(cell)) in ("nan", "NaT", "<NA>") else text for cell in cells]

    def cells(self, position: int, rows: Index) -> Cells:
        if position not in self._known:
            self._known[position] = _values(self._column(position))
        values = self._known[position]
        if values.shape != self.widths.shape:  # such as a column of arrays
            return Texts.of(["..."] * rows.size)
        return as_cells(values if rows.size == values.size else values[rows])

    def place(self, number: int) -> str:
        return f"{re.sub('^the ', 'The ', self.name)}'s row {number} (counting from 0)"


def is_frame(source: object) -> bool:
    marks = ("iloc", "collect_schema", "__arrow_c_stream__", "__arrow_c_array__", "column_names")
    return isinstance(source, Mapping) or any(hasattr(type(source), mark) for mark in marks)


def read_frame(frame: Any, name: str) -> Sheet:
    if isinstance(frame, Mapping):
        names, columns = list(frame), list(frame.values())
        sizes, column = set(map(_size, columns)), columns.__getitem__
    elif hasattr(type(frame), "iloc"):  # Narwhals would refuse headings that repeat
        frame = _with_index(frame)
        names, sizes, column = list(frame.columns), {len(frame)}, lambda i: frame.iloc[:, i]
    elif hasattr(type(frame), "column_names"):
        names, sizes, column = frame.column_names, {len(frame)}, frame.column
    else:
        frame = _eager(frame, name)
        names, sizes, column = frame.columns, {len(frame)}, lambda i: frame[:, i]
    if len(sizes) != 1 or not names or (size := sizes.pop()) < 0:
        raise InputError(f"The columns of {name} are empty or uneven. Give each one value a row.")
    if size > size_limits.ROWS:
        raise too_many_rows(name)
    if len(names) > size_limits.COLUMNS:
        raise too_many_columns(name)
    return Sheet(_Frame(name, size, len(names), column), list(map(_heading, names)), 0)


def _eager(frame: Any, name: str) -> Any:
    import narwhals

    try:
        if hasattr(type(frame), "collect_schema"):
            return narwhals.from_native(frame).lazy().head(size_limits.ROWS + 1).collect()
        import pyarrow

        return narwhals.from_native(pyarrow.table(frame))
    except ImportError:
        raise missing_extra("parquet", "pyarrow", "Reading this kind of frame") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"Cannot read {name}: {error}. Give a table with named columns.") from None


def _size(column: Any) -> int:
    try:
        return -1 if isinstance(column, str) else len(column)
    except TypeError:
        return -1


def _with_index(frame: Any) -> Any:
    """A pivot or a sum by period has its labels in pandas's index."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    index = frame.index
    is_plain = index.dtype.kind in "iu" and index.name is None
    return frame if is_plain or set(index.names) & set(frame.columns) else frame.reset_index()


def _heading(name: object) -> str:
    if isinstance(name, tuple):
        return " ".join(map(_heading, name))
    return as_text(name) if hasattr(name, "freqstr") else str(name)


def _values(column: Any) -> np.ndarray:
    if isinstance(column, np.ndarray):
        return column
    if isinstance(column, list | tuple):
        return np.fromiter(column, object, len(column))
    import narwhals

    if hasattr(column, "to_series"):  # pandas's index
        column = column.to_series()
    elif hasattr(column, "__arrow_c_array__"):
        import pyarrow

        column = pyarrow.chunked_array([column])
    series = narwhals.from_native(column, series_only=True, pass_through=True)
    if not isinstance(series, narwhals.Series):
        return np.fromiter(column, object, len(column))
    kind = series.dtype
    if isinstance(kind, narwhals.Datetime) and kind.time_zone:  # it belongs to its own clock's day
        series = series.dt.replace_time_zone(None)
    # NumPy would give a null some category, or make floats of long serials beside it.
    if kind in (narwhals.Categorical, narwhals.Enum) or (
        kind.is_integer() and series.null_count() < len(series) and series.max() > EXACT
    ):
        return np.fromiter(series.to_list(), object, len(series))
    return series.to_numpy()
