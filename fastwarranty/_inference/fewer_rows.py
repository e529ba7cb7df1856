"""Draws from fewer rows than the data have, kept only if more rows agree with them.

An error e(z) in the log-likelihood moves a posterior mean by at most sd(e) standard deviations.
Probes lie three or more from the centre on every side, so errors that differ by under 0.02 among
them have an sd(e) under 0.008, and both shortcuts together stay within 0.02.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from .._kernels.likelihood import LANES
from .._support.arguments import Floats
from .._support.recombination import pivots, thinned, with_moments
from .condensing import LEVELS
from .likelihood_terms import size_of
from .problem import Problem

TOLERANCE = 0.02
_NEAR = 0.5  # an error so small that its draws' probes surround the true posterior too
_BEYOND = 1.5  # times as far out as the outermost draws
_MOST_PROBES = 128
_CHEAP = 2e6  # likelihood terms: a few milliseconds
_FEWEST_ROWS = 1000  # counted by their cost: with fewer, sampling costs no more than a shortcut
_SLOW_TO_CHECK = 1e6  # rows, counted by their cost
_MOST_LESSONS = 256
_IGNORED = 1e-6  # of the log-likelihood, by a matching
COSTLY, _IGNORED_OF_COSTLY = 32, (1e-3, 5e-4, 1e-5)  # densities to a row; in each attempt


class HasDraws(Protocol):
    @property
    def z(self) -> Floats: ...


D = TypeVar("D", bound=HasDraws)


class Basis(NamedTuple):
    """The rows that draws came from."""

    problem: Problem
    offset: float  # the data's log-likelihood less theirs


class Agreement(NamedTuple):
    offset: float  # what one log-likelihood lacks of another
    error: float  # how much that varies


class Probes:
    """A problem's log-likelihood at the corners of some draws, beyond them and among them."""

    def __init__(self, problem: Problem, z: Floats, threads: int = 1) -> None:
        z = thinned(z, 2**14)
        corners, centre = _corners(z), z.mean(axis=1, keepdims=True)
        wanted = max(len(z) + 2, min(_CHEAP / (problem.target.rows + 1), _MOST_PROBES))
        wanted = LANES * math.ceil(wanted / LANES)
        beyond = centre + _BEYOND * (corners - centre)
        z = np.hstack([corners, beyond, thinned(z, wanted)])[:, :wanted]
        self.values = problem.target.constrain(z)
        self.loglik, self.threads = problem.loglik(self.values, threads), threads
        self.leeway = _leeway(problem, z, self.loglik)

    def compare(self, other: Problem) -> Agreement:
        rough, possible = other.loglik(self.values, self.threads), self.loglik > -np.inf
        if not possible.any() or (possible != (rough > -np.inf)).any():
            return Agreement(0, np.inf)
        exact = self.loglik[possible]
        errors = exact - rough[possible]
        offset = float(errors[exact.argmax()])
        return Agreement(offset, float(np.ptp((errors - offset) / self.leeway[possible])))


def _leeway(problem: Problem, z: Floats, loglik: Floats) -> Floats:
    """Outside a curved posterior, a point may be so unlikely that no error there matters."""
    heights = np.maximum(loglik + problem.on([]).target.log_density(z), -1e100)
    return np.maximum((heights.max() - heights) / ((len(z) + 10) * _BEYOND**2), 1) ** 2


def _corners(z: Floats) -> Floats:
    """The draws that span about the largest simplex."""
    offsets = z - z.mean(axis=1, keepdims=True)
    spreads, directions = np.linalg.eigh(np.einsum("in,jn", offsets, offsets) / z.shape[1])
    whiten = directions / np.sqrt(np.maximum(spreads, 1e-300))
    white = np.vstack([np.einsum("ij,in", whiten, offsets), np.ones(z.shape[1])])
    return z[:, list(pivots(white))]


