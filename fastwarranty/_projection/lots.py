"""Units under some covers, with the draws of their life and whatever multiplies its hazard."""

from typing import Any, NamedTuple, Self

import numpy as np

from .._data.insured_units import Column
from .._kernels.draws import Draws
from .._support.arguments import Floats, Index
from .._terms import Cover
from .exposure import Exposure


class Factors(NamedTuple):
    """Under a draw, a unit's is exp(levels[batch] + design @ slopes), times that of the date."""

    # By unit:
    batch: Index
    design: Floats
    # By draw:
    levels: Floats
    slopes: Floats
    by_date: Floats  # in steps from now; 1 beyond them
    per_date: float  # steps in one unit of age

    def take(self, rows: Any) -> Self:
        return self._replace(batch=self.batch[rows], design=self.design[rows])

    def of_draws(self, numbers: Index) -> Self:
        levels, slopes, by_date = (x[numbers] for x in (self.levels, self.slopes, self.by_date))
        return self._replace(levels=levels, slopes=slopes, by_date=by_date)

    def aligned(self) -> Self:
        arrays: list[Any] = [np.array(x, order="C") for x in self[:-1]]
        return self._replace(**dict(zip(self._fields, arrays, strict=False)))


class Lot(NamedTuple):
    draws: Draws
    exposure: Exposure
    covers: tuple[Cover, ...]
    factors: Factors | None = None
    starts: Column = 0  # the time until they are in service, which their `age` allows for

    @property
    def cover(self) -> Cover:
        return self.covers[0]

    @property
    def size(self) -> int:
        return self.exposure.size

    @property
    def has_dates(self) -> bool:
        """Whether its hazard has a factor for each."""
        return bool(self.factors and self.factors.by_date.size)

    def under(self, *covers: Cover) -> Self:
        return self._replace(covers=covers)

    def take(self, rows: Any) -> Self:
        covers, starts = tuple(cover.take(rows) for cover in self.covers), self.starts
        factors = self.factors and self.factors.take(rows)
        starts = starts[rows] if isinstance(starts, np.ndarray) else starts
        return type(self)(self.draws, self.exposure.take(rows), covers, factors, starts)

    def of_draws(self, numbers: Index, weights: Floats | None = None) -> Self:
        factors = self.factors and self.factors.of_draws(numbers)
        return self._replace(draws=self.draws.take(numbers, weights), factors=factors)

    def aged(self, ages: Floats) -> Self:
        """The same units, as if they were so old."""
        return self._replace(exposure=self.exposure._replace(age=ages - self.starts, known=ages))

    @property
    def traits(self) -> list[Floats]:
        """The columns in which they differ, but for their age."""
        units, found = self.exposure, []
        if self.factors:
            found += [self.factors.batch.astype(float), *self.factors.design.T]
        found += [units.rate, units.claims, units.last, self.starts, *self.cover.numbers]
        distinct = {id(x): x for x in found if isinstance(x, np.ndarray)}
        return list(map(np.ascontiguousarray, distinct.values()))
