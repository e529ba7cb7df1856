"""Unfolds a Nevada chart (shipments by periods of return) into ages."""

from typing import Any

import numpy as np

from .._support.arguments import Floats, counts, floats, require, shown
from .._support.errors import InputError, warn_data


def nevada_rows(shipped: Floats, returns: Any) -> tuple[Floats, Floats, Floats, Floats]:
    """Each cell's age and returns, then each shipment's present age and units left."""
    chart = _calendar(returns, shipped.size)
    age = np.arange(1.0, chart.shape[1] + 1) - np.arange(shipped.size)[:, None]
    blank = np.isnan(chart)
    chart = counts("returns", np.where(blank, 0, chart))
    remedy = "That period is before the shipment's first. Leave it blank, or check the columns."
    require((age > 0) | (chart == 0), "returns", chart, remedy)
    if gaps := np.count_nonzero(blank & (age > 0)):
        warn_data(f"{gaps:,} blank cells inside the Nevada chart are taken as no returns.")
    left = shipped - chart.sum(axis=1)
    require(left >= 0, "shipped", shipped, "More than that were returned. Check the row.")
    return age[age > 0], chart[age > 0], np.maximum(age[:, -1], 0), left


def _calendar(returns: Any, shipments: int) -> Floats:
    """The chart with a column for each calendar period, and shipment i starting in column i."""
    try:
        listed = list(np.asarray(returns) if hasattr(returns, "columns") else returns)
    except TypeError:
        listed = []
    rows = [floats("returns", row) for row in listed]
    if len(rows) != shipments or any(row.ndim != 1 for row in rows) or rows[0].size == 0:
        raise InputError(
            f"returns is {shown(returns)}. Give a list of returns for each of the "
            f"{shipments:,} shipments."
        )
    periods = rows[0].size
    lengths = [max(periods - i, 0) for i in range(shipments)]
    if all(row.size == periods for row in rows):
        chart = np.array(rows)
        by_age = all(np.isnan(row[n:]).all() for row, n in zip(rows, lengths, strict=True))
        if not by_age or np.isnan(chart[:, 0][: min(periods, shipments)]).any():
            # A chart may open with the shipping period itself, left blank throughout.
            return chart[:, 1:] if periods > 1 and np.isnan(chart.diagonal()).all() else chart
    elif [row.size for row in rows] != lengths:
        raise InputError(
            f"The rows of returns have lengths {shown([row.size for row in rows])}. "
            "Give rows of one length, or make each one shorter by one than the row before."
        )
    chart = np.full((shipments, periods), np.nan)
    for i, (row, n) in enumerate(zip(rows, lengths, strict=True)):
        chart[i, i:] = row[:n]
    return chart
