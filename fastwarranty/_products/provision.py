"""The reserve on one date: the cost of the claims not yet on file, on every unit sold."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._data import AnyRows
from .._lags.cohorts import calendar_of
from .._lags.daily import delayed
from .._models import Life, view
from .._projection.cohort_fft import Waiting
from .._projection.expectation import Expectation
from .._projection.field import refunds
from .._projection.fleets import CLAIMS, UNSOLD, Outlook
from .._projection.monte_carlo import futures_of
from .._projection.severity import ClaimCost
from .._support.arguments import Floats
from .forecast import field_under, payouts_of, warn_of_reach

_YEAR, _MOST_STEPS, _LONGEST_LAG = 365.25, 36, 3653
_FEW_DRAWS = 8  # that stand for all in a share of the total


class Books:
    """Money is discounted to the date, at a yearly `rate`, from the day that a claim is filed.
    Unless it is `timed`, an undiscounted run-off is worked out in one step."""

    def __init__(
        self,
        life: Life,
        data: AnyRows,
        terms: list[float],
        cost: ClaimCost,
        days: float,
        rate: float,
        threads: int,
        timed: bool,
    ) -> None:
        self.life, self.cost, self.days, self.threads = life, cost, days, threads
        calendar = calendar_of(data)
        self.waits = waits = calendar and calendar.waits(calendar.predicted(life))
        span = math.ceil(terms[1] * days)
        steps = min(math.ceil(12 * span / _YEAR - 0.1), _MOST_STEPS) if timed or rate else 1
        self.ends = np.unique(np.rint(np.linspace(0, span, max(steps, 1) + 1)).astype(np.intp))
        self.lag = np.ones(1)
        if waits:
            below = waits.lag.cdf(waits.lag.quantile(0.999, _LONGEST_LAG) + 1)
            self.lag = np.diff(np.append(below[:-1], 1), prepend=0)
        self.worth = (1 + rate) ** (-np.arange(span + self.lag.size + 1) / _YEAR)
        factors = np.array([self._filed(one) @ self.worth for one in np.eye(self.ends.size)])
        edges = np.linspace(0, span / days, self.ends.size)
        outlook = Outlook(terms, edges, factors)

        waiting = Waiting(calendar, waits, edges[-1], False) if calendar and waits else None
        self.field = field_under(life, data, np.empty(0), outlook, waiting)
        self.expectation = Expectation(self.field, life, threads, False, mean_only=not timed)
        warn_of_reach(self.expectation)
        expected = self.expectation.mean()
        self.claims, self.sold = expected[CLAIMS], data.units - float(expected[UNSOLD])
        self.unsold = float(expected[UNSOLD])
        self.money = cost.mean * self.claims * self._shares(self.expectation)
        self.total = float(self.money @ factors)

    def _filed(self, money: Floats) -> Floats:
        """By the day ahead, from that of each step and of the claims not yet reported."""
        by_day = np.zeros(self.worth.size)
        by_day[1 : self.ends[-1] + 1] = np.repeat(
            money[:-1] / np.diff(self.ends), np.diff(self.ends)
        )
        by_day = delayed(by_day, self.lag)
        # Of claims that happen at a steady rate, so many are still to wait 1, 2... days.
        left = np.maximum(1 - self.lag.cumsum(), 0) + 1e-12
        by_day[1 : left.size + 1] += money[-1] * left / left.sum()
        return by_day

    def _shares(self, expectation: Expectation) -> Floats:
        """The mean share refunded in each slot."""
        field, draws = expectation.field, view(self.life).thinned(_FEW_DRAWS)
        if field.outlook.is_free:
            return np.ones(field.outlook.periods + 1)
        age, usage = field.outlook.limits
        in_full = replace(field, outlook=field.outlook._replace(terms=[age, age, usage, usage]))
        paid, claims = (refunds(each, draws, self.threads).sum(axis=0) for each in (field, in_full))
        return np.clip(paid / np.maximum(claims, 1e-300), 0, 1)

    def per_new_unit(self) -> float:
        """Its cost, discounted to the day of its sale."""
        field = field_under(self.life, None, np.ones(1), self.field.outlook, None)
        new = Expectation(field, self.life, self.threads, False, mean_only=True)
        money = self.cost.mean * new.mean()[CLAIMS] * self._shares(new)
        return float(money @ field.outlook.discount)

    def by_payment(self, ends: Floats) -> Floats:
        """In the periods that end so many days ahead."""
        so_far = (self._filed(self.money) * self.worth).cumsum()
        return self._scaled(np.diff(so_far[np.minimum(ends, so_far.size - 1)], prepend=0))

    def by_sale(self, starts: Floats) -> Floats:
        """For the units that started in the periods that began so many days ago, oldest first."""
        terms, edges, factors = self.field.outlook
        field, draws = self.field, view(self.life).thinned(_FEW_DRAWS // 2)
        if np.ptp(factors) < 1e-9:
            field = replace(field, outlook=Outlook(terms, edges[[0, -1]], np.ones(2)))
        bounds = pairwise([math.inf, *(starts[1:] + 0.5) / self.days, -math.inf])
        parts = (field.aged(least, most).condensed(0, self.threads) for most, least in bounds)
        money = [refunds(part, draws, self.threads).sum(axis=0) for part in parts]
        return self._scaled(np.maximum(np.array(money) @ field.outlook.discount, 0))

    def _scaled(self, parts: Floats) -> Floats:
        return parts * (self.total / parts.sum()) if parts.any() else parts

    def payouts(self, runs: int, random: np.random.Generator) -> Floats:
        futures = futures_of(self.expectation, self.claims.sum(), runs, random, True)
        return payouts_of(futures, self.cost, self.expectation, random)
