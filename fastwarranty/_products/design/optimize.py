"""The best warranty of a kind, and of every kind."""

import math
from itertools import product
from typing import Any, TypeVar, overload

from ..._kernels.table import Table
from ..._models import AXES, Life, view
from ..._projection.claims_table import tabulate
from ..._support.data_frames import Frame, frame_of
from ..._support.notebook import html_table
from ..._terms import Limits, Market, MaybePerAxis, Own, Warranty, Warranty2D, check_limits
from .choice import check_kind, choose
from .search_space import KINDS, Kind, Line, Space
from .valuation import Setting, Valuation, terms_in_brief

Key = TypeVar("Key")
Value = TypeVar("Value", bound=Valuation[Any])


class Comparison(dict[Key, Value]):
    """A dict that a notebook shows as a table."""

    def to_frame(self) -> Frame:
        """A pandas frame with a row for each kind."""
        kinds = (", ".join(kind) if isinstance(kind, tuple) else kind for kind in self)
        return frame_of([each._row() for each in self.values()], kind=kinds)

    def _repr_html_(self) -> str:
        ranked = sorted(self.items(), key=lambda item: -item[1].utility)
        return html_table(
            "The best terms of each kind",
            [(key, terms_in_brief(v.warranty), v.utility, v.expected_payout) for key, v in ranked],
            ["kind", "terms", "utility", "expected payout"],
        )


def optimize(
    life: Life[Own],
    market: Market,
    kind: str | tuple[str, str] = "combined",
    objective: str = "expected",
    *,
    steps: MaybePerAxis = None,
    at_least: Warranty | Warranty2D | None = None,
    at_most: MaybePerAxis = None,
    budget: float | None = None,
) -> Valuation[Own]:
    """The terms of greatest utility that end by `at_most`, or else by the expected life.

    `kind` is "frw" (free replacement), "prw" (pro rata) or "combined", or on two axes an
    (age, usage) pair of them. The terms are whole multiples of `steps`, match or pass the warranty
    `at_least`, and pay out no more than `budget` a unit. Check `at_limit` on the result.
    """
    setting, axes = Setting(life, market, objective), view(life).axes
    kinds, limits = [check_kind(kind, axes)], check_limits(axes, steps, at_least, at_most, budget)
    return best_of(setting, limits, kinds)[kinds[0]]


@overload
def compare(
    life: Life[Warranty],
    market: Market,
    objective: str = "expected",
    *,
    steps: MaybePerAxis = None,
    at_least: Warranty | Warranty2D | None = None,
    at_most: MaybePerAxis = None,
    budget: float | None = None,
) -> Comparison[str, Valuation[Warranty]]: ...
@overload
def compare(
    life: Life[Warranty2D],
    market: Market,
    objective: str = "expected",
    *,
    steps: MaybePerAxis = None,
    at_least: Warranty | Warranty2D | None = None,
    at_most: MaybePerAxis = None,
    budget: float | None = None,
) -> Comparison[tuple[str, str], Valuation[Warranty2D]]: ...
@overload
def compare(
    life: Life,
    market: Market,
    objective: str = "expected",
    *,
    steps: MaybePerAxis = None,
    at_least: Warranty | Warranty2D | None = None,
    at_most: MaybePerAxis = None,
    budget: float | None = None,
) -> Comparison[str | tuple[str, str], Valuation]: ...
def compare(
    life: Life,
    market: Market,
    objective: str = "expected",
    *,
    steps: MaybePerAxis = None,
    at_least: Warranty | Warranty2D | None = None,
    at_most: MaybePerAxis = None,
    budget: float | None = None,
) -> Comparison[Any, Any]:
    """`optimize` for all three kinds, or on two axes for all nine (age, usage) pairs. A kind that
    cannot meet the limits is left out."""
    setting, axes = Setting(life, market, objective), view(life).axes
    found = best_of(setting, check_limits(axes, steps, at_least, at_most, budget))
    return Comparison({kind if axes == 2 else kind[0]: best for kind, best in found.items()})


def best_of(
    setting: Setting, limits: Limits, kinds: list[Kind] | None = None
) -> dict[Kind, Valuation[Any]]:
    table, space = space_of(setting, limits)
    kinds = kinds or kinds_within(limits)
    market, freed = setting.market, space.freed() if limits.are_set else None
    chosen = choose(space, kinds, setting.cost * market.price, freed)
    setting.warn_of_doubts(table, [*chosen.values()][-1].terms)
    sales = market.units * market.price
    return {
        kind: setting.value(table, terms, at_limit, sales * (free_score - score))
        for kind, (terms, score, free_score, at_limit) in chosen.items()
    }


def kinds_within(limits: Limits) -> list[Kind]:
    return list(product(*(KINDS if name == "combined" else [name] for name in limits.kind)))


def space_of(setting: Setting, limits: Limits) -> tuple[Table, Space]:
    ends = [most or life for most, life in zip(limits.at_most, setting.lives, strict=True)]
    extent, lines = setting.extent([(0, end) for end in ends]), []
    for a, axis in enumerate(setting.axes):
        halfway = axis.standard / math.log(axis.retention / (1 - axis.retention))
        allowed = ends[a], limits.steps[a], limits.at_least[a]
        kink = view(setting.life).kink
        lines.append(Line(AXES[a], extent[a], *allowed, halfway, kink, axis.expected_life))
        lines[a].check("at_most" if limits.at_most[a] else "the search's end, L,")
    table, each = tabulate(setting.life, extent), setting.cost * setting.market.price
    return table, Space(setting.regions(table), lines, limits.budget / each if each else math.inf)
