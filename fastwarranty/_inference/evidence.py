"""What data hold for a fit: rows for the kernels, rough scales, and reasons for doubt."""

from typing import NamedTuple

import numpy as np

from .._checks import Flags, Floats
from .._data import FAILED, NO_CLAIM, RUNNING, LifeData, UsageData
from .._kernels import likelihood, runtime
from .._models import Scales

Group = tuple[int, int, Floats, Floats, Floats]
_JOINT = -1


class Extremes(NamedTuple):
    """One axis's failures, the latest time known to be outlived, and the first not to be."""

    failures: float
    outlived: float
    first_failure: float


class Evidence:
    def __init__(self, data: LifeData | UsageData) -> None:
        self.data = data
        self.groups: list[Group] = []
        self.scales: list[Scales] = []
        self.extremes: list[Extremes] = []
        if isinstance(data, LifeData):
            self._take_bounds(data)
        else:
            self._take_pairs(data)

    def _take_bounds(self, data: LifeData) -> None:
        lower, upper = data.lower, data.upper
        exact, running = lower == upper, upper == np.inf
        self._add(likelihood.FAILED, _JOINT, exact, lower)
        self._add(likelihood.RUNNING, _JOINT, running & (lower > 0), lower)
        between = ~(exact | running)
        self._add(likelihood.INTERVAL, _JOINT, between, lower, upper)
        times = np.where(between, upper, lower) if between.any() else lower
        self._describe(times, data.count, ~running, lower.max(), upper.min())

    def _take_pairs(self, data: UsageData) -> None:
        status, failed = data._status, data._failed
        both = ~np.isnan(data.age + data.usage)
        kinds = {
            FAILED: likelihood.FAILED,
            RUNNING: likelihood.RUNNING,
            NO_CLAIM: likelihood.NO_CLAIM,
        }
        for code, kind in kinds.items():
            self._add(kind, _JOINT, both & (status == code), data.age, data.usage)
        for axis, times in enumerate((data.age, data.usage)):
            known = ~np.isnan(times)
            self._add(likelihood.FAILED, axis, known & ~both & failed, times)
            self._add(likelihood.RUNNING, axis, known & ~both & ~failed, times)
            outlived = np.max(times, where=known, initial=0)
            first = np.min(times, where=known & failed, initial=np.inf)
            self._describe(times[known], data.count[known], failed[known], outlived, first)

    def _add(self, kind: int, margin: int, chosen: Flags, *times: Floats) -> None:
        rows = np.flatnonzero(chosen)
        if rows.size:
            logs = [runtime.apply("log_time", column[rows]) for column in times]
            self.groups.append((kind, margin, logs[0], logs[-1], self.data.count[rows]))

    def _describe(
        self, times: Floats, count: Floats, failed: Flags, outlived: float, first_failure: float
    ) -> None:
        failures, largest = float(np.einsum("i,i", count, failed)), float(times.max(initial=0))
        exposure = float(np.einsum("i,i", count, times / (largest or 1)))
        self.scales.append(Scales(largest, min(largest * exposure / max(failures, 0.5), 1e300)))
        self.extremes.append(Extremes(failures, float(outlived), float(first_failure)))

    def _failure_pairs(self) -> Floats:
        """Age, usage and count, for the failures with both axes known."""
        data = self.data
        if not isinstance(data, UsageData):
            return np.empty((3, 0))
        rows = data._failed & ~np.isnan(data.age + data.usage)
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


def _centred_ranks(values: Floats, count: Floats) -> Floats:
    level = np.unique(values, return_inverse=True)[1]
    tied = np.bincount(level, count)
    return (np.cumsum(tied) - tied / 2 - count.sum() / 2)[level]
