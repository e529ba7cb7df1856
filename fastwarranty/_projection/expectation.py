"""Expected claims from fewer survivors and fewer draws, where those are shown to be enough."""

from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._kernels.draws import CDF, Draws
from .._models import Life, ever_more_draws, view
from .._support.arguments import Floats
from .._support.parallel import progress_bar
from .._support.recombination import pivots, thinned
from .field import Field, by_draw
from .fleets import CLAIMS, SQUARES, UNSOLD

Function = Callable[[Draws], Floats]  # with a row for each draw

MANY_ROWS, _FINEST_LEVEL = 2000, 6
_WORTH_A_BLEND = 5e6  # hazards evaluated, under every draw
_CHECKED_DRAWS, _LESSONS = 12, (8, 16, 24, 40, 64, 100)
_OF_NOISE = 0.03  # the error allowed under one draw, beside the spread of the claims simulated
_CELLS_AT_ONCE, _DRAWS_AT_ONCE, _MOST_BLENDED = 2**20, 512, 2**15
_AGES = np.sin(np.linspace(0, np.pi / 2, 65)[1:]) ** 3
_SPANS = np.sort(np.arange(1, 49) * [[19], [29]] % 61 + 3, axis=0)  # pairs, scattered evenly
_PAIRS = [x.ravel() for x in np.meshgrid(_AGES[7::8], [0.08, 0.2, 0.4, 0.65, 1, 1.5, 2.4, 5])]


def _error(rough: Floats, exact: Floats) -> float:
    errors = np.cumsum((rough - exact)[:, CLAIMS], axis=1)
    return float(np.sqrt((errors**2).mean(axis=0)).max())


def agree(field: Field, rough: Floats, exact: Floats, units: float) -> bool:
    claims = float(exact[:, CLAIMS].sum(axis=1).mean())
    return _error(rough, exact) <= field.tolerance(units, claims)


def _is_lost_in_noise(rough: Floats, exact: Floats) -> bool:
    totals = exact[:, CLAIMS].sum(axis=1)
    variance = totals.var() + (totals - exact[:, SQUARES]).mean()
    return bool(_error(rough, exact) ** 2 <= _OF_NOISE**2 * variance)


def fewer_survivors(field: Field, life: Life, threads: int) -> Field:
    """Cells are halved until that changes nothing, or saves nothing."""
    if field.survivor_rows < MANY_ROWS:
        return field
    draws = view(life).thinned(2 if view(life).axes == 2 or view(life).repeats else 32)
    # A pass over many rows costs the same at any level, so it starts where it seldom needs another.
    tried, first = 0, 2 * (field.survivor_rows > 100 * MANY_ROWS)
    for finest in range(first, _FINEST_LEVEL + 1):
        fine = field.condensed(finest, threads, is_finer=True)
        better = by_draw(fine.fleets(), field.outlook, draws, threads)
        for level in range(tried, finest + 1):
            coarse = fine.condensed(level, threads)
            if coarse.survivor_rows > field.survivor_rows / 2:
                return field
            fleets = coarse.fleets()
            rough = by_draw(fleets, field.outlook, draws, threads)
            if agree(field, rough, better, sum(fleet.units for fleet in fleets)):
                return coarse
        tried = finest + 1
    return field


class Blend(NamedTuple):
    """Each draw as a linear blend of a few `lessons`, such that its CDF comes out right. Claims
    are all but linear in the CDF, so they follow."""

    lessons: Draws
    claims: Floats  # under each of them
    shares: Floats  # a row for each of the equally likely draws, and a last for the whole life
    is_precise: bool  # enough for expected claims, and not only for simulated ones


