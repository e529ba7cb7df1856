"""What any terms pay, as the engine takes them. The formulas are in csrc/cover.h."""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from .._kernels.payments import Terms
from .._support.arguments import Flags, Floats
from .warranty import single_terms

_NUMBERS = 10


class Cover(NamedTuple):
    """A warranty has the first four. Any of a plan's numbers may be an array, by unit."""

    free: float
    until: float
    usage_free: float = math.inf
    usage_until: float = math.inf
    after: float = 0
    after_usage: float = math.inf
    deductible: float = 0
    claim_limit: float = math.inf
    total_limit: float = math.inf
    max_claims: float = math.inf
    steps: tuple[tuple[float, float], ...] = ()  # the age at which each ends, and its share
    from_purchase: bool = False
    renews: bool = False

    @classmethod
    def of(cls, warranty: object, axes: int, otherwise: Sequence[float] = ()) -> Self:
        """With no warranty, free replacement up to the limits given `otherwise`."""
        if warranty is None and otherwise:
            ends: list[Any] = [end for end in otherwise for _ in range(2)]
        else:
            ends = [end for band in single_terms(warranty, axes) for end in band]
        return cls(*ends)

    @property
    def numbers(self) -> tuple[Any, ...]:
        return self[:_NUMBERS]

    @property
    def is_by_unit(self) -> bool:
        return np.ndarray in map(type, self)

    def take(self, rows: Any) -> Self:
        own: list[Any] = [x[rows] if isinstance(x, np.ndarray) else x for x in self]
        return type(self)(*own)

    @property
    def ends(self) -> tuple[float, float]:
        return self.until, self.usage_until

    @property
    def bands(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return (self.free, self.until), (self.usage_free, self.usage_until)

    @property
    def pro_rata_axes(self) -> int:
        return _any(self.free < self.until) + _any(self.usage_free < self.usage_until)

    @property
    def is_plain(self) -> bool:
        """Whether it is only a warranty, the same for all."""
        return not self.is_by_unit and self[4:] == _PLAIN[4:]

    @property
    def is_level(self) -> bool:
        """Whether its share is the same at every age."""
        return not self.pro_rata_axes and len(self.steps) < 2

    @property
    def has_usage(self) -> bool:
        return _any(self.usage_until < math.inf) or _any(self.after_usage < math.inf)

    @property
    def has_total_limit(self) -> bool:
        return _any(self.total_limit < math.inf)

    @property
    def is_limited(self) -> bool:
        """Whether what it pays on a claim depends on those before."""
        return self.has_total_limit or _any(self.max_claims < math.inf)

    @property
    def needs_amounts(self) -> bool:
        """Whether what it pays is other than a share of each."""
        return self.has_total_limit or _any((self.deductible > 0) | (self.claim_limit < math.inf))

    @property
    def is_free(self) -> bool:
        """Whether every claim that it meets is paid in full."""
        return not (self.pro_rata_axes or self.steps or self.needs_amounts)

    def in_full(self) -> Self:
        """It meets the same claims."""
        bands = self._replace(free=self.until, usage_free=self.usage_until, steps=())
        return bands._replace(deductible=0, claim_limit=math.inf, total_limit=math.inf)

    def unlimited(self) -> Self:
        return self._replace(total_limit=math.inf, max_claims=math.inf)

    def opens_before(self, age: Floats, usage: Floats) -> Flags:
        """Whether each of these claims is past the maker's warranty."""
        return (age >= self.after) | (usage > self.after_usage)

    def share(self, age: Floats, usage: Floats) -> Floats:
        """Of claims that were accepted, and so count whole beyond a limit of free replacement, or
        on an axis that is not known."""
        return Terms(self, 1).shares(*(np.nan_to_num(x, posinf=_FAR) for x in (age, usage)))

    def as_limits(self, nodes: int, kink: float = 0) -> tuple[Floats, Floats, Floats]:
        """A pro-rata refund is free replacement up to a limit that is uniform over its band. These
        are the ages, usages and weights of a rule for the mean over such limits."""
        by_age, by_usage = (limits_in(*band, nodes, kink) for band in self.bands)
        ages, usages = np.meshgrid(by_age[0], by_usage[0])
        return ages.ravel(), usages.ravel(), np.outer(by_usage[1], by_age[1]).ravel()


_PLAIN, _FAR = Cover(0, 0), 1e300  # inside a lack of a limit, and beyond any other


def _any(flags: Any) -> bool:
    return flags if type(flags) is bool else bool(flags.any())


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


@cache
def staircase_rule(nodes: int) -> Floats:
    """For the integral of w against dN over (0, 1), with so many of Lobatto's nodes inside it.

    The first row has the nodes. Each later one weighs w at them all, to give its height over the
    step up to its own node. That is exact where w and N are polynomials through the nodes.
    """
    legendre = np.polynomial.Legendre.basis(nodes + 1)
    inner: Any = legendre.deriv().roots()
    inner -= legendre.deriv()(inner) / legendre.deriv(2)(inner)
    x = np.concatenate([[-1], inner, [1]])
    values, gaps = legendre(x), x[:, None] - x + np.diag(np.full(x.size, np.inf))
    slopes = values[:, None] / values / gaps
    slopes -= np.diag(slopes.sum(axis=1))
    weighted = (2 / ((nodes + 1) * (nodes + 2) * values**2))[:, None] * slopes
    rule = np.ascontiguousarray(weighted.T[::-1].cumsum(axis=0)[::-1])
    rule[0] = (x + 1) / 2
    return rule
