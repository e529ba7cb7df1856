"""The reserve on one date: the cost of the claims not yet on file, on every unit sold."""

import math
from typing import NamedTuple

import numpy as np

from ..._data.segments import ONE_SEGMENT
from ..._kernels.payments import Amounts
from ..._lags.daily import delayed
from ..._lags.lag_distribution import LONGEST_LAG
from ..._projection.book import Expected, FlatCosts, Job, in_rows
from ..._projection.cash_flows import Outlook, discount_factors
from ..._projection.fleet import Fleet, Pricing
from ..._projection.severity import grouped
from ..._support.arguments import Floats, Index
from ..._support.day_numbers import YEAR
from ..._terms import Cover

_MOST_STEPS = 36


class Basis(NamedTuple):
    """What a reserve is for, and how it is worked out."""

    cover: Cover
    has_own_covers: bool
    days: float  # in the unit of age
    rate: float = 0  # of interest, for a year
    threads: int = 1


class Provision:
    """Money is discounted to the date from the day that a claim is filed. Arrays are by line and
    part, and then by step of the run-off, with a last for the claims not yet reported.

    It is parted by sale at `starts`, so many days ago. With a `window`, its worth and its runs
    count only the claims that are filed within so many days.
    """

    def __init__(
        self,
        fleet: Fleet,
        pricing: Pricing,
        basis: Basis,
        starts: Floats | None = None,
        window: float | None = None,
    ) -> None:
        assert fleet.data
        self.fleet, self.pricing, self.basis = fleet, pricing, basis
        self.segments, days = fleet.data.segments or ONE_SEGMENT, basis.days
        span, is_detailed = math.ceil(basis.cover.until * days), starts is not None or bool(window)
        is_monthly = is_detailed or basis.rate or fleet.portfolio or pricing.inflation
        steps = min(math.ceil((12 if is_monthly else 4) * span / YEAR - 0.1), _MOST_STEPS)
        ends = np.unique(np.rint(np.linspace(0, span, max(steps, 1) + 1)).astype(np.intp))
        self._filing = _filing(ends, fleet)
        self.by_day = discount_factors(basis.rate, np.arange(self._filing.shape[1]) / YEAR)
        counted = self.after(np.array([window]))[0][0].clip(0, 1) if window else None
        self.factors = self._filing @ self.by_day if counted is None else counted

        outlook = Outlook(basis.cover, np.linspace(0, span / days, ends.size))
        if starts is not None:
            outlook = outlook._replace(vintages=(starts[:0:-1] + 0.5) / days)
        asked = basis.threads, is_detailed
        self.job = Job(outlook, self.factors, *asked, counted=counted)
        self.book = fleet.book(pricing, self.job, basis.has_own_covers)
        self.book.warn_of_doubts()
        self.cells = self.book.cells
        self.by_sale = self.cells.worth[..., ::-1]
        self.total = self.by_sale.sum(axis=2)

    @property
    def sold(self) -> Floats:
        """The units of each segment."""
        data, backlog = self.fleet.data, self.fleet.backlog
        assert data
        if not self.fleet.portfolio:
            return np.array([data.units - (backlog.unsold if backlog else 0)])
        data = self.fleet.served.data
        return data.by_segment(data.count)

    @property
    def ibnr(self) -> Floats:
        return self.cells.money[..., -1] * self.factors[-1]

    def in_rows(self, cells: Floats) -> Floats:
        return in_rows(self.book, cells)

    def after(self, days: Floats | Index) -> tuple[Floats, Floats]:
        """So many days on, for a claim of each step: the chance that it is on file, and the worth
        then of what it is still to cost."""
        day = np.clip(days, 0, self.by_day.size - 1).astype(np.intp)
        later = (self._filing * self.by_day).cumsum(axis=1)
        later = (later[:, -1:] - later[:, day]) / self.by_day[day]
        return self._filing.cumsum(axis=1)[:, day].T, later.T

    def is_vague(self) -> bool:
        """Whether the central 90% of the draws' claims span tenfold, or miss their mean."""
        claims, weights = self.book.claims_by_draw()
        order = np.argsort(claims)
        low, high = claims[order[weights[order].cumsum().searchsorted([0.05, 0.95])]]
        return bool(high > 10 * low or self.cells.claims.sum() > 1.01 * high)

    def of_new_units(self, units: Floats) -> Expected:
        """For so many of each segment, discounted to the day of their sale."""
        job = self.job._replace(outlook=self.job.outlook.as_one(), is_detailed=False)
        return self.fleet.new(units, self.pricing, job, self.basis.has_own_covers).cells

    def due_by(self, days: Index) -> Floats:
        """The part of the total that is filed within each of so many days."""
        so_far = (self._filing * self.by_day).cumsum(axis=1)
        return self.cells.money @ so_far[:, np.minimum(days, self.by_day.size - 1)]

    def worth_at(self, rate: float) -> float:
        by_day = discount_factors(rate, np.arange(self.by_day.size) / YEAR)
        return float((self.cells.money @ (self._filing @ by_day)).sum())

    def amounts(self, part: int) -> Amounts:
        if isinstance(self.pricing, FlatCosts):
            return self.pricing.severity.amounts
        return grouped(*self.pricing.usual_amounts(part)).amounts

    @property
    def mean_costs(self) -> Floats:
        """Of a claim in full, in the book's rows."""
        money, shares = (self.in_rows(x.sum(axis=2)) for x in (self.cells.money, self.cells.shares))
        if isinstance(self.pricing, FlatCosts) and not self.pricing.inflation:
            return np.full(money.size, self.pricing.severity.mean)
        return money / np.where(shares > 0, shares, 1)


def _filing(ends: Index, fleet: Fleet) -> Floats:
    """For a claim of each step, the chance that it is filed on each day ahead."""
    lag = np.ones(1)
    if fleet.backlog:
        below = fleet.backlog.lag.cdf(fleet.backlog.lag.quantile(0.999, LONGEST_LAG) + 1)
        lag = np.diff(np.append(below[:-1], 1), prepend=0)
    chances, lengths = np.zeros((ends.size, ends[-1] + lag.size + 1)), np.diff(ends)
    step = np.repeat(np.arange(lengths.size), lengths)
    chances[step, np.arange(1, ends[-1] + 1)] = 1 / lengths[step]
    chances = delayed(chances, lag)
    # Of claims that happen at a steady rate, so many are still to wait 1, 2... days.
    left = np.maximum(1 - lag.cumsum(), 0) + 1e-12
    chances[-1, 1 : left.size + 1] = left / left.sum()
    return chances
