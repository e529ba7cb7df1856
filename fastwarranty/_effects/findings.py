"""What a portfolio's effects show, in words; and what the effects would be without each finding."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._models.effects import Effects
from .._models.portfolio import Portfolio
from .._support.arguments import Floats
from .._support.calendar_grid import Grid
from .._support.day_numbers import MONTH_NAMES
from .._support.formatting import amount

_SURE = 3  # posterior standard deviations
_STEP, _BAD_BATCH, _DRIFT, _SWING, _BY_AGE = 0.15, 0.4, 0.15, 0.08, 0.2  # the least that matter
_AROUND, _MOST_OF_A_KIND = 3, 8  # periods on each side of a step
_SHARP = 0.6  # of a step, in one period


class Finding(NamedTuple):
    kind: str
    text: str
    without: Callable[[Effects], Effects]


def more_or_less(log_ratio: float, others: str = "") -> str:
    if (ratio := float(np.exp(log_ratio))) >= 1.95:
        return f"{ratio:.1f} times as much" + f" as {others}" * bool(others)
    change = f"{abs(ratio - 1):.0%} {'more' if ratio > 1 else 'less'}"
    return change + f" than {others}" * bool(others)


def is_sure(draws: Floats, least: float) -> bool:
    return bool(abs(draws.mean()) > max(least, _SURE * draws.std()))


def dropping(*names: str) -> Callable[[Effects], Effects]:
    return lambda effects: effects.changed(**dict.fromkeys(names))


def _shifted(
    name: str, line: int | slice, part: int | slice, periods: slice, by: Floats | float
) -> Callable[[Effects], Effects]:
    def without(effects: Effects) -> Effects:
        term = effects.terms[name]
        draws = term.draws[..., : effects.size].copy()
        draws[line, part, periods] -= by
        return effects.changed(**{name: term._replace(draws=draws)})

    return without


def _period(grid: Grid, number: int) -> str:
    if grid.months != 1:
        return grid.name(number)
    return f"{MONTH_NAMES[number % 12]} {1970 + number // 12}"


def rate_findings(portfolio: Portfolio) -> list[Finding]:
    effects, found = portfolio.effects, list[Finding]()
    if "batch" in effects.terms:
        found += [*_changes_by_sale(portfolio), *_bad_batches(effects)]
    return [*found, *_by_date(effects), *_by_age(portfolio)]


def _drift_of(effects: Effects, exposure: Floats) -> Floats:
    """The mean over the lines of what their walks have reached, by period of sale. Lines that are
    not on sale bring no steps."""
    weights = np.sqrt(exposure) + 1e-12 * exposure.sum(axis=1, keepdims=True) + 1e-300
    steps = np.diff(effects.terms["drift"].draws[:, 0], axis=1, prepend=0)
    walk = np.einsum("lp,lpn->pn", weights / weights.sum(axis=0), steps).cumsum(axis=0)
    if shared := effects.terms.get("company's drift"):
        walk += shared.draws[0, 0]
    return walk


def _steps(walk: Floats, exposure: Floats) -> Iterator[tuple[int, float]]:
    """Where it jumps, and how far."""
    jumps, last = np.abs(np.diff(walk.mean(axis=1), prepend=walk[0].mean())), len(walk) - 1
    sold = np.flatnonzero(exposure)
    jumps[: sold[0] + 1 if sold.size else None] = 0
    for _ in range(_MOST_OF_A_KIND):
        at = int(jumps.argmax())
        change = walk[min(at + _AROUND - 1, last)] - walk[max(at - _AROUND, 0)]
        if jumps[at] > 0.3 * abs(change.mean()) and is_sure(change, _STEP):
            yield at, float(change.mean())
        jumps[max(at - _AROUND, 0) : at + _AROUND] = 0


def _drift(walk: Floats, exposure: Floats) -> tuple[int, Floats, Floats] | None:
    """The period that best parts the earlier units from the later, and the mean of each."""
    shares = exposure / (exposure.sum() or 1)
    so_far, sums = shares.cumsum()[:, None], (shares[:, None] * walk).cumsum(axis=0)
    if not (splits := np.flatnonzero((so_far > 0.05) & (so_far < 0.98))).size:
        return None
    earlier, later = sums[splits] / so_far[splits], (sums[-1] - sums[splits]) / (1 - so_far[splits])
    best = int(np.argmax(np.abs((later - earlier).mean(axis=1)) / (later - earlier).std(axis=1)))
    found = int(splits[best]) + 1, earlier[best], later[best]
    return found if is_sure(later[best] - earlier[best], _DRIFT) else None


def _changes_by_sale(portfolio: Portfolio) -> Iterator[Finding]:
    effects, exposure = portfolio.effects, portfolio.exposure
    shared = _drift_of(effects, exposure)
    everywhere = list(_changes("Units", effects, slice(None), shared, exposure.sum(axis=0)))
    yield from everywhere
    for k, line in enumerate(portfolio.lines if portfolio.lines[1:] else ()):
        own = effects.terms["drift"].draws[k, 0] + effects.terms["company's drift"].draws[0, 0]
        subject = f"{'Beside that, units' if everywhere else 'Units'} of {line}"
        yield from _changes(subject, effects, k, own - shared, exposure[k])
    yield from _changes_by_part(portfolio)


def _changes(
    subject: str, effects: Effects, line: int | slice, walk: Floats, exposure: Floats
) -> Iterator[Finding]:
    steps, every = sorted(_steps(walk, exposure)), slice(None)
    for at, change in steps:
        is_sharp = (walk[at] - walk[at - 1]).mean() / change > _SHARP
        since = "about " * (not is_sharp) + _period(effects.grid, effects.first + at)
        text = f"{subject} sold from {since} claim {more_or_less(change)}."
        yield Finding("step", text, _shifted("drift", line, every, slice(at, None), change))
    if not steps and (drift := _drift(walk, exposure)):
        at, earlier, later = drift
        text = (
            f"{subject} sold from about {_period(effects.grid, effects.first + at)} claim "
            f"{more_or_less((later - earlier).mean(), 'earlier ones')}, after a gradual change."
        )
        path = walk.mean(axis=1, keepdims=True) - earlier.mean()
        yield Finding("drift", text, _shifted("drift", line, every, every, path))


def _changes_by_part(portfolio: Portfolio) -> Iterator[Finding]:
    effects, exposure = portfolio.effects, portfolio.exposure
    if not (term := effects.terms.get("part's drift")):
        return
    starts = np.arange(0, exposure.shape[1], term.every)
    for k, line in enumerate(effects.lines):
        units = np.add.reduceat(exposure[k], starts)
        for part, name in enumerate(portfolio.parts):
            for at, change in _steps(term.draws[k, part], units):
                since = _period(effects.grid, effects.first + at * term.every)
                text = (
                    f"Units{f' of {line}' * bool(line)} sold from {since} claim "
                    f"{more_or_less(change)} for the {name}, beside their other parts."
                )
                yield Finding(
                    "step", text, _shifted("part's drift", k, part, slice(at, None), change)
                )


def _bad_batches(effects: Effects) -> Iterator[Finding]:
    draws = effects.terms["batch"].draws[:, 0]
    means = draws.mean(axis=2)
    scores = np.where(np.abs(means) > _BAD_BATCH, np.abs(means) / (draws.std(axis=2) + 1e-9), 0)
    surest = np.argsort(-scores, axis=None)[:_MOST_OF_A_KIND]
    for k, at in zip(*np.unravel_index(np.sort(surest), scores.shape), strict=True):
        if scores[k, at] > _SURE:
            line, sold = effects.lines[k], _period(effects.grid, effects.first + int(at))
            text = (
                f"Units{f' of {line}' * bool(line)} sold in {sold} claim "
                f"{more_or_less(means[k, at], 'those sold around then')}."
            )
            yield Finding(
                "batch", text, _shifted("batch", int(k), 0, slice(at, at + 1), means[k, at])
            )


def _by_date(effects: Effects) -> Iterator[Finding]:
    if season := effects.terms.get("season"):
        draws = season.draws[0, 0]
        mean = draws.mean(axis=1)
        if is_sure(mean @ draws / (np.hypot(*mean) + 1e-12), _SWING):
            peak = int(np.arctan2(mean[1], mean[0]) / (2 * np.pi) * 12 % 12)
            swing = np.expm1(np.hypot(*mean))
            text = f"Claims follow the seasons, and are {swing:.0%} higher in {MONTH_NAMES[peak]}."
            yield Finding("season", text, dropping("season"))
    names = [name for name, term in effects.terms.items() if term.prior.along == "date"]
    spread = sum(effects.terms[name].prior.sd ** 2 for name in names) ** 0.5
    if names and spread > _SWING:
        draws = effects.terms[names[0]].draws[0, 0]
        if (np.abs(draws.mean(axis=1)) > 2 * draws.std(axis=1)).sum() > 1:
            text = f"Calendar periods differ by about {spread:.0%}, in spells that fade."
            yield Finding("calendar", text, dropping(*names))


def _by_age(portfolio: Portfolio) -> Iterator[Finding]:
    effects = portfolio.effects
    if (rush := effects.terms.get("rush")) and is_sure(rush.draws[0, 0, 0], _BY_AGE):
        ratio = more_or_less(float(rush.draws.mean()))
        yield Finding(
            "rush", f"In the last month of their cover, units claim {ratio}.", dropping("rush")
        )
    if not (term := effects.terms.get("age")):
        return
    for part, name in enumerate(portfolio.lives):
        walk = term.draws[0, part] - term.draws[0, part].mean(axis=0)
        at = int(np.argmax(np.abs(walk.mean(axis=1)) / (walk.std(axis=1) + 1e-9)))
        if is_sure(walk[at], _BY_AGE):
            age = (at + 0.5) * term.every * (effects.grid.months or effects.grid.step)
            text = (
                f"At an age of about {amount(age, 2)}{' months' * bool(effects.grid.months)}, "
                f"{f'for the {name}, ' * bool(name)}units claim "
                f"{more_or_less(walk[at].mean(), 'the family has them')}."
            )
            path = walk.mean(axis=1, keepdims=True)
            yield Finding("age", text, _shifted("age", 0, part, slice(None), path))
