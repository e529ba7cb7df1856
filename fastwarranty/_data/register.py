"""The claims register: a dated table's lines and units, with the day that each became known."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import Flags, Floats, Index
from .dated_units import FAILED, Units, is_lacking
from .histories import (
    Costs,
    Histories,
    costs_of,
    first_lines,
    gathered,
    leading_rows,
    totals,
)
from .timeline import Given

_MOST_CELLS = 2**23  # that are counted rather than sorted
_OF_A_LINE = ("unit", "pool", "cost", "paid", "recovered")


class Pools(NamedTuple):
    """Like units, whether or not they claim. Their earliest dates spread over `length` days."""

    units: Units
    length: Floats

    def unclaimed(self, pool: Index, count: Floats, day: float) -> Units:
        """All but so many from each `pool`, as known on this day: whole units, spread evenly."""
        left = self.units.count - np.bincount(pool, count, self.length.size)
        lengths = np.where(left > 0, self.length, 0).astype(np.intp)
        pool = np.repeat(np.arange(left.size), lengths)
        offset = np.arange(pool.size) - (lengths.cumsum() - lengths)[pool]
        by_end, by_start = (
            np.floor(k / lengths[pool] * left[pool] + 0.5) for k in (offset + 1, offset)
        )
        units = self.units.take(pool)
        built, sold = units.built + offset, units.sold + offset
        sold, ended = (np.where(dates > day, np.nan, dates) for dates in (sold, units.ended))
        # Stock says nothing of the life, and is kept only where it cannot be told from the rest.
        is_dated = not np.isnan(self.units.sold[self.units.count > 0]).any()
        is_there = (sold if is_dated else np.fmin(built, sold)) <= day
        units = replace(units, count=by_end - by_start, built=built, sold=sold, ended=ended)
        return units.take(is_there & (units.count > 0))


def pooled(units: Units, length: Floats) -> tuple[Pools, Index]:
    """Rows with the same dates as one, and each row's pool."""
    pool, size = np.zeros(length.size, np.intp), 1
    segment = () if units.segment is None else (units.segment,)
    for column in (units.built, units.sold, units.ended, length, *segment):
        if is_lacking(column):
            continue
        low, high = np.fmin.reduce(column), np.fmax.reduce(column)
        if low != low or (low == high and not np.isnan(column).any()):
            continue
        width = int(high - low) + 2
        days = column - (low - 1)
        pool *= width
        pool += np.fmax(days, 0, out=days).astype(np.intp)
        if size * width > _MOST_CELLS:
            pool = np.unique(pool, return_inverse=True)[1]
        else:
            pool = ((np.bincount(pool) > 0).cumsum() - 1)[pool]
        size = int(pool.max()) + 1
    rows = np.empty(size, np.intp)
    rows[pool] = np.arange(pool.size)
    some = units.take(rows)
    count = np.bincount(pool, units.count).astype(float)
    merged = Units.unclaimed(count, some.built, some.sold, some.segment)
    return Pools(replace(merged, ended=some.ended), length[rows]), pool


@dataclass(frozen=True, eq=False)
class Register:
    lines: Units  # of the claims, each with its unit's dates
    unit: Index
    pool: Index
    cost: Floats | None
    pools: Pools
    as_of: float
    days: float  # in the unit of age
    given: Given
    lists_every_claim: bool  # where a row for each unit might hold its first alone
    is_cost_named: bool
    paid: Floats | None = None  # each line's day of payment, or NaN while it has none
    recovered: Floats | None = None  # from suppliers, on each line

    @property
    def filed(self) -> Floats:
        """The day on which each line reached the file."""
        return np.fmax(self.lines.ended, self.lines.reported)

    @property
    def settled(self) -> Floats:
        """The day on which each line was paid; or filed, if payments have no dates."""
        return self.filed if self.paid is None else np.where(self.paid > 0, self.paid, np.inf)

    def take(self, rows: Flags | Index) -> "Register":
        columns = {name: vars(self)[name] for name in _OF_A_LINE}
        own: dict[str, Any] = {name: x[rows] for name, x in columns.items() if x is not None}
        return replace(self, lines=self.lines.take(rows), **own)

    def on(self, day: float) -> "Register":
        """What the file showed at the end of this day."""
        known = self.take(self.filed <= day)
        # With no dates of report, a claim is on file from the day that it happens.
        has_reports = not np.isnan(known.lines.reported).all()
        return replace(
            known, as_of=day, given=self.given if has_reports else self.given._replace(lag=None)
        )

    @property
    def may_have_repeats(self) -> bool:
        return self.lists_every_claim or np.bincount(self.unit).max(initial=0) > 1

    def claims(self) -> "Register":
        """A line for each claim: the first to be filed, with the cost of all."""
        lines = self.take(np.argsort(self.filed, kind="stable"))
        firsts = first_lines(lines.unit, lines.lines.ended, lines.lines.part)
        cost = None if lines.cost is None else totals(firsts, lines.cost)
        return replace(lines, cost=cost).take(firsts == np.arange(firsts.size))

    def costs(self) -> Costs | None:
        """Of `claims`."""
        if self.cost is None:
            return None
        lines = self.lines
        when = {"age": lines.ages(self.as_of, self.days)}
        when |= {"ago": (self.as_of - lines.ended) / self.days} if self.as_of == self.as_of else {}
        return costs_of(self.cost, lines.count, self.is_cost_named, **when, **lines.marks)

    def histories(self) -> Histories | None:
        """Of `claims`. None if the table may have left repeats out."""
        lines, is_claim = self.lines, self.lines.status == FAILED
        if not self.may_have_repeats:
            return None
        leads = leading_rows(self.unit, lines.ended, is_claim)
        firsts, sold = np.flatnonzero(leads == np.arange(leads.size)), lines.sold[leads]
        closed = self.pools.units.ended[self.pool[firsts]]
        ends = np.fmin(closed, self.as_of)
        firsts, closed, ends = (x[ends == ends] for x in (firsts, closed, ends))
        rows = np.append(np.arange(leads.size), firsts)  # each claim, and then each unit's end
        age = (np.append(lines.ended, ends) - sold[rows]) / self.days
        marks = {name: column[rows] for name, column in lines.marks.items()}
        if (closed < self.as_of).any():
            marks["gone"] = np.append(np.zeros(leads.size), self.as_of - ends) / self.days
        return gathered(
            leads[rows],
            age,
            np.append(lines.usage, np.full(firsts.size, np.nan)),
            np.arange(rows.size) < leads.size,
            lines.count[rows],
            np.append(~is_claim, ~(closed <= self.as_of)),
            marks,
        )
