"""Each draw as a linear blend of a few, such that its CDF comes out right. Claims are all but
linear in the CDF, so they follow."""

import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from .._kernels.draws import CDF, Draws
from .._models import Life, view
from .._models.process import margin_of
from .._support.arguments import Floats
from .._support.parallel import slices
from .._support.recombination import pivots, thinned

LESSONS = (8, 16, 24, 40, 64, 100)
_CHECKED_DRAWS, _DRAWS_AT_ONCE, _MOST_BLENDED = 12, 2048, 2**15
_AGES = np.sin(np.linspace(0, np.pi / 2, 65)[1:]) ** 3
_SPANS = np.sort(np.arange(1, 49) * [[19], [29]] % 61 + 3, axis=0)  # pairs, scattered evenly
_PAIRS = [x.ravel() for x in np.meshgrid(_AGES[7::8], [0.08, 0.2, 0.4, 0.65, 1, 1.5, 2.4, 5])]

Test = Callable[[Floats, Floats], bool]  # of rough cash flows against exact ones


def blended_draws(life: Life) -> Draws:
    """Equally likely ones: all, unless they are very many."""
    draws = view(life).sampled
    return draws if draws.size <= _MOST_BLENDED else view(life).thinned(_MOST_BLENDED)


class Profiles:
    """Each draw's chances of failing: a constant, and how they depart from their mean."""

    def __init__(self, life: Life, oldest: float, usage: float = math.inf) -> None:
        """With a `usage`, only the CDF within that limit matters."""
        self.draws, weighted = blended_draws(life), view(life).weighted
        self._points = _points(life, oldest, usage)
        self.is_scattered = self.draws.axes == 2 and usage == math.inf
        chances = _chances(self._points, self.draws)
        if np.array_equal(weighted.values, self.draws.values):
            self._mean = np.einsum("kn,n", chances, weighted.weights)
        else:
            self._mean = self._mean_chances(weighted)
        self._scale = float(np.abs(chances - self._mean[:, None]).max()) or 1
        self.each = self._of(chances)
        self._pivots, self._lessons = pivots(self.each, 1e-12), list[int]()

    def most_unlike(self, size: int) -> list[int]:
        self._lessons += islice(self._pivots, max(size - len(self._lessons), 0))
        return self._lessons[:size]

    def mean(self, draws: Draws | None) -> Floats:
        return self._of((self._mean if draws is None else self._mean_chances(draws))[:, None])

    def _of(self, chances: Floats) -> Floats:
        return np.vstack([np.ones(chances.shape[1]), (chances - self._mean[:, None]) / self._scale])

    def _mean_chances(self, draws: Draws) -> Floats:
        total = np.zeros(())
        for some in slices(draws.size, _DRAWS_AT_ONCE):
            chances = _chances(self._points, draws.take(some))
            total = total + np.einsum("kn,n", chances, draws.weights[some])
        return total


class Blend:
    """The few, its lessons, are the most unlike of the draws. It is checked on others, and may be
    precise enough for expected claims, or only usable for simulated ones."""

    def __init__(
        self, profiles: Profiles, by_draw: Callable[[Draws], Floats], agree: Test, usable: Test
    ) -> None:
        self._profiles, draws = profiles, profiles.draws
        held_out = thinned(np.arange(draws.size), _CHECKED_DRAWS)
        exact = by_draw(draws.take(held_out))
        self.flows = exact[:0]
        for chosen in map(profiles.most_unlike, LESSONS):
            if not (more := chosen[len(self.flows) :]):
                break
            self.flows = np.concatenate([self.flows, by_draw(draws.take(more))])
            self._solver = np.linalg.pinv(profiles.each[:, chosen], rcond=1e-15)
            rough = self._blended(profiles.each[:, held_out])
            self.is_precise = agree(rough, exact)
            self.is_usable = self.is_precise or usable(rough, exact)
            # Over two axes claims are far from linear in the CDF, so more lessons seldom help.
            if self.is_precise or (
                self.is_usable and len(chosen) > LESSONS[0] and profiles.is_scattered
            ):
                break
        self.shares = np.einsum("kf,fn->nk", self._solver, profiles.each)  # of each lesson

    def mean(self, draws: Draws | None = None) -> Floats:
        """Over these weighted draws, or else the whole life."""
        return self._blended(self._profiles.mean(draws))[0]

    def _blended(self, profiles: Floats) -> Floats:
        return np.einsum("kn,k...->n...", np.einsum("kf,fn", self._solver, profiles), self.flows)


def _points(life: Life, oldest: float, limit: float) -> list[Floats]:
    if view(life).axes == 1:
        return [oldest * _AGES] * 2
    if limit < math.inf:
        return [oldest * _AGES, limit + 0 * _AGES]
    typical = view(life).thinned(1)
    age, usage = (typical.under(margin_of(typical.process, axis)) for axis in (0, 1))
    share = np.clip(age.at(CDF, oldest, oldest), 1e-12, 0.99 * age.at(CDF, np.inf, np.inf))
    return [oldest * _PAIRS[0], min(usage.quantile(share), 1e300) * _PAIRS[1]]


def _chances(points: list[Floats], draws: Draws) -> Floats:
    """Of failing by each point, and by some of them for a unit that has outlived another. Repairs
    go on rising where those chances no longer can, so a few of their counts are added. There
    is a column for each draw."""
    cdf = draws.by_draw(CDF, *points)
    first, later = cdf[:, _SPANS[0]], cdf[:, _SPANS[1]]
    columns = [cdf, (later - first) / np.maximum(1 - first, 1e-3)]
    if draws.process.repairs:
        counts = draws.under(draws.process.roughly_counting)
        columns.append(np.minimum(counts.by_draw(CDF, *(x[7::8].copy() for x in points)), 1e100))
    return np.vstack([each.T for each in columns])
