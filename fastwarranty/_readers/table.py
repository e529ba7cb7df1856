"""The columns that were picked from a source, and where each row came from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Flags, shown
from .._support.errors import InputError
from .columns import Plan

# Text as it was written, or numbers that the source had already typed.
Cells = list[str] | NDArray[Any]

MISSING = frozenset(["", "na", "n/a", "nan", "nat", "null", "none", "<na>", "unknown", *"-*?"])
_EXACT = 2**53  # longer serial numbers would run together as floats


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Cells
    place: Callable[[int], str]  # a row's place in its source, such as "a.csv, line 7"

    def error(self, row: int, complaint: str) -> InputError:
        cell = self.cells[row]
        value = "the empty cell" if cell == "" or cell != cell else shown(cell)
        return InputError(f"{self.place(row)}, column {shown(self.name)}: {value} {complaint}")

    def require(self, good: Flags, complaint: str) -> None:
        if not good.all():
            raise self.error(int(np.argmin(good)), complaint)

    def each(self, convert: Callable[[str], float]) -> NDArray[np.float64]:
        """Converts each distinct cell once. A ValueError's text becomes the complaint."""
        if isinstance(self.cells, np.ndarray):
            distinct, index = np.unique(self.cells, return_inverse=True)
            texts = [as_text(value) for value in distinct.tolist()]
            first = Column(self.name, texts, lambda k: self.place(int(np.argmax(index == k))))
            return first.each(convert)[index]
        values: dict[str, float] = {}
        for cell in dict.fromkeys(self.cells):
            try:
                values[cell] = convert(cell)
            except ValueError as complaint:
                raise self.error(self.cells.index(cell), str(complaint)) from None
        return np.fromiter(map(values.__getitem__, self.cells), float, len(self.cells))


@dataclass(frozen=True)
class Table:
    name: str
    plan: Plan
    columns: dict[int, Column]  # by position in the source
    delimiter: str | None = None
    other_sheets: tuple[str, ...] = ()

    def get(self, role: str) -> Column | None:
        return self.columns[self.plan.roles[role]] if role in self.plan.roles else None

    def __getitem__(self, role: str) -> Column:
        return self.columns[self.plan.roles[role]]


def as_text(value: object) -> str:
    """A typed cell as text. Numbers get no decimal mark, so that they suit either convention."""
    if isinstance(value, float | np.floating) and np.isfinite(value):
        if float(value).is_integer():
            return str(int(value))
        digits, exponent = np.format_float_scientific(value).split("e")
        whole, fraction = digits.split(".")
        return f"{whole}{fraction}e{int(exponent) - len(fraction)}"
    return "" if value is None else str(value)


def as_cells(values: Any) -> Cells:
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iu" and values.max(initial=0) > _EXACT:
            return values.astype(str).tolist()
        if values.dtype.kind in "biuf":
            return values.astype(float)
        if values.dtype.kind == "M":
            return values.astype("datetime64[D]").astype(str).tolist()
        if values.dtype.kind == "m":
            return values.astype(str).tolist()  # a duration must not pass for a bare number
        values = values.tolist()
    kinds = set(map(type, values))
    if kinds == {str}:
        return list(values)
    if int in kinds and any(type(v) is int and v > _EXACT for v in values):
        return list(map(as_text, values))
    if all(
        type(v) in (float, int, bool) or v is None or (v.__class__ is str and not v) for v in values
    ):
        return np.array([np.nan if v is None or v == "" else v for v in values], float)
    return list(map(as_text, values))
