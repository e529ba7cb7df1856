"""Rank-normalised split R-hat and effective sample sizes.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels import ranks, runtime
from .._support.arguments import Floats
from .._support.parallel import in_order

SHORTEST_CHAIN = 4
_WORTH_THREADS = 2**15  # draws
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


def diagnose(parameters: Sequence[Floats] | Floats, threads: int = 1) -> list[Diagnostics]:
    """For each parameter's (chains, n) draws."""
    chains, n = parameters[0].shape
    if n < SHORTEST_CHAIN:
        return [Diagnostics(math.nan, math.nan, math.nan)] * len(parameters)
    size = chains * (n - n % 2)
    # Ranks 1, 1.5, 2 and so on. The upper half mirrors the lower.
    half = runtime.apply("normal_quantile", (np.arange(2, size + 2) / 2 - 3 / 8) / (size + 1 / 4))
    levels = np.concatenate([half, -half[-2::-1], [0]])
    tasks = ((draws, levels) for draws in parameters)
    return list(in_order(_diagnose, tasks, threads if size >= _WORTH_THREADS else 1))


def _diagnose(draws: Floats, levels: Floats) -> Diagnostics:
    half = draws.shape[1] // 2
    room = np.empty((2, len(draws) * 2 * half))
    split = draws if 2 * half == draws.shape[1] else np.delete(draws, half, axis=1)
    split = split.reshape(-1, half)
    ordered, order = _sorted(split.ravel())
    ranks.normal_scores(ordered, order, levels, room)
    bulk, folded = map(_Centred, room.reshape(2, -1, half))
    rhat, ess_bulk, ess_tail = max(bulk.rhat(), folded.rhat()), bulk.effective_size(), math.inf
    every = ordered if split.size == draws.size else np.sort(draws, axis=None)
    for share in (0.05, 0.95):
        np.less_equal(split, every[int((every.size - 1) * share)], out=bulk.chains)
        ess_tail = min(ess_tail, _Centred(bulk.chains).effective_size())
    return Diagnostics(rhat, ess_bulk, ess_tail)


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


class _Centred:
    """Chains less their means. It works in place: fresh memory would cost more than the sums."""

    def __init__(self, chains: Floats) -> None:
        self.chains, self.n = chains, chains.shape[1]
        means = chains.sum(axis=1) / self.n
        chains -= means[:, None]
        variance = self._covariance(0)
        self.within = variance * self.n / (self.n - 1)
        self.total = variance + float(((means - means.mean()) ** 2).sum()) / (means.size - 1)

    def _covariance(self, lag: int) -> float:
        # Not BLAS, whose own threads would wake for long chains and spin against ours.
        products = np.einsum("cn,cn", self.chains[:, lag:], self.chains[:, : self.n - lag])
        return float(products) / self.chains.size

    def _covariances(self) -> Iterator[float]:
        yield from map(self._covariance, range(1, min(self.n, _DIRECT_LAGS)))
        power = np.abs(np.fft.rfft(self.chains, 2 * self.n)) ** 2
        yield from np.fft.irfft(power.sum(axis=0))[_DIRECT_LAGS : self.n] / self.chains.size

    def rhat(self) -> float:
        return math.sqrt(self.total / self.within) if self.within else math.inf if self.total else 1

    def effective_size(self) -> float:
        """Geyer's initial monotone sequence, over pairs of lags."""
        if self.total == 0:
            return float(self.chains.size)
        correlations = (1 - (self.within - c) / self.total for c in self._covariances())
        even, odd, lag, time, ceiling = 1.0, next(correlations), 1, -1.0, math.inf
        while lag < self.n - 3 and even + odd > 0:
            ceiling = min(ceiling, even + odd)
            time += 2 * ceiling
            even, odd, lag = next(correlations), next(correlations), lag + 2
        time += even if even > 0 or even + odd >= 0 else 0
        return float(self.chains.size / max(time, 1 / math.log10(self.chains.size)))
