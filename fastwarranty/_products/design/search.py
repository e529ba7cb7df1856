"""The best terms of each kind: a grid over all terms, then Newton's method; with steps, every
point, or else branch and bound."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from ..._kernels.grid_search import Grid
from ..._support.errors import warn_accuracy
from .lattice import Lattice, all_times, is_small
from .search_space import Kind, Line, Range, Space

_TIE, _GAP, _MOST_BRANCHES = 1e-13, 1e-9, 4000


class Optimum(NamedTuple):
    score: float
    shares: list[float]  # of the table's extent: free and until on each axis


class Search:
    def __init__(self, space: Space) -> None:
        self.space, self.lattice = space, None
        self.found: dict[Kind, Optimum | None] = {}
        if is_small(space):
            self.lattice = Lattice(space, [all_times(line) for line in space.lines])
        else:
            knots, scores = space.scored([line.knots() for line in space.lines])
            self.grid = Grid(space.goal, knots, scores, space.budget)

    def best(self, kind: Kind) -> Optimum | None:
        """None if the limits allow no terms of this kind."""
        if kind not in self.found:
            ranges = self.space.ranges(kind)
            self.found[kind] = self._best(kind, ranges) if ranges else None
        return self.found[kind]

    def _best(self, kind: Kind, ranges: list[Range]) -> Optimum:
        special = [found for other in _special_cases(kind) if (found := self.best(other))]
        simpler = max(special, default=None)
        if self.lattice:
            own = Optimum(*self.lattice.best(ranges))
        else:
            own = self._climbed(ranges, [optimum.shares for optimum in special])
            if any(line.step for line in self.space.lines):
                own = self._on_steps(ranges, own, simpler)
        # A gain within rounding does not justify more complicated terms.
        return simpler if simpler and simpler.score > own.score - _TIE else own

    def _climbed(
        self, ranges: Sequence[Range], starts: list[list[float]], is_near: bool = False
    ) -> Optimum:
        pieces = (line.pieces(own) for line, own in zip(self.space.lines, ranges, strict=True))
        starts = [[*shares, 1, 1][:4] for shares in starts]
        score, shares = self.grid.best(list(product(*pieces)), starts, is_near)
        return Optimum(score, shares[: 2 * len(ranges)])

    def _on_steps(self, ranges: list[Range], free: Optimum, known: Optimum | None) -> Optimum:
        """The best terms off the steps bound all those on them, in any part of the ranges."""
        best, parts = known or Optimum(-math.inf, []), [(-free.score, free.shares, ranges)]
        for _ in range(_MOST_BRANCHES):
            if not parts or -parts[0][0] <= best.score + _GAP:
                return best
            _, shares, ranges = heapq.heappop(parts)
            shorter = self._rounded(shares, Line.below)  # these pay less, so the budget holds
            best = max(best, Optimum(self.space.at(shorter)[0], shorter))
            for half in self._halves(ranges, shares, shorter):
                if (bound := self._climbed(half, [shares], is_near=True)).score > best.score:
                    heapq.heappush(parts, (-bound.score, bound.shares, half))
        if parts and (gap := -parts[0][0] - best.score) > 100 * _GAP:
            warn_accuracy(
                f"The steps allow too many near-equal terms to try, and the best may gain "
                f"{gap:.1e} of the sales over these. Give larger steps, or none."
            )
        return best

    def _rounded(self, shares: list[float], to_step: Callable[[Line, float], float]) -> list[float]:
        lines = (line for line in self.space.lines for _ in range(2))
        return [
            to_step(line, share * line.extent) / line.extent if line.step else share
            for line, share in zip(lines, shares, strict=True)
        ]

    def _halves(
        self, ranges: list[Range], shares: list[float], shorter: list[float]
    ) -> Iterator[list[Range]]:
        """Parted at the term that is farthest from a step."""
        longer = self._rounded(shares, Line.above)
        gaps = [
            min(x - a, b - x) * (a < b) for a, x, b in zip(shorter, shares, longer, strict=True)
        ]
        axis, is_until = divmod(k := gaps.index(max(gaps)), 2)
        if gaps[k] <= 0:
            return
        a, b, c, d, is_tied = ranges[axis]
        low, high = shorter[k], longer[k]
        # Free never passes until, so a bound on one may bound the other.
        for half in (
            Range(a, min(b, low), c, low if is_until or is_tied else d, is_tied),
            Range(a if is_until and not is_tied else high, b, max(c, high), d, is_tied),
        ):
            if half.free_low <= half.free_high and half.until_low <= half.until_high:
                yield [*ranges[:axis], half, *ranges[axis + 1 :]]


@cache
def _special_cases(kind: Kind) -> list[Kind]:
    """The kinds with one combined axis made FRW or PRW."""
    return [
        (*kind[:axis], simpler, *kind[axis + 1 :])
        for axis, name in enumerate(kind)
        if name == "combined"
        for simpler in ("frw", "prw")
    ]
