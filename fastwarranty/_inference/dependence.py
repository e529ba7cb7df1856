"""What the failures show of how usage goes with age."""

import numpy as np

from .._data import Experience
from .._support.arguments import Floats
from .._support.recombination import thinned

_ENOUGH = 8192  # failures, to see a correlation of -0.02


def _failure_pairs(data: Experience, most: int) -> Floats:
    """Age, usage and count, for the failures with both axes known."""
    if data.axes == 1:
        return np.empty((3, 0))
    rows = thinned(np.flatnonzero(data.failed), most)
    pairs = np.array([data.age[rows], data.usage[rows], data.count[rows]])
    return pairs[:, ~np.isnan(pairs[0] + pairs[1])]


def is_in_lockstep(data: Experience) -> bool:
    """Whether ln usage rises in a straight line with ln age, more exactly than by chance."""
    return _is_straight(*_failure_pairs(data, _ENOUGH)) and _is_straight(
        *_failure_pairs(data, len(data))
    )


def _is_straight(age: Floats, usage: Floats, count: Floats) -> bool:
    if count.sum() <= max(1, min(count.size, 2)):
        return False
    x, y = np.log(age / age[0]), np.log(usage / usage[0])
    far = np.abs(x).argmax()
    slope = y[far] / x[far] if x[far] else 1
    return bool(slope > 0 and np.abs(y - slope * x).max() < 1e-9)


def negative_dependence(data: Experience) -> float | None:
    """Spearman's correlation among failures, if it is two standard errors below 0."""
    *times, count = _failure_pairs(data, _ENOUGH)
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
