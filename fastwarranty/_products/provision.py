"""The reserve on one date: the cost of the claims not yet on file, on every unit sold."""

import math

import numpy as np

from .._data import Experience
from .._lags.daily import delayed
from .._models import Life, view
from .._projection.cash_flows import Outlook, discount_factors
from .._projection.engine import Projection
from .._projection.exposure import new_units
from .._projection.futures import futures
from .._projection.in_force import in_force, pipeline_of
from .._projection.severity import Severity
from .._support.arguments import Floats
from .._terms import Cover

_YEAR, _MOST_STEPS, _LONGEST_LAG = 365.25, 36, 3653


class Provision:
    """Money is discounted to the date, at a yearly `rate`, from the day that a claim is filed.

    It is parted by sale at `starts`, so many days ago. With none it is wanted only as a total, and
    an undiscounted run-off is then worked out in one step.
    """

    def __init__(
        self,
        life: Life,
        data: Experience,
        cover: Cover,
        severity: Severity,
        days: float,
        rate: float,
        threads: int,
        starts: Floats | None = None,
    ) -> None:
        self.life, self.severity, self.pipeline = life, severity, pipeline_of(life, data, False)
        span, is_parted = math.ceil(cover.until * days), starts is not None
        steps = min(math.ceil(12 * span / _YEAR - 0.1), _MOST_STEPS) if is_parted or rate else 1
        self.ends = np.unique(np.rint(np.linspace(0, span, max(steps, 1) + 1)).astype(np.intp))
        self.lag = np.ones(1)
        if self.pipeline:
            lag = self.pipeline.waits.lag
            below = lag.cdf(lag.quantile(0.999, _LONGEST_LAG) + 1)
            self.lag = np.diff(np.append(below[:-1], 1), prepend=0)
        self.by_day = discount_factors(rate, np.arange(span + self.lag.size + 1) / _YEAR)
        self.factors = np.array([self._filed(one) @ self.by_day for one in np.eye(self.ends.size)])

        outlook = Outlook(cover, np.linspace(0, span / days, self.ends.size))
        if starts is not None:
            outlook = outlook._replace(vintages=(starts[:0:-1] + 0.5) / days)
        units = in_force(life, data, outlook, self.pipeline)
        self.projection = Projection(life, units, outlook, self.pipeline, threads, False, is_parted)
        self.projection.warn_of_doubts()
        expected = self.projection.expected
        self.claims = float(expected.claims.sum())
        self.unsold = self.pipeline.unsold if self.pipeline else 0.0
        self.sold = data.units - self.unsold
        self.by_sale = severity.mean * expected.worth(self.factors)[::-1]  # the oldest first
        self.total = float(self.by_sale.sum())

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
        claims, weights = self.projection.claims_by_draw()
        order = np.argsort(claims)
        low, high = claims[order[weights[order].cumsum().searchsorted([0.05, 0.95])]]
        return bool(high > 10 * low or self.claims > 1.01 * high)

    def per_new_unit(self) -> float:
        """Its cost, discounted to the day of its sale."""
        unit, outlook = new_units(np.ones(1), view(self.life).axes), self.projection.outlook[:2]
        new = Projection(self.life, [unit], Outlook(*outlook), by_draw=False)
        return self.severity.mean * float(new.expected.worth(self.factors)[0])

    def by_payment(self, ends: Floats) -> Floats:
        """In the periods that end so many days ahead."""
        money = self.severity.mean * self.projection.expected.shares.sum(axis=0)
        so_far = (self._filed(money) * self.by_day).cumsum()
        return np.diff(so_far[np.minimum(ends, so_far.size - 1)], prepend=0)

    def payouts(self, runs: int, random: np.random.Generator) -> Floats:
        flows, cover = futures(self.projection, runs, random), self.projection.outlook.cover
        return self.severity.payouts(flows, self.factors, self.life, cover, random)
