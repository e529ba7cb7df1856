"""A family, its fixed parameters, its priors and the data, joined into a target for the kernels."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import Floats, shown
from .._errors import InputError
from .._kernels.likelihood import Target
from .._kernels.mixture import Mixture
from .._life import AXES
from .._models import Model
from ..priors import _BY_NAME, Prior, _Density
from .evidence import Evidence

_SKETCH_ROWS = 1000
# Each tied failure multiplies a shape by e under a lognormal prior, so such data need a bound.
_SHARPEST = 1000


def by_parameter(name: str, given: object, family: type[Model]) -> dict[str, Any]:
    if given is None:
        return {}
    known = ", ".join(family._parameters)
    if not isinstance(given, Mapping):
        raise InputError(f"{name} is {shown(given)}. Give a dict with keys among {known}.")
    for key in given:
        if key not in family._parameters:
            raise InputError(
                f"{name} names {shown(key)}, which {family.__name__} lacks. Use {known}."
            )
    return dict(given)


def check_fixed(family: type[Model], fixed: object) -> dict[str, float]:
    given, settled = by_parameter("fixed", fixed, family), {}
    for name, parameter in family._parameters.items():
        if name in given or parameter.usual is not None:
            settled[name] = parameter.check(f"fixed {name}", given.get(name, parameter.usual))
    if len(settled) == len(family._parameters):
        raise InputError(f"Every parameter is fixed. Use {family.__name__}(...) as the life.")
    return settled


def check_priors(family: type[Model], prior: object, fixed: dict[str, float]) -> dict[str, Prior]:
    given = by_parameter("prior", prior, family)
    for name, value in given.items():
        if type(value) not in _BY_NAME.values():
            raise InputError(
                f"The prior on {name} is {shown(value)}. Give one from fastwarranty.priors."
            )
        if name in fixed:
            raise InputError(f"{name} is fixed at {fixed[name]:g}, so it takes no prior. Drop it.")
    return given


class Problem:
    """With `priors` of None the target is the likelihood; otherwise defaults fill the gaps."""

    def __init__(
        self,
        family: type[Model],
        evidence: Evidence,
        fixed: dict[str, float],
        priors: dict[str, Prior] | None,
    ) -> None:
        self.family, self.evidence, self.fixed = family, evidence, fixed
        self.free = [name for name in family._parameters if name not in fixed]
        self.threshold = fixed.get(family._threshold or "")
        self._check_support()
        self.priors: dict[str, Prior] = {}
        for name in self.free if priors is not None else ():
            parameter = family._parameters[name]
            given = (priors or {}).get(name)
            self.priors[name] = given or parameter.prior(evidence.scales[parameter.axis])
        self.densities = {name: self._density(name) for name in family._parameters}
        self.target = Target(
            family.__name__, list(self.densities.values()), evidence.groups, priors is not None
        )

    def _check_support(self) -> None:
        for axis, scales in enumerate(self.evidence.scales):
            if scales.largest == 0:
                raise InputError(
                    f"No row has a known {AXES[axis]} above 0, so that axis cannot be fitted. "
                    "Check the column."
                )
        if self.threshold is None:
            return
        data: Any = self.evidence.data
        first = self.evidence.extremes[0].first_failure
        if first < self.threshold or (
            first == self.threshold and np.any((data.upper == first) & (data.lower < first))
        ):
            name = self.family._threshold
            raise InputError(
                f"A unit failed by {first:g}, but nothing fails before the {self.family.__name__} "
                f"{name}, {self.threshold:g}. Fix the {name} lower, as with "
                f"fixed={{'{name}': {first / 2:.3g}}} or --fixed {name}={first / 2:.3g}."
            )

    def _density(self, name: str) -> _Density:
        if name in self.fixed:
            return _Density(self.fixed[name], self.fixed[name])
        parameter = self.family._parameters[name]
        density = self.priors[name]._density() if name in self.priors else _Density()
        low, high = max(density.low, parameter.low), min(density.high, parameter.high)
        if low >= high:
            raise InputError(
                f"The prior {self.priors[name]} gives no weight to the range of {name}, "
                f"{parameter.low:g} to {parameter.high:g}. Choose one that does."
            )
        bounded = max(low, 1 / _SHARPEST), min(high, _SHARPEST)
        if self.priors and bounded[0] < bounded[1] and self._collapses(parameter.axis, name):
            low, high = bounded
        return density._replace(low=low, high=high)

    def _collapses(self, axis: int, spread: str) -> bool:
        """Whether the data would drive this parameter on until every unit fails at one time."""
        parts = self.family._can_collapse[axis] if self.family._can_collapse else ()
        failures, outlived, first = self.evidence.extremes[axis]
        return spread in parts[1:] and failures > 1 and outlived <= first

    def sketch(self) -> Target | None:
        """Nearly the same target from a few of very many rows, on which to travel cheaply."""
        if self.target.rows < 10 * _SKETCH_ROWS:
            return None
        groups = []
        for kind, margin, x, y, count, *window in self.evidence.groups:
            step = count.size // _SKETCH_ROWS + 1
            few = slice(step // 2, None, step)
            weights = count[few] * (count.sum() / count[few].sum())
            entry, until = (None if ages is None else ages[few].copy() for ages in window)
            groups.append((kind, margin, x[few].copy(), y[few].copy(), weights, entry, until))
        return Target(
            self.family.__name__, list(self.densities.values()), groups, bool(self.priors)
        )

    def models(self, z: Floats) -> Mixture:
        """The models at the columns of z."""
        return Mixture(self.family.__name__, self.target.constrain(z))

    def starts(self) -> list[Floats]:
        return [
            np.array([_unconstrain(self.densities[name], guess[name]) for name in self.free])
            for guess in self.family._guesses(self.evidence.scales)
        ]

    def undetermined(self) -> str | None:
        """Why the likelihood plainly has no finite maximum, if it has none."""
        for axis, (failures, outlived, first) in enumerate(self.evidence.extremes):
            on_axis = f" with a known {AXES[axis]}" if self.family._axis_count == 2 else ""
            parts = self.family._can_collapse[axis] if self.family._can_collapse else ()
            if parts and parts[0] in self.fixed and failures + len(self.free) > 1:
                continue  # with the scale known, few failures may still settle the rest
            if failures == 0:
                return f"there are no failures{on_axis}"
            if outlived <= (self.threshold or 0):
                return "no unit is known to have lasted any time"
            if parts and outlived <= first and not self.fixed.keys() & parts:
                return f"the data fit every unit failing at the same {AXES[axis]}, {first:g}"
        return None


def _unconstrain(density: _Density, value: float) -> float:
    """The inverse of the kernels' map onto a range, moving `value` inside if need be."""
    if math.isfinite(density.high):
        share = min(max((value - density.low) / (density.high - density.low), 1e-6), 0.9)
        return math.log(share / (1 - share))
    if math.isfinite(density.low):
        return math.log(max(value - density.low, density.low * 1e-3, 1e-300))
    return value
