"""A one-parameter posterior by the trapezoid rule, which converges geometrically on such curves.

Every term is positive, so nothing cancels, as it does in the closed form's alternating sum.
"""

from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .._errors import InputError
from .._kernels.likelihood import Target
from .._kernels.mixture import Mixture
from .problem import Problem

# A shape below exp(-48) is as good as 0 at any time that a double can hold.
_REACH = 48.0
# How far the log density is followed down: enough for probabilities to 1e-17, and on the side of
# the small shapes that carry the predictive's far tail, for survival to 1e-150 in relative terms.
_DROP, _FAR_DROP = 40, 400
_WIDEST_STEP = 0.2
_UNIT = np.linspace(0, 1, 64)


class Nodes(NamedTuple):
    z: Floats
    weights: Floats

    def mixture(self, problem: Problem) -> Mixture:
        return Mixture(
            problem.family.__name__, problem.target.constrain(self.z[None]), self.weights
        )


def integrate(target: Target, far_tail: bool = True) -> Nodes:
    z, heights = _zoom(target, _FAR_DROP if far_tail else _DROP)
    if z[1] - z[0] > _WIDEST_STEP:
        z = np.linspace(z[0], z[-1], int((z[-1] - z[0]) / _WIDEST_STEP) + 2)
        heights = target.log_density(z[None])
    while True:
        weights = np.exp(heights - heights.max())
        # Alternate nodes are two coarser rules, whose error is about the root of this one's.
        ends = weights[0] + weights[-1]
        gap = abs(weights[::2].sum() - weights[1::2].sum())
        if gap < 1e-7 * weights.sum() + ends or z.size > 4000:
            break
        z = np.linspace(z[0], z[-1], 2 * z.size - 1)
        heights = target.log_density(z[None])
    # Beyond the reach the density falls geometrically: the end nodes carry those tails.
    for end, inner in ((0, 1), (-1, -2)):
        if weights[end] > 1e-20:
            weights[end] /= max(-np.expm1(heights[end] - heights[inner]), 1e-15)
    return Nodes(z, weights / weights.sum())


def _zoom(target: Target, left_drop: float) -> tuple[Floats, Floats]:
    """An even grid that the one hump of the density nearly fills."""
    low, high = -_REACH, _REACH
    while True:
        z = low + (high - low) * _UNIT
        heights = target.log_density(z[None])
        top = heights.max()
        if top == -np.inf or heights[-1] == top or high - low < 1e-12:
            raise InputError("The prior puts the shape beyond any usable range. Check its values.")
        first = max(int((heights >= top - left_drop).argmax()) - 1, 0)
        last = min(z.size - int((heights[::-1] >= top - _DROP).argmax()), z.size - 1)
        if last - first > 0.8 * z.size:
            return z, heights
        low, high = z[first], z[last]


def stratified_draws(
    target: Target, nodes: Nodes, size: int, random: np.random.Generator
) -> Floats:
    """Coordinates at evenly spaced quantiles, shuffled, so that means over them barely err."""
    held = np.flatnonzero(nodes.weights > 1e-18)
    z = np.linspace(nodes.z[held[0]], nodes.z[held[-1]], 4097 if target.rows < 10_000 else 513)
    heights = target.log_density(((z[1:] + z[:-1]) / 2)[None])
    cumulative = np.cumsum(np.concatenate([[0], np.exp(heights - heights.max())]))
    left = nodes.weights[0]
    cumulative = left + (1 - left) * cumulative / cumulative[-1]
    return np.interp((random.permutation(size) + 0.5) / size, cumulative, z)
