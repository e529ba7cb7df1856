"""Every point that the steps allow, scored at once."""

import math
from collections.abc import Sequence

import numpy as np

from ..._kernels.grid_search import highest
from ..._support.arguments import Floats
from .search_space import Line, Range, Space

_MOST_POINTS, _MOST_PAIRS = 1e6, 2e4


def count_of(line: Line) -> float:
    """How many times the steps allow."""
    if not line.step:
        return math.inf
    return round((line.below(line.end) - line.above(line.least[0])) / line.step) + 1


def is_small(space: Space) -> bool:
    pairs = [n * (n + 1) / 2 for n in map(count_of, space.lines)]
    return max(pairs) <= _MOST_PAIRS and math.prod(pairs) <= _MOST_POINTS


def all_times(line: Line) -> list[float]:
    first, step = line.above(line.least[0]), line.step or 0
    return [line.time((first + k * step) / line.extent) for k in range(int(count_of(line)))]


class Lattice:
    def __init__(self, space: Space, times: list[list[float]]) -> None:
        lines = list(zip(space.lines, times, strict=True))
        knots, self.scores = space.scored([line.shares(own) for line, own in lines])
        self.pairs, self.is_allowed = [], []
        for shares, (line, own) in zip(knots, lines, strict=False):
            until, free = np.nonzero(np.tri(shares.size, dtype=bool))
            is_step = (shares != (line.life or -1) / line.extent) | (shares.size == len(own))
            self.pairs.append((shares[free], shares[until]))
            self.is_allowed.append(is_step[free] & is_step[until])
        self._within: dict[tuple[int, Range], np.ndarray] = {}

    def best(self, ranges: Sequence[Range]) -> tuple[float, list[float]]:
        top = highest(self.scores, *self._places(ranges))
        shares = [own[k] for pair, k in zip(self.pairs, top, strict=False) for own in pair]
        return float(self.scores[top]), list(map(float, shares))

    def above(self, ranges: Sequence[Range], score: float) -> tuple[Floats, Floats]:
        """The scores that reach this one, and a row of shares for each."""
        places = self._places(ranges)
        found = np.nonzero(self.scores[np.ix_(*places)] >= score)
        points = tuple(own[k] for own, k in zip(places, found, strict=True))
        shares = [own[k] for pair, k in zip(self.pairs, points, strict=False) for own in pair]
        return self.scores[points], np.transpose(shares)

    def _places(self, ranges: Sequence[Range]) -> list[np.ndarray]:
        """The rows and columns within the ranges."""
        for axis, own in enumerate(ranges):
            if (axis, own) not in self._within:
                free, until = self.pairs[axis]
                is_in = self.is_allowed[axis] & (own.free_low <= free) & (free <= own.free_high)
                is_in &= (own.until_low <= until) & ((free == until) | (not own.is_tied))
                self._within[axis, own] = np.flatnonzero(is_in)
        return [*(self._within[key] for key in enumerate(ranges)), np.zeros(1, np.intp)][:2]
