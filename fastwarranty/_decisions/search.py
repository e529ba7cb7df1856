"""The best terms of each kind: a grid over all terms, Newton's method, then L-BFGS-B."""

import math
from itertools import product
from typing import NamedTuple

from .._kernels.search import Domain, Grid
from .tabulate import tabulate
from .valuation import Axis, Setting, Terms

Kind = tuple[str, ...]
Range = tuple[float, float, float, float, bool]

KINDS = ("frw", "prw", "combined")
_EVEN_KNOTS, _SHORT_KNOTS = 10, 5


class Optimum(NamedTuple):
    utility: float  # as a share of the sales
    shares: list[float]  # of the expected lives: free and until on each axis


class Search:
    def __init__(self, setting: Setting, polish: bool = True) -> None:
        self.setting, self.polish = setting, polish
        self.table = tabulate(setting.life, setting.lives)
        self.regions = setting.regions(self.table)
        kink = setting.life._kink
        self.kink = kink / setting.lives[0] if kink and kink < setting.lives[0] else None
        self.grid = Grid(self.regions, [_knots(axis, self.kink) for axis in setting.axes])
        self.found: dict[Kind, Optimum] = {}

    def terms(self, kind: Kind) -> Terms:
        shares, terms = self.best(kind).shares, []
        for axis, end in enumerate(self.setting.lives):
            free, until = (
                self.setting.life._kink if self.kink and abs(w - self.kink) < 1e-15 else w * end
                for w in shares[2 * axis : 2 * axis + 2]
            )
            terms.append((free or 0.0, until or 0.0))
        return terms

    def best(self, kind: Kind) -> Optimum:
        if kind not in self.found:
            special = [self.best(other) for other in special_cases(kind)]
            starts = [optimum.shares for optimum in special]
            ranges = product(*(_ranges(name, self.kink) for name in kind))
            domains = [Domain(self.regions, pair) for pair in ranges]
            peaks = [(*self.grid.best(domain, starts), domain) for domain in domains]
            utility, x, domain = max(peaks, key=lambda peak: peak[0])
            if self.polish:
                utility, x = _polish(domain, utility, x)
            # A gain within rounding does not justify more complicated terms.
            own = Optimum(utility, domain.terms(x))
            simpler = max(special, default=None)
            self.found[kind] = simpler if simpler and simpler.utility > utility - 1e-13 else own
        return self.found[kind]


def special_cases(kind: Kind) -> list[Kind]:
    """The kinds with one combined axis made FRW or PRW."""
    return [
        (*kind[:axis], simpler, *kind[axis + 1 :])
        for axis, name in enumerate(kind)
        if name == "combined"
        for simpler in ("frw", "prw")
    ]


def _knots(axis: Axis, kink: float | None) -> list[float]:
    """Even knots, and geometric ones down to well below where the benefit levels off."""
    first = 1 / _EVEN_KNOTS
    halfway = axis.standard / axis.expected_life / math.log(axis.retention / (1 - axis.retention))
    ratio = min(max(min(halfway, 1) / 16 / first, 1e-30) ** (1 / _SHORT_KNOTS), 0.5)
    knots = {i / _EVEN_KNOTS for i in range(_EVEN_KNOTS + 1)}
    knots.update(first * ratio**k for k in range(1, _SHORT_KNOTS + 1))
    if kink:
        knots.update((kink, kink + (1 - kink) / 10, kink + (1 - kink) / 2))
    return sorted(knots)


def _ranges(kind: str, kink: float | None) -> list[Range]:
    """Where a kind's terms may lie, in pieces on which the utility is smooth."""
    pieces = [(0.0, 1.0)] if kink is None else [(0.0, kink), (math.nextafter(kink, 2), 1.0)]
    if kind == "frw":
        return [(*piece, *piece, True) for piece in pieces]
    if kind == "prw":
        return [(0.0, 0.0, *piece, False) for piece in pieces]
    return [(*free, *until, False) for free, until in product(pieces, pieces) if free <= until]


def _polish(domain: Domain, utility: float, x: list[float]) -> tuple[float, list[float]]:
    from scipy.optimize import minimize

    result = minimize(
        domain.loss_and_gradient,
        x,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, 1)] * 4,
        options={"ftol": 1e-15, "gtol": 1e-9, "maxls": 8},
    )
    return (-float(result.fun), result.x.tolist()) if -result.fun > utility else (utility, x)
