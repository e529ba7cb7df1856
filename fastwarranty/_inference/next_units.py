"""From a portfolio to an ordinary life, for the units that are sold next.

Covariates alone multiply the hazard, exactly. Other effects vary with age, and parts add up, so the
life gets a factor for each band of age, or else other shapes, to match their claims.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._kernels.draws import CDF, HAZARD, Draws
from .._models import Family, Weibull, by_usage_rate, competing, family_of, repaired, view
from .._models.effects import Effects
from .._models.factors import in_bands, innermost, multiplied, stacked
from .._models.mean_counts import counted, frailties
from .._models.portfolio import Portfolio, paired
from .._support.arguments import Floats
from .._support.errors import warn_accuracy
from .saved_fits import Parts, Record

# The bands' ends, as shares of the cover.
_ENDS = np.array([1 / 64, 1 / 24, 1 / 12, 1 / 6, 1 / 4, 3 / 8, 1 / 2, 2 / 3, 5 / 6, 1, 2])
_AT_A_THIRD, _AT_COVER, _MOST_STEPS = 5, -2, 300
Adjusted = Callable[[Floats], tuple[Family, Floats]]  # given each draw's further log factor


def times_factor(parts: Parts, log_rate: Floats | float) -> Parts:
    """A number, or a row of a design."""

    def changed(record: Record) -> Record:
        own = log_rate
        if isinstance(log_rate, np.ndarray):
            own = np.einsum("k,k...", log_rate, record.coefficients)  # type: ignore[arg-type]
        return _of(record, *multiplied(record.family, record.values, own))

    return [(weight, changed(record)) for weight, record in parts]


def _of(record: Record, family: Family, values: Floats) -> Record:
    values = values if values.ndim == 3 else values[:, None]
    return Record(family, values, {}, {}, record.seed, record.observed, record.axis_names)


class NextUnits:
    def __init__(
        self, portfolio: Portfolio, effects: Effects, line: str | None, design: Floats
    ) -> None:
        self.portfolio, self.effects, self.line, self.design = portfolio, effects, line, design
        covers = portfolio.covers or {}
        cover, self.limit = covers.get(line or "") or max(covers.values())
        observed = view(portfolio.main_life).observed
        self.ends = _ENDS * (cover if cover < math.inf else observed[0] if observed else 1)
        self.cover = (cover, self.limit)[: view(portfolio.main_life).axes]
        self.rush = (cover - effects.grid.month, cover)

    def of_part(self, part: int, families: Parts) -> Parts:
        found = []
        for weight, record in (each for each in families if each[0] > 0):
            family, values = record.family, self._paired(record)
            target = self._hazards(part, Draws(family.process, values))
            found.append((weight, _of(record, *self._matched(family, values, target))))
        return found

    def together(self, parts: Sequence[Parts]) -> Parts:
        """Parts fail apart, so a unit is one that is repaired, with the variance of their sum."""
        total, excess = np.zeros((2, self.effects.size, self.ends.size))
        for part, life in enumerate(self.portfolio.lives.values()):
            draws = view(life).sampled
            draws = draws.take(paired(draws.size, self.effects.size))
            claims = self._hazards(part, draws)
            total += claims if draws.process.repeats else -np.expm1(-claims)
            excess += frailties(draws)[:, None].clip(0) * claims**2
        total = np.maximum(total, 1e-200 * self.ends)
        known = _two_powers(self.ends, total)
        known["frailty"] = (excess / total / total)[:, _AT_COVER]
        main = max(parts[int(np.argmax(self.portfolio.claims))], key=lambda each: each[0])[1]
        family = family_of(repaired(competing(early=Weibull, late=Weibull)))
        if main.family.axes == 2:
            family = family_of(by_usage_rate(repaired(Weibull)))
            known |= {name: known[f"early_{name}"] for name in ("scale", "shape")}
            known |= self._rates(main)
        return [(1.0, _of(main, *self._matched(family, stacked(family, known), total)))]

    def _paired(self, record: Record) -> Floats:
        values = record.values.reshape(len(record.values), -1)
        return values[:, paired(values.shape[1], self.effects.size)]

    def _rates(self, record: Record) -> dict[str, Floats | float]:
        known = dict(zip(record.family.parameters, self._paired(record), strict=True))
        if record.family.process.keeps_rates:
            return {name: known[name] for name in ("rate_mu", "rate_sigma", "power")}
        warn_accuracy(
            f"Parts together claim more than once, which needs rates of use, and "
            f"{record.family.name} has none. This life is right under the data's limit of usage, "
            "and rough under others. Fit by_usage_rate(Weibull), or take one part at a time."
        )
        # The log ratio of usage to age at failure is about logistic.
        spread = 3.6 * known["theta"] / (known["age_shape"] + known["usage_shape"])
        ratio = np.log(known["usage_scale"] / known["age_scale"])
        return {"rate_mu": ratio, "rate_sigma": spread.clip(0.05, 2), "power": 0.5}

    def _own(self, draws: Draws, ages: Floats) -> Floats:
        """What effects multiply: the claims, or if there is but one their cumulative hazard."""
        claims = counted(draws).by_draw(CDF, ages, np.full(ages.size, self.limit))
        return (
            claims.clip(0, 1e100)
            if draws.process.repeats
            else -np.log1p(-claims.clip(0, 1 - 1e-15))
        )

    def _hazards(self, part: int, draws: Draws) -> Floats:
        """With the effects, at each band's end. The units are sold through the next period, and a
        season counts by its mean."""
        effects, grid, line = self.effects, self.effects.grid, self.line
        steps = (np.arange(min(self.ends[-1] / grid.step, _MOST_STEPS)) + 0.5) * grid.step
        cuts = np.unique([0, *self.ends, *steps, self.rush[0]]).clip(0, self.ends[-1])
        middles = (cuts[1:] + cuts[:-1]) / 2
        ages, sold = np.rint(middles / grid.step).astype(np.intp), np.array([grid.present + 1])
        logs = effects.of_cohorts(line, part, sold, self.design[None]) + effects.by_age(
            line, part, ages
        )
        logs += effects.along("date", line, part, sold + ages - effects.first)
        is_ending = (self.rush[0] < middles) & (middles < self.rush[1])
        logs += is_ending[:, None] * effects.slope("rush", line, part)
        logs += np.log(np.i0(np.hypot(*effects.along("season", line, part, np.arange(2)))))
        own = np.diff(self._own(draws, cuts[1:]), prepend=0).clip(0)
        return (own * np.exp(logs.T)).cumsum(axis=1)[:, cuts[1:].searchsorted(self.ends)]

    def _matched(self, family: Family, values: Floats, target: Floats) -> tuple[Family, Floats]:
        """As near as it comes at every age, and exactly at the end of the cover."""
        is_exact = family.axes == 1 and not family.process.renews  # a factor then multiplies claims
        shaped = self._banded if is_exact else self._tilted
        adjusted, logs = shaped(family, values, target), np.zeros(len(target))
        power, last = np.ones(len(target)), None
        for _ in range(1 if is_exact else 4):
            reached = self._reached(adjusted(logs), [_AT_COVER])[:, 0]
            short = np.log((target[:, _AT_COVER] + 1e-300) / (reached + 1e-300))
            if last is not None:
                gain = 1 - short / np.where(np.abs(last) > 1e-9, last, np.inf)
                power = (power * gain).clip(0.1, 3)
            logs, last = (logs + short / power).clip(-300, 300), short
        return adjusted(logs)

    def _reached(self, life: tuple[Family, Floats], ends: list[int] | slice) -> Floats:
        return self._own(Draws(life[0].process, life[1]), self.ends[ends])

    def _banded(self, family: Family, values: Floats, target: Floats) -> Adjusted:
        inner, known = innermost(family), dict(zip(family.parameters, values, strict=True))
        own = Draws(inner.process, stacked(inner, known))
        edges = own.by_draw(HAZARD, self.ends, self.ends).T[:-1].clip(1e-200, 1e200)
        wanted, logs = _by_band(target), np.zeros(target.shape).T
        for _ in range(6):
            reached = self._reached(in_bands(family, values, logs, edges), slice(None))
            logs += np.log(wanted / _by_band(reached)).T.clip(-50, 50)
        return lambda level: in_bands(family, values, (logs + level).clip(-300, 300), edges)

    def _tilted(self, family: Family, values: Floats, target: Floats) -> Adjusted:
        """With rays or renewals, bands would make a table a hundred times slower."""
        known, ends = dict(zip(family.parameters, values, strict=True)), [_AT_A_THIRD, _AT_COVER]
        wanted, reached = (
            np.diff(np.log(x + 1e-300))[:, 0]
            for x in (target[:, ends], self._reached((family, values), ends))
        )
        tilt = ((wanted + 0.01) / (reached + 0.01)).clip(0.5, 2)
        shapes = set(innermost(family).scales.values())
        values = stacked(family, known | {name: known[name] * tilt for name in shapes})
        return lambda level: multiplied(family, values, level)


def _two_powers(ends: Floats, claims: Floats) -> dict[str, Floats | float]:
    """Two Weibulls that have these claims' growth at either end, so that the bands do little."""
    known, cover = dict[str, Floats | float](), ends[_AT_COVER]
    for name, (first, last) in (("early", (0, 1)), ("late", (-1, _AT_COVER))):
        power = np.log(claims[:, last] / claims[:, first]) / math.log(ends[last] / ends[first])
        shape = known[f"{name}_shape"] = power.clip(0.2, 10)
        logs = np.log(claims[:, first] / claims[:, _AT_COVER]) - shape * np.log(ends[first] / cover)
        known[f"{name}_scale"] = cover * np.exp(-logs.clip(-20, 20) / shape)
    return known


def _by_band(totals: Floats) -> Floats:
    return np.diff(totals, prepend=0).clip(0) + 1e-9 * totals[:, [_AT_COVER]] + 1e-300
