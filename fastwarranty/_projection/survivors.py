"""Survivors whose own age is known, and a few that stand for many."""

from typing import NamedTuple

import numpy as np

from .._data import NO_CLAIM, RUNNING, AnyRows, Bounds, Pairs
from .._kernels import runtime
from .._support.arguments import Flags, Floats
from .._support.recombination import edges_of, in_cells, thinned

# By the number of columns that vary: the degree kept, and a cell's width at level 0.
_GRIDS = {1: (5, 1.0), 2: (9, 4.0), 3: (5, 4.0), 4: (3, 3.0)}
_MOST_KINKS = 48


class Survivors(NamedTuple):
    units: Floats
    now: Floats  # the age
    known: Floats  # the age known to be outlived
    floor: Floats | float = 0  # the usage known to be outlived; on a ray, the rate of use
    window: Floats | float = 0  # a no-claim row's limit of usage
    is_steady: bool = False

    def limit(self, until: float, usage_until: float) -> Floats | float:
        """The age at which each leaves these limits."""
        with np.errstate(over="ignore"):
            return np.minimum(until, usage_until / self.floor) if self.is_steady else until

    def covered(self, until: float, usage_until: float) -> "Survivors":
        inside = self.now < self.limit(until, usage_until)
        if not self.is_steady:
            inside &= self.floor < usage_until
        return self if inside.all() else self._take(np.flatnonzero(inside))

    def aged(self, least: float, most: float) -> "Survivors":
        return self._take(np.flatnonzero((least <= self.now) & (self.now < most)))

    def _take(self, rows: np.ndarray, units: Floats | None = None) -> "Survivors":
        now = self.now[rows]
        known = now if self.known is self.now else self.known[rows]
        floor, window = (x[rows] if isinstance(x, np.ndarray) else x for x in self[3:5])
        units = self.units[rows] if units is None else units
        return Survivors(units, now, known, floor, window, self.is_steady)

    def condensed(
        self, limits: tuple[float, float], ends: Floats, level: int, is_finer: bool, threads: int
    ) -> "Survivors":
        """Claims are smooth in a row, except where it leaves the limits just as a period ends.
        What `is_finer` has a degree more, so it differs even where a cell cannot be halved."""
        if self.units.size < 2:
            return self
        gap = 1.0 if self.known is self.now else (self.known + 1e-300) / (self.now + 1e-300)
        others = [x for x in (self.floor, self.window, gap) if np.min(x) < np.max(x)]
        columns = [runtime.apply("log_time", np.asarray(x)) for x in (self.now, *others)]
        degree, width = _GRIDS[len(columns)]
        degree, level = degree + is_finer, level + is_finer
        edges = [
            edges_of([thinned(x)], width / 2**level, 2 ** (16 // len(columns))) for x in columns
        ]
        keys, (until, usage_until) = [*columns], limits
        kinks = thinned(ends, _MOST_KINKS * 2**level).copy()
        if self.is_steady and usage_until < np.inf:
            keys, edges = [*keys, self.limit(*limits) - self.now], [*edges, kinks]
            if others and others[0] is self.floor and until < np.inf:
                edges[1] = np.union1d(edges[1], np.log(usage_until) - np.log(until))
        else:
            edges[0] = np.union1d(edges[0], np.log(until - kinks[kinks < until]))
        return self._take(*in_cells(columns, keys, edges, self.units, degree, threads))


NOBODY = Survivors(*np.empty((3, 0)))


def with_readings(data: Pairs, chosen: Flags) -> Survivors:
    units, now, known, rows = _ages(data, chosen)
    return Survivors(units, now, known, data.usage[rows] / known, is_steady=True)


def without_readings(data: AnyRows, chosen: Flags) -> Survivors:
    units, now, known, rows = _ages(data, chosen)
    if isinstance(data, Bounds):
        return Survivors(units, now, known)
    usage, status = data.usage[rows], data.codes[rows]
    floor = 0 if data.steady else np.where(status == RUNNING, np.fmax(usage, 0), 0)
    # A window with no usage says nothing, which the least positive usage stands for.
    window = np.where((status == NO_CLAIM) & (usage == usage), np.fmax(usage, 1e-300), 0)
    return Survivors(units, now, known, floor, window)


def _ages(data: AnyRows, chosen: Flags) -> tuple[Floats, Floats, Floats, np.ndarray]:
    rows = np.flatnonzero(chosen)
    known = (data.lower if isinstance(data, Bounds) else data.age)[rows]
    now = data.extra("now")[rows] if "now" in data.extras else known
    return data.count[rows], now, known, rows
