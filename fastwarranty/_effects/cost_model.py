"""A claim's mean cost: log-linear in its line and part, which are pooled, its date and its age.

A gamma likelihood in the mean is a Poisson one in its inverse, so the rate's field fits this too.
Amounts are capped while it does, so that a few dear claims cannot set a trend.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._data.histories import Costs
from .._data.segments import joint_codes
from .._models.effects import Effects, Prior
from .._support.arguments import Floats, Index
from .._support.calendar_grid import Grid
from .cost_ratios import Ratios
from .findings import Finding, dropping, is_sure
from .latent_field import LatentField, Line, Term, Workers

_PRIORS = {
    "level": Prior("level", 10, by_part=True),
    "line": Prior("level", 0.3, 1, by_line=True),
    "line's part": Prior("level", 0.15, 1, by_line=True, by_part=True),
    # By the year.
    "trend": Prior("trend", 0.05, 1),
    "part's trend": Prior("trend", 0.02, 1, by_part=True),
    "ageing": Prior("ageing", 0.08, 1),
    "part's ageing": Prior("ageing", 0.05, 1, by_part=True),
}
_CAPPED, _BINS_A_YEAR, _MOST_BINS = 0.05, 4, 40
_FARTHEST = 15  # years, beyond which no slope is followed
_SLOPE = 0.01  # the least worth telling


@dataclass(frozen=True, eq=False)
class CostModel:
    effects: Effects
    ratios: Sequence[Ratios]  # for each part
    year: float  # in the unit of age
    usual_ago: float = 0  # of the claims whose cost is known, in years
    usual_age: float = 0
    inflation: float | None = None
    past: float = 0  # how long before the amounts' own date it is applied, in the unit of age

    def level(self, line: str | None, part: int) -> Floats:
        """For each draw."""
        return (
            np.exp(self.effects.slope("level", line, part))
            * self._ratios(part).mean[: self.effects.size]
        )

    def usual_amounts(self, part: int) -> tuple[Floats, Floats]:
        """Those seen, at the lines' mean level; and their counts."""
        ratios, counts = self._ratios(part).seen
        level = np.mean([self.level(line, part).mean() for line in self.effects.lines])
        return ratios * (level / (np.average(ratios, weights=counts) or 1)), counts

    def growth(self, part: int, ages: Floats, times: Floats) -> Floats:
        """What multiplies the level: by vintage, period and draw."""
        trend, ageing = (self.effects.slope(along, None, part) for along in ("trend", "ageing"))
        ahead = np.minimum((times[:, None] - self.past) / self.year, _FARTHEST)
        logs = trend * (self.usual_ago + ahead)
        if self.inflation is not None:
            logs += np.maximum(ahead, 0) * (math.log1p(self.inflation) - trend)
        by_age = np.minimum(ages / self.year - self.usual_age, _FARTHEST)
        return np.exp(logs + by_age[..., None] * ageing)

    def factors(
        self, part: int, claims: Index, chosen: Index, random: np.random.Generator
    ) -> Floats:
        return self._ratios(part).factors(claims, chosen, random)

    def _ratios(self, part: int) -> Ratios:
        return self.ratios[part % len(self.ratios)]

    def findings(self) -> Iterator[Finding]:
        wording = {"trend": "a year", "ageing": "with each year of a unit's age"}
        for name, span in wording.items() if self.effects.grid.months else ():
            if (term := self.effects.terms.get(name)) is None:
                continue
            draws = np.mean([self.effects.slope(name, None, k) for k in range(len(self.ratios))], 0)
            if is_sure(draws, _SLOPE):
                change = math.expm1(draws.mean())
                text = f"Costs {'rise' if change > 0 else 'fall'} {abs(change):.0%} {span}."
                yield Finding(term.prior.along, text, dropping(name, f"part's {name}"))


def given_costs(
    amounts: Sequence[Floats], grid: Grid, size: int, seed: int, random: np.random.Generator
) -> CostModel:
    """For each part a number, or past amounts, whose mean is kept."""
    ratios = []
    for own in amounts:
        ratios.append(Ratios(own.ravel(), np.ones(own.size) if own.ndim else None, size, random))
        ratios[-1].keep_mean(float(own.mean()))
    return CostModel(Effects(grid, 0, ("",), size, seed), ratios, grid.year or 1)


