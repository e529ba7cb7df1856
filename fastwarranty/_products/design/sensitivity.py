"""How far the best terms rest on the market's assumptions, and which others do nearly as well."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._support.arguments import Floats
from ..._terms import Limits, filled_in, single_terms
from .choice import choose
from .lattice import Lattice, count_of
from .optimize import space_of
from .search_space import Line
from .valuation import Axis, Setting, Valuation

NEARLY = 0.01  # of the best utility
_MOST_STEPS = 40  # on an axis


def _steeper(power: float) -> Callable[[Axis], float]:
    """Multiplies the benefit curve's rate, and so keeps a retention between 0.5 and 1."""
    return lambda axis: min(1 / (1 + (1 / axis.retention - 1) ** power), 1 - 1e-12)


_CHANGES: dict[str, list[Callable[[Axis], float]]] = {
    "retention": [_steeper(0.6112), _steeper(1.585)],  # from 0.8, to 0.7 and 0.9
    "standard": [lambda axis: axis.standard / 2, lambda axis: axis.standard * 2],
    "q1": [lambda axis: max(axis.q1 / 2, axis.q2), lambda axis: min(axis.q1 * 2, 1)],
    "q2": [lambda axis: axis.q2 / 2, lambda axis: min(axis.q2 * 2, axis.q1)],
}


class Variation(NamedTuple):
    name: str
    values: tuple[float, ...]  # on each axis
    best: Valuation[Any]


def variations(setting: Setting, limits: Limits) -> Iterator[Variation]:
    """The best terms, as each assumption in turn is lowered and raised."""
    for name, changes in _CHANGES.items():
        for change in changes:
            values = tuple(map(change, setting.axes))
            if values == tuple(getattr(axis, name) for axis in setting.axes):
                continue
            market = filled_in(setting.market, **{name: values if values[1:] else values[0]})  # type: ignore[arg-type]
            other = Setting(setting.life, market, setting.objective)
            table, space = space_of(other, limits)
            best = choose(space, [limits.kind], 0)[limits.kind]
            yield Variation(name, values, other.value(table, best.terms, best.at_limit))


class NearBest(NamedTuple):
    number: int
    is_complete: bool  # or only the nearest steps were tried
    ends: list[tuple[float, float]]  # the least and the most `until`, on each axis
    examples: dict[str, Valuation[Any]]


def near_best(setting: Setting, limits: Limits, best: Valuation[Any]) -> NearBest:
    """Among the terms on the limits' steps, which every axis must have."""
    table, space = space_of(setting, limits)
    terms, lines = single_terms(best.warranty, len(space.lines)), space.lines
    ranges = space.ranges(limits.kind)
    assert ranges
    score = best.utility / (setting.market.units * setting.market.price)
    lattice = Lattice(space, [_around(*pair) for pair in zip(lines, terms, strict=True)])
    scores, shares = lattice.above(ranges, score - NEARLY * abs(score) - 1e-12)
    free, until = shares[:, ::2], shares[:, 1::2]
    times = [*(shares * np.repeat(table.extent, 2)[: shares.shape[1]]).T, *np.ones((2, len(free)))]
    payouts = table.payouts(*times[:4])
    clauses = ((free < until) * (1 + (free > 0))).sum(axis=1)
    orders: dict[str, Floats] = {"simplest": clauses, "cheapest": payouts, "dearest": -payouts}
    picks = {name: shares[np.lexsort((-scores, key))[0]] for name, key in orders.items()}
    return NearBest(
        len(scores),
        all(count_of(line) <= _MOST_STEPS for line in lines),
        [(line.time(x.min()), line.time(x.max())) for line, x in zip(lines, until.T, strict=True)],
        {name: setting.value(table, space.terms(own)) for name, own in picks.items()},
    )


def _around(line: Line, terms: tuple[float, float]) -> list[float]:
    """The allowed times nearest to these terms."""
    near = np.add.outer(terms, (line.step or 0) * np.arange(-_MOST_STEPS, _MOST_STEPS + 1))
    times = {line.time(time / line.extent) for time in near.flat}
    allowed = (t for t in times if line.above(line.least[0]) <= t <= line.below(line.end))
    return sorted(sorted(allowed, key=lambda t: min(abs(t - w) for w in terms))[:_MOST_STEPS])
