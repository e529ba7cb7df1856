"""What the data themselves say of the share failed, and which curve of a life that estimates."""

import math
from typing import NamedTuple

import numpy as np

from .._data import Experience, experience_for
from .._data.censoring import by_age_alone, pooled
from .._inference.posterior import fleet_of
from .._lags.at_risk import at_risk_under
from .._models import Life, view
from .._support.arguments import Floats
from .empirical import share_failed

_FEWEST_AT_RISK = 10


class Observed(NamedTuple):
    times: Floats
    share: Floats
    limit: float = math.inf  # it counts only the failures within this, on the other axis
    label: str = "observed"
    start: float = 0  # the share before the first time
    is_exact: bool = True  # whether failures happened at the times, or by them


def all_alike(life: Life, data: object) -> tuple[Life, Experience]:
    """One curve stands for all of a company's lines and parts."""
    life = fleet_of(life)
    return life, pooled(experience_for(life, data))


def observed(life: Life, data: Experience, axis: int) -> Observed | None:
    """None if so many units lack the value that the rest would be a biased sample."""
    if data.axes == 1:
        return _on_one_axis(life, data)
    times = data.usage if axis else data.age
    if data.count[np.isnan(times)].sum() > 0.05 * data.units:
        return None
    is_plain = not (data.cover or data.clock or (axis and data.steady and data.survivors))
    if is_plain or data.count[np.isnan(data.age)].sum() > 0.05 * data.units:
        return Observed(*_kaplan_meier(times, data))
    rows = at_risk_under(life, by_age_alone(data))
    ages, share = _kaplan_meier(rows.age, rows)
    return _by_usage(rows, ages, share) if axis else Observed(ages, share, data.limits[1])


def compared_at(life: Life, axis: int, times: Floats, limit: float) -> tuple[Life, Floats]:
    """The life whose CDF the observed curve estimates, and its two coordinates at these times."""
    if limit == math.inf:
        return view(life).margin(axis), np.array([times, times])
    pairs = [times, np.full(times.size, limit)]
    return life, np.array(pairs[::-1] if axis else pairs)


def _on_one_axis(life: Life, data: Experience) -> Observed:
    rows = at_risk_under(life, data)
    times, share = share_failed(
        rows.lower, rows.upper, rows.count, rows["entry"], rows["seen_until"]
    )
    first, last = rows["entry"].min(), rows["seen_until"].max()
    is_exact = bool((rows.lower == rows.upper)[rows.failed].all())
    if first == 0 and last == math.inf:
        return Observed(times, share, is_exact=is_exact)
    below, top = life.cdf([first, last])  # the data say nothing outside these
    return Observed(
        times,
        below + (top - below) * share,
        math.inf,
        "observed, scaled to the fit",
        below,
        is_exact,
    )


def _kaplan_meier(times: Floats, data: Experience) -> tuple[Floats, Floats]:
    known = ~np.isnan(times)
    upper = np.where(data.failed, times, np.inf)
    return share_failed(times[known], upper[known], data.count[known])


def _by_usage(data: Experience, ages: Floats, share: Floats) -> Observed:
    """A reading is no limit set beforehand, so each failure is weighted by its age instead."""
    rows = data.failed & (data.age + data.usage > 0)
    if not rows.any():
        return Observed(np.empty(0), np.empty(0))
    order = np.argsort(-np.nan_to_num(data.age))
    enough = np.searchsorted(data.count[order].cumsum(), min(_FEWEST_AT_RISK, data.count.sum() / 2))
    limit = max(float(np.nan_to_num(data.age[order[enough]])), float(data.age[rows].min()))
    rows &= data.age <= limit
    slot = np.searchsorted(ages, data.age[rows])
    each = np.diff(share, prepend=0)[slot] / np.bincount(slot, data.count[rows])[slot]
    usages, index = np.unique(data.usage[rows], return_inverse=True)
    return Observed(usages, np.bincount(index, each * data.count[rows]).cumsum(), limit)
