"""A book of several lines, parts or covers, or one whose claims have effects."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._effects.claim_cells import grid_like
from .._effects.cost_model import CostModel
from .._effects.findings import rate_findings
from .._effects.matching import parts_in
from .._lags.in_service import InService, Sales
from .._models import view
from .._models.effects import Effects
from .._models.life import times_rate
from .._models.mean_counts import warn_of_few_draws
from .._models.portfolio import Portfolio
from .._support.arguments import Flags, Floats, Index
from .._support.errors import InputError, keeping_warnings, warn
from .._support.parallel import in_order
from .._support.progress import stage
from .._support.seeds import generator, kernel_key
from .book import Expected, Job, Runs
from .cash_flows import Money, Outlook
from .cohort_flows import CohortFlows, LineFlows, stretches_of
from .segment_mix import kinds_of, with_planned
from .severity import grouped
from .unit_profiles import UnitProfiles

_MOST_STRETCHES, _MOST_VINTAGES, _MOST_CLASSES = 240, 240, 24
_MOST_VALUES, _FEWEST_DRAWS, _DRAWS_A_FINDING = 2**24, 128, 32
_UNDATED_VINTAGES = 4  # to a period
_CLASS = 0.25  # of the log factor, where it does not simply multiply a life's claims


class PortfolioBook:
    """Each run takes one draw of every life, effect and cost, so the lines and parts add up."""

    def __init__(
        self,
        portfolio: Portfolio,
        served: InService | None,
        costs: CostModel | None,
        job: Job,
        has_own_covers: bool,
        counts_sold: bool = True,
    ) -> None:
        self.portfolio, self.costs, self.job = portfolio, costs, job
        data, (cover, edges, *_) = served.data if served else None, job.outlook
        kinds = kinds_of(portfolio, data)
        self.kinds, sales = with_planned(kinds, portfolio, data, job.planned, edges[1])
        if served:
            sales = Sales(*map(np.append, sales, served.stock))
        sales = Sales(*(x[sales.ahead < edges[-1]] for x in sales))
        self.groups, self.parts = self.kinds.names, portfolio.parts
        self.covers = (
            self.kinds.cover
            if has_own_covers
            else np.array(cover.ends)[:, None] + 0 * self.kinds.line
        )
        self.grid = grid_like(portfolio.effects.grid, data)
        data, served = (data, served) if counts_sold else (None, None)
        pieces = min(edges[1] / self.grid.step - 0.1, _MOST_STRETCHES // job.outlook.periods)
        self.stretches = stretches_of(
            edges, 1 if portfolio.is_regression else max(math.ceil(pieces), 1), served
        )
        oldest = min(
            np.fmax.reduce(data["now"]) if data else 0, cover.until - self.stretches.edges[0]
        )
        vintages = self._vintages(-sales.ahead.max(initial=0), oldest, job.outlook.vintages)
        outlook = Outlook(cover, self.stretches.edges[self.stretches.past :], vintages)
        values = (vintages.size + 1) * self.stretches.period.size
        self.size = min(portfolio.effects.size, max(_MOST_VALUES // values // 2 * 2, _FEWEST_DRAWS))

        self.profiles: list[tuple[int, float, UnitProfiles]] = []
        lives = parts_in(portfolio, data) if data else ((x, None) for x in portfolio.lives.values())
        self._scatter: dict[int, float] = {}
        for part, (life, own) in enumerate(lives):
            if costs and cover.needs_amounts:
                severity = grouped(*costs.usual_amounts(part))
                outlook = outlook._replace(money=Money(severity.amounts))
                self._scatter[part] = severity.scatter_kept(cover)
            for limit, offset, chosen in self._classes():
                terms = (
                    cover._replace(usage_free=limit, usage_until=limit) if has_own_covers else cover
                )
                units = own and own.of_segments(chosen[: len(own.segments or "1")])
                planned = Sales(*(x[chosen[sales.segment.astype(np.intp)]] for x in sales))
                asked = planned, outlook._replace(cover=terms), portfolio.effects.size, job.threads
                self.profiles.append(
                    (part, offset, UnitProfiles(times_rate(life, offset), units, *asked))
                )
        self.error = 0.0 if cover.is_free else self.profiles[0][2].projection.error

    def _vintages(self, youngest: float, oldest: float, asked: Floats) -> Floats:
        """Periods of sale, or finer ones where there are no dates; cut where results are."""
        grid = self.grid
        first, last = grid.number(np.array([-oldest, -youngest]))
        numbers = np.arange(first, last + 2, max((last - first) // _MOST_VINTAGES + 1, 1))
        starts = grid.start(numbers)
        if not grid.months and self.portfolio.is_regression and starts.size < _MOST_VINTAGES // 4:
            starts = np.linspace(starts[0], starts[-1], (starts.size - 1) * _UNDATED_VINTAGES + 1)
        # A unit sold just as a period starts belongs to it.
        own = np.unique(-starts + 1e-7 * grid.step)
        is_apart = np.abs(asked[:, None] - own).min(axis=1) > 1e-4 * grid.step
        return np.union1d(own, asked[is_apart & (own[0] < asked) & (asked < own[-1])])

    def _classes(self) -> Iterator[tuple[float, float, Flags]]:
        """The segments that can share a profile: with one limit of usage, and where a factor is
        not simply one on the claims, nearly one factor."""
        portfolio, offsets = self.portfolio, np.zeros(self.kinds.line.size)
        main = view(portfolio.main_life)
        if portfolio.is_regression and (main.axes == 2 or main.process.renews):
            offsets = portfolio.effects.linear("covariates", 0, self.kinds.design).mean(axis=1)
            if np.unique(offsets).size > _MOST_CLASSES // 2:
                width = max(_CLASS, 2 * np.ptp(offsets) / _MOST_CLASSES)
                offsets = np.rint(offsets / width) * width
        if (limits := np.unique(self.covers[1])).size > _MOST_CLASSES:
            raise InputError(
                f"The covers have {limits.size:,} different limits of usage, and the most is "
                f"{_MOST_CLASSES}. Round them to fewer."
            )
        for limit, offset in np.unique([self.covers[1], offsets], axis=1).T:
            yield limit, offset, (self.covers[1] == limit) & (offsets == offset)

    def _flows(
        self, effects: Effects, costs: CostModel | None
    ) -> Iterator[tuple[int, int, list[int], LineFlows]]:
        """For each line and part: their numbers, and the rows of the results that they are in."""
        job, groups = self.job, len(self.groups)
        if costs:
            costs = replace(costs, effects=replace(costs.effects, size=effects.size))
        for part, offset, profiles in self.profiles:
            about = self.kinds, self.covers[0], self.grid, self.stretches, job.discounts
            flows = CohortFlows(profiles, part, *about, effects, costs, offset)
            lines = list(flows.lines())
            for (line, _), found in zip(
                lines, in_order(flows.of_line, lines, job.threads), strict=True
            ):
                rows = [0] + [1 + line] * (line < groups) + [1 + groups + part] * bool(self.parts)
                yield line, part, rows, found

    @cached_property
    def _summed(self) -> tuple[Expected, Floats, list[tuple[int, list[int], LineFlows]]]:
        """And the claims by draw; and what a simulation of totals needs of each line and part."""
        outlook, period, size = self.job.outlook, self.stretches.period, self.size
        cells = len(self.kinds.lines), len(self.portfolio.lives)
        dated = np.zeros((3, *cells, outlook.periods + 1))
        worth = np.zeros((*cells, outlook.vintages.size + 1))
        counted = 1 if self.job.counted is None else self.job.counted[period, None]
        by_draw, kept, total = np.zeros(size), [], len(self.kinds.lines) * len(self.profiles)
        with stage("forecasting", total) as advance:
            for line, part, rows, found in self._flows(
                replace(self.portfolio.effects, size=size), self.costs
            ):
                means = found.claims.mean(axis=1), found.shares, found.money.mean(axis=1)
                dated[:, line, part] += np.array([np.bincount(period, x) for x in means])
                vintage = outlook.vintages.searchsorted(found.ages, "right")
                worth[line, part] += np.bincount(vintage, found.worth, worth.shape[2])
                by_draw += found.claims.sum(axis=0)
                claims = (found.claims * counted).sum(axis=0)
                kept.append((part, rows, found._replace(claims=claims[None], money=claims[:0])))
                advance(1)
        return Expected(*dated, worth), by_draw, kept  # type: ignore[call-arg]

    @property
    def cells(self) -> Expected:
        return self._summed[0]

    def claims_by_draw(self) -> tuple[Floats, Floats]:
        return self._summed[1], np.full(self.size, 1 / self.size)

    def simulated(self, runs: int, by_period: bool, *random: np.random.Generator) -> Runs:
        chosen, key = random[0].permutation(runs) % self.size, kernel_key(random[0])
        if runs < self.size:
            chosen = random[0].permutation(self.size)[:runs]
        slices, periods = 1 + len(self.groups) + len(self.parts), self.job.outlook.periods
        claims = np.zeros((slices, runs, 1 + periods * by_period))
        payouts = np.zeros((slices, runs))
        effects = replace(self.portfolio.effects, size=self.size)
        strata = (
            (each[1:] for each in self._flows(effects, self.costs))
            if by_period
            else self._summed[2]
        )
        for number, (part, rows, found) in enumerate(strata):
            own, means = generator(key, number), found.claims.sum(axis=0)[chosen]
            counts = _counts(means, found.excess, own)
            if self.costs:
                each = found.payouts[chosen] / np.maximum(means, 1e-300)
                sums = self.costs.factors(part, counts, chosen, own)
                if part in self._scatter:
                    sums = np.maximum(counts + self._scatter[part] * (sums - counts), 0)
                payouts[rows] += each * sums
            if by_period:
                booked = np.zeros((periods + 1, self.size))
                np.add.at(booked, self.stretches.period, found.claims)
                chances = booked.T[chosen] / np.maximum(means, 1e-300)[:, None] * (1 - 1e-12)
                claims[rows] += own.multinomial(counts, chances)
            else:
                claims[rows] += counts[:, None]
        return Runs(claims, payouts)

    def warn_of_doubts(self) -> None:
        with keeping_warnings(holds_back=True) as doubts:
            for _, _, profiles in self.profiles:
                profiles.projection.warn_of_doubts(of_draws=False)
        for doubt in dict.fromkeys(doubts):
            warn(doubt.category, doubt)
        warn_of_few_draws("The claims to come", *self.claims_by_draw())

    def findings(self) -> dict[str, float]:
        """What each adds to the present value, all else as it is. The largest come first."""
        size, costs = min(self.size, _DRAWS_A_FINDING), self.costs
        effects = replace(self.portfolio.effects, size=size)

        def worth(effects: Effects, costs: CostModel | None) -> float:
            return sum(float(found.worth.sum()) for *_, found in self._flows(effects, costs))

        others = {x.text: worth(x.without(effects), costs) for x in rate_findings(self.portfolio)}
        for finding in costs.findings() if costs else ():
            assert costs
            others[finding.text] = worth(
                effects, replace(costs, effects=finding.without(costs.effects))
            )
        whole, total = worth(effects, costs) if others else 0, float(self.cells.worth.sum())
        added = {text: total * (1 - x / whole) if whole else 0.0 for text, x in others.items()}
        return dict(sorted(added.items(), key=lambda item: -abs(item[1])))


def _counts(means: Floats, excess: float, random: np.random.Generator) -> Index:
    """Binomial, Poisson or negative binomial, as the variance is under, at or over the mean."""
    means = np.minimum(means, 1e17)
    if excess < -1e-9:
        units = np.maximum(np.rint(-1 / excess), np.ceil(means - 1e-9))
        return random.binomial(units.astype(np.int64), np.minimum(means / units, 1))
    if excess > 1e-9:
        means = np.minimum(means * random.gamma(1 / excess, excess, means.size), 1e18)
    return random.poisson(means)
