"""The best terms of each kind: a grid over all terms, then Newton's method."""

import math
from functools import cache
from itertools import product
from typing import NamedTuple

from .._kernels.search import Grid
from .._models import view
from .tabulate import tabulate
from .valuation import Axis, Setting, Terms

Kind = tuple[str, ...]
Range = tuple[float, float, float, float, bool]

KINDS = ("frw", "prw", "combined")
_EVEN_KNOTS = [i / 10 for i in range(11)]
_SHORT_KNOTS = 5


class Optimum(NamedTuple):
    utility: float  # as a share of the sales
    shares: list[float]  # of the expected lives: free and until on each axis


class Search:
    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.table = tabulate(setting.life, setting.lives)
        self.regions = setting.regions(self.table)
        kink = view(setting.life).kink
        self.kink = kink / setting.lives[0] if kink and kink < setting.lives[0] else None
        self.grid = Grid(self.regions, [_knots(axis, self.kink) for axis in setting.axes])
        self.found: dict[Kind, Optimum] = {}

    def terms(self, kind: Kind) -> Terms:
        shares, lives = self.best(kind).shares, self.setting.lives
        return [(shares[2 * a] * end, shares[2 * a + 1] * end) for a, end in enumerate(lives)]

    def best(self, kind: Kind) -> Optimum:
        if kind not in self.found:
            special = [self.best(other) for other in _special_cases(kind)]
            ranges = list(product(*(_ranges(name, self.kink) for name in kind)))
            own = Optimum(*self.grid.best(ranges, [optimum.shares for optimum in special]))
            # A gain within rounding does not justify more complicated terms.
            simpler = max(special, default=None)
            self.found[kind] = simpler if simpler and simpler.utility > own.utility - 1e-13 else own
        return self.found[kind]


@cache
def _special_cases(kind: Kind) -> list[Kind]:
    """The kinds with one combined axis made FRW or PRW."""
    return [
        (*kind[:axis], simpler, *kind[axis + 1 :])
        for axis, name in enumerate(kind)
        if name == "combined"
        for simpler in ("frw", "prw")
    ]


def _knots(axis: Axis, kink: float | None) -> list[float]:
    """Even knots, and geometric ones down to well below where the benefit levels off."""
    first = _EVEN_KNOTS[1]
    halfway = axis.standard / axis.expected_life / math.log(axis.retention / (1 - axis.retention))
    ratio = min(max(min(halfway, 1) / 16 / first, 1e-30) ** (1 / _SHORT_KNOTS), 0.5)
    knots = {*_EVEN_KNOTS, *[first * ratio**k for k in range(1, _SHORT_KNOTS + 1)]}
    if kink:  # nothing fails before it, so most knots are better spent after it
        knots = {
            0.0,
            kink / 16,
            kink / 4,
            kink / 2,
            *[kink + (1 - kink) * k for k in knots if k < 1],
            1.0,
        }
    return sorted(knots)


def _ranges(kind: str, kink: float | None) -> list[Range]:
    """Where a kind's terms may lie, in pieces on which the utility is smooth."""
    pieces = [(0.0, 1.0)] if kink is None else [(0.0, kink), (math.nextafter(kink, 2), 1.0)]
    if kind == "frw":
        return [(*piece, *piece, True) for piece in pieces]
    if kind == "prw":
        return [(0.0, 0.0, *piece, False) for piece in pieces]
    return [(*free, *until, False) for free, until in product(pieces, pieces) if free <= until]
