"""Warnings about the data that both kinds of fit give."""

import numpy as np

from .._data import LifeData, UsageData
from .._errors import warn
from .._kernels.mixture import CDF, Mixture
from .evidence import Evidence


def warn_of_data(evidence: Evidence) -> None:
    if (correlation := evidence.negative_dependence()) is not None:
        warn(
            f"Age and usage at failure look negatively dependent (rank correlation "
            f"{correlation:.2f}), which this family cannot describe: it takes them as independent "
            "at best. Check the columns, or fit each axis alone."
        )


def warn_of_assumed_readings(data: LifeData | UsageData) -> None:
    if not isinstance(data, UsageData) or not data._steady:
        return
    rows = data._has_reading
    if data.count[rows].sum() < 20:
        return
    rates = np.log(data.usage[rows]) - np.log(data.age[rows])
    # The middle half of the units, which is far wider than this in any real fleet.
    order = np.argsort(rates)
    units = data.count[rows][order].cumsum()
    low, high = rates[order[np.searchsorted(units, units[-1] * np.array([0.25, 0.75]))]]
    if high - low < 0.002:
        warn(
            "Most survivors have the same rate of use, as if their usage had been assumed or set, "
            "not read. Leave assumed usage blank. If a test set both limits beforehand, give "
            'survivors="independent" (--survivors independent).'
        )


def mostly_truncated(data: LifeData | UsageData) -> bool:
    """Whether most failures are in the data only because they failed."""
    return (
        isinstance(data, LifeData)
        and "seen_until" in data._extras
        and 2 * data.count[data.seen_until < np.inf].sum() > data.failures
    )


def warn_of_truncation(data: LifeData | UsageData, plausible: Mixture) -> None:
    if not mostly_truncated(data):
        return
    ends = data._extra("seen_until")
    end = float(ends[ends < np.inf].max())
    if (least := np.quantile(plausible.each_draw(CDF, end, end), 0.025)) < 0.5:
        warn(
            f"Units are in the data only because they failed, and as few as {least:.0%} may fail "
            f"by the longest seen_until, {end:g}. That fixes the shape but says almost nothing of "
            "the rate of claims. Give the survivors, or a table of sales, before pricing."
        )