class Expectation:
    """A forecast's expected claims: over the whole life, and under each equally likely draw."""

    def __init__(
        self, field: Field, life: Life, threads: int, progress: bool, mean_only: bool = False
    ) -> None:
        self.rows, self.field = field.survivor_rows, fewer_survivors(field, life, threads)
        self.fleets, self.life = self.field.fleets(), life
        self.threads, self.progress = threads, progress
        self.sampled, self.units = view(life).sampled, sum(fleet.units for fleet in self.fleets)
        cost = sum(fleet.cost for fleet in self.fleets) * view(life).mixture.size
        self._is_costly = self.sampled.size > 4 * _LESSONS[-1] and cost > _WORTH_A_BLEND
        self._blend = self._find_blend() if self._is_costly and not mean_only else None

    def _claims(self, draws: Draws) -> Floats:
        return by_draw(self.fleets, self.field.outlook, draws, self.threads)

    def _find_blend(self) -> Blend | None:
        self.sampled = _some(self.sampled, thinned(np.arange(self.sampled.size), _MOST_BLENDED))
        profiles = _profiles(self.life, self.sampled, max(fleet.oldest for fleet in self.fleets))
        held_out = thinned(np.arange(self.sampled.size), _CHECKED_DRAWS)
        exact = self._claims(_some(self.sampled, held_out))
        found, chosen, claims = pivots(profiles[:, :-1], 1e-12), list[int](), exact[:0]
        for size in _LESSONS:
            if not (more := list(islice(found, size - len(chosen)))):
                break
            chosen += more
            claims = np.vstack([claims, self._claims(_some(self.sampled, more))])
            solver = np.linalg.pinv(profiles[:, chosen], rcond=1e-15)
            rough = np.einsum(
                "kn,kj->nj", np.einsum("kf,fn->kn", solver, profiles[:, held_out]), claims
            )
            is_precise = agree(self.field, rough, exact, self.units)
            is_usable = is_precise or _is_lost_in_noise(rough, exact)
            # On two axes claims are far from linear in the CDF, so more lessons seldom help.
            if is_precise or (is_usable and size > _LESSONS[0] and view(self.life).axes == 2):
                break
        shares = np.einsum("kf,fn->nk", solver, profiles)
        return Blend(_some(self.sampled, chosen), claims, shares, is_precise) if is_usable else None

    def mean(self) -> Floats:
        return self._over_draws() + self.field.unsold * (
            np.arange(-self.field.outlook.slots, 0) == UNSOLD
        )

    def _over_draws(self) -> Floats:
        life, blend = view(self.life).mixture, self._blend
        rough = np.maximum(blend.shares[-1:] @ blend.claims, 0) if blend else None
        if blend and blend.is_precise and rough is not None:
            return rough[0]
        for few in ever_more_draws(life, 2 if blend else 1) if self._is_costly else ():
            better = self._mean(few)[None]
            if rough is not None and agree(self.field, rough, better, self.units):
                return better[0]
            rough = better
        return self._mean(life)

    def _mean(self, life: Draws) -> Floats:
        step = min(_CELLS_AT_ONCE // self.field.outlook.slots, _DRAWS_AT_ONCE)
        with progress_bar(self.progress, "forecasting", life.size) as advance:
            return np.maximum(_mean(self._claims, life, step, advance), 0)

    def each(self, draws: np.ndarray, function: Function | None = None) -> Floats:
        """The claims, or another sum over units like them, under these equally likely draws."""
        if self._blend:
            known = function(self._blend.lessons) if function else self._blend.claims
            return np.maximum(np.einsum("nk,kj->nj", self._blend.shares[draws], known), 0)
        distinct, index = np.unique(draws, return_inverse=True)
        return np.maximum((function or self._claims)(_some(self.sampled, distinct)), 0)[index]


def _some(draws: Draws, chosen: np.ndarray | list[int] | slice) -> Draws:
    return Draws(draws.family, draws.values[:, chosen])


def _batches(size: int, step: int) -> list[slice]:
    return [slice(first, min(first + step, size)) for first in range(0, size, step)]


def _mean(
    function: Function, life: Draws, step: int, advance: Callable[[int], object] = int
) -> Floats:
    total = np.zeros(1)
    for some in _batches(life.size, step):
        total = total + np.einsum("i,ik", life.weights[some], function(_some(life, some)))
        advance(some.stop - some.start)
    return total


def _profiles(life: Life, sampled: Draws, oldest: float) -> Floats:
    """A constant, and how chances over the ages forecast depart from their mean. There is a column
    for each equally likely draw, and a last for the life."""
    points = [oldest * _AGES] * 2
    if view(life).axes == 2:
        age, usage = (view(view(life).margin(axis)).thinned(1) for axis in (0, 1))
        share = np.clip(age.at(CDF, oldest, oldest), 1e-12, 0.99 * age.at(CDF, np.inf, np.inf))
        points = [oldest * _PAIRS[0], min(usage.quantile(share), 1e300) * _PAIRS[1]]
    profiles = np.empty((points[0].size + _SPANS.shape[1] + 1, sampled.size + 1))
    for some in _batches(sampled.size, 4 * _DRAWS_AT_ONCE):
        profiles[1:, some] = _chances(points, _some(sampled, some)).T
    whole = view(life).mixture
    if np.array_equal(whole.values, sampled.values):
        mean = np.einsum("kn,n", profiles[1:, :-1], whole.weights)
    else:
        mean = _mean(partial(_chances, points), whole, 4 * _DRAWS_AT_ONCE)
    profiles[0], profiles[1:, -1] = 0, mean
    profiles[1:] -= mean[:, None]
    profiles[1:] /= max(profiles.max(), -profiles.min()) or 1
    profiles[0] = 1
    return profiles


def _chances(points: list[Floats], draws: Draws) -> Floats:
    """Of failing by each point, and by some of them for a unit that has outlived another."""
    cdf = draws.by_draw(CDF, *points)
    first, later = cdf[:, _SPANS[0]], cdf[:, _SPANS[1]]
    return np.hstack([cdf, (later - first) / np.maximum(1 - first, 1e-3)])
