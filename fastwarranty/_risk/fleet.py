"""The units that may still claim: survivors in the data, and planned sales."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._checks import Floats
from .._data import NO_CLAIM, RUNNING, LifeData, UsageData
from .._errors import InputError
from .._kernels import claims, runtime
from .._kernels.mixture import Mixture

ROWS_A_TASK = 256  # the kernel's most


def _log(times: Floats) -> Floats:
    return runtime.apply("log_time", times.ravel()).reshape(times.shape)


def _survivors(data: LifeData | UsageData | None) -> list[Floats]:
    """Count, age, the usage known to be outlived, and a no-claim row's window of usage."""
    if data is None:
        return [np.empty(0)] * 4
    data = data._merged()
    alive = ~data._failed
    count = data.count[alive]
    if isinstance(data, LifeData):
        return [count, data.lower[alive], *np.zeros((2, count.size))]
    age, usage, status = data.age[alive], np.nan_to_num(data.usage[alive]), data._status[alive]
    if np.isnan(age).any():
        raise InputError(
            f"{int(count[np.isnan(age)].sum()):,} survivors have no age, so their claims cannot be "
            "placed in time. Give their ages, or leave them out of the forecast's data."
        )
    # A window with no usage says nothing, which the least positive usage stands for.
    window = np.where(np.isnan(data.usage[alive]), 0, np.maximum(usage, 1e-300))
    return [
        count,
        age,
        np.where(status == RUNNING, usage, 0),
        np.where(status == NO_CLAIM, window, 0),
    ]


class Fleet:
    def __init__(
        self,
        data: LifeData | UsageData | None,
        sales: Floats,
        terms: list[tuple[float, float]],
        edges: Floats,
        discount: Floats,
    ) -> None:
        """`edges` are the periods' starts, and then the last one's end."""
        new = [sales, *np.zeros((3, sales.size))]
        count, age, floor, window = map(np.concatenate, zip(_survivors(data), new, strict=True))
        start = np.concatenate([np.zeros(count.size - sales.size), np.arange(sales.size)])
        self.terms = [*terms[0], *(terms[1] if len(terms) == 2 else (math.inf, math.inf))]
        covered = (count > 0) & (age < self.terms[1]) & (floor < self.terms[3])
        count, age, floor, window, start = (x[covered] for x in (count, age, floor, window, start))
        self.age, self.sold, self.edges, self.discount = age, start * edges[1], edges, discount
        end = self._ages(slice(None), edges[-1:])[0]
        self.oldest = float(end.max(initial=0))
        self.rows = np.array([count, age, start, *map(_log, (age, end, floor, window))])
        self.kernel = claims.Fleet(self.rows, self.terms, edges[1], discount)

    def _ages(self, rows: slice, times: Floats) -> Floats:
        elapsed = np.maximum(times[:, None] - self.sold[rows], 0)
        return np.minimum(self.age[rows] + elapsed, self.terms[1])

    def expectation_tasks(self, life: Mixture) -> Iterator[tuple[Any, ...]]:
        usage_limit = _log(np.array([self.terms[3]]))[0]
        for first in range(0, self.age.size, ROWS_A_TASK):
            ends = self._ages(slice(first, first + ROWS_A_TASK), self.edges[1:])
            yield life, first, _log(ends), usage_limit
