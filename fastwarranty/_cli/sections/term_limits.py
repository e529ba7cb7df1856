"""The limits on the terms: their options, and how they are told."""

import argparse
import math
from functools import partial
from typing import Any

from ..._products.design.choice import check_kind
from ..._products.design.search_space import KINDS
from ..._support.errors import InputError
from ..._support.formatting import money
from ..._terms import Limits, check_limits, join_warranty
from .. import options as shared
from .. import wording


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("limits", "All but the budget take one value, or AGE USAGE.")
    each: dict[str, Any] = {"type": float, "nargs": "+", "metavar": "X"}
    group.add_argument("--kind", nargs="+", choices=KINDS, help="(any; with a demand, frw)")
    group.add_argument("--steps", help="terms are whole multiples of this", **each)
    group.add_argument("--at-least", help="the shortest free replacement", **each)
    group.add_argument("--at-least-until", help="the earliest end of cover", **each)
    group.add_argument("--at-most", help="the latest end of cover (L)", **each)
    group.add_argument("--budget", type=float, metavar="X", help="most expected payout a unit")


def limits(options: argparse.Namespace, axes: int) -> Limits:
    given = shared.per_axis(options, axes, "steps", "at_least", "at_least_until", "at_most")
    free = given.get("at_least", [0] * axes)
    until = given.get("at_least_until", free)
    if any(a > b for a, b in zip(free, until, strict=True)):
        raise InputError("--at-least-until is before --at-least. Give a later one, or drop it.")
    steps, most = (shared.one_or_pair(given.get(name)) for name in ("steps", "at_most"))
    least = join_warranty(list(zip(free, until, strict=True)))
    kind = check_kind(shared.one_or_pair(options.kind) or "combined", axes)
    return check_limits(axes, steps, least, most, options.budget)._replace(kind=kind)


def in_words(limits: Limits, units: list[str]) -> str:
    each = partial(wording.on_each_axis, units=units)
    parts = [" by ".join(dict.fromkeys(limits.kind)) + " alone"] * ({*limits.kind} != {"combined"})
    parts += [f"steps of {each(limits.steps)}"] * any(limits.steps)
    if any(until for _, until in limits.at_least):
        ends, free = (each(own) for own in [*zip(*limits.at_least, strict=True)][::-1])
        parts.append(f"at least {ends}" + (", free" if free == ends else f" ({free} free)"))
    parts += [f"at most {each(limits.at_most)}"] * any(limits.at_most)
    parts += [f"a payout of at most {money(limits.budget)} a unit"] * (limits.budget < math.inf)
    return "; ".join(parts)


def as_fields(limits: Limits) -> dict[str, Any]:
    least = wording.as_fields(join_warranty(list(limits.at_least)))
    return limits._asdict() | {"at_least": least}
