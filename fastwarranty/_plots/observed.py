"""What the data themselves say of the share failed, and which curve of a life that estimates."""

import math
from typing import NamedTuple

import numpy as np

from .._checks import Floats
from .._data import NO_CLAIM, LifeData, UsageData
from .._inference.spread import spread_under
from .._life import Life
from .empirical import share_failed

_FEWEST_AT_RISK = 10


class Observed(NamedTuple):
    times: Floats
    share: Floats
    limit: float = math.inf  # it counts only the failures within this, on the other axis
    label: str = "observed"


def observed(life: Life, data: LifeData | UsageData, axis: int) -> Observed | None:
    """None if so many units lack the value that the rest would be a biased sample."""
    if isinstance(data, LifeData):
        return _on_one_axis(life, data)
    times = data.usage if axis else data.age
    if data.count[np.isnan(times)].sum() > 0.05 * data.units:
        return None
    is_plain = not (data.cover or data._clock or (axis and data._steady and data.survivors))
    if is_plain or data.count[np.isnan(data.age)].sum() > 0.05 * data.units:
        return Observed(*_kaplan_meier(times, data))
    rows = spread_under(life, _by_age_alone(data))
    assert isinstance(rows, UsageData)
    ages, share = _kaplan_meier(rows.age, rows)
    return _by_usage(rows, ages, share) if axis else Observed(ages, share, data._limits[1])


def _on_one_axis(life: Life, data: LifeData) -> Observed:
    rows = spread_under(life, data)
    assert isinstance(rows, LifeData)
    times, share = share_failed(rows.lower, rows.upper, rows.count, rows.entry, rows.seen_until)
    first, last = rows.entry.min(), rows.seen_until.max()
    if first == 0 and last == math.inf:
        return Observed(times, share)
    below, top = life.cdf([first, last])  # the data say nothing outside these
    return Observed(times, below + (top - below) * share, label="observed, scaled to the fit")


def _kaplan_meier(times: Floats, data: UsageData) -> tuple[Floats, Floats]:
    known = ~np.isnan(times)
    upper = np.where(data._failed, times, np.inf)
    return share_failed(times[known], upper[known], data.count[known])


def _by_age_alone(data: UsageData) -> UsageData:
    """A unit that drove out of its cover still makes no claim as it ages."""
    columns, alive = data._columns(), ~data._failed
    columns["age"] = np.where(alive, np.minimum(data._extra("now"), data._limits[0]), data.age)
    columns["_status"] = np.where(alive, np.int8(NO_CLAIM), data._status)
    return data._with_columns(**columns)


def _by_usage(data: UsageData, ages: Floats, share: Floats) -> Observed:
    """A reading is no limit set beforehand, so each failure is weighted by its age instead."""
    rows = data._failed & (data.age + data.usage > 0)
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
