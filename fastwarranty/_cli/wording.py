"""Warranty terms in words, and as JSON fields."""

import math
from collections.abc import Sequence
from typing import Any

from .._models import AXES
from .._support.format import amount, money
from .._terms import Warranty, single_terms, split_warranty
from .report import Heading
from .units import units_of


def in_words(warranty: Any, names: Sequence[str]) -> str:
    parts, units = split_warranty(warranty, len(names)), units_of(names)
    if any(part.until == 0 for part in parts):
        return "no warranty"
    phrases = [_axis_in_words(part, unit) for part, unit in zip(parts, units, strict=True)]
    if len(parts) == 1:
        return phrases[0]
    if all(part.free == part.until < math.inf for part in parts):
        return f"{phrases[0]} or {amount(parts[1].free)} {units[1]}, whichever comes first"
    return f"{' and '.join(phrases)}, whichever ends first"


def on_each_axis(values: Sequence[float], units: Sequence[str]) -> str:
    return " and ".join(f"{amount(x)} {unit}" for x, unit in zip(values, units, strict=True))


def payout_in_words(result: Any) -> str:
    """Of a Valuation or an Offer."""
    low, high = result.payout_interval()
    return money(result.expected_payout) + f" (90% interval {money(low)} to {money(high)})" * (
        low < high
    )


def term_headings(units: Sequence[str]) -> list[Heading]:
    return [h for unit in units for h in ((unit, str), ("free", amount), ("until", amount))]


def term_cells(warranty: Any, axes: int) -> list[Any]:
    return [
        cell
        for free, until in single_terms(warranty, axes)
        for cell in ("frw" if free == until else "combined" if free else "prw", free, until)
    ]


def _axis_in_words(terms: Warranty, name: str) -> str:
    free, until = amount(terms.free), amount(terms.until)
    if terms.free == math.inf:
        return f"no limit on {name}"
    if terms.free == terms.until:
        return f"free replacement up to {free} {name}"
    if terms.free == 0:
        return f"a pro-rata refund up to {until} {name}"
    return f"free replacement up to {free} {name} then a pro-rata refund up to {until}"


def as_fields(warranty: Any) -> dict[str, Any]:
    if isinstance(warranty, Warranty):
        return {"free": warranty.free, "until": warranty.until}
    return {axis: as_fields(getattr(warranty, axis)) for axis in AXES}
