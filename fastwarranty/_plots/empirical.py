"""The share failed by each time, with no model: Kaplan and Meier's estimate, or Turnbull's."""

import numpy as np

from .._checks import Floats


def share_failed(lower: Floats, upper: Floats, count: Floats) -> tuple[Floats, Floats]:
    """Rising times, and the estimated CDF at each."""
    failed = upper < np.inf
    times = np.unique(upper[failed])
    last = np.searchsorted(times, upper)
    first = np.where(lower == upper, last, np.searchsorted(times, lower, side="right"))
    slots = times.size + 1  # the last one holds those that outlive every time

    ending = np.bincount(last[failed], count[failed], slots)
    at_risk = np.bincount(np.where(failed, last + 1, first), count, slots + 1)[::-1].cumsum()[::-1]
    cdf = 1 - np.cumprod(1 - ending[:-1] / at_risk[1:-1])
    if (first == last)[failed].all():
        return times, cdf

    # Each row shares its units among the slots that it allows, until the shares settle.
    mass = np.full(slots, 1 / slots)
    for _ in range(int(np.clip(2e7 / count.size, 50, 5000))):
        below = np.concatenate([[0], mass.cumsum()])
        share = count / count.sum() / np.maximum(below[last + 1] - below[first], 1e-300)
        change = np.bincount(first, share, slots + 1) - np.bincount(last + 1, share, slots + 1)
        factor = change.cumsum()[:-1]
        mass *= factor
        if np.abs(mass * (factor - 1)).max() < 1e-9:
            break
    return times, mass.cumsum()[:-1]
