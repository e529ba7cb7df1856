"""Why a cross-check differs from the closing reserve.

Both are worked out on what the fit expects of every period of sale, past and future. What an
effect accounts for is how far their gap closes without it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._effects.claim_cells import CohortTable, grid_like
from ..._effects.cost_model import CostModel
from ..._effects.covariates import design_in
from ..._effects.findings import dropping, rate_findings
from ..._effects.matching import lines_in
from ..._kernels.draws import CDF
from ..._models import view
from ..._models.effects import Effects
from ..._models.mean_counts import counted
from ..._support.arguments import Floats
from ..._support.calendar_grid import Cells
from ..._support.formatting import about
from .cross_checks import CHAIN_LADDER, CrossChecks, estimates
from .provision import Provision
from .triangle import as_triangle

_DRAWS, _WORTH_TELLING, _MOST_TOLD = 32, 0.15, 3


class _Square:
    """Each cohort's expected cost in every period of its cover, roughly: it only apportions."""

    def __init__(self, closing: Provision, checks: CrossChecks) -> None:
        portfolio, served, basis = closing.fleet.portfolio, closing.fleet.served, closing.basis
        assert portfolio
        self.portfolio, self.checks, self.basis = portfolio, checks, basis
        grid = grid_like(portfolio.effects.grid, served.data)
        self.table = table = CohortTable(served.data, grid, served.lag)
        self.covers = table.cover if basis.has_own_covers else basis.cover.until + 0 * table.cover
        self.design = design_in(portfolio.regressors, served.data)[table.segment]
        self.ages = np.arange(math.ceil(basis.cover.until / grid.step) + 2)
        self.dates = np.arange(table.first, grid.present + self.ages.size)
        self.times = grid.start(self.dates) + grid.step / 2
        days = grid.as_of + self.times / grid.day
        self.period = checks.ends.searchsorted(
            np.where(self.dates > grid.present, np.inf, np.minimum(days, grid.as_of))
        )
        self.knots = np.linspace(0, basis.cover.until, 97)
        usage = np.full(self.knots.size, basis.cover.usage_until)
        self.curves = [
            np.median(counted(view(life).thinned(16)).by_draw(CDF, self.knots, usage), axis=0)
            for life in portfolio.lives.values()
        ]

    def money(self, effects: Effects, costs: CostModel, covers: Floats) -> Floats:
        """By cohort and period since its sale."""
        table, grid = self.table, self.table.grid
        ages = self.ages.astype(float) * grid.step
        date = table.batch[:, None] - table.first + self.ages
        edges = np.clip(np.append(ages, np.inf) - grid.step / 2, 0, covers[:, None])
        cells = Cells(0 * ages, 0 * ages + grid.step, ages - grid.step, ages)
        ending, money = cells.share_ending(covers[:, None], grid.month), np.zeros(date.shape)
        lines = lines_in(self.portfolio, table.segments.group.names)
        for part, curve in enumerate(self.curves):
            by_date = costs.growth(part, 0 * self.times[None], self.times)[0].mean(axis=1)
            by_age = costs.growth(part, ages[None], 0 * ages)[0].mean(axis=1)
            plain = (
                np.diff(np.interp(edges, self.knots, curve)) * by_date[date] * by_age / by_age[0]
            )
            for line, rows in zip(lines, table.of_lines(), strict=True):
                dated = effects.by_date(line, part, self.dates, grid.phase(self.times))
                logs = dated.mean(axis=1)[date[rows]] + effects.by_age(line, part, self.ages).mean(
                    1
                )
                lasting = effects.of_cohorts(line, part, table.batch[rows], self.design[rows])
                logs += lasting.mean(axis=1, keepdims=True)
                logs += ending[rows] * effects.slope("rush", line, part).mean()
                money[rows] += plain[rows] * np.exp(logs) * costs.level(line, part).mean()
        return money * table.units[:, None]

    def gaps(self, money: Floats) -> tuple[dict[str, float], float]:
        """Each estimate's error, and what lies beyond the triangle: as shares of the reserve."""
        first, size = self.table.batch[:, None] - self.table.first, self.checks.ends.size
        origin, paid = np.broadcast_arrays(self.period[first], self.period[first + self.ages])
        is_past = paid < size
        cumulative = as_triangle(origin[is_past], paid[is_past], money[is_past], size)
        later = money[~is_past].sum() or 1
        found = estimates(cumulative, *self.checks.origins())
        tail = money[:, size * self.checks.months // self.table.grid.months :].sum() / later
        return {name: x / later - 1 for name, x in found.items()}, float(tail)


def _by_effect(closing: Provision, checks: CrossChecks) -> Iterator[tuple[str, dict[str, float]]]:
    """What each adds to the estimates' errors, as a share of the reserve. The first is all."""
    square, costs = _Square(closing, checks), closing.pricing
    assert isinstance(costs, CostModel)
    effects = replace(square.portfolio.effects, size=min(square.portfolio.effects.size, _DRAWS))
    findings = list(costs.findings())
    costs = replace(costs, effects=replace(costs.effects, size=effects.size))
    whole, tail = square.gaps(square.money(effects, costs, square.covers))
    yield "", whole
    yield "the ages that the triangle has not reached", {CHAIN_LADDER: -tail}

    def without(
        effects: Effects = effects, costs: CostModel = costs, covers: Floats = square.covers
    ) -> dict[str, float]:
        others = square.gaps(square.money(effects, costs, covers))[0]
        return {name: whole[name] - others[name] for name in whole}

    def alike(own: Effects) -> Effects:
        names = [
            n for n, (prior, *_) in own.terms.items() if prior.by_line and prior.along != "date"
        ]
        return dropping(*(n for n in names if own.terms[n].prior.along != "sale"))(own)

    if np.ptp(square.covers):
        oldest = square.covers[square.table.batch.argmin()]
        yield "the change in the cover's length", without(covers=oldest + 0 * square.covers)
    if square.portfolio.lines[1:]:
        pooled = replace(costs, effects=alike(costs.effects))
        yield "the shift in the mix of lines", without(alike(effects), pooled)
    for finding in rate_findings(square.portfolio):
        yield _quoted(finding.text), without(finding.without(effects))
    for finding in findings:
        yield (
            _quoted(finding.text),
            without(costs=replace(costs, effects=finding.without(costs.effects))),
        )


def _quoted(finding: str) -> str:
    text = finding.removeprefix("Beside that, ").rstrip(".")
    return f"the finding that {text[0].lower()}{text[1:]}"


def differences(
    closing: Provision,
    checks: CrossChecks,
    found: dict[str, float],
    ours: float,
    interval: Floats,
    goodwill: float,
) -> dict[str, str]:
    """`goodwill` is what the closing leaves out, and the cross-checks carry on."""
    gaps = {name: x - ours for name, x in found.items() if not interval[0] <= x <= interval[1]}
    if not gaps:
        return {}
    reserve = float(closing.cells.money.sum())
    known = {"our discounting": reserve - float(closing.total.sum()), "goodwill": goodwill}
    (_, whole), *shares = _by_effect(closing, checks) if closing.fleet.portfolio else [("", {})]
    told = {}
    for name, gap in gaps.items():
        causes = known | {text: reserve * own.get(name, 0) for text, own in shares}
        chance = "chance in the few claims that it rests on"
        if not closing.fleet.portfolio:
            chance += ", its lack of a tail, or an effect that this fit leaves out"
        causes[chance] = gap - sum(known.values()) - reserve * whole.get(name, 0)
        causes["the other effects, and their overlap"] = gap - sum(causes.values())
        told[name] = (
            f"The {name} is {about(abs(gap))} {'above' if gap > 0 else 'below'} the closing "
            f"reserve, and outside its 90% interval.{_in_words(causes, gap)}"
        )
    return told


def _in_words(causes: dict[str, float], gap: float) -> str:
    text, ranked = "", sorted(causes, key=lambda cause: -abs(causes[cause]))
    for sign, wording in ((1, " That comes from {}."), (-1, " It is offset by {}.")):
        told = [cause for cause in ranked if sign * causes[cause] / gap > _WORTH_TELLING]
        listed = [f"{cause} (about {about(abs(causes[cause]))})" for cause in told[:_MOST_TOLD]]
        text += wording.format("; and ".join(listed)) * bool(told)
    return text
