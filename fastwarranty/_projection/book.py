"""A book of units, from its fit and its data to claims and money: in all, by line and by part."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from .._data import Experience
from .._models import Life, view
from .._support.arguments import Floats
from .cash_flows import CashFlows, Money, Outlook, discount_factors, force_of
from .engine import Projection
from .exposure import new_units
from .futures import futures
from .in_force import Pipeline, in_force
from .severity import Severity
from .uncounted_limits import UncountedLimits, is_projected


class Job(NamedTuple):
    outlook: Outlook
    discounts: Floats  # for each period, then for the claims not yet reported; times any `counted`
    threads: int = 1
    is_detailed: bool = True  # whether it will be simulated, or parted by vintage
    planned: Floats | Mapping[str, Floats] = np.empty(0)  # sold at each period's start, by line
    counted: Floats | None = None  # the chance that simulated totals count each period's claims


class Expected(NamedTuple):
    """By line and part; or `in_rows`."""

    claims: Floats  # by period, and then not yet reported
    shares: Floats  # refunded on them, likewise
    money: Floats  # likewise, and undiscounted
    worth: Floats  # by vintage, discounted


class Runs(NamedTuple):
    """With a row for all the units, then one for each line, then one for each part."""

    claims: Floats  # by run and period, and then not yet reported; or else in one column
    payouts: Floats  # by run, discounted


class Book(Protocol):
    groups: tuple[str, ...]
    parts: tuple[str, ...]
    error: float  # the numerical one of the money, as a part of it

    @property
    def cells(self) -> Expected: ...
    def simulated(self, runs: int, by_period: bool, *random: np.random.Generator) -> Runs: ...
    def claims_by_draw(self) -> tuple[Floats, Floats]: ...
    def warn_of_doubts(self) -> None: ...


def in_rows(book: Book, cells: Floats) -> Floats:
    """From amounts by line and part: their sum, then each line's, then each part's."""
    lines, parts = cells.sum(axis=1), cells.sum(axis=0)
    return np.concatenate(
        [lines.sum(axis=0, keepdims=True), lines[: len(book.groups)], parts[: len(book.parts)]]
    )


class FlatCosts(NamedTuple):
    severity: Severity
    inflation: float  # for one unit of age

    def growth(self, edges: Floats) -> Floats:
        return discount_factors(self.inflation, -np.append((edges[:-1] + edges[1:]) / 2, 0))


class PlainBook:
    """Units that are all alike, under one life. The engine projects and simulates them as they
    are."""

    groups: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()

    def __init__(
        self,
        life: Life,
        data: Experience | None,
        pipeline: Pipeline | None,
        costs: FlatCosts | None,
        job: Job,
    ) -> None:
        self.life, self.pipeline, self.job, outlook = life, pipeline, job, job.outlook
        assert isinstance(job.planned, np.ndarray)
        if costs and not outlook.cover.is_plain:
            inflation = force_of(costs.inflation, 1) * outlook.cover.needs_amounts
            outlook = outlook._replace(money=Money(costs.severity.amounts, 0, inflation))
        units = in_force(life, data, outlook, pipeline) if data else []
        units.append(new_units(job.planned, view(life).axes, outlook.edges[1]))
        self.severity, self.limited = costs.severity if costs else None, None
        if not is_projected(outlook, view(life).process):
            self.limited = UncountedLimits(life, units, outlook, job.threads)
            outlook = outlook._replace(cover=self.limited.control)
        asked = job.threads, job.is_detailed
        self.projection = projection = Projection(life, units, outlook, pipeline, *asked)
        self.error = 0.0 if outlook.cover.is_free else projection.error
        if self.limited:
            self._flows, self.error = self.limited.expected(projection.expected)
        self.growth = costs.growth(outlook.edges) if costs else np.ones(outlook.periods + 1)

    @property
    def cells(self) -> Expected:
        flows = self._flows if self.limited else self.projection.expected
        mean = self.severity.mean if self.severity else 0
        claims, shares = (each.sum(axis=0)[None, None] for each in flows)
        worth = mean * flows.worth(self.job.discounts * self.growth)
        return Expected(claims, shares, mean * shares * self.growth, worth[None, None])

    def simulated(self, runs: int, by_period: bool, *random: np.random.Generator) -> Runs:
        """The first generator is for the claims, and the last for their costs."""
        payouts = np.zeros(runs)
        if self.limited:
            flows = self.limited.futures(runs, random[0])
        else:
            flows = futures(self.projection, runs, random[0])
        factors, cover = self.job.discounts * self.growth, self.job.outlook.cover
        if (counted := self.job.counted) is not None:
            claims = np.floor(flows.claims + random[0].random(flows.claims.shape) * (1 - 1e-9))
            kept = random[0].binomial(np.minimum(claims, 2**62).astype(np.int64), counted)
            flows = CashFlows(kept.astype(float), flows.shares * kept / np.maximum(claims, 1))
            factors = factors / np.maximum(counted, 1e-300)
        if self.severity:
            payouts = self.severity.payouts(flows, factors, self.life, cover, random[-1])
        claims = flows.claims if by_period else flows.claims.sum(axis=1, keepdims=True)
        return Runs(claims[None], payouts[None])

    def claims_by_draw(self) -> tuple[Floats, Floats]:
        return self.projection.claims_by_draw()

    def warn_of_doubts(self) -> None:
        self.projection.warn_of_doubts()
