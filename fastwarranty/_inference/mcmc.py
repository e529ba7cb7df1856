"""Tunes the Metropolis-Hastings kernel and runs its chains.

Tuning ends before the kept draws begin, so each chain is an exact Markov chain.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._kernels.likelihood import Target
from .._support.arguments import Floats
from .._support.errors import InputError
from .._support.newton import Mode
from .._support.parallel import in_order
from .._support.progress import stage
from .._support.recombination import thinned
from .._support.seeds import generator, kernel_key
from . import proposal
from .convergence import Diagnostics, diagnose
from .fewer_rows import TOLERANCE, Matching
from .modes import find_modes
from .problem import Problem
from .proposal import Shape
from .straightening import MOST_DIMENSIONS

# (proposals, random-walk steps) for each kept draw, for ever more awkward posteriors.
_SLOWER_PACES = [(12, 1), (32, 8)]
_MOST_WORK = 4e9  # likelihood terms that greater effort may cost: some seconds
_PIECE_WORK = 5e7  # likelihood terms between reports of progress
_WARM_UP, _BENDS = 32, 4
_WIDER, _WIDER_TO_GROW, _WIDER_TO_SAMPLE = 1.3, 1.2, 1.07  # than fitted; the first, to bend
_ROUNDS, _GROWTH = 9, 3  # of improving a proposal, and the components that each adds
_WELL_BENT = 0.25  # the efficiency that straightening must reach


class Effort(NamedTuple):
    length: int
    chains: int
    seed: int
    threads: Callable[[], int] = lambda: 1  # more come free as other families finish


class Chains(NamedTuple):
    z: Floats  # (free parameters, chains * n)
    values: Floats  # (parameters, chains, n)
    diagnostics: dict[str, Diagnostics]
    problem: Problem  # on the rows that were sampled


class Pilot(NamedTuple):
    shape: Shape
    z: Floats  # in its straight coordinates
    weights: Floats
    efficiency: float


def sample(
    problem: Problem, effort: Effort, modest: bool = False, near: Sequence[Mode] = ()
) -> Chains:
    """A `modest` sample is one part of an average, whose other parts dilute its noise. The
    modes of a like problem are `near` its own."""
    modes = find_modes(problem, 1e-3, near, effort.threads())
    if not (modes := [mode for mode in modes if mode.height > -np.inf]):
        raise InputError(
            f"No {problem.family.name} within the priors and fixed values could have given "
            "these data. Widen them, or check that they are in the data's units."
        )
    shape, random = proposal.at_modes(problem.target.log_density, modes), generator(effort.seed)
    matching = Matching(problem, lambda n: proposal.scattered(shape, n, random), effort.threads())
    pilot = _tune(matching.rows.target, shape, random, matching.has_integrals)
    if pilot.shape.weights.size > shape.weights.size:  # it reaches far beyond the first lessons
        some = pilot.z[:, random.choice(pilot.weights.size, 2048, p=pilot.weights)]
        matching.holds(pilot.shape.bend.bent(some), TOLERANCE / 2)
    return _sample(matching, pilot, effort, random, modest)


def _sample(
    matching: Matching, pilot: Pilot, effort: Effort, random: np.random.Generator, modest: bool
) -> Chains:
    draws, attempt = effort.length * effort.chains, 0
    rows = [list(matching.rows.family.parameters).index(name) for name in matching.rows.free]
    while True:
        problem, target = matching.rows, matching.rows.target
        paces = _paces(pilot, target, draws, modest)
        straight = _run(target, pilot, effort, paces[min(attempt, len(paces) - 1)], random)
        z = pilot.shape.bend.bent(straight)
        if not matching.holds(z):
            continue
        values = target.constrain(z).reshape(-1, effort.chains, effort.length)
        checks, attempt = diagnose([values[row] for row in rows], effort.threads()), attempt + 1
        is_enough = modest and all(c.ess > 200 and c.rhat < 1.03 for c in checks)
        if is_enough or _is_efficient(checks, draws) or attempt >= len(paces):
            return Chains(z, values, dict(zip(problem.free, checks, strict=True)), problem)
        pilot = _improve(target, _as_pilot(pilot.shape, straight), random)


def _paces(pilot: Pilot, target: Target, draws: int, modest: bool) -> list[tuple[int, int]]:
    """One for each attempt. A chain sticks by chance, so the first is tried again once the
    proposal has grown there."""
    # With few rows a proposal costs less than a kept draw, so a second one pays for itself.
    first = 1 + (target.rows < 256)
    if pilot.shape.weights.size > 1 or pilot.shape.bend.curvature.size:
        first = min(max(round(4 / pilot.efficiency), 5), 10)
    paces = [(2, 0), (first, 0)] if modest else [(first, 0), (first, 0), *_SLOWER_PACES]
    return [pace for pace in paces if draws * target.rows * _cost(pace) < _MOST_WORK] or [(1, 0)]


def _as_pilot(shape: Shape, draws: Floats) -> Pilot:
    """Each state weighs as long as a chain stayed there."""
    moved = np.flatnonzero(np.diff(draws[0], prepend=np.inf))
    stays = np.diff(moved, append=draws.shape[1])
    kept = np.union1d(thinned(np.arange(moved.size)), np.argsort(stays)[-_GROWTH:])
    return Pilot(shape, draws[:, moved[kept]], stays[kept] / stays[kept].sum(), 0)


def _cost(pace: tuple[int, int]) -> int:
    return pace[0] + 4 * pace[1]


def _is_efficient(checks: list[Diagnostics], draws: int) -> bool:
    """Whether more effort is pointless: too few draws fail the checks however good they are."""
    return all(c.ess > 0.2 * draws and (c.rhat <= 1.01 or draws < 1000) for c in checks)


def _explore(target: Target, shape: Shape, batches: int, random: np.random.Generator) -> Pilot:
    z, log_weights = shape.compiled().explore(target, batches, kernel_key(random), 0)
    return Pilot(shape, z, *proposal.normalised(log_weights))


def _tune(target: Target, shape: Shape, random: np.random.Generator, is_costly: bool) -> Pilot:
    """Checks Laplace's approximation by importance sampling, and improves it if it is poor."""
    if shape.weights.size == 1 and target.rows > 500:
        pilot = _explore(target, shape._replace(degrees=proposal.LIGHTEST), 1, random)
        if pilot.efficiency > 0.94:
            return pilot
    pilot = _explore(target, shape, 4, random)
    shape = proposal.refit(shape, pilot.z, pilot.weights)
    is_normal = pilot.efficiency > 0.5 and shape.weights.size == 1
    if is_normal:
        pilot = _explore(target, shape._replace(degrees=proposal.LIGHT), 4, random)
    if not is_normal or pilot.efficiency < 0.85:
        pilot = _explore(target, shape, 4, random)
    # Where rows are cheap, so are more components, which are surer than straightening.
    may_bend = shape.weights.size == 1 and 1 < target.dimensions <= MOST_DIMENSIONS
    if pilot.efficiency < 0.6 and may_bend and is_costly:
        bent = _straighten(target, pilot, random)
        if bent and bent.efficiency > _WELL_BENT / 10:
            bent = _improve(target, bent, random)
        if bent and bent.efficiency > _WELL_BENT:  # a funnel does better unbent
            return bent
    if pilot.efficiency < 0.6:
        return _improve(target, pilot, random)
    return pilot._replace(shape=proposal.refit(pilot.shape, pilot.z, pilot.weights))


