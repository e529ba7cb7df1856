"""The priors in a set under which the expected excess is least and greatest.

With the tail capped, the excess rises with a prior's shape and falls with its rate, so the
extremes are corners. With it dropped they still lie on the set's edges. At an inner extreme, the
excess given the rate x, less its mean, would be orthogonal to 1, x and ln x, and so change sign
three times; but it rises and falls only once.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._kernels import sums
from ..priors import Gamma
from .contract_terms import AnyMean, Box, Triangle

_STEPS = np.unique([*np.linspace(0, 1, 33), *np.geomspace(1e-18, 0.02, 24)])


class GammaPoint(NamedTuple):
    """A gamma prior, or the limit of some: a field may be 0 or infinite."""

    shape: float
    rate: float


class Counts(NamedTuple):
    """A contract's failures, as they depend on the prior."""

    failures: float
    time: float
    period: float
    tolerated: int
    items: int
    cap: bool

    def size_p_q(self, prior: GammaPoint) -> tuple[float, float, float]:
        total = prior.rate + self.time + self.period
        return prior.shape + self.failures, (prior.rate + self.time) / total, self.period / total

    def excess(self, prior: GammaPoint) -> float:
        if prior.shape == math.inf:
            return float(max(self.items - self.tolerated, 0) * self.cap)
        return sums.excess_at(*self.size_p_q(prior), self.tolerated, self.items, self.cap)


def corners(prior: Gamma | AnyMean | Triangle | Box) -> tuple[GammaPoint, GammaPoint]:
    """The priors with the fewest failures and with the most."""
    if isinstance(prior, Gamma):
        return GammaPoint(prior.shape, prior.rate), GammaPoint(prior.shape, prior.rate)
    if isinstance(prior, AnyMean):
        rate = prior.strength
        return GammaPoint(0.0, rate), GammaPoint(math.inf if rate else 0.0, rate)
    return GammaPoint(0.0, prior.rate), GammaPoint(prior.shape, 0.0)


def extremes(
    counts: Counts, prior: Gamma | AnyMean | Triangle | Box
) -> tuple[GammaPoint, GammaPoint]:
    fewest, most = corners(prior)
    if counts.cap or fewest == most or counts.tolerated >= counts.items:
        return fewest, most
    if isinstance(prior, AnyMean):
        sizes = peak_bracket(counts, prior.strength)
        start, end = (
            GammaPoint(max(size - counts.failures, 0.0), prior.strength) for size in sizes
        )
        candidates = [fewest, most, _along(counts, start, end, 1)]
    else:
        origin, far = GammaPoint(0.0, 0.0), GammaPoint(most.shape, fewest.rate)
        edges = [(origin, fewest), (origin, most)]
        edges += [(most, far), (fewest, far)] if isinstance(prior, Box) else [(most, fewest)]
        candidates = [_along(counts, *edge, sign) for edge in edges for sign in (-1, 1)]
    return min(candidates, key=counts.excess), max(candidates, key=counts.excess)


def peak_bracket(counts: Counts, rate: float) -> tuple[float, float]:
    """The sizes that make z + 1 and n failures most likely. The excess peaks between them."""
    from scipy.optimize import brentq
    from scipy.special import digamma

    minus_log_p = math.log1p(counts.period / (rate + counts.time))

    def likeliest_size(k: int) -> float:
        def slope(log_size: float) -> float:
            size = math.exp(log_size)
            if size > 1e5:  # where the digammas would cancel
                return math.log1p(k / (size - 0.5)) - minus_log_p
            return float(digamma(size + k) - digamma(size)) - minus_log_p

        return math.exp(brentq(slope, math.log(0.5 / minus_log_p), math.log(2 * k / minus_log_p)))

    return likeliest_size(counts.tolerated + 1), likeliest_size(counts.items)


def _along(counts: Counts, start: GammaPoint, end: GammaPoint, sign: int) -> GammaPoint:
    """Where sign * excess is greatest on a straight edge."""

    def point(t: float) -> GammaPoint:
        return GammaPoint(*(float((1 - t) * a + t * b) for a, b in zip(start, end, strict=True)))

    # The excess may be a narrow spike, near where the mean count is z + 1 or n.
    marks = []
    for mean in (counts.tolerated + 1, counts.items):
        first, last = (
            (p.shape + counts.failures) * counts.period - mean * (p.rate + counts.time)
            for p in (start, end)
        )
        if first * last < 0:
            marks.append(first / (first - last))
    return point(_highest(lambda t: sign * counts.excess(point(t)), marks))


def _highest(function: Callable[[float], float], marks: list[float]) -> float:
    from scipy.optimize import minimize_scalar

    grid = np.unique([*_STEPS, *marks])
    for _ in range(12):
        values = [function(t) for t in grid]
        k = int(np.argmax(values))
        before, after = max(k - 1, 0), min(k + 1, grid.size - 1)
        best, low, width = grid[k], grid[before], grid[after] - grid[before]
        # Brent's method is lost on ground that has underflowed to a flat 0, so close in first.
        if min(values[before], values[after]) >= values[k] - abs(values[k]) / 2:
            break
        grid = np.unique([*np.linspace(low, grid[after], 17), best])
    found = minimize_scalar(
        lambda u: -function(low + u * width),
        bounds=(0, 1),
        method="bounded",
        options={"xatol": 1e-9},
    )
    is_better = -found.fun > values[k] + 1e-13 * abs(values[k])
    return float(low + found.x * width if is_better else best)
