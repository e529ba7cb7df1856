"""The terms that a search may choose from, as shares of its table's extent."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._kernels.goal import Goal
from ..._support.arguments import Floats
from ..._support.errors import InputError

Kind = tuple[str, ...]
KINDS = ("frw", "prw", "combined")
SLACK = 1e-9  # of a step or a budget: what rounding may hide

_WIDEST = 1e12
_EVEN_KNOTS = [i / 10 for i in range(11)]
_SHORT_KNOTS, _LONG_KNOTS = 5, 6


class Range(NamedTuple):
    free_low: float
    free_high: float
    until_low: float
    until_high: float
    is_tied: bool


class Line(NamedTuple):
    """One axis of a search, in its own unit."""

    name: str
    extent: float
    end: float
    step: float | None
    least: tuple[float, float]
    scale: float  # where longer cover starts to gain less
    kink: float | None  # where failures begin
    life: float | None  # L, if the goal has one

    def check(self, end_name: str) -> None:
        until, end = self.least[1], f"{end_name} is {self.end:g}"
        if until > self.end:
            raise InputError(
                f"at_least (--at-least) runs to {until:g} in {self.name}, but {end}. Shorten the "
                "first, or give a larger at_most (--at-most)."
            )
        if self.end > _WIDEST * min(self.step or math.inf, self.life or math.inf):
            raise InputError(
                f"In {self.name}, {end}: over {_WIDEST:g} times the steps or the expected life. "
                "Give them all in one unit."
            )
        if self.step and not max(self.above(until), self.step) <= self.below(self.end):
            start = f"at_least runs to {until:g} and " * (until > 0)
            raise InputError(
                f"steps (--steps) of {self.step:g} leave no terms in {self.name}, where {start}"
                f"{end}. Give smaller steps, or a larger at_most (--at-most)."
            )

    def above(self, time: float) -> float:
        """The nearest time that the steps allow."""
        return self._multiple(math.ceil(time / self.step - SLACK)) if self.step else time

    def below(self, time: float) -> float:
        return self._multiple(math.floor(time / self.step + SLACK)) if self.step else time

    def _multiple(self, count: int) -> float:
        return float(f"{count * (self.step or 0):.15g}")  # three tenths are 0.3

    def time(self, share: float) -> float:
        """Exactly on a step or a limit, if it is within rounding of one."""
        time = share * self.extent
        if self.step:
            return self._multiple(round(time / self.step))
        return next((t for t in (*self.least, self.end) if abs(time - t) <= 1e-12 * t), time)

    def range(self, kind: str) -> Range | None:
        free, until = (self.above(time) / self.extent for time in self.least)
        end = self.below(self.end) / self.extent
        if kind == "prw":
            return None if free else Range(0.0, 0.0, until, end, False)
        return Range(until if kind == "frw" else free, end, until, end, kind == "frw")

    def pieces(self, whole: Range) -> list[Range]:
        """On which the goal is smooth, and so is the way that `free` bounds `until`."""
        cuts = sorted(time / self.extent for time in (self.kink, self.life) if time)
        if not (cuts := [cut for cut in cuts if cut < whole.until_high]) and not whole.until_low:
            return [whole]
        untils = _parted(whole.until_low, whole.until_high, cuts)
        if whole.is_tied:
            return [Range(*piece, *piece, True) for piece in untils]
        cuts = sorted({*cuts, whole.until_low}) if whole.free_low < whole.until_low else cuts
        pairs = product(_parted(whole.free_low, whole.free_high, cuts), untils)
        return [Range(a, min(b, d), c, d, False) for (a, b), (c, d) in pairs if a <= d]

    def knots(self) -> Floats:
        """Even ones, and geometric ones down to well below the scale."""
        reach, first = min(self.end, self.life or self.end), _EVEN_KNOTS[1]
        ratio = min(max(min(self.scale / reach, 1) / 16 / first, 1e-30) ** (1 / _SHORT_KNOTS), 0.5)
        knots = {*_EVEN_KNOTS, *[first * ratio**k for k in range(1, _SHORT_KNOTS + 1)]}
        times = {k * reach for k in knots}
        if (kink := self.kink) and kink < reach:  # nothing fails before it
            later = (kink + (reach - kink) * k for k in knots if k < 1)
            times = {0.0, kink / 16, kink / 4, kink / 2, *later, reach}
        if reach < self.end:
            times.update(np.geomspace(reach, self.end, _LONG_KNOTS + 1))
        return self.shares([*times, *map(self.above, self.least)])

    def shares(self, times: Sequence[float]) -> Floats:
        return np.array(sorted({t / self.extent for t in (*times, self.life or times[0])}))


def _parted(low: float, high: float, cuts: list[float]) -> list[tuple[float, float]]:
    inside = [cut for cut in cuts if low <= cut < high]
    starts = [low, *(math.nextafter(cut, 2) for cut in inside)]
    return list(zip(starts, [*inside, high], strict=True))


class Space(NamedTuple):
    goal: Goal
    lines: list[Line]
    budget: float  # as a share of a claim's cost

    def ranges(self, kind: Kind) -> list[Range] | None:
        """None if no terms of this kind are allowed."""
        ranges = [line.range(name) for line, name in zip(self.lines, kind, strict=True)]
        found = [each for each in ranges if each]
        is_open = len(found) == len(ranges)
        return (
            found if is_open and (self.budget == math.inf or self.admits(lowest(found))) else None
        )

    def at(self, shares: Sequence[float]) -> tuple[float, float]:
        """The score and the payout."""
        return self.goal.at([*shares, 1, 1][:4])

    def admits(self, shares: Sequence[float]) -> bool:
        return self.at(shares)[1] <= self.budget * (1 + 1e-12)

    def scored(self, knots: list[Floats]) -> tuple[list[Floats], Floats]:
        """Knots for two axes, and the score at each pair of pairs: -inf beyond the budget."""
        knots = [*knots, np.ones(1)][:2]
        payouts = self.goal.payouts(*knots)
        scores = self.goal.on_grid(knots, payouts)
        if self.budget < math.inf:
            payouts[: int(knots[0][0] == 0)] = payouts[:, : int(knots[1][0] == 0)] = 0  # exactly
            scores[payouts > self.budget * (1 + 1e-12)] = -math.inf
        return knots, scores

    def terms(self, shares: Sequence[float]) -> list[tuple[float, float]]:
        pairs = zip(self.lines, shares[::2], shares[1::2], strict=False)
        return [(line.time(free), line.time(until)) for line, free, until in pairs]

    def freed(self) -> "Space":
        """With no limits but the end of the search, and that no earlier than L."""
        lines = [
            line._replace(step=None, least=(0.0, 0.0), end=max(line.end, line.life or 0))
            for line in self.lines
        ]
        return Space(self.goal, lines, math.inf)


def lowest(ranges: Sequence[Range]) -> list[float]:
    return [share for each in ranges for share in (each.free_low, each.until_low)]
