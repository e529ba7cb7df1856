"""Families whose hazard is another's times a factor: one, or one for each band of age.

The factor goes on the life inside `by_usage_rate`, `repaired` and `replaced`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .. import priors
from .._support.arguments import Floats
from .family import Family, Parameter
from .model import Model, family_of
from .process import ClaimProcess, Role
from .recurrent import repaired, replaced
from .wrappers import by_usage_rate, made

EDGES = 10  # as csrc/families/proportional.h has them
_LOG_RATE = Parameter(lambda on: priors.Normal(0, 1), lambda on: 0, low=-math.inf, is_factor=True)
_EDGE = Parameter(lambda on: priors.LogNormal(0, 3), lambda on: 1, is_factor=True)
_BANDS = {f"log_rate_{k}": _LOG_RATE for k in range(EDGES + 1)}
_BANDS |= {f"edge_{k}": _EDGE for k in range(1, EDGES + 1)}
_AROUND: dict[Role, Any] = {
    Role.USAGE_RATE: by_usage_rate,
    Role.REPAIR: repaired,
    Role.RENEWAL: replaced,
}


def _with_factors(node: str, own: dict[str, Parameter], family: type[Model]) -> Any:
    part = family_of(family)
    process, name = ClaimProcess(node, (part.process,)), f"{node}({part.name})"
    return made(name, process, own | part.parameters, [part], threshold=part.threshold)


def proportional(family: type[Model]) -> Any:
    return _with_factors("proportional", {"log_rate": _LOG_RATE}, family)


def banded(family: type[Model]) -> Any:
    return _with_factors("banded", _BANDS, family)


def innermost(family: Family) -> Family:
    return innermost(family.parts[0]) if family.process.role in _AROUND else family


def rewrapped(family: Family, wrap: Callable[[type[Model]], Any]) -> Family:
    """With this done to its innermost life."""
    if family.process.role not in _AROUND:
        return family_of(wrap(family.model))
    return family_of(_AROUND[family.process.role](rewrapped(family.parts[0], wrap).model))


def scalable(family: Family) -> ClaimProcess:
    """Its process, with the same parameters, such that a likelihood can multiply its hazard."""
    if family.process.role in _AROUND:
        return replace(family.process, parts=(scalable(family.parts[0]),))
    return family.process if family.scales else ClaimProcess("scalable", (family.process,))


def stacked(family: Family, known: dict[str, Any]) -> Floats:
    return np.array(np.broadcast_arrays(*(known[name] for name in family.parameters)))


def multiplied(family: Family, values: Floats, log_rate: Any) -> tuple[Family, Floats]:
    known = dict(zip(family.parameters, values, strict=False))
    if not (scales := innermost(family).scales):
        family = rewrapped(family, proportional)
    for scale, shape in scales.items():
        known[scale] = known[scale] * np.exp(np.clip(-log_rate / known[shape], -300, 300))
    return family, stacked(family, known | {"log_rate": log_rate})


def in_bands(
    family: Family, values: Floats, log_rates: Floats, edges: Floats
) -> tuple[Family, Floats]:
    """`edges` are values of the innermost life's cumulative hazard, and rise."""
    known = dict(zip(family.parameters, values, strict=True))
    family = rewrapped(family, banded)
    return family, stacked(family, known | dict(zip(_BANDS, [*log_rates, *edges], strict=True)))
