"""A plan's options, the plan that they make, and that in words."""

import argparse
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._support.arguments import Floats, shown
from ..._support.errors import InputError
from ..._support.formatting import amount, money
from ..._terms import Plan, Warranty, Warranty2D
from .. import options as shared
from .reading import number_or_text

_BY_AXIS = {
    "cover": "where the plan ends",
    "after": "where the maker's warranty ends (0)",
    "free": "where the share starts to fall, in a line to 0 at --cover (it does not)",
}
_OTHERS = {
    "deductible": "taken off each claim (0)",
    "claim_limit": "the most paid on a claim",
    "total_limit": "the most paid on a unit",
    "max_claims": "the most claims met",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    about = "Each X is a number or a column. The first three take an AGE, or AGE USAGE."
    group = parser.add_argument_group("plan", about)
    for name, text in (_BY_AXIS | _OTHERS).items():
        own: dict[str, Any] = (
            {"nargs": "+", "required": name == "cover"} if name in _BY_AXIS else {}
        )
        group.add_argument(shared.flag(name), type=number_or_text, metavar="X", help=text, **own)
    group.add_argument("--shares", nargs="+", metavar="AGE=SHARE", help="steps, as 12=1 24=0.5")
    group.add_argument("--renewing", action="store_true", help="cover restarts at a replacement")
    group.add_argument(
        "--measured-from", choices=("new", "purchase"), default="new", help="the ages' zero (new)"
    )


def _given(options: argparse.Namespace) -> dict[str, float | str]:
    found = shared.given(options, *_OTHERS)
    for name, values in shared.given(options, *_BY_AXIS).items():
        if len(values) > 2:
            raise InputError(f"{shared.flag(name)} is {shown(values)}. Give AGE, or AGE USAGE.")
        found |= dict(zip((name, f"{name} usage"), values, strict=False))
    return found


def columns(options: argparse.Namespace) -> dict[str, str]:
    return {name: x for name, x in _given(options).items() if isinstance(x, str)}


def plan(options: argparse.Namespace, column: Callable[[str], Floats]) -> Plan:
    terms: dict[str, Any] = {
        name: column(name) if isinstance(x, str) else x for name, x in _given(options).items()
    }
    cover, after = (
        (terms.get(n, 0), terms.get(f"{n} usage", math.inf)) for n in ("cover", "after")
    )
    if "free" in terms:
        free = terms["free"], terms.get("free usage", cover[1])
        cover = Warranty2D(Warranty(free[0], cover[0]), Warranty(free[1], cover[1]))  # type: ignore[assignment]
    try:
        pairs = [text.split("=") for text in options.shares or ()]
        shares = {float(age): float(share) for age, share in pairs}
    except ValueError:
        raise InputError(
            f"--shares is {shown(options.shares)}. Write it like 12=1 24=0.5."
        ) from None
    others = {name: terms[name] for name in _OTHERS if name in terms}
    others |= shared.given(options, "renewing", "measured_from")
    return Plan(cover, after, shares=shares or None, **others)


def in_words(options: argparse.Namespace, units: Sequence[str]) -> str:
    given = _given(options)

    def term(name: str, write: Callable[[Any], str] = amount) -> str:
        return f"each unit's {x}" if isinstance(x := given[name], str) else write(x)

    def limits(name: str) -> str:
        named = zip((name, f"{name} usage"), units, strict=False)
        return " or ".join(
            term(n, lambda x, unit=unit: f"{amount(x)} {unit}")  # type: ignore[misc]
            for n, unit in named
            if given.get(n, np.inf) != np.inf
        )

    phrases = [f"cover to {limits('cover') or 'no limit'} from {options.measured_from}"]
    phrases += [f"after the maker's {limits('after')}"] if given.get("after") else []
    phrases += [f"pro rata from {limits('free')}"] if "free" in given else []
    phrases += [f"with the shares {', '.join(options.shares)}"] if options.shares else []
    phrases += ["renewed by each replacement"] * options.renewing
    wording = {"deductible": "less a deductible of {}", "claim_limit": "at most {} a claim"}
    wording |= {"total_limit": "at most {} in all"}
    phrases += [text.format(term(name, money)) for name, text in wording.items() if name in given]
    phrases += [f"for at most {term('max_claims')} claims"] if "max_claims" in given else []
    return ", ".join(phrases)


def as_fields(options: argparse.Namespace) -> dict[str, Any]:
    return shared.given(options, *_BY_AXIS, *_OTHERS, "shares", "renewing", "measured_from")
