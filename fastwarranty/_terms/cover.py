"""What any terms pay, as the engine takes them. The formula is in csrc/cover.h."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from .._kernels.states import shares
from .._support.arguments import Floats
from .warranty import single_terms


class Cover(NamedTuple):
    free: float
    until: float
    usage_free: float = math.inf
    usage_until: float = math.inf

    @classmethod
    def of(cls, warranty: object, axes: int, otherwise: Sequence[float] = ()) -> Self:
        """With no warranty, free replacement up to the limits given `otherwise`."""
        if warranty is None and otherwise:
            return cls(*(end for end in otherwise for _ in range(2)))
        return cls(*(end for band in single_terms(warranty, axes) for end in band))

    @property
    def ends(self) -> tuple[float, float]:
        return self.until, self.usage_until

    @property
    def bands(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return (self.free, self.until), (self.usage_free, self.usage_until)

    @property
    def pro_rata_axes(self) -> int:
        return (self.free < self.until) + (self.usage_free < self.usage_until)

    @property
    def is_free(self) -> bool:
        return not self.pro_rata_axes

    def share(self, age: Floats, usage: Floats) -> Floats:
        """Of claims that were accepted, and so count whole beyond a limit of free replacement, or
        on an axis that is not known."""
        terms = [
            end if free < until else math.inf for free, until in self.bands for end in (free, until)
        ]
        return shares(terms, np.nan_to_num(age), np.nan_to_num(usage))

    def as_limits(self, nodes: int, kink: float = 0) -> tuple[Floats, Floats, Floats]:
        """A pro-rata refund is free replacement up to a limit that is uniform over its band. These
        are the ages, usages and weights of a rule for the mean over such limits."""
        by_age, by_usage = (limits_in(*band, nodes, kink) for band in self.bands)
        ages, usages = np.meshgrid(by_age[0], by_usage[0])
        return ages.ravel(), usages.ravel(), np.outer(by_usage[1], by_age[1]).ravel()


def limits_in(free: float, until: float, nodes: int, kink: float = 0) -> Floats:
    """Nodes and weights, for claims that begin at the kink and may be steep just after it."""
    if free == until or kink >= until:
        return np.array([[until], [1.0]])
    start, (x, weights) = max(free, kink), gauss_rule(nodes)
    width = until - start
    return np.array([start + width * x**2, 2 * weights * x * width / (until - free)])


@cache
def gauss_rule(nodes: int) -> Floats:
    """Nodes and weights on (0, 1)."""
    x, weights = np.polynomial.legendre.leggauss(nodes)
    return np.array([(x + 1) / 2, weights / 2])
