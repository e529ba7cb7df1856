"""A one-parameter posterior by the trapezoid rule, which converges geometrically on such curves.

Every term is positive, so nothing cancels, as it does in the closed form's alternating sum.
"""

from typing import NamedTuple

import numpy as np

from .._kernels import trapezoid
from .._kernels.draws import Draws
from .._kernels.likelihood import Target
from .._support.arguments import Floats
from .._support.errors import InputError
from .problem import Problem

# How far the log density is followed down: enough for probabilities to 1e-17, and on the side of
# the small shapes that carry the predictive's far tail, for survival to 1e-150 in relative terms.
_DROP, _FAR_DROP = 40, 400


class Nodes(NamedTuple):
    z: Floats
    weights: Floats

    def mixture(self, problem: Problem) -> Draws:
        return Draws(problem.family.process, problem.target.constrain(self.z[None]), self.weights)


def integrate(target: Target, far_tail: bool = True) -> Nodes:
    found = trapezoid.nodes(target, _FAR_DROP if far_tail else _DROP, _DROP)
    if found is None:
        raise InputError("The prior puts the shape beyond any usable range. Check its values.")
    return Nodes(found[0], found[1])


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
