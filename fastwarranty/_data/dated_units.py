"""Units by their dates, between a table and the data that it becomes."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats

STATUSES = ("failed", "running", "no-claim")
FAILED, RUNNING, NO_CLAIM = range(3)


@dataclass(frozen=True)
class Units:
    """Dates are day numbers. Whatever is unknown is NaN."""

    count: Floats
    status: Floats
    built: Floats
    sold: Floats
    ended: Floats
    reported: Floats
    usage: Floats
    segment: Floats | None = None
    part: Floats | None = None

    @classmethod
    def unclaimed(
        cls, count: Floats, built: Floats | None, sold: Floats | None, segment: Floats | None
    ) -> Self:
        unknown, running = np.full(count.size, np.nan), np.full(count.size, float(RUNNING))
        built, sold = (unknown if dates is None else dates for dates in (built, sold))
        return cls(count, running, built, sold, unknown, unknown, unknown, segment)

    def joined(self, other: Self) -> Self:
        """With units that claim for no part."""
        others = vars(other) | {"part": np.full(other.count.size, -1.0)}
        own = {name: x for name, x in vars(self).items() if x is not None}
        return type(self)(**{name: np.append(x, others[name]) for name, x in own.items()})

    def take(self, rows: NDArray[Any]) -> Self:
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        own = {name: x for name, x in vars(self).items() if x is not None}
        return type(self)(**{name: _taken(x, rows) for name, x in own.items()})

    @property
    def marks(self) -> dict[str, Floats]:
        return {name: x for name in ("segment", "part") if (x := vars(self)[name]) is not None}

    @property
    def start(self) -> Floats:
        """The day from which each unit's age is counted."""
        undated = np.isnan(self.sold)
        return np.where(undated, self.built, self.sold) if undated.any() else self.sold

    def ages(self, as_of: float, days: float) -> Floats:
        """In a unit of so many days. Rows that are left out may be odd, and get some age."""
        age = (np.where(np.isnan(self.ended), as_of, self.ended) - self.start) / days
        return age if self.count.all() else np.where(self.count, age, np.nan_to_num(np.abs(age)))

    def where(self, rows: NDArray[Any], **values: Any) -> Self:
        """With other values in these rows."""
        changed = {name: np.where(rows, new, vars(self)[name]) for name, new in values.items()}
        return replace(self, **changed)


def unknown_for(rows: int) -> Floats:
    """A column that a table lacks, which takes no memory."""
    return np.broadcast_to(np.nan, rows)


def is_lacking(column: Floats) -> bool:
    return column.strides == (0,) and column.size > 0 and bool(np.isnan(column[0]))


def _taken(column: Floats, rows: NDArray[Any]) -> Floats:
    return unknown_for(rows.size) if is_lacking(column) else column[rows]


def as_date(day: float) -> datetime.date:
    return datetime.date.fromordinal(int(day))
