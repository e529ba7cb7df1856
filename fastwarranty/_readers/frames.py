"""pandas and Polars frames, and dicts of columns, without importing either library."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._support import limits
from .._support.errors import InputError
from .columns import make_plan
from .names import Request
from .rows import too_many_rows
from .table import Column, Table, as_cells


def is_frame(source: object) -> bool:
    return isinstance(source, Mapping) or hasattr(source, "iloc") or hasattr(source, "to_series")


def read_frame(frame: Any, request: Request) -> Table:
    name = "sales frame" if request.layout == "sales" else "frame"
    if request.layout == "sales" and hasattr(frame, "iloc") and frame.index.dtype.kind not in "iu":
        frame = frame.reset_index()  # sums by period have the period as their index
    names = list(frame if isinstance(frame, Mapping) else getattr(frame, "columns", []))
    plan = make_plan(f"the {name}", list(map(str, names)), request)
    values = {position: _values(frame, names, position) for position in plan.positions}
    sizes = {column.shape for column in values.values()}
    if len(sizes) > 1 or len(size := sizes.pop()) != 1 or size[0] == 0:
        raise InputError(f"The {name}'s columns are empty or uneven. Give each one value a row.")
    if size[0] > limits.ROWS:
        raise too_many_rows(f"The {name}")

    def place(row: int) -> str:
        return f"The {name}'s row {row} (counting from 0)"

    columns = {
        position: Column(plan.header[position], as_cells(column), place)
        for position, column in values.items()
    }
    return Table(f"the {name}", plan, columns)


def _values(frame: Any, names: list[Any], position: int) -> np.ndarray:
    if isinstance(frame, Mapping):
        column = frame[names[position]]
        return np.asarray(column) if hasattr(column, "dtype") else np.array(column, object)
    series = frame.iloc[:, position] if hasattr(frame, "iloc") else frame.to_series(position)
    return np.asarray(series.to_numpy())
