"""The reserve on one date: the cost of the claims not yet on file, on every unit sold."""

import math

import numpy as np

from .._kernels.payments import Amounts
from .._lags.daily import delayed
from .._lags.lag_distribution import LONGEST_LAG
from .._projection.book import FlatCosts, Job
from .._projection.cash_flows import Outlook, discount_factors
from .._projection.fleet import Fleet, Pricing
from .._projection.severity import grouped
from .._support.arguments import Floats
from .._support.day_numbers import YEAR
from .._terms import Cover

_MOST_STEPS = 36


class Provision:
    """Money is discounted to the date, at a yearly `rate`, from the day that a claim is filed.

    It is parted by sale at `starts`, so many days ago. With none it is wanted only as a total, and
    a flat, undiscounted run-off is then worked out in one step. Its arrays have the book's rows.
    """

    def __init__(
        self,
        fleet: Fleet,
        cover: Cover,
        has_own_covers: bool,
        pricing: Pricing,
        days: float,
        rate: float,
        threads: int,
        progress: bool = False,
        starts: Floats | None = None,
    ) -> None:
        assert fleet.data
        self.fleet, self.pricing, self.has_own_covers = fleet, pricing, has_own_covers
        span, is_parted = math.ceil(cover.until * days), starts is not None
        is_dated = is_parted or rate or fleet.portfolio or pricing.inflation
        steps = min(math.ceil(12 * span / YEAR - 0.1), _MOST_STEPS) if is_dated else 1
        self.ends = np.unique(np.rint(np.linspace(0, span, max(steps, 1) + 1)).astype(np.intp))
        self.lag = np.ones(1)
        if fleet.backlog:
            lag = fleet.backlog.lag
            below = lag.cdf(lag.quantile(0.999, LONGEST_LAG) + 1)
            self.lag = np.diff(np.append(below[:-1], 1), prepend=0)
        self.by_day = discount_factors(rate, np.arange(span + self.lag.size + 1) / YEAR)
        factors = np.array([self._filed(one) @ self.by_day for one in np.eye(self.ends.size)])

        outlook = Outlook(cover, np.linspace(0, span / days, self.ends.size))
        if starts is not None:
            outlook = outlook._replace(vintages=(starts[:0:-1] + 0.5) / days)
        self.job = Job(outlook, factors, threads, progress, is_parted)
        self.book = fleet.book(pricing, self.job, has_own_covers)
        self.book.warn_of_doubts()
        self.expected = expected = self.book.expected
        self.claims, self.by_sale = expected.claims.sum(axis=1), expected.worth[:, ::-1]
        self.total = expected.worth.sum(axis=1)

    @property
    def sold(self) -> Floats:
        """The units of each segment."""
        data, backlog = self.fleet.data, self.fleet.backlog
        assert data
        if not self.fleet.portfolio:
            return np.array([data.units - (backlog.unsold if backlog else 0)])
        data = self.fleet.served.data
        return data.by_segment(data.count)

    def _filed(self, money: Floats) -> Floats:
        """By the day ahead, from that of each step and of the claims not yet reported."""
        by_day, lengths = np.zeros(self.by_day.size), np.diff(self.ends)
        by_day[1 : self.ends[-1] + 1] = np.repeat(money[:-1] / lengths, lengths)
        by_day = delayed(by_day, self.lag)
        # Of claims that happen at a steady rate, so many are still to wait 1, 2... days.
        left = np.maximum(1 - self.lag.cumsum(), 0) + 1e-12
        by_day[1 : left.size + 1] += money[-1] * left / left.sum()
        return by_day

    def is_vague(self) -> bool:
        """Whether the central 90% of the draws' claims span tenfold, or miss their mean."""
        claims, weights = self.book.claims_by_draw()
        order = np.argsort(claims)
        low, high = claims[order[weights[order].cumsum().searchsorted([0.05, 0.95])]]
        return bool(high > 10 * low or self.claims[0] > 1.01 * high)

    def of_new_units(self, units: Floats) -> Floats:
        """The cost of so many of each segment, discounted to the day of their sale."""
        job = self.job._replace(outlook=self.job.outlook.as_one(), is_detailed=False)
        return self.fleet.new(units, self.pricing, job, self.has_own_covers).expected.worth[:, 0]

    def by_payment(self, row: int, ends: Floats) -> Floats:
        """In the periods that end so many days ahead."""
        so_far = (self._filed(self.expected.money[row]) * self.by_day).cumsum()
        return np.diff(so_far[np.minimum(ends, so_far.size - 1)], prepend=0)

    def amounts(self, part: int) -> Amounts:
        if isinstance(self.pricing, FlatCosts):
            return self.pricing.severity.amounts
        return grouped(*self.pricing.usual_amounts(part)).amounts

    def mean_cost(self, row: int) -> float:
        """Of a claim in full."""
        if isinstance(self.pricing, FlatCosts) and not self.pricing.inflation:
            return self.pricing.severity.mean
        return float(self.expected.money[row].sum() / (self.expected.shares[row].sum() or 1))
