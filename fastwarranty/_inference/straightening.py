"""Coordinates in which a curved posterior is straight: each loses a cubic in some others."""

import math
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats

MOST_DIMENSIONS = 10
_REACH = 4.5  # standard deviations
_WORTH_A_TERM = 6  # the drop in deviance, over the effective points


class Bend(NamedTuple):
    """Each row (j, a, b, c) of `places` adds its `curvature` times z[a] z[b] z[c] to z[j], about
    the `origin`. A c of -1 is no factor."""

    origin: Floats = np.empty(0)
    reach: Floats = np.empty(0)  # how far from it a factor can grow, so that tails stay tame
    places: NDArray[np.intc] = np.empty((0, 4), np.intc)
    curvature: Floats = np.empty(0)

    def bent(self, straight: Floats) -> Floats:
        return self._added(z := straight.copy(), z, 1)

    def straight(self, z: Floats) -> Floats:
        return self._added(z.copy(), z, -1)

    def _added(self, out: Floats, z: Floats, sign: int) -> Floats:
        def factor(k: int) -> Floats:
            return np.clip(z[k] - self.origin[k], -self.reach[k], self.reach[k])

        for (j, *others), curvature in zip(self.places, self.curvature, strict=True):
            out[j] += sign * curvature * math.prod(factor(k) for k in others if k >= 0)
        return out


def bend_of(z: Floats, weights: Floats, is_cubic: bool) -> Bend:
    """By regression on weighted points. The coordinate that gains most comes last, and so on."""
    d, origin, points = len(z), z @ weights, 1 / float(weights @ weights)
    sds = np.sqrt((z - origin[:, None]) ** 2 @ weights) + 1e-100
    white = np.vstack([(z - origin[:, None]) / sds[:, None], np.ones(weights.size)])
    factors = [(*pair, -1) for pair in combinations_with_replacement(range(d), 2)]
    factors += combinations_with_replacement(range(d * is_cubic), 3)
    columns = np.vstack([white[:d], white[np.array(factors)].prod(axis=1)])
    columns -= (columns @ weights)[:, None]
    products = (columns * weights) @ columns.T + 1e-9 * np.eye(len(columns))
    left, rows = list(range(d)), list[tuple[float, ...]]()
    while left[1:]:
        fits = {}
        for j in left:
            others = [k for k in left if k != j]
            allowed = {*others, -1}
            terms = [d + k for k, own in enumerate(factors) if allowed.issuperset(own)]
            fits[j] = _stepwise(products, j, others, terms, _WORTH_A_TERM / points)
        j = max(fits, key=lambda k: fits[k][0])
        for column, slope in fits[j][1].items():
            own = factors[column - d]
            rows.insert(0, (j, *own, slope * sds[j] / math.prod(sds[k] for k in own if k >= 0)))
        left.remove(j)
    table = np.reshape(rows, (-1, 5))
    return Bend(origin, _REACH * sds, table[:, :4].astype(np.intc), table[:, 4].copy())


def _stepwise(
    products: Floats, own: int, linear: list[int], squares: list[int], least: float
) -> tuple[float, dict[int, float]]:
    """The drop in the log variance from the squares that are worth adding, and their slopes."""
    order = [*linear, own, *squares]
    products, k = products[order][:, order], len(linear)
    rest = products[k:, k:] - products[k:, :k] @ np.linalg.solve(products[:k, :k], products[:k, k:])
    left, chosen = rest.copy(), list[int]()
    for _ in squares:
        gains = left[0] ** 2 / (np.maximum(left.diagonal(), 1e-300) * left[0, 0])
        gains[[0, *chosen]] = 0
        if not gains[best := int(gains.argmax())] > least:
            break
        chosen.append(best)
        left -= left[:, [best]] * (left[best] / left[best, best])
    slopes = np.linalg.solve(rest[chosen][:, chosen], rest[chosen, 0]) if chosen else np.empty(0)
    gain = math.log(rest[0, 0] / max(left[0, 0], 1e-300))
    return gain, {squares[k - 1]: x for k, x in zip(chosen, slopes.tolist(), strict=True)}
