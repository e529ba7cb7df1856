"""The share failed by each time, with no model: Kaplan and Meier's estimate, or Turnbull's."""

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats

Slots = NDArray[np.intp]


def share_failed(
    lower: Floats,
    upper: Floats,
    count: Floats,
    entry: Floats | float = 0,
    seen_until: Floats | float = np.inf,
) -> tuple[Floats, Floats]:
    """Rising times, and the CDF at each: of lives between the least entry and the last end."""
    entry, seen_until = np.broadcast_arrays(entry, seen_until, count)[:2]
    failed, exact = upper < np.inf, lower == upper
    times = np.unique(upper[failed])
    if not exact[failed].all():  # an interval's failures may lie just before another row enters
        times = np.union1d(times, entry[entry > entry.min()])
    slots = times.size + 1  # the last one holds those that outlive every time
    last = np.searchsorted(times, upper)
    first = np.where(exact, last, np.searchsorted(times, lower, side="right"))
    enters = np.minimum(np.searchsorted(times, entry, side="right"), first)
    leaves = np.where(seen_until < np.inf, np.searchsorted(times, seen_until, side="right"), slots)

    if (first == last)[failed].all() and (leaves == slots).all():
        ending = np.bincount(last[failed], count[failed], slots)
        at_risk = _covering(enters, np.where(failed, last + 1, first), count, slots)
        return times, 1 - np.cumprod(1 - ending[:-1] / np.maximum(at_risk[:-1], 1e-300))

    # Each row shares its units among the slots that it allows, against the slots that it could
    # have shown, until the shares settle.
    mass = np.full(slots, 1 / slots)
    for _ in range(int(np.clip(2e7 / count.size, 50, 5000))):
        below = np.concatenate([[0], mass.cumsum()])
        held, possible = (
            _covering(a, b, count / np.maximum(below[b] - below[a], 1e-12), slots)
            for a, b in ((first, last + 1), (enters, leaves))
        )
        before, mass = mass, mass * np.maximum(held, 0) / np.maximum(possible, count.min() / 2)
        mass /= mass.sum()
        if np.abs(mass - before).max() < 1e-9:
            break
    return times, mass.cumsum()[:-1]


def _covering(start: Slots, stop: Slots, weights: Floats, slots: int) -> Floats:
    """For each slot, the weight of the rows with start <= slot < stop."""
    change = np.bincount(start, weights, slots + 1) - np.bincount(stop, weights, slots + 1)
    return change.cumsum()[:-1]