def on_condensed_rows(
    exact: Problem, draw: Callable[[Problem], D], threads: int
) -> tuple[D, Basis]:
    """Tries ever finer cells, and last of all every row. Where every row would be slow to check
    against, cells of half the width take their place."""
    near: Probes | None = None
    is_slow = exact.target.rows > _SLOW_TO_CHECK and exact.family.axes == 2
    for level in LEVELS if exact.target.rows > _FEWEST_ROWS else ():
        by_finer = is_slow and level == LEVELS[0]
        judge = exact.condensed(level + 1, threads) if by_finer else exact
        rough = exact.condensed(level, threads, by_finer)
        if rough is exact:
            break
        if near and not near.compare(rough).error < TOLERANCE:
            continue
        draws = draw(rough)
        probes = near or Probes(judge, draws.z, threads)
        offset, error = probes.compare(rough)
        if judge is not exact and not error < TOLERANCE / 4:
            offset, error = (probes := Probes(exact, draws.z, threads)).compare(rough)
        if error < TOLERANCE:
            return draws, Basis(rough, offset)
        near = probes if error < _NEAR else None
    return draw(exact), Basis(exact, 0)


class Matching:
    """Over a posterior the terms span few dimensions, so the few `rows` that match the others' sum
    at some `pilot` points match it between them. Where they do not, more points are added, and in
    the end every row is used."""

    def __init__(self, problem: Problem, pilot: Callable[[int], Floats], threads: int) -> None:
        self.problem, self.rows, self._threads = problem, problem, threads
        self._are_costly = [problem.on([g]).target.rows > COSTLY * g.x.size for g in problem.terms]
        self._tolerances = iter(_IGNORED_OF_COSTLY)
        lessons = min(2 * math.comb(problem.target.dimensions + 3, 3), _MOST_LESSONS // 2)
        is_long = problem.target.rows >= _FEWEST_ROWS and size_of(problem.terms) >= 3 * lessons
        if is_long or self.has_integrals:
            self._first = pilot(lessons)
            self._learn(self._first)

    @property
    def has_integrals(self) -> bool:
        return any(self._are_costly)

    def holds(self, z: Floats, tolerance: float = TOLERANCE) -> bool:
        """Whether the rows suit these draws. If not, they learn from them."""
        if self.rows is self.problem:
            return True
        if Probes(self.problem, z, self._threads).compare(self.rows).error < tolerance:
            return True
        corners, room = _corners(z), _MOST_LESSONS - self._first.shape[1]
        self._learn(np.hstack([self._first, corners, thinned(z, room - corners.shape[1])]))
        return False

    def _learn(self, z: Floats) -> None:
        if (ignored := next(self._tolerances, None)) is None:
            self.rows = self.problem
            return
        self.rows = _matched(self.problem, z, self._are_costly, ignored, self._threads)
        if self.has_integrals:
            rough = self.rows.on(self.rows.terms, is_rough=True)
            if Probes(self.rows, z).compare(rough).error < TOLERANCE / 3:
                self.rows = rough


def _matched(
    problem: Problem, z: Floats, are_costly: list[bool], ignored: float, threads: int
) -> Problem:
    """Rows that are integrals are matched apart, lest they stand in for cheap ones."""
    each = problem.shared(problem.target.terms, threads)(z)
    is_near = np.abs(each).max(axis=1) < 1e6  # the others are nowhere near the posterior
    each, z = each[is_near], z[:, is_near]
    if len(each) < 2:
        return problem
    sizes = [block.x.size for block in problem.terms]
    units, weights = np.concatenate([block.units for block in problem.terms]), np.zeros(sum(sizes))
    is_costly = np.repeat(are_costly, sizes)
    changes = (each[1:] - each[0]) / _leeway(problem, z, each @ units)[1:, None]
    for own, tolerance in ((is_costly, ignored), (~is_costly, _IGNORED)):
        if (rows := np.flatnonzero(own)).size:
            kept = with_moments(changes[:, rows], units[rows], 1, tolerance)
            weights[rows[kept.numbers]] = kept.weights
    blocks = zip(problem.terms, np.split(weights, np.cumsum(sizes)[:-1]), strict=True)
    return problem.on([g.take(own > 0, own[own > 0]) for g, own in blocks if own.any()])
