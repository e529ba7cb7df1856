"""What a company is willing to offer."""

import math
from typing import Any, NamedTuple

from .._support.arguments import number
from .._support.errors import InputError
from .market import MaybePerAxis, for_each_axis, per_axis, warn_if_shared
from .warranty import Warranty, Warranty2D, single_terms


class Limits(NamedTuple):
    """All but the budget have an entry for each axis."""

    steps: tuple[float | None, ...]
    at_least: tuple[tuple[float, float], ...]
    at_most: tuple[float | None, ...]
    budget: float  # money a unit
    kind: tuple[str, ...]  # "combined" allows the others too

    @property
    def are_set(self) -> bool:
        return self != no_limits(len(self.steps))


def no_limits(axes: int) -> Limits:
    return Limits(
        (None,) * axes, ((0.0, 0.0),) * axes, (None,) * axes, math.inf, ("combined",) * axes
    )


def check_limits(
    axes: int,
    steps: MaybePerAxis,
    at_least: Warranty | Warranty2D | None,
    at_most: MaybePerAxis,
    budget: float | None,
) -> Limits:
    least = [(0.0, 0.0)] * axes if at_least is None else single_terms(at_least, axes, "at_least")
    if any(until == math.inf for _, until in least):
        raise InputError("at_least has no end, so no search can pass it. Give it finite terms.")
    at_most, budget = _none_if_infinite(at_most), _none_if_infinite(budget)
    return Limits(
        _on_each_axis("steps", steps, axes),
        tuple(least),
        _on_each_axis("at_most", at_most, axes),
        math.inf if budget is None else number("budget", budget, above=1e-290),
        ("combined",) * axes,
    )


def _none_if_infinite(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return tuple(map(_none_if_infinite, value))
    return None if isinstance(value, float) and value == math.inf else value


def _on_each_axis(name: str, value: Any, axes: int) -> tuple[float | None, ...]:
    checked = per_axis(name, value, optional=True, above=1e-290, below=1e290)
    warn_if_shared(name, checked, axes)
    return for_each_axis(name, checked, axes)
