"""How amounts scatter about their means: as those seen do, and beyond the dearest as a curve does.

Above a threshold, the log of an amount is the tail of a normal. Far out in that tail it is nearly
exponential, so the curve runs from a lognormal's tail to a Pareto's, and always has a mean.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.arguments import Floats, Index

_FEWEST_FOR_A_TAIL, _FITTED_SHARE, _MOST_FITTED = 40, 0.2, 2000
_USUAL_SCATTER, _ITS_WEIGHT = 0.8, 2  # a coefficient of variation, and the claims that it counts as
_WIDEST, _MOST_DRAWN = 3.5, 32


class _Tail(NamedTuple):
    """Draws of its curve: amounts are `start * exp(sigma * (z - place))`, for a normal z."""

    start: float
    chance: Floats
    place: Floats
    sigma: Floats

    @property
    def mean(self) -> Floats:
        from scipy.special import log_ndtr

        z, sigma = self.place, self.sigma
        return self.start * np.exp(sigma * (sigma / 2 - z) + log_ndtr(sigma - z) - log_ndtr(-z))

    def sums(self, claims: Index, chosen: Index, random: np.random.Generator) -> Floats:
        """Of so many amounts in each run. Where they are many, some stand for all."""
        from scipy.special import ndtr, ndtri

        drawn = np.minimum(claims, _MOST_DRAWN)
        run = np.repeat(np.arange(claims.size), drawn)
        place, sigma = self.place[chosen[run]], self.sigma[chosen[run]]
        z = -ndtri((1 - random.random(run.size)) * ndtr(-place))
        sums = np.bincount(run, self.start * np.exp(sigma * (z - place)), claims.size)
        mean = self.mean[chosen]
        scatter = (sums - drawn * mean) * np.sqrt(claims / np.maximum(drawn, 1))
        return np.maximum(claims * mean + scatter, claims * self.start)


class Ratios:
    """`mean` has a value for each draw. With no `counts`, the one ratio is known and fixed."""

    def __init__(
        self, ratios: Floats, counts: Floats | None, size: int, random: np.random.Generator
    ) -> None:
        self._tail, self._variance, self._scale = None, 0.0, 1.0
        self._body = self.mean = np.full(size, float(ratios.mean()))
        self.seen = ratios, np.ones(1) if counts is None else counts
        if counts is None or (np.ptp(ratios) <= 1e-6 * ratios.max() and counts.sum() > 2):
            return
        order, claims = np.argsort(-ratios), counts.sum()
        ratios, counts = ratios[order], counts[order]
        if tail := _fitted_tail(ratios, counts, size, random):
            self._tail, is_body = tail, ratios <= tail.start
            ratios, counts = ratios[is_body], counts[is_body]
        mean = np.average(ratios, weights=counts)
        squares = counts @ (ratios / (mean or 1) - 1) ** 2 + _ITS_WEIGHT * _USUAL_SCATTER**2
        self._variance = squares / (counts.sum() + _ITS_WEIGHT - 1)
        sd = math.sqrt(math.log1p(self._variance / claims))
        errors = np.exp(sd * random.standard_normal(size))
        self._body = self.mean = mean * errors / errors.mean()
        if tail:
            self.mean = (1 - tail.chance) * self._body + tail.chance * tail.mean

    def keep_mean(self, mean: float) -> None:
        """Of all the draws. The runs still scatter as they did."""
        self._scale = mean / (self.mean.mean() or 1)
        self.mean = self._scale * self.mean

    def factors(self, claims: Index, chosen: Index, random: np.random.Generator) -> Floats:
        """For each run, the sum of so many ratios over their mean under its `chosen` draw."""
        if not self._variance:
            return claims.astype(float)
        dear = random.binomial(claims, self._tail.chance[chosen]) if self._tail else 0 * claims
        sums = self._body[chosen] * random.gamma((claims - dear) / self._variance, self._variance)
        if self._tail:
            sums += self._tail.sums(dear, chosen, random)
        return self._scale * sums / np.maximum(self.mean[chosen], 1e-300)


def _fitted_tail(
    ratios: Floats, counts: Floats, size: int, random: np.random.Generator
) -> _Tail | None:
    """From falling ratios. The dearest fifth settle the curve, and it replaces the dearest few."""
    so_far = counts.cumsum()
    fitted = int(so_far.searchsorted(min(_FITTED_SHARE * so_far[-1], _MOST_FITTED), "right"))
    few = int(so_far.searchsorted(min(math.sqrt(so_far[-1]), so_far[fitted - 1]), "right"))
    if so_far[-1] < _FEWEST_FOR_A_TAIL or few < 3 or not ratios[fitted] > 0:
        return None
    if np.unique(ratios[:few]).size < few / 2:  # a list of prices, or a limit
        return None
    from scipy.special import log_ndtr, ndtri

    logs, weights, n = np.log(ratios[:fitted] / ratios[fitted]), counts[:fitted], so_far[fitted - 1]
    first, second, usual = logs @ weights, logs**2 @ weights, -ndtri(n / so_far[-1])
    places = np.linspace(usual - 2, usual + 5, 71)[:, None]
    likeliest = (places * first + np.sqrt((places * first) ** 2 + 4 * n * second)) / (2 * n)
    sigmas = likeliest * np.exp(np.linspace(-4, 4, 33) / math.sqrt(n))
    heights = -places * first / sigmas - second / sigmas**2 / 2 - n * np.log(sigmas)
    heights -= n * (places**2 / 2 + log_ndtr(-places)) + (places - usual) ** 2 / 2
    chances = np.exp(heights - heights.max()) * np.where(sigmas < _WIDEST, 1, 1e-30)
    strata = (random.permutation(size) + 0.5) / size * chances.sum()
    row, column = np.unravel_index(chances.cumsum().searchsorted(strata), chances.shape)
    sigma = np.minimum(sigmas[row, column], _WIDEST)
    start, above = float(ratios[few]), counts[ratios > ratios[few]].sum()
    place = places[row, 0] + math.log(start / ratios[fitted]) / sigma
    chance = random.beta(above, so_far[-1] - above, size)
    return _Tail(start, chance, np.minimum(place, 30), sigma)
