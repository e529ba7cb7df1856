"""A pro-rata refund is free replacement up to a limit that is uniform over its band."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from .._kernels.draws import CDF
from .._models import Life, view
from .._models.mean_counts import counted


class Limit(NamedTuple):
    terms: list[float]  # of free replacement
    weight: float
    share: float  # the further factor that gives the mean square of the share refunded


def limits_in(terms: list[float]) -> Iterator[Limit]:
    """A Gauss rule over such limits."""
    bands = [terms[:2], terms[2:]]
    nodes, weights = np.polynomial.legendre.leggauss(
        8 // (sum(a < b < math.inf for a, b in bands) or 1)
    )
    rules = [
        [
            (a + (b - a) * x, w / 2, 2 * (1 - x))
            for x, w in zip((nodes + 1) / 2, weights, strict=True)
        ]
        if a < b < math.inf
        else [(b, 1, 1)]
        for a, b in bands
    ]
    for (age, first, s), (usage, second, t) in product(*rules):
        yield Limit([age, age, usage, usage], first * second, s * t)


def typical_share(life: Life, terms: list[float]) -> float:
    """A new unit's expected sum of squared shares refunded, over that of the shares."""
    if len(limits := list(limits_in(terms))) == 1:
        return 1
    counts = counted(view(life).thinned(8))
    paid = np.array([limit.weight * counts.at(CDF, *limit.terms[::2]) for limit in limits])
    squared = float(paid @ [limit.share for limit in limits])
    return min(squared / paid.sum(), 1) if 0 < paid.sum() < math.inf else 1
