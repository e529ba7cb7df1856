"""Rank-normalised split R-hat and effective sample sizes.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._kernels import ranks, runtime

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


def diagnose(parameters: Sequence[Floats] | Floats) -> list[Diagnostics]:
    """For each parameter's (chains, n) draws."""
    chains, n = parameters[0].shape
    if n < SHORTEST_CHAIN:
        return [Diagnostics(math.nan, math.nan, math.nan)] * len(parameters)
    size = chains * (n - n % 2)
    # Ranks 1, 1.5, 2 and so on. The upper half mirrors the lower.
    half = runtime.apply("normal_quantile", (np.arange(2, size + 2) / 2 - 3 / 8) / (size + 1 / 4))
    levels = np.concatenate([half, -half[-2::-1], [0]])
    return [_diagnose(draws, levels) for draws in parameters]


def _diagnose(draws: Floats, levels: Floats) -> Diagnostics:
    half = draws.shape[1] // 2
    split = draws if 2 * half == draws.shape[1] else np.delete(draws, half, axis=1)
    split = split.reshape(-1, half)
    ordered, order = _sorted(split.ravel())
    bulk, folded = ranks.normal_scores(ordered, order, levels).reshape(2, -1, half)
    every = ordered if split.size == draws.size else np.sort(draws, axis=None)
    cuts = [every[int((every.size - 1) * share)] for share in (0.05, 0.95)]
    tail = min(_effective_size((split <= cut).astype(float)) for cut in cuts)
    return Diagnostics(max(_rhat(bulk), _rhat(folded)), _effective_size(bulk), tail)


def _sorted(values: Floats) -> tuple[Floats, NDArray[np.int64]]:
    """A plain sort is several times as fast as argsort, so indices ride in the last bits."""
    low_bits = (1 << values.size.bit_length()) - 1
    keys = (values - values[0]).view(np.int64)
    keys &= ~low_bits
    keys |= np.arange(values.size)
    keys.view(np.float64).sort()
    keys &= low_bits
    ordered = values[keys]
    if (ordered[1:] < ordered[:-1]).any():  # some differed in those bits alone
        keys = keys[np.argsort(ordered, kind="stable")]
        ordered = values[keys]
    return ordered, keys


def _lagged_sum(chains: Floats, lag: int) -> float:
    return float((chains[:, None, lag:] @ chains[:, : chains.shape[1] - lag, None]).sum())


def _rhat(chains: Floats) -> float:
    n, means = chains.shape[1], chains.mean(axis=1)
    within = _lagged_sum(chains - means[:, None], 0) / (chains.size - means.size)
    between = means.var(ddof=1)
    return math.sqrt((n - 1) / n + between / within) if within > 0 else math.inf if between else 1


def _autocovariances(centred: Floats) -> Iterator[float]:
    n = centred.shape[1]
    for lag in range(min(n, _DIRECT_LAGS)):
        yield _lagged_sum(centred, lag) / centred.size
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
