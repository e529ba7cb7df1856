"""Options that several commands share, and the objects made from them."""

import argparse
import itertools
import os
import re
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from .._data import Experience
from .._effects.rate_effects import EFFECTS
from .._inference.averaging import check_families, default_family, is_auto
from .._models import PLAIN, Model
from .._products.design.valuation import OBJECTIVES
from .._support.arguments import shown
from .._support.errors import InputError, missing_extra
from .._terms import PER_AXIS_FIELDS, Market, Warranty, Warranty2D, join_warranty
from ..priors import _BY_NAME, Prior

_MARKET_HELP = {
    "q1": "goodwill lost on a failure under full cover, as a share of the price (0.2)",
    "q2": "goodwill lost on a failure as cover ends (0.1)",
    "retention": "benefit kept if the standard warranty turns pro rata (0.8)",
    "standard": "the market's standard warranty (the life's 10th percentile)",
    "expected_life": "the life that customers expect, L (the median)",
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_model(parser: argparse.ArgumentParser, has_effects: bool = True) -> Any:
    group = parser.add_argument_group("model")
    group.add_argument(
        "--family",
        metavar="NAME",
        help=f"{', '.join(map(str.lower, PLAIN))}; one wrapped, as 'defective(weibull)'; several "
        "with commas, or auto, to average (weibull for one axis and meweibull for two; with "
        "repeat claims, repaired(weibull), and on two axes by_usage_rate of that)",
    )
    repeated: dict[str, Any] = {"action": "append", "default": []}
    group.add_argument("--prior", metavar="NAME=PRIOR", help="as 'shape=Gamma(2,1)'", **repeated)
    group.add_argument("--fixed", metavar="NAME=VALUE", help="hold a parameter", **repeated)
    if has_effects:
        group.add_argument(
            "--effects",
            nargs="+",
            metavar="NAME",
            help=f"auto, none, or some of {', '.join(EFFECTS)} (auto: all, on dated data)",
        )
    group.add_argument("--draws", type=whole_number, help="posterior draws in all (4096)")
    return group


def add_work(parser: argparse.ArgumentParser, scheduler: bool = False) -> None:
    group = parser.add_argument_group("work")
    group.add_argument("--seed", type=int, default=0, help="for the random numbers (0)")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    group.add_argument("--threads", type=int, default=cores or 1, help="cores to use (all)")
    if scheduler:
        group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def add_market(parser: argparse.ArgumentParser, required: bool) -> None:
    group = parser.add_argument_group("market", "The last five take one value, or AGE USAGE.")
    group.add_argument("--price", type=float, required=required, help="of one unit")
    group.add_argument("--profit", type=float, required=required, help="on one unit")
    group.add_argument("--units", type=float, help="units sold (1)")
    group.add_argument("--claim-cost", type=float, metavar="X", help="of one claim (the price)")
    group.add_argument("--objective", choices=OBJECTIVES, help="expected money, unless given")
    for name in PER_AXIS_FIELDS:
        group.add_argument(flag(name), type=float, nargs="+", metavar="X", help=_MARKET_HELP[name])


def add_claim_cost(group: Any, default: str) -> None:
    group.add_argument(
        "--claim-cost",
        type=float,
        nargs="+",
        metavar="X",
        help=f"of one claim, or several past amounts ({default})",
    )


def add_inflation(group: Any) -> None:
    group.add_argument("--inflation", type=float, help="of costs in a year (the amounts' trend)")


def add_quantiles(group: Any, meaning: str) -> None:
    usual = {"type": float, "nargs": "+", "default": [0.5, 0.95, 0.995], "metavar": "Q"}
    group.add_argument("--quantile", help=f"{meaning} (0.5 0.95 0.995)", **usual)


def add_warranty(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("warranty", "Each takes one value, or AGE USAGE.")
    limits: dict[str, Any] = {"type": float, "nargs": "+", "metavar": "X"}
    group.add_argument("--free", help="full refund before this; inf for no limit (0)", **limits)
    group.add_argument("--until", help="pro-rata refund ends here (at --free)", **limits)


def whole_number(text: str) -> int:
    """Accepts 1e6 too."""
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: vars(options)[name] for name in names if vars(options).get(name) is not None}


def one_or_pair(values: list[float] | None) -> Any:
    return values and (values[0] if len(values) == 1 else tuple(values))


def per_axis(options: argparse.Namespace, axes: int, *names: str) -> dict[str, list[float]]:
    found = given(options, *names)
    for name, values in found.items():
        if len(values) != axes:
            wanted = "one value" if axes == 1 else "two values, age and then usage"
            raise InputError(
                f"{flag(name)} has {len(values)} of them, but this fit needs {wanted}."
            )
    return found


def market(options: argparse.Namespace) -> Market:
    pairs = {name: one_or_pair(x) for name, x in given(options, *PER_AXIS_FIELDS).items()}
    return Market(**given(options, "price", "profit", "units", "claim_cost"), **pairs)


def warranty(options: argparse.Namespace, axes: int) -> Warranty | Warranty2D | None:
    if not per_axis(options, axes, "free", "until"):
        return None
    free = options.free or [0] * axes
    return join_warranty(list(zip(free, options.until or free, strict=True)))


def families(options: argparse.Namespace, axes: int, repeats: int = 0) -> list[type[Model]]:
    name = options.family or default_family(axes, repeats)
    try:
        return [family.model for family in check_families(name, axes, repeats)]
    except InputError as error:
        raise InputError(f"--family: {error}") from None


def asked_families(options: argparse.Namespace, data: Experience) -> list[type[Model]] | str:
    """Each fit's own data say what "auto" stands for."""
    return "auto" if is_auto(options.family) else families(options, data.axes, data.repeats)


def family(options: argparse.Namespace, axes: int, repeats: int = 0) -> type[Model]:
    first, *others = families(options, axes, repeats)
    if others:
        raise InputError(
            f"--family is {shown(options.family)}, but this takes one family. Name one."
        )
    return first


def effects(options: argparse.Namespace) -> str | list[str]:
    names = ",".join(options.effects or ["auto"]).lower().replace(",", " ").split()
    return "auto" if names == ["auto"] else [] if names == ["none"] else names


def assignments(option: str, texts: list[str]) -> dict[str, float]:
    try:
        return {name.strip(): float(value) for name, value in (t.split("=") for t in texts)}
    except ValueError:
        raise InputError(f"{option} is {shown(texts)}. Write each like shape=2.5.") from None


def prior_grid(texts: list[str]) -> list[dict[str, Prior]]:
    """Every combination of the priors, where 5|10 or a repeated name lists alternatives."""
    kinds = {name.lower(): kind for name, kind in _BY_NAME.items()}
    choices: dict[str, list[Prior]] = {}
    for text in texts:
        match = re.fullmatch(r"(\w+)=(\w+)\((.*)\)", text.replace(" ", ""))
        kind: Any = match and kinds.get(match[2].lower())
        try:
            if not match or not kind:
                raise ValueError(text)
            given = [field.rpartition("=") for field in match[3].split(",")]
            fields = [g[0] or name for g, name in zip(given, kind.__match_args__, strict=True)]
            values = itertools.product(*([float(x) for x in g[2].split("|")] for g in given))
            made = [kind(**dict(zip(fields, one, strict=True))) for one in values]
        except InputError:
            raise
        except (ValueError, TypeError):
            raise InputError(
                f"--prior is {shown(text)}. Write it like 'shape=Gamma(2,0.5)', with one of "
                f"{', '.join(_BY_NAME)}."
            ) from None
        choices.setdefault(match[1], []).extend(made)
    return [dict(zip(choices, one, strict=True)) for one in itertools.product(*choices.values())]


@contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise missing_extra("dask", "distributed", "--scheduler") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {shown(address)}: {error}. Check the address."
        ) from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except (CancelledError, KilledWorker, OSError) as error:
            raise InputError(
                f"The Dask cluster failed midway ({error!r}). Check it, and run the command again."
            ) from None
