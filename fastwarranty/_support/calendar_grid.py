"""Time in numbered periods. Times are in the unit of age, and the present is 0."""

import math
from typing import Any, NamedTuple

import numpy as np

from .arguments import Floats, Index
from .day_numbers import YEAR, first_of, months_of, period_name

_USUAL_RUSH = 2.5


class Grid(NamedTuple):
    step: float  # a period's usual length
    present: int  # the number of the period that has just ended, or is running
    months: int = 0  # in a period, if they have dates
    as_of: float = math.nan  # the present day, if periods follow the calendar day by day

    @property
    def year(self) -> float | None:
        return 12 * self.step / self.months if self.months else None

    @property
    def month(self) -> float:
        """Or a period, where they have no dates."""
        return self.step / (self.months or 1)

    @property
    def day(self) -> float:
        """0 unless times are whole days."""
        return 0 if math.isnan(self.as_of) else 12 * self.month / YEAR

    def number(self, times: Floats) -> Index:
        if not self.day:
            return self.present + 1 + np.floor(times / self.step + 1e-9).astype(np.intp)
        return months_of(self.as_of + np.rint(times / self.day)) // self.months

    def start(self, numbers: Index) -> Floats:
        if not self.day:
            return (numbers - self.present - 1.0) * self.step
        return (first_of(numbers * self.months) - 0.5 - self.as_of) * self.day

    def phase(self, times: Floats) -> Floats:
        """The time of year, as an angle from 1 January."""
        since = self.present + (times - self.start(np.array(self.present))) / self.step
        return 2 * np.pi * since * self.months / 12

    def name(self, number: int) -> str:
        if self.months:
            return period_name(number * self.months, self.months)
        return f"period {number + 1}"


class Cells(NamedTuple):
    """Units that are now between two ages, over a time between two others. All broadcast."""

    youngest: Floats
    oldest: Floats
    start: Floats
    end: Floats

    @property
    def age(self) -> Floats:
        return (self.youngest + self.oldest + self.start + self.end) / 2

    def share_between(self, low: Any, high: Any) -> Floats:
        """Of the time that they spend, the part at these ages."""
        return np.maximum(self._share_below(high) - self._share_below(low), 0)

    def share_ending(self, cover: Any, month: float) -> Floats:
        """The share of a rush's logarithm that they get, by the part of their time under this cover
        that is in its last month. It is exact for a rush of the usual size."""
        last = self.share_between(np.maximum(np.minimum(cover, 1e300) - month, 0), cover)
        share = np.minimum(last / np.maximum(self.share_between(0, cover), 1e-9), 1)
        return np.log1p(share * (_USUAL_RUSH - 1)) / math.log(_USUAL_RUSH)

    def _share_below(self, age: Any) -> Floats:
        length = self.end - self.start
        width = np.maximum(self.oldest - self.youngest, 1e-3 * length)
        x = np.clip(age - self.youngest - self.start, 0, width + length)
        outside = np.maximum(x - width, 0) ** 2 + np.maximum(x - length, 0) ** 2
        return (x**2 - outside) / (2 * width * length)