def _capped(weights: Floats) -> Floats:
    """So that one lucky point cannot capture a component."""
    typical = np.partition(weights, -min(32, weights.size))[-min(32, weights.size)]
    weights = np.minimum(weights, min(1 / np.sqrt(weights.size) / 3, 10 * typical))
    return weights / weights.sum()


def _straighten(target: Target, pilot: Pilot, random: np.random.Generator) -> Pilot | None:
    """Each round reaches a little wider, and learns from the proposals of all. The first ones bend
    by quadratics, which go less astray beyond the points seen. None if it is straight."""
    points, weights, latest = list[Floats](), list[Floats](), pilot
    for rounds in range(_BENDS):
        own = _capped(latest.weights)
        is_used = own > 1e-9
        points.append(latest.shape.bend.bent(latest.z[:, is_used]))
        weights.append(own[is_used] / (own @ own))
        if (pooled := np.concatenate(weights)).sum() < 3 * target.dimensions:
            return None
        shape = proposal.straightened(np.hstack(points), pooled / pooled.sum(), rounds > 1)
        if not shape.bend.curvature.size:
            return None
        is_last = rounds == _BENDS - 1 or (latest.efficiency > 0.5 and rounds > 0)
        latest = _explore(target, shape if is_last else shape.wider(_WIDER), 4, random)
        if is_last:
            break
    return latest


def _improve(target: Target, pilot: Pilot, random: np.random.Generator) -> Pilot:
    """Population Monte Carlo. Each round refits the components to the last two rounds' proposals,
    leaning to the heavy ones, and adds more where they reached least."""
    batches = int(np.clip(_MOST_WORK / 4e3 / (target.rows + 1), 2, 16))
    points, weights, shape = list[Floats](), list[Floats](), pilot.shape
    for rounds in range(_ROUNDS):
        own = _capped(pilot.weights) ** 1.5
        is_used = own > 0.03 * own.mean()
        points.append(pilot.z[:, is_used])
        weights.append(own[is_used] * own.sum() / (own @ own))
        pooled = np.concatenate(weights[-2:])
        shape = proposal.refit(shape, np.hstack(points[-2:]), pooled / pooled.sum(), 2)
        is_covered = pilot.efficiency > 0.3 and pilot.weights.max() * pilot.weights.size < 20
        if rounds == _ROUNDS - 1 or (rounds and is_covered):
            break
        shape = proposal.grown(shape, pilot.z, pilot.weights, _GROWTH)
        pilot = _explore(target, shape.wider(_WIDER_TO_GROW), batches, random)
    return _explore(target, shape.wider(_WIDER_TO_SAMPLE), min(batches, 4), random)


def _run(
    target: Target, pilot: Pilot, effort: Effort, pace: tuple[int, int], random: np.random.Generator
) -> Floats:
    """All chains' coordinates, one chain after another, in a column each."""
    length, chains, _, threads = effort
    kernel, key = pilot.shape.compiled(), kernel_key(random)
    starts = pilot.z.T[random.choice(pilot.weights.size, chains, p=pilot.weights)]
    piece = max(256, int(_PIECE_WORK / (target.rows + 30) / _cost(pace)))

    z = np.empty((target.dimensions, chains, length))

    with stage("sampling", length * chains) as advance:

        def run_chain(number: int) -> None:
            for done in range(0, length, piece):
                start, warm_up = (z[:, number, done - 1], 0) if done else (starts[number], _WARM_UP)
                part, stream = z[:, number, done : done + piece], number << 32 | done
                kernel.chain(target, start, warm_up, part, *pace, key, stream)
                advance(part.shape[1])

        list(in_order(run_chain, ((number,) for number in range(chains)), threads()))
    return z.reshape(target.dimensions, -1)
