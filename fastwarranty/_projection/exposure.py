"""What is known of each unit, for lives in which it may claim again; and a few for many."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._data import NO_CLAIM, AnyRows, Bounds, Pairs
from .._data.histories import Repairs
from .._kernels import runtime
from .._lags.daily import advanced
from .._support.arguments import Flags, Floats
from .._support.errors import warn
from .._support.recombination import edges_of, in_cells, thinned
from .cohort_fft import Waiting

# By the number of columns that vary: the degree kept, and a cell's width at level 0.
_GRIDS = {1: (4, 1.0), 2: (4, 3.0), 3: (3, 4.0), 4: (2, 4.0), 5: (2, 6.0), 6: (1, 6.0)}
_MOST_KINKS = 12


class Histories(NamedTuple):
    units: Floats
    now: Floats  # the age: below 0 for a unit that is yet to be sold
    known: Floats  # the age up to which its claims are made known, sooner or later
    window: Floats  # and the usage
    last: Floats  # the age at its last claim
    claims: Floats
    rate: Floats  # of use: NaN if it is unknown, and 1 on one axis
    is_waiting: bool = False  # whether its latest claims may not be on file yet

    def take(self, rows: np.ndarray, units: Floats | None = None) -> "Histories":
        own: dict[str, Any] = {name: getattr(self, name)[rows] for name in self._fields[:-1]}
        return self._replace(**own)._replace(units=own["units"] if units is None else units)

    def condensed(
        self, limits: tuple[float, float], ends: Floats, level: int, is_finer: bool, threads: int
    ) -> "Histories":
        """As `Survivors.condensed`."""
        if self.units.size < 50:
            return self
        age, rate = np.maximum(self.now, 0), np.nan_to_num(self.rate, nan=1)
        # Most units are known up to their age or to one limit, and those differ in nothing more.
        known = np.round(self.known / np.maximum(np.minimum(age, self.known.max()), 1e-300), 9)
        since = runtime.apply("log1p", 100 * (age - self.last) / (age.max() or 1)) * (self.last > 0)
        window = np.minimum(self.window, 1e99)
        others = np.log(rate), since, self.claims, np.where(age > 0, known, known.max()), window
        columns = [self.now, *(x for x in others if x.min() < x.max())]
        degree, width = _GRIDS[len(columns)]
        degree, level = degree + is_finer, level + is_finer
        most = 2 ** (15 // len(columns))
        edges = [edges_of([thinned(x)], width / 2**level, most) for x in columns]
        left = np.fmin(limits[0], limits[1] / self.rate)
        kinks = np.append(thinned(ends, _MOST_KINKS * 2**level), 0)
        keys = [*columns, np.minimum(left - self.now, 1e99)]
        kept = in_cells(columns, keys, [*edges, np.unique(kinks)], self.units, degree, threads)
        return self.take(*kept)


def histories_of(data: AnyRows, waiting: Waiting | None, claimed: Floats | None) -> list[Histories]:
    """`claimed` is the chance of a claim by each day, if there are waits."""
    calendar, (age_limit, usage_limit) = waiting and waiting.calendar, data.limits
    is_late = bool(calendar and calendar.clock.lag is not None)
    left = ~data.failed & ~calendar.in_cohorts if calendar else ~data.failed
    steady = calendar.steady if calendar else np.zeros(len(data), bool)
    groups = [
        _unclaimed(data, left & ~steady),
        _unclaimed(data, steady)._replace(is_waiting=is_late),
    ]
    if waiting and claimed is not None:
        now, units = _by_age(waiting, claimed)
        none, rate = np.zeros(now.size), np.full(now.size, math.nan if data.axes == 2 else 1.0)
        known = np.clip(now, 0, age_limit)
        groups.append(Histories(units, now, known, none + usage_limit, none, none, rate, is_late))
    if data.failures:
        repairs, now = (data.repairs, data.repairs.end) if data.repairs else _first_claims(data)
        window = np.full(now.size, usage_limit)
        rate = repairs.rates(usage_limit) if data.axes == 2 else np.ones(now.size)
        known = np.maximum(np.minimum(repairs.end, age_limit), repairs.last)
        own = Histories(repairs.count, now, known, window, repairs.last, repairs.each, rate)
        waits = repairs.is_waiting & is_late
        groups += [own.take(~waits), own.take(waits)._replace(is_waiting=True)]
    is_read = [group.rate == group.rate for group in groups]
    parts = (
        g.take(rows) for g, read in zip(groups, is_read, strict=True) for rows in (read, ~read)
    )
    return [part for part in parts if part.units.size]


def new_units(sales: Floats, period: float, axes: int) -> Histories:
    start = np.flatnonzero(sales)
    none, rate = np.zeros(start.size), np.full(start.size, math.nan if axes == 2 else 1.0)
    return Histories(sales[start], none - start * period, none, none + math.inf, none, none, rate)


def _unclaimed(data: AnyRows, chosen: Flags) -> Histories:
    units, now, none = data.count[chosen], data.extra("now")[chosen], np.zeros(chosen.sum())
    if isinstance(data, Bounds):
        return Histories(units, now, data.lower[chosen], none + math.inf, none, none, none + 1)
    age, usage = data.age[chosen], data.usage[chosen]
    # A window with no usage says nothing, which the least positive usage stands for.
    is_windowed = (data.codes[chosen] == NO_CLAIM) & (usage == usage)
    window = np.where(is_windowed, np.fmax(usage, 1e-300), math.inf)
    rate = np.where(data.has_reading[chosen], usage / np.where(age > 0, age, 1), math.nan)
    return Histories(units, now, age, window, none, none, rate)


def _by_age(waiting: Waiting, claimed: Floats) -> tuple[Floats, Floats]:
    """The ages today of the units known only by their dates, and how many have each."""
    calendar, waits, ahead = waiting.calendar, waiting.waits, waiting.ahead
    if_sold, if_built = calendar.unclaimed(claimed, waits)
    units = np.append(np.zeros(ahead), calendar.built / if_built)
    units = advanced(units, waits.delay.pmf(units.size))
    units[ahead:] = units[ahead:] * waits.undated * if_sold + calendar.sold
    units[:ahead] *= waiting.counts_stock
    days = np.flatnonzero(units > 1e-13 * units.max())
    return (days - ahead).astype(float) * waiting.day, units[days]


def unsold(waiting: Waiting, claimed: Floats) -> float:
    calendar, waits = waiting.calendar, waiting.waits
    built = calendar.built / calendar.unclaimed(claimed, waits)[1]
    return float(built @ (1 - waits.delay.cdf(calendar.days)))


def _first_claims(data: AnyRows) -> tuple[Repairs, Floats]:
    """Where nothing is known of a unit since its first failure; and each one's age today."""
    rows = np.flatnonzero(data.failed)
    if isinstance(data, Pairs):
        rows = rows[data.age[rows] > 0]
        age, usage = data.age[rows], data.usage[rows]
    else:
        age, usage = (data.lower + data.upper)[rows] / 2, np.full(rows.size, math.nan)
    if "now" not in data.extras:
        warn(
            "The data do not say how old the units that failed are today, so their repeat claims "
            "are forecast from the age of failure, which puts too many in the future. Give "
            "RepairData, or a table with dates and a cover."
        )
    now, unit = np.maximum(data.extra("now")[rows], age), np.arange(rows.size)
    return Repairs(data.count[rows], age, usage / age, unit < 0, unit, age, usage), now
