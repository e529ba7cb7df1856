"""What a series' other periods lead one to expect of each: an exact filter on a grid of log rates.

A healthy series has a level that walks, and now and then jumps; each period scatters about it, and
a few lie far out. Jumps and far periods are in the model so that trouble does not widen the scatter
or drag the level. A period is then judged as if it were not far out, and had no jump up before it.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._support.arguments import Flags, Floats, Index
from ..._support.parallel import slices

Chances = NDArray[np.float32]
_STEP, _SIDE = 0.05, 42  # of the grid; its points on each side of a series' mean
_FFT = 180  # a quick length that holds every gap between two of them
_WALKS = np.array([0.012, 0.025, 0.05, 0.1])  # the sds of a period's step; a faster one is trouble
_ROUGH_SCATTERS, _SCATTERS = np.array([0.04, 0.1, 0.18, 0.35]), np.geomspace(0.035, 0.9, 29)
_USUAL_WALK, _USUAL_SCATTER = 0.025, 0.1  # the medians of their lognormal priors
_JUMP_SD, _JUMPS_DOWN, _JUMPS_UP = 0.6, 2e-3, 5e-4
_FAR_SD, _FAR = 0.5, ((0.03, 1.1), (0.01, -1.1))  # their share, and their mean
_UNLIKE = 0.05  # the chance that a series has habits of its own
_SHARED = 0.8  # neighbours predict each other, so each one's evidence counts for a little less
_LEAST = 1e-12  # of any chance, lest products become subnormal numbers, which are slow
_MARGIN = 1.04  # on the scatter, as far periods take a little of the healthy tail with them
_AT_ONCE, _TEACHERS = 8, 16  # series


class Series(NamedTuple):
    """In rows, with periods in columns. A count is negative binomial about its exposure times a
    rate. A period with no exposure is not there."""

    counts: Floats
    exposures: Floats
    excess: Floats  # what a count's variance has over its mean, as a part of its mean squared

    def take(self, rows: Index | slice) -> "Series":
        return Series._make(x[rows] for x in self)

    def without(self, periods: Flags) -> Self:
        return self._replace(counts=self.counts * ~periods, exposures=self.exposures * ~periods)


class Judgement(NamedTuple):
    """By series and period. Rates multiply the exposures."""

    p_value: Floats
    rate: Floats  # expected from all the other periods
    past_level: Floats  # the mean log rate from the earlier ones alone
    past_variance: Floats
    scatter: Floats
    walk: Floats


class _Evidence(NamedTuple):
    likelihood: Floats  # by series, period and level, with a greatest value of 1
    mass: Floats  # which turns that into steps of the chance of so many or more
    below: Floats  # that chance at the foot of the grid


class LevelFilter:
    """It learns from all these series how far healthy ones walk and scatter. `scale` shrinks every
    log rate in the model, and the walks twice over."""

    def __init__(self, series: Series, scale: float = 1) -> None:
        from scipy import special

        self._scale, self._levels = scale, scale * _STEP * np.arange(-_SIDE, _SIDE + 1)
        sums = [x.sum(axis=1) for x in series[:2]]
        self._means = means = (sums[0] + 0.5) / np.maximum(sums[1], 1e-300)
        self._gaps = _STEP * np.arange(-2 * _SIDE, 2 * _SIDE + 1).astype(float)
        places = np.arange(2 * _SIDE + 1)
        moves = 2 * _SIDE + places - places[:, None]  # from a row's level to a column's
        self._walk_sds = walks = scale * _WALKS
        steps = special.ive(np.abs(np.rint(self._gaps / _STEP)), (walks[:, None] / _STEP) ** 2)
        walking, jumps = _in_shares(steps[:, moves] + _LEAST), 2 * _normal(self._gaps, _JUMP_SD)
        healthy = walking + (_JUMPS_DOWN * jumps * (self._gaps < 0))[moves]
        either = healthy + (_JUMPS_UP * jumps * (self._gaps > 0))[moves]
        self._walks, self._healthy, self._any = np.array([walking, healthy, either], np.float32)
        far = sum(share * _normal(self._gaps - mean, _FAR_SD) for share, mean in _FAR)
        rough = _normal(self._gaps, _ROUGH_SCATTERS[:, None]) + far
        self._rough = _in_shares(rough[:, moves] + _LEAST).swapaxes(1, 2).astype(np.float32, "C")
        self._fine = _normal(self._gaps, _SCATTERS[:, None]) + far
        self._tails = special.ndtr(-self._gaps / (_MARGIN * _SCATTERS[:, None]))

        # Each series' prior comes from the others.
        fits, every = np.zeros((means.size, walks.size, len(rough))), np.arange(means.size)
        for rows in self._chunks(np.argsort(-sums[0])[: _TEACHERS * (means.size > 1)]):
            chances = self._forward(self._scattered(self._evidence(series.take(rows), rows)))[1]
            fits[rows] = np.log(chances).sum(axis=0).transpose(2, 0, 1)
        prior = _lognormal(_WALKS, _USUAL_WALK)[:, None] + _lognormal(
            _ROUGH_SCATTERS, _USUAL_SCATTER
        )
        self._habits = _from_others(prior.ravel(), fits.reshape(means.size, -1)).reshape(fits.shape)
        self._first = self._judged_in_chunks(series, every)
        prior = _lognormal(_SCATTERS, _USUAL_SCATTER)
        self._scatters = _from_others(prior, _SHARED * self._first[0].sum(axis=1))

    def first_judgement(self) -> Judgement:
        return self._averaged(self._scatters, *self._first)

    def judgement(self, series: Series, rows: Index) -> Judgement:
        """Of these rows of the same series, from which some periods may since have been taken."""
        return self._averaged(self._scatters[rows], *self._judged_in_chunks(series, rows))

    def _judged_in_chunks(self, series: Series, rows: Index) -> list[Floats]:
        found = [self._judged(series, some) for some in self._chunks(rows)]
        return [np.concatenate(x) for x in zip(*found, strict=True)]

    @staticmethod
    def _chunks(rows: Index) -> list[Index]:
        return [rows[some] for some in slices(rows.size, _AT_ONCE)]

    def _evidence(self, series: Series, rows: Index) -> _Evidence:
        from scipy import special

        counts, step = series.counts * (series.exposures > 0), self._scale * _STEP
        size = 1 / (series.excess + (0.6 * step) ** 2)  # or the grid would miss a narrow peak
        odds = np.maximum(series.exposures * self._means[rows, None] / size, 1e-200)
        logs = counts[..., None] * self._levels
        logs -= (counts + size)[..., None] * np.log1p(odds[..., None] * np.exp(self._levels))
        peak, some = logs.max(axis=2), np.maximum(counts, 1e-9)
        mass = step * np.exp(peak + counts * np.log(odds) - special.betaln(some, size))
        least = odds * np.exp(self._levels[0] - step / 2)
        below = np.where(counts > 0, special.betainc(some, size, least / (1 + least)), 1)
        return _Evidence(np.exp(np.maximum(logs - peak[..., None], -69)), mass, below)

    def _scattered(self, evidence: _Evidence) -> Chances:
        """By period, scatter, series and level."""
        series, periods, levels = evidence.likelihood.shape
        flat = evidence.likelihood.swapaxes(0, 1).astype(np.float32, "C").reshape(-1, levels)
        flat = (flat + _LEAST) @ self._rough
        return flat.reshape(-1, periods, series, levels).swapaxes(0, 1)

    def _forward(self, likelihood: Chances) -> tuple[Chances, Chances]:
        """By period, walk, scatter and series: the level before it, and the chance of its count."""
        shape = len(likelihood), _WALKS.size, *likelihood.shape[1:]
        before, chances = np.empty(shape, np.float32), np.empty(shape[:-1], np.float32)
        level = np.full(shape[1:], 1 / shape[-1], np.float32)
        for period, own in enumerate(likelihood):
            before[period] = level
            level = _moved(level, self._any) * own
            chances[period] = level.sum(axis=-1)
            level /= chances[period, ..., None]
        return before, chances

    def _judged(self, every: Series, rows: Index) -> tuple[Floats, ...]:
        series = every.take(rows)
        likelihood = self._scattered(evidence := self._evidence(series, rows))
        before, chances = self._forward(likelihood)
        fits = np.concatenate([self._habits[rows].transpose(1, 2, 0)[None], np.log(chances)])
        learned = _chances(fits.cumsum(axis=0), (1, 2))
        so_far, habits = learned[:-1], learned[-1]
        # With no past to go by, a jump down would excuse any first period.
        is_first = 1.5 * series.exposures > series.exposures.cumsum(axis=1)
        expected, later = np.empty(evidence.likelihood.shape), np.ones_like(before[0])
        backward, walking = self._any.swapaxes(1, 2).copy(), self._walks.swapaxes(1, 2)
        for period in reversed(range(len(before))):
            ahead, level = _moved(later, backward), _moved(before[period], self._healthy)
            joint = level * ahead
            # Dividing by its own count's chance takes this period out of what was learned.
            weights = habits / np.einsum("whsg,hsg->whs", joint, likelihood[period])
            if (first := is_first[:, period]).any():
                joint[:, :, first] = (level * _moved(later, walking))[:, :, first]
            expected[:, period] = np.einsum("whs,whsg->sg", weights, joint)
            later = ahead * likelihood[period]
            later /= later.sum(axis=-1, keepdims=True)
        expected, past = _in_shares(expected), np.einsum("twhs,twhsg->stg", so_far, before)
        level, fft = past @ self._levels, np.fft
        spectrum = fft.rfft(evidence.likelihood, _FFT) * fft.rfft(expected[..., ::-1], _FFT)
        by_gap = np.maximum(fft.irfft(spectrum, _FFT)[..., : self._gaps.size], 1e-15)
        return (
            np.log(by_gap @ self._fine.T) * (series.exposures > 0)[..., None],
            evidence.below[..., None] + evidence.mass[..., None] * (by_gap @ self._tails.T),
            self._means[rows, None] * (expected @ np.exp(self._levels)),
            level + np.log(self._means[rows, None]),
            past @ self._levels**2 - level**2,
            self._scale * np.sqrt(np.einsum("twhs,w->st", so_far, self._walk_sds**2)),
        )

    def _averaged(
        self,
        prior: Floats,
        fits: Floats,
        tails: Floats,
        rate: Floats,
        level: Floats,
        variance: Floats,
        walk: Floats,
    ) -> Judgement:
        """Over the scatters, as the other periods have them."""
        others = _SHARED * (fits.sum(axis=1, keepdims=True) - fits) + prior[:, None]
        weights = _chances(others)
        squares = weights @ (self._scale * _SCATTERS) ** 2
        p_value = np.minimum((weights * tails).sum(axis=-1), 1)
        return Judgement(p_value, rate * np.exp(squares / 2), level, variance, squares**0.5, walk)


def _normal(gaps: Floats, sd: float | Floats) -> Floats:
    """The chance of each point of the grid."""
    return _STEP / (sd * (2 * np.pi) ** 0.5) * np.exp(-np.minimum((gaps / sd) ** 2 / 2, 69))


def _lognormal(values: Floats, median: float) -> Floats:
    return -(np.log(values / median) ** 2) / (2 * 0.8**2)


def _from_others(prior: Floats, fits: Floats) -> Floats:
    """A log prior for each series, from log likelihoods with a row for each."""
    others = _chances(prior + fits.sum(axis=0) - fits)
    return np.log((1 - _UNLIKE) * others + _UNLIKE * _chances(prior))


def _chances(logs: Floats, axis: int | tuple[int, ...] = -1) -> Floats:
    values = np.exp(logs - logs.max(axis, keepdims=True))
    return values / values.sum(axis, keepdims=True)


def _in_shares(values: Floats) -> Floats:
    return values / values.sum(axis=-1, keepdims=True)


def _moved(levels: Chances, moves: Chances) -> Chances:
    return ((levels + _LEAST).reshape(len(moves), -1, levels.shape[-1]) @ moves).reshape(
        levels.shape
    )
