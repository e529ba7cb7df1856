"""One family's posterior."""

from typing import NamedTuple

import numpy as np

from .._data import AnyRows
from .._models import Family
from .._support.checks import Floats
from .._support.errors import warn
from .._support.random import generator
from ..priors import Prior
from . import quadrature
from .condense import condensed
from .diagnostics import Diagnostics
from .evidence import Evidence, causes_of
from .problem import Problem
from .record import Record
from .sampling import sample
from .spread import Spread, settle

_PROBES = 48
_TOLERANCE = 0.02  # on the spread of condensed rows' error in the log-likelihood


class Wish(NamedTuple):
    """What a caller asks of one family."""

    family: Family
    priors: dict[str, Prior]
    fixed: dict[str, float]
    is_averaged: bool


class Effort(NamedTuple):
    length: int
    chains: int
    seed: int
    threads: int
    progress: bool


class Fitted(NamedTuple):
    record: Record
    diagnostics: dict[str, Diagnostics]
    problem: Problem
    spread: Spread


def fit_family(wish: Wish, data: AnyRows, effort: Effort) -> Fitted:
    family, priors, held, is_averaged = wish
    if family.lockstep:
        held = held | _held_for_lockstep(family, Evidence(data), held, priors)

    is_costly = family.is_smooth and (family.nodes > 1 or family.has_parts or is_averaged)

    def pose(evidence: Evidence, exactly: bool = not is_costly) -> Problem:
        rows = evidence if exactly else condensed(evidence)
        return Problem(family, rows, held, priors, is_averaged)

    spread = settle(data, causes_of(family, data), pose, 3e-3)
    problem, (length, chains, seed, *_) = pose(spread.evidence, True), effort
    diagnostics: dict[str, Diagnostics] = {}
    exact = None
    if family.by_quadrature:
        nodes = quadrature.integrate(problem.target)
        z = quadrature.stratified_draws(problem.target, nodes, length * chains, generator(seed))
        values = problem.target.constrain(z[None]).reshape(-1, chains, length)
        exact = nodes.mixture(problem)
    else:
        rough = pose(spread.evidence) if is_costly else problem
        values, diagnostics = sample(rough, *effort, modest=is_averaged)
        if rough.evidence is not problem.evidence and not _agrees(rough, problem, values):
            values, diagnostics = sample(problem, *effort, modest=is_averaged)
    observed = tuple(scales.largest for scales in problem.evidence.scales)
    names = data.source.axes if data.source else None
    record = Record(family, values, problem.priors, problem.fixed, seed, observed, names, exact)
    return Fitted(record, diagnostics, problem, spread)


def _agrees(rough: Problem, exact: Problem, values: Floats) -> bool:
    """At some of the draws, and at each parameter's most extreme ones."""
    draws = values.reshape(len(values), -1)
    some = np.arange(0, draws.shape[1], draws.shape[1] // _PROBES + 1)
    probes = draws[:, np.concatenate([some, draws.argmin(axis=1), draws.argmax(axis=1)])]
    with np.errstate(invalid="ignore"):
        return bool(np.ptp(rough.loglik(probes) - exact.loglik(probes)) < _TOLERANCE)


def _held_for_lockstep(
    family: Family, evidence: Evidence, fixed: dict[str, float], priors: dict[str, Prior]
) -> dict[str, float]:
    held = {name: x for name, x in family.lockstep.items() if name not in {*fixed, *priors}}
    if (
        not held
        or len(fixed) + len(held) == len(family.parameters)
        or not evidence.is_in_lockstep()
    ):
        return {}
    warn(
        "Usage at failure is an exact function of age, as if it had been computed from it, so "
        f"{', '.join(f'{name} is held at {x:g}' for name, x in held.items())}. "
        "Give measured usage, or fit the age alone."
    )
    return held
