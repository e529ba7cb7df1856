"""What data hold for a fit: rows for the kernels, rough scales, and reasons for doubt."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._data import NO_CLAIM, RUNNING, AnyRows, Bounds, Pairs
from .._kernels import likelihood, runtime
from .._models import Family, Scales
from .._support.checks import Flags, Floats, shown
from .._support.errors import InputError, warn

# Kind, margin, cause, two log times and counts; then the logs of any entry and seen_until.
Group = tuple[int, int, int, Floats, Floats, Floats, Floats | None, Floats | None]
_JOINT = -1
_ENOUGH = 2000  # rows for a rough mean


class Extremes(NamedTuple):
    """One axis's failures, the latest time known to be outlived, and the first not to be."""

    failures: float
    outlived: float
    first_failure: float


class Evidence:
    def __init__(self, data: AnyRows, causes: Sequence[int] = ()) -> None:
        """`causes` are the nodes of the family that the data's modes name, if it has any."""
        self.causes = causes
        self.data = data = data.undated()
        self.groups: list[Group] = []
        self.scales: list[Scales] = []
        self.extremes: list[Extremes] = []
        if isinstance(data, Bounds):
            self._take_bounds(data)
        else:
            self._take_pairs(data)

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
                    likelihood.FAILED, _JOINT, failed & rows, lower, window=window, cause=cause
                )
            self._add(likelihood.RUNNING, _JOINT, watched & rows, lower, window=window)
            self._add(likelihood.INTERVAL, _JOINT, between & rows, lower, upper, window=window)
        times = np.where(between, upper, lower) if between.any() else lower
        self._describe(times, data.count, ~running, lower.max(), upper.min())

    def _take_pairs(self, data: Pairs) -> None:
        age, usage, failed = data.age, data.usage, data.failed
        both, running = ~np.isnan(age + usage), data.codes == RUNNING
        self._add(likelihood.FAILED, _JOINT, both & failed, age, usage)
        if data.steady:
            self._add(likelihood.STEADY, _JOINT, data.has_reading, age, usage)
            self._add(likelihood.RUNNING, 0, running & (usage == 0), age)
        else:
            self._add(likelihood.RUNNING, _JOINT, both & running, age, usage)
        self._add(likelihood.NO_CLAIM, _JOINT, both & (data.codes == NO_CLAIM), age, usage)
        for axis, times in enumerate((age, usage)):
            known, limit = ~np.isnan(times), data.limits[1 - axis]
            alone = known & ~both
            if limit < np.inf:  # the claim was paid, so its other axis lay inside the cover
                self._add(likelihood.INSIDE, axis, alone & failed, times, np.full(len(data), limit))
            else:
                self._add(likelihood.FAILED, axis, alone & failed, times)
            self._add(likelihood.RUNNING, axis, alone & ~failed, times)
            outlived = np.max(times, where=known, initial=0)
            first = np.min(times, where=known & failed, initial=np.inf)
            self._describe(times[known], data.count[known], failed[known], outlived, first)
        rated = np.flatnonzero((failed | running) & (age > 0) & (usage > 0))
        if rated.size:
            rate = _log_moments(usage[rated] / age[rated], data.count[rated], rated >= 0)
            self.scales = [scales._replace(rate=rate or (0, 1)) for scales in self.scales]

    def _add(
        self,
        kind: int,
        margin: int,
        chosen: Flags,
        *times: Floats,
        window: tuple[Floats, ...] = (),
        cause: int = 0,
    ) -> None:
        rows = np.flatnonzero(chosen)
        if rows.size:
            logs = [runtime.apply("log_time", column[rows]) for column in times]
            entry, until, *_ = *(runtime.apply("log_time", c[rows]) for c in window), None, None
            count = self.data.count[rows]
            self.groups.append((kind, margin, cause, logs[0], logs[-1], count, entry, until))

    def _describe(
        self, times: Floats, count: Floats, failed: Flags, outlived: float, first_failure: float
    ) -> None:
        failures, largest = float(np.einsum("i,i", count, failed)), float(times.max(initial=0))
        exposure = float(np.einsum("i,i", count, times / (largest or 1)))
        mean_life = min(largest * exposure / max(failures, 0.5), 1e300)
        centre, spread = _log_moments(times, count, failed) or (math.log(largest or 1), 1)
        self.scales.append(Scales(largest, mean_life, math.exp(centre), spread, failures))
        self.extremes.append(Extremes(failures, float(outlived), float(first_failure)))

    def _failure_pairs(self) -> Floats:
        """Age, usage and count, for the failures with both axes known."""
        data = self.data
        if not isinstance(data, Pairs):
            return np.empty((3, 0))
        rows = data.failed & ~np.isnan(data.age + data.usage)
        return np.array([data.age[rows], data.usage[rows], data.count[rows]])

    def is_in_lockstep(self) -> bool:
        """Whether ln usage rises in a straight line with ln age, more exactly than by chance."""
        age, usage, count = self._failure_pairs()
        if count.sum() <= max(1, min(count.size, 2)):
            return False
        x, y = np.log(age / age[0]), np.log(usage / usage[0])
        far = np.abs(x).argmax()
        slope = y[far] / x[far] if x[far] else 1
        return bool(slope > 0 and np.abs(y - slope * x).max() < 1e-9)

    def negative_dependence(self) -> float | None:
        """Spearman's correlation among failures, if it is two standard errors below 0."""
        *times, count = self._failure_pairs()
        if count.size < 2:
            return None
        age, usage = (_centred_ranks(axis, count) for axis in times)
        spread = np.sqrt((count * age**2).sum() * (count * usage**2).sum())
        correlation = float((count * age * usage).sum() / spread) if spread else 0
        return correlation if correlation * np.sqrt(count.sum() - 1) < -2 else None


def _log_moments(values: Floats, count: Floats, chosen: Flags) -> tuple[float, float] | None:
    """A rough mean and standard deviation of the chosen values' logarithms."""
    rows = np.flatnonzero(chosen)
    rows = rows[:: rows.size // _ENOUGH + 1]
    if not rows.size:
        return None
    logs, weights = np.log(np.clip(values[rows], 1e-300, 1e300)), count[rows] / count[rows].sum()
    mean = float(weights @ logs)
    return mean, min(max(math.sqrt(weights @ (logs - mean) ** 2), 0.1), 10)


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


def _centred_ranks(values: Floats, count: Floats) -> Floats:
    level = np.unique(values, return_inverse=True)[1]
    tied = np.bincount(level, count)
    return (np.cumsum(tied) - tied / 2 - count.sum() / 2)[level]
