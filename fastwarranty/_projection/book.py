"""A book of units, from its fit and its data to claims and money: in all, by line and by part."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from .._data import Experience
from .._models import Life, view
from .._support.arguments import Floats
from .cash_flows import Money, Outlook, discount_factors, force_of
from .engine import Projection
from .exposure import new_units
from .futures import futures
from .in_force import Pipeline, in_force
from .severity import Severity


class Job(NamedTuple):
    outlook: Outlook
    discounts: Floats  # for each period, and then for the claims not yet reported
    threads: int = 1
    progress: bool = False
    is_detailed: bool = True  # whether it will be simulated, or parted by vintage
    planned: Floats | Mapping[str, Floats] = np.empty(0)  # sold at each period's start, by line


class Expected(NamedTuple):
    """Each has a row for all the units, then one for each line, then one for each part."""

    claims: Floats  # by period, and then not yet reported
    shares: Floats  # refunded on them, likewise
    money: Floats  # likewise, and undiscounted
    worth: Floats  # by vintage, discounted


class Runs(NamedTuple):
    """With the same rows."""

    claims: Floats | None  # by run and period, if that was asked for
    payouts: Floats  # by run, discounted


class Book(Protocol):
    groups: tuple[str, ...]
    parts: tuple[str, ...]
    error: float  # the numerical one of pro-rata shares, as a part of them

    @property
    def expected(self) -> Expected: ...
    def simulated(self, runs: int, by_period: bool, *random: np.random.Generator) -> Runs: ...
    def claims_by_draw(self) -> tuple[Floats, Floats]: ...
    def warn_of_doubts(self) -> None: ...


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
        asked = job.threads, job.progress, job.is_detailed
        self.projection = Projection(life, units, outlook, pipeline, *asked)
        self.error, self.severity = self.projection.error, costs.severity if costs else None
        self.growth = costs.growth(outlook.edges) if costs else np.ones(outlook.periods + 1)

    @property
    def expected(self) -> Expected:
        flows, mean = self.projection.expected, self.severity.mean if self.severity else 0
        claims, shares = (each.sum(axis=0, keepdims=True) for each in flows)
        worth = mean * flows.worth(self.job.discounts * self.growth)
        return Expected(claims, shares, mean * shares * self.growth, worth[None])

    def simulated(self, runs: int, by_period: bool, *random: np.random.Generator) -> Runs:
        """The first generator is for the claims, and the last for their costs."""
        flows, payouts = futures(self.projection, runs, random[0]), np.zeros(runs)
        if self.severity:
            factors, cover = self.job.discounts * self.growth, self.job.outlook.cover
            payouts = self.severity.payouts(flows, factors, self.life, cover, random[-1])
        return Runs(flows.claims[None, :, :-1], payouts[None])

    def claims_by_draw(self) -> tuple[Floats, Floats]:
        return self.projection.claims_by_draw()

    def warn_of_doubts(self) -> None:
        self.projection.warn_of_doubts()
