"""What choosing a warranty and choosing an offer share: kinds, clashes and the cost of limits."""

import math
from typing import NamedTuple

from ..._support.arguments import choice, shown
from ..._support.errors import InputError
from ..._support.formatting import money
from .search import Search
from .search_space import KINDS, Kind, Space, lowest


class Choice(NamedTuple):
    terms: list[tuple[float, float]]
    score: float
    free_score: float  # the best of its kind, with no limits
    at_limit: bool


def check_kind(kind: str | tuple[str, str], axes: int) -> Kind:
    names = tuple(kind) if isinstance(kind, tuple | list) else (kind,) * axes
    if len(names) != axes:
        wanted = "one kind" if axes == 1 else "one kind or an (age, usage) pair"
        raise InputError(f"kind is {shown(kind)}. This life needs {wanted}.")
    return tuple(choice("kind", name, KINDS) for name in names)


def choose(
    space: Space, kinds: list[Kind], claim_cost: float, freed: Space | None = None
) -> dict[Kind, Choice]:
    """For those of the kinds that the limits allow; the last must be the widest."""
    search, chosen = Search(space), {}
    free = Search(freed) if freed else search
    for kind in kinds:
        if best := search.best(kind):
            terms, unlimited = space.terms(best.shares), free.best(kind) or best
            ends = zip(space.lines, terms, strict=True)
            at_limit = any(until >= line.below(line.end) for line, (_, until) in ends)
            chosen[kind] = Choice(terms, best.score, max(unlimited.score, best.score), at_limit)
    if not chosen:
        raise _clash(space, kinds[-1], claim_cost)
    return chosen


def _clash(space: Space, kind: Kind, claim_cost: float) -> InputError:
    ranges = space._replace(budget=math.inf).ranges(kind)
    if ranges is None:
        return InputError(
            'at_least (--at-least) has a free period, and the kind "prw" has none. Choose another '
            "kind, or give at_least a free of 0."
        )
    least = [time / line.extent for line in space.lines for time in line.least]
    stepped = [line.above(time) / line.extent for line in space.lines for time in line.least]
    cause = "at_least (--at-least)"
    if space.admits(least):
        cause += ", in this kind," if space.admits(stepped) else ", rounded up to the steps,"
    return InputError(
        f"{cause} pays out {money(claim_cost * space.at(lowest(ranges))[1])} a unit, but budget "
        f"(--budget) is {money(claim_cost * space.budget)}. Shorten the first, or raise the second."
    )
