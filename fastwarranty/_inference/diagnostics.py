"""Rank-normalised split R-hat and effective sample sizes.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .._kernels import runtime

SHORTEST_CHAIN = 4
_DIRECT_LAGS = 48  # a good chain forgets long before this, and then needs no FFT


class Diagnostics(NamedTuple):
    rhat: float
    ess_bulk: float
    ess_tail: float

    @property
    def ess(self) -> float:
        return min(self.ess_bulk, self.ess_tail)

    @property
    def is_poor(self) -> bool:
        return not (self.rhat <= 1.01 and self.ess >= 400)


def diagnose(draws: Floats) -> Diagnostics:
    """For one parameter's (chains, n) draws."""
    half = draws.shape[1] // 2
    if draws.shape[1] < SHORTEST_CHAIN:
        return Diagnostics(math.nan, math.nan, math.nan)
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    order = np.argsort(split, axis=None)
    ordered = split.ravel()[order]
    bulk = _normal_scores(ordered, order).reshape(split.shape)

    # Distances from the median fall and then rise, and a stable sort merges two runs at once.
    distance = np.abs(ordered - (ordered[split.size // 2 - 1] + ordered[split.size // 2]) / 2)
    merge = np.argsort(distance, kind="stable")
    folded = _normal_scores(distance[merge], order[merge]).reshape(split.shape)

    every = ordered if split.size == draws.size else np.sort(draws, axis=None)
    cuts = [every[int((every.size - 1) * share)] for share in (0.05, 0.95)]
    tail = min(_effective_size((split <= cut).astype(float)) for cut in cuts)
    return Diagnostics(max(_rhat(bulk), _rhat(folded)), _effective_size(bulk), tail)


def _normal_scores(ordered: Floats, positions: np.ndarray) -> Floats:
    """Normal quantiles of the values' mean ranks, put back in their positions."""
    bounds = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    ranks = (bounds[:-1] + bounds[1:] + 1) / 2
    levels = runtime.apply("normal_quantile", (ranks - 3 / 8) / (ordered.size + 1 / 4))
    scores = np.empty(ordered.size)
    scores[positions] = np.repeat(levels, np.diff(bounds))
    return scores


def _rhat(chains: Floats) -> float:
    n, within = chains.shape[1], chains.var(axis=1, ddof=1).mean()
    between = chains.mean(axis=1).var(ddof=1)
    return math.sqrt((n - 1) / n + between / within) if within > 0 else math.inf if between else 1


def _autocovariances(centred: Floats) -> Iterator[float]:
    n = centred.shape[1]
    for lag in range(min(n, _DIRECT_LAGS)):
        yield float(np.einsum("ij,ij", centred[:, lag:], centred[:, : n - lag])) / centred.size
    power = np.abs(np.fft.rfft(centred, 2 * n)) ** 2
    yield from np.fft.irfft(power.sum(axis=0))[_DIRECT_LAGS:n] / centred.size


def _effective_size(chains: Floats) -> float:
    """Geyer's initial monotone sequence, over pairs of lags."""
    n, means = chains.shape[1], chains.mean(axis=1)
    covariances = _autocovariances(chains - means[:, None])
    variance = next(covariances)
    within, total = variance * n / (n - 1), variance + means.var(ddof=1)
    if total == 0:
        return float(chains.size)
    correlations = (1 - (within - covariance) / total for covariance in covariances)

    even, odd, lag, time, ceiling = 1.0, next(correlations), 1, -1.0, math.inf
    while lag < n - 3 and even + odd > 0:
        ceiling = min(ceiling, even + odd)
        time += 2 * ceiling
        even, odd, lag = next(correlations), next(correlations), lag + 2
    time += even if even > 0 or even + odd >= 0 else 0
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