def fitted_costs(
    costs: Costs,
    line: Index,
    part: Index,
    blank: Effects,
    parts: int,
    random: np.random.Generator,
) -> CostModel:
    """`line` and `part` are each amount's. Where years are not known, the longest age stands for
    two."""
    amounts, counts, _, about = costs
    age, ago = np.nan_to_num(about["age"]), about.get("ago", 0 * amounts)
    year = blank.grid.year or max(age.max() / 2, 1e-300)
    when = np.array([-ago, age]) / year
    usual = when @ counts / counts.sum()
    when -= usual[:, None]
    is_in = {"line": len(blank.lines) > 1, "trend": "ago" in about, "ageing": True}
    is_in |= {
        f"{p}'s {n}": is_in[n] and parts > 1 for p, n in (("part", "trend"), ("part", "ageing"))
    }
    is_in["line's part"] = is_in["line"] and parts > 1
    terms = {name: Term(prior, 1) for name, prior in _PRIORS.items() if is_in.get(name, True)}

    totals = (np.bincount(part, x, parts) for x in (counts * amounts, counts))
    means, effects = np.divide(*totals)[part], blank
    # A part that costs nothing says nothing of the trends.
    known, means = np.where(means > 0, amounts, 1), np.where(means > 0, means, 1)
    if np.ptp(known / means) > 1e-6:
        scales = means
        for size in (2, blank.size + blank.size % 2):
            field = _field(terms, known / scales, means / scales, counts, line, part, when, blank)
            field.settle(8 if size == 2 else 30)
            drawn = {n: t._replace(draws=-t.draws) for n, t in field.draws(size, random).items()}
            effects = replace(blank, terms=drawn, size=min(size, blank.size))
            means = scales * _means(effects, line, part, when, parts)
        means /= scales
    else:
        means = np.ones(amounts.size)
    own = (part == k for k in range(parts))
    ratios = [Ratios((amounts / means)[rows], counts[rows], blank.size, random) for rows in own]
    return CostModel(effects, ratios, year, -usual[0], usual[1])


def _field(
    terms: dict[str, Term],
    amounts: Floats,
    means: Floats,
    counts: Floats,
    line: Index,
    part: Index,
    when: Floats,
    blank: Effects,
) -> LatentField:
    ratios, parts = amounts / means, int(part.max()) + 1
    ratios = np.minimum(ratios, max(np.quantile(ratios, 1 - _CAPPED), 2))
    totals = [np.bincount(part, counts * ratios**power) for power in (0, 1, 2)]
    variances = totals[2] * totals[0] / np.maximum(totals[1], 1e-300) ** 2 - 1
    variances = (totals[0] * np.maximum(variances, 1e-4) + 1) / (totals[0] + 1)
    weights = counts / variances[part]
    per_year = np.minimum(_BINS_A_YEAR, _MOST_BINS / (np.ptp(when, axis=1, keepdims=True) + 1e-9))
    bins = ((when - when.min(axis=1, keepdims=True)) * per_year).astype(np.intp)
    rows, cell = joint_codes([line, *bins], line.size)
    centres = [(np.bincount(cell, weights * x) / np.bincount(cell, weights))[:, None] for x in when]
    values = dict(zip(("trend", "ageing"), centres, strict=True), level=np.ones((rows.size, 1)))
    seen, exposed = (
        np.bincount(cell * parts + part, x, rows.size * parts).reshape(-1, parts).astype(float)
        for x in (weights, weights * (ratios * means + 1e-9))
    )
    lines, first = [], np.zeros((1, 1), np.intp)
    for own in np.split(np.arange(rows.size), line[rows].searchsorted(range(1, len(blank.lines)))):
        entries = {name: (first, values[term.prior.along][own]) for name, term in terms.items()}
        lines.append(Line(entries, seen[own], exposed[own]))
    return LatentField(terms, 1, lines, Workers())


def _means(effects: Effects, line: Index, part: Index, when: Floats, parts: int) -> Floats:
    levels = [
        [np.exp(effects.slope("level", g, p)).mean() for p in range(parts)] for g in effects.lines
    ]
    slopes = [[effects.slope(a, None, p).mean() for p in range(parts)] for a in ("trend", "ageing")]
    return np.array(levels)[line, part] * np.exp((np.array(slopes)[:, part] * when).sum(axis=0))
