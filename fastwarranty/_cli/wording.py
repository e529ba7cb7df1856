"""Warranty terms in words, and as JSON fields."""

import math
from collections.abc import Sequence
from typing import Any

from .._models import AXES
from .._support.format import amount
from .._terms import Warranty, split_warranty


def in_words(warranty: Any, names: Sequence[str]) -> str:
    parts = split_warranty(warranty, len(names))
    if any(part.until == 0 for part in parts):
        return "no warranty"
    phrases = [_axis_in_words(part, name) for part, name in zip(parts, names, strict=True)]
    return phrases[0] if len(parts) == 1 else f"{' and '.join(phrases)}, whichever ends first"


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
