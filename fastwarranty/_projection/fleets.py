"""Units that may still claim, as the kernels take them; and those whose age is known."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple, Protocol

import numpy as np

from .._data.timeline import SEEN
from .._kernels import fleet as kernels
from .._kernels import runtime
from .._kernels.draws import Draws
from .._support.arguments import Floats
from .survivors import Survivors

_ROWS_A_TASK = 256  # the kernel's most

# What a fleet expects has a slot for the claims in each period, and for those not yet reported;
# for the units unsold; and for the sum over units of the chance of a claim, squared.
CLAIMS, UNREPORTED, UNSOLD, SQUARES = slice(-2), -3, -2, -1
Task = Callable[[], Floats]  # gives those slots, in a row for each draw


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

    @property
    def slots(self) -> int:
        return self.periods + 3

    @property
    def is_free(self) -> bool:
        return self.terms[::2] == self.terms[1::2]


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


class Simulates(Protocol):
    def simulate(self, runs: Draws, key: int, first_run: int) -> tuple[Floats, Floats]: ...


class Fleet:
    """Rows that one kernel simulates. Each kind of fleet works out its own expected claims."""

    def __init__(
        self, rows: Rows, outlook: Outlook, steady: bool, waits: kernels.Waits | None
    ) -> None:
        self.rows, self.outlook, self.size = rows, outlook, rows.units.size
        self.steady, self.waits = steady, waits
        self.units, self.oldest = float(rows.units.sum()), float(rows.end.max(initial=0))
        self.states = self.size  # that one run goes through
        self.cost = self.size * (outlook.periods + 1) * (8 if steady else 1)  # of one draw

    @cached_property
    def kernel(self) -> kernels.Fleet:
        return self.kernel_with(self.rows.units)

    @property
    def simulator(self) -> Simulates:
        return self.kernel

    def kernel_with(self, units: Floats) -> kernels.Fleet:
        table = np.array(np.broadcast_arrays(*self.rows._replace(units=units)), float)
        table[4:] = log_time(table[4:])
        terms, edges, discount = self.outlook
        return kernels.Fleet(table, terms, edges[1], edges[-1], discount, self.steady, self.waits)

    def tasks(self, life: Draws) -> Iterator[Task]:
        raise NotImplementedError


class KnownAges(Fleet):
    """Survivors with no waits and no rate of their own, and planned sales."""

    def __init__(self, survivors: Survivors, sales: Floats, outlook: Outlook) -> None:
        new, (until, usage_until) = [sales, *np.zeros((4, sales.size))], outlook.limits
        columns: Floats = np.hstack([np.broadcast_arrays(*survivors[:5]), new])
        start: Floats = np.maximum(np.arange(sales.size - columns[0].size, sales.size), 0.0)
        covered = (columns[0] > 0) & (columns[1] < until) & (columns[3] < usage_until)
        count, now, known, floor, window, start = (x[covered] for x in (*columns, start))
        self.sold = start * outlook.edges[1]
        end = np.minimum(now + np.maximum(outlook.edges[-1] - self.sold, 0), until)
        rows = Rows(count, now, start, SEEN, now, end, known, floor, window)
        super().__init__(rows, outlook, False, None)

    def tasks(self, life: Draws) -> Iterator[Task]:
        for first in range(0, self.size, _ROWS_A_TASK):
            yield partial(self._expected, self.kernel, life, first)

    def _expected(self, kernel: kernels.Fleet, life: Draws, first: int) -> Floats:
        rows, (until, usage_until) = slice(first, first + _ROWS_A_TASK), self.outlook.limits
        elapsed = np.maximum(self.outlook.edges[1:, None] - self.sold[rows], 0)
        ends = log_time(np.minimum(self.rows.now[rows] + elapsed, until))
        sums = kernel.expected(life, first, ends, log_time(np.array([usage_until]))[0])
        return np.hstack([np.diff(sums[:, :-1], prepend=0), np.zeros((life.size, 2)), sums[:, -1:]])


def log_time(times: Floats) -> Floats:
    return runtime.apply("log_time", times.ravel()).reshape(times.shape)


def all_terms(terms: list[tuple[float, float]]) -> list[float]:
    return [*terms[0], *(terms[1] if len(terms) == 2 else (math.inf, math.inf))]
