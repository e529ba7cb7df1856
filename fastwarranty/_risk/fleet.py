"""Units that may still claim, as the kernels take them; and those whose age is known."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._data import NO_CLAIM, RUNNING, AnyRows, Bounds
from .._data.timeline import SEEN
from .._kernels import fleet as kernels
from .._kernels import runtime
from .._kernels.mixture import Mixture
from .._support.checks import Flags, Floats

_ROWS_A_TASK = 256  # the kernel's most

# Gives the claims expected in each period, then those unreported, then the units unsold.
Task = Callable[[], Floats]


class Outlook(NamedTuple):
    """What a forecast asks."""

    terms: list[float]  # free and until, in age and then in usage
    edges: Floats  # the periods' starts, and then the last one's end
    discount: Floats  # for each period, and then for claims not yet reported

    @property
    def limits(self) -> tuple[float, float]:
        return self.terms[1], self.terms[3]

    @property
    def periods(self) -> int:
        return self.edges.size - 1


class Rows(NamedTuple):
    """Groups of like units. Failures are drawn between the ages `first` and `end`."""

    units: Floats
    now: Floats  # the age, or the time since building
    start: Floats | float  # the period of a sale that is yet to be made
    basis: Floats | float
    first: Floats
    end: Floats
    known: Floats  # the age known to be outlived
    floor: Floats | float  # the usage known to be outlived; on a ray, the rate of use
    window: Floats | float  # a no-claim row's limit of usage


class Fleet:
    """Rows that one kernel simulates. Each kind of fleet works out its own expected claims."""

    def __init__(
        self, rows: Rows, outlook: Outlook, steady: bool, waits: kernels.Waits | None
    ) -> None:
        table = np.array(np.broadcast_arrays(*rows), float)
        table[4:] = log_time(table[4:])
        self.rows, self.outlook, self.size = rows, outlook, rows.units.size
        self.oldest = float(rows.end.max(initial=0))
        terms, edges, discount = outlook
        self.kernel = kernels.Fleet(table, terms, edges[1], edges[-1], discount, steady, waits)

    def tasks(self, life: Mixture) -> Iterator[Task]:
        raise NotImplementedError


class KnownAges(Fleet):
    """Survivors with no waits and no rate of their own, and planned sales."""

    def __init__(
        self, data: AnyRows | None, chosen: Flags, sales: Floats, outlook: Outlook
    ) -> None:
        new, (until, usage_until) = [sales, *np.zeros((4, sales.size))], outlook.limits
        columns: Floats = np.hstack([_survivors(data, chosen), new])
        start: Floats = np.maximum(np.arange(sales.size - columns[0].size, sales.size), 0.0)
        covered = (columns[0] > 0) & (columns[1] < until) & (columns[3] < usage_until)
        count, now, known, floor, window, start = (x[covered] for x in (*columns, start))
        self.sold = start * outlook.edges[1]
        end = np.minimum(now + np.maximum(outlook.edges[-1] - self.sold, 0), until)
        rows = Rows(count, now, start, SEEN, now, end, known, floor, window)
        super().__init__(rows, outlook, False, None)

    def tasks(self, life: Mixture) -> Iterator[Task]:
        return (partial(self._expected, life, first) for first in range(0, self.size, _ROWS_A_TASK))

    def _expected(self, life: Mixture, first: int) -> Floats:
        rows, (until, usage_until) = slice(first, first + _ROWS_A_TASK), self.outlook.limits
        elapsed = np.maximum(self.outlook.edges[1:, None] - self.sold[rows], 0)
        ends = log_time(np.minimum(self.rows.now[rows] + elapsed, until))
        so_far = self.kernel.expected(life, first, ends, log_time(np.array([usage_until]))[0])
        return np.concatenate([np.diff(so_far, prepend=0), [0, 0]])


def log_time(times: Floats) -> Floats:
    return runtime.apply("log_time", times.ravel()).reshape(times.shape)


def all_terms(terms: list[tuple[float, float]]) -> list[float]:
    return [*terms[0], *(terms[1] if len(terms) == 2 else (math.inf, math.inf))]


def _survivors(data: AnyRows | None, chosen: Flags) -> list[Floats]:
    """Count, age, the age and usage known to be outlived, and a no-claim row's window of usage."""
    if data is None:
        return [np.empty(0)] * 5
    count, now = data.count[chosen], data.extra("now")[chosen]
    if isinstance(data, Bounds):
        return [count, now, data.lower[chosen], *np.zeros((2, count.size))]
    usage, status = np.nan_to_num(data.usage[chosen]), data.codes[chosen]
    # A window with no usage says nothing, which the least positive usage stands for.
    window = np.where(np.isnan(data.usage[chosen]), 0, np.maximum(usage, 1e-300))
    return [
        count,
        now,
        data.age[chosen],
        np.where((status == RUNNING) & (not data.steady), usage, 0),
        np.where(status == NO_CLAIM, window, 0),
    ]
