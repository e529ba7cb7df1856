"""The best warranty of a kind, and of every kind."""

from itertools import product
from typing import Any, overload

from .._models import Life, view
from .._support.checks import choice, shown
from .._support.errors import InputError
from .._terms import Market, Own, Warranty, Warranty2D
from .search import KINDS, Kind, Search
from .valuation import Setting, Valuation


def optimize(
    life: Life[Own],
    market: Market,
    kind: str | tuple[str, str] = "combined",
    objective: str = "expected",
) -> Valuation[Own]:
    """The terms of greatest utility that end by the expected life.

    `kind` is "frw" (free replacement), "prw" (pro rata) or "combined", or on two axes an
    (age, usage) pair of them. Check `at_limit` on the result.
    """
    setting = Setting(life, market, objective)
    names = tuple(kind) if isinstance(kind, tuple | list) else (kind,) * view(life).axes
    if len(names) != view(life).axes:
        wanted = "one kind" if view(life).axes == 1 else "one kind or an (age, usage) pair"
        raise InputError(f"kind is {shown(kind)}. This life needs {wanted}.")
    return _best(setting, [tuple(choice("kind", name, KINDS) for name in names)])[0]


@overload
def compare(
    life: Life[Warranty], market: Market, objective: str = "expected"
) -> dict[str, Valuation[Warranty]]: ...
@overload
def compare(
    life: Life[Warranty2D], market: Market, objective: str = "expected"
) -> dict[tuple[str, str], Valuation[Warranty2D]]: ...
@overload
def compare(
    life: Life, market: Market, objective: str = "expected"
) -> dict[str | tuple[str, str], Valuation]: ...
def compare(life: Life, market: Market, objective: str = "expected") -> dict[Any, Any]:
    """`optimize` for all three kinds, or on two axes for all nine (age, usage) pairs."""
    setting = Setting(life, market, objective)
    kinds = list(product(KINDS, repeat=view(life).axes))
    keys = kinds if view(life).axes == 2 else KINDS
    return dict(zip(keys, _best(setting, kinds), strict=True))


def _best(setting: Setting, kinds: list[Kind]) -> list[Valuation[Any]]:
    search = Search(setting)
    terms = [search.terms(kind) for kind in kinds]
    setting.warn_of_doubts(search.table, terms[-1])
    return [setting.value(search.table, each) for each in terms]
