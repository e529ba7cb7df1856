"""Maximum likelihood."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic

import numpy as np

from .._data import LifeData, UsageData, experience_of
from .._data.datasets import check_axes
from .._lags.cohorts import warn_of_unseen_waits
from .._models import Model, family_of
from .._models.life import remember_units
from .._support.errors import InputError, warn_fit
from .._support.newton import Mode, find_mode
from .._support.notebook import html_table
from .._support.stack_guard import on_ample_stack
from .fit_warnings import (
    mostly_truncated,
    warn_of_assumed_readings,
    warn_of_data,
    warn_of_repeats,
    warn_of_truncation,
)
from .modes import find_modes
from .problem import MANY_ROWS, Problem, check_fixed
from .settling import settle

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    M = TypeVar("M", bound=Model, default=Model, covariant=True)
else:
    from typing import TypeVar

    M = TypeVar("M", covariant=True)


@dataclass(frozen=True)
class MaximumLikelihood(Generic[M]):
    """`loglik` has no combinatorial constant. Standard errors use the observed information."""

    model: M
    loglik: float
    standard_errors: dict[str, float]

    @property
    def aic(self) -> float:
        """Akaike's criterion: of two families on the same data, the lower is the better."""
        return 2 * len(self.standard_errors) - 2 * self.loglik

    def _repr_html_(self) -> str:
        rows = [(n, getattr(self.model, n), error) for n, error in self.standard_errors.items()]
        caption = f"{type(self.model).__name__}: log-likelihood {self.loglik:.3f}"
        return html_table(caption, rows, ["parameter", "estimate", "standard error"])


@on_ample_stack
def mle(
    family: type[M], data: LifeData | UsageData, fixed: Mapping[str, float] | None = None
) -> MaximumLikelihood[M]:
    """The most likely parameters. Raises InputError where the data leave them unbounded."""
    kind = family_of(family)
    rows, held = check_axes(experience_of(data), kind.axes, kind.name), check_fixed(kind, fixed)
    evidence, offset, waits = settle(
        kind, rows, lambda evidence: Problem(kind, evidence, held, None), 3e-5
    )
    asked = Problem(kind, evidence, held, None)
    reason = asked.undetermined()
    problem, mode = (asked, None) if reason else _estimate(asked)
    if mode is None:
        if not reason and mostly_truncated(rows):
            reason = "failures seen without their survivors cannot fix the rate of claims"
        raise InputError(
            f"No finite maximum-likelihood estimate exists for {kind.name}: "
            f"{reason or 'the likelihood keeps rising as a parameter runs to its extreme'}. "
            "Use fit, whose priors keep the answer finite, or hold a parameter with fixed=."
        )

    step = 1e-6 * np.eye(mode.z.size)
    points = mode.z[:, None] + np.hstack([np.zeros((mode.z.size, 1)), step, -step])
    values = dict(zip(kind.parameters, problem.target.constrain(points), strict=True))
    errors = dict.fromkeys(asked.free, math.nan)
    for j, name in enumerate(problem.free):
        slope = (values[name][1 + j] - values[name][1 + j + mode.z.size]) / 2e-6
        errors[name] = float(slope * np.linalg.norm(mode.root[j]))
    for name in errors.keys() - set(problem.free):
        warn_fit(
            f"The estimate of {name} is {values[name][0]:g}, the end of its range, so its standard "
            "error is NaN. Use fit for an interval."
        )
    warn_of_unseen_waits(waits)
    warn_of_repeats(kind, rows, held)
    warn_of_data(asked)
    warn_of_assumed_readings(rows)
    if mostly_truncated(rows):
        two_errors = np.hstack([np.zeros((mode.z.size, 1)), 2 * mode.root, -2 * mode.root])
        warn_of_truncation(rows, problem.models(mode.z[:, None] + two_errors))
    model = kind.model(**{name: row[0] for name, row in values.items()})
    remember_units(model, rows.source.axes if rows.source else None)
    return MaximumLikelihood(model, float(mode.height + offset), errors)


def _estimate(exact: Problem) -> tuple[Problem, Mode | None]:
    """Condensed rows find the way, and the last steps are taken on all of them."""
    rough = exact.condensed() if exact.target.rows > MANY_ROWS else exact
    problem, mode = _maximise(rough)
    if rough is exact:
        return problem, mode
    if mode is not None:
        problem = problem.on(exact.terms)
        if not mode.z.size:
            return problem, _only_point(problem)
        if (mode := find_mode(problem.target.log_density, mode.z, 1e-10, mode.root)).is_peak:
            return problem, mode
    return _maximise(exact)


def _maximise(problem: Problem) -> tuple[Problem, Mode | None]:
    """The best peak, with any parameter that runs to a closed end of its range held there."""
    modes = find_modes(problem, 1e-10)
    best = (problem, modes[0] if modes[0].is_peak else None)
    for mode in modes:
        if best[1] is not None and best[1].height >= mode.height - 1e-6 and mode is not best[1]:
            continue
        values = problem.target.constrain(mode.z[:, None])[:, 0]
        for (name, parameter), value in zip(problem.family.parameters.items(), values, strict=True):
            ends = [
                end for end in (parameter.low, parameter.high) if end and abs(value - end) < 1e-5
            ]
            ends += [0.0] * bool(parameter.may_be_zero and value < 1e-3)
            if not ends or name in problem.fixed:
                continue
            held = Problem(problem.family, problem.evidence, {**problem.fixed, name: ends[0]}, None)
            held = held.on(problem.terms)
            found = _maximise(held) if held.free else (held, _only_point(held))
            if found[1] is not None and (
                best[1] is None or found[1].height > best[1].height - 1e-6
            ):
                best = found
    return best


def _only_point(problem: Problem) -> Mode:
    height = problem.target.log_density(np.empty((0, 1)))[0]
    return Mode(np.empty(0), height, np.empty((0, 0)), True)
