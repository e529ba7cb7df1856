"""What data hold for a fit: rows for the kernels, and rough scales."""

import math
import re
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data import NO_CLAIM, RUNNING, AnyRows, Bounds, Pairs
from .._kernels import likelihood, runtime
from .._models import Family, Scales
from .._support.arguments import Flags, Floats, shown
from .._support.errors import InputError, warn
from .condensing import condensed
from .likelihood_terms import Group

JOINT = -1
_ENOUGH = 2000  # rows for a rough mean


class Extremes(NamedTuple):
    """One axis's failures, the latest time known to be outlived, and the first not to be."""

    failures: float
    outlived: float
    first_failure: float


class Evidence:
    offset = 0.0  # what the data's log-likelihood has beyond that of the groups

    def __init__(self, data: AnyRows, causes: Sequence[int] = ()) -> None:
        """`causes` are the nodes of the family that the data's modes name, if it has any."""
        self.causes = causes
        self.data = data = data.undated()
        self.groups: list[Group] = []
        self.scales: list[Scales] = []
        self.extremes: list[Extremes] = []
        self._levels: dict[int, list[Group]] = {}
        self._condensing = threading.Lock()
        if isinstance(data, Bounds):
            self._take_bounds(data)
        else:
            self._take_pairs(data)
        self.observed = tuple(scales.largest for scales in self.scales)

    def condensed(self, level: int, threads: int = 1) -> list[Group]:
        """Fewer rows, which every family fitted to these data shares."""
        with self._condensing:
            if level not in self._levels:
                self._levels[level] = condensed(self.groups, level, threads)
        return self._levels[level]

    def is_mostly_readings(self) -> bool:
        read = sum(group.units.sum() for group in self.groups if group.kind == likelihood.STEADY)
        return bool(read > 4 * self.scales[0].failures + 10)

    def _take_bounds(self, data: Bounds) -> None:
        lower, upper = data.lower, data.upper
        exact, running = lower == upper, upper == np.inf
        between = ~(exact | running)
        windows: list[tuple[Flags | bool, tuple[Floats, ...]]] = [(True, ())]
        if data.extras:
            late, cut = data.entry > 0, data.seen_until < np.inf
            windows = [
                (~late & ~cut, ()),
                (late & ~cut, (data.entry,)),
                (cut, (data.entry, data.seen_until)),
            ]
        watched = running & (lower > (data.entry if data.extras else 0))
        by_cause = {0: exact}
        if self.causes:
            nodes = np.array([*self.causes, 0])[data.extra("mode").astype(int)]
            by_cause = {cause: exact & (nodes == cause) for cause in sorted({0, *self.causes})}
        for rows, window in windows:
            for cause, failed in by_cause.items():
                self._add(
                    likelihood.FAILED, JOINT, failed & rows, lower, window=window, cause=cause
                )
            self._add(likelihood.RUNNING, JOINT, watched & rows, lower, window=window)
            self._add(likelihood.INTERVAL, JOINT, between & rows, lower, upper, window=window)
        times = np.where(between, upper, lower) if between.any() else lower
        self._describe(times, data.count, ~running, float(lower.max()))

    def _take_pairs(self, data: Pairs) -> None:
        age, usage, failed = data.age, data.usage, data.failed
        known, running = (age == age, usage == usage), data.codes == RUNNING
        both = known[0] & known[1]
        self._add(likelihood.FAILED, JOINT, both & failed, age, usage)
        rated = (age > 0) & (usage > 0)
        if data.steady:
            self._add(likelihood.STEADY, JOINT, running & rated, age, usage)
            self._add(likelihood.RUNNING, 0, running & (usage == 0), age)
        else:
            self._add(likelihood.RUNNING, JOINT, both & running, age, usage)
        self._add(likelihood.NO_CLAIM, JOINT, both & (data.codes == NO_CLAIM), age, usage)
        for axis, times in enumerate((age, usage)):
            alone, limit = known[axis] & ~both, data.limits[1 - axis]
            if limit < np.inf:  # the claim was paid, so its other axis lay inside the cover
                limits = np.broadcast_to(limit, times.shape)
                self._add(likelihood.INSIDE, axis, alone & failed, times, limits)
            else:
                self._add(likelihood.FAILED, axis, alone & failed, times)
            self._add(likelihood.RUNNING, axis, alone & ~failed, times)
            seen = slice(None) if known[axis].all() else known[axis]
            self._describe(times[seen], data.count[seen], failed[seen])
        if (rows := _some(np.flatnonzero((failed | running) & rated))).size:
            rate = _log_moments(usage[rows] / age[rows], data.count[rows])
            self.scales = [scales._replace(rate=rate) for scales in self.scales]

    def _add(
        self,
        kind: int,
        margin: int,
        chosen: Flags,
        *times: Floats,
        window: tuple[Floats, ...] = (),
        cause: int = 0,
    ) -> None:
        if chosen.any():
            rows = np.flatnonzero(chosen)
            logs = [runtime.apply("log_time", column[rows]) for column in times]
            entry, until, *_ = *(runtime.apply("log_time", c[rows]) for c in window), None, None
            count = self.data.count[rows]
            self.groups.append(Group(kind, margin, cause, logs[0], logs[-1], count, entry, until))

    def _describe(
        self, times: Floats, count: Floats, failed: Flags, outlived: float | None = None
    ) -> None:
        rows, largest = np.flatnonzero(failed), float(times.max(initial=0))
        failures, few = float(count[rows].sum()), _some(rows)
        mean_life = min(float(np.einsum("i,i", count, times)) / max(failures, 0.5), 1e300)
        centre, spread = math.log(largest or 1), 1.0
        if few.size:
            centre, spread = _log_moments(times[few], count[few])
        self.scales.append(Scales(largest, mean_life, math.exp(centre), spread, failures))
        first = float(times[rows].min(initial=np.inf))
        self.extremes.append(Extremes(failures, largest if outlived is None else outlived, first))


def _some(rows: NDArray[np.intp]) -> NDArray[np.intp]:
    return rows[:: rows.size // _ENOUGH + 1]


def _log_moments(values: Floats, count: Floats) -> tuple[float, float]:
    """The mean and standard deviation of the logarithms."""
    logs, weights = np.log(np.clip(values, 1e-300, 1e300)), count / count.sum()
    mean = float((weights * logs).sum())
    return mean, min(max(math.sqrt((weights * (logs - mean) ** 2).sum()), 0.1), 10)


def causes_of(family: Family, data: AnyRows) -> list[int]:
    """The family's node for each of the data's modes of failure."""
    labels = data.modes if isinstance(data, Bounds) and family.modes else ()
    known = {name.casefold(): node for name, node in family.modes.items()}
    nodes = [known.get("_".join(re.findall(r"\w+", label.casefold())), 0) for label in labels]
    if all(nodes):
        return nodes
    mismatch = (
        f"The data's mode {shown(labels[nodes.index(0)])} is no part of {family.name}. Name a part "
        "after each mode, and leave unknown modes empty."
    )
    if any(nodes):
        raise InputError(mismatch)
    warn(f"{mismatch} As it is, no mode is used.")
    return []
