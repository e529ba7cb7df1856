"""Unfolds a Nevada chart (shipments by periods of return) into ages."""

from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import Floats, Index, choice, counts, floats, require, shown
from .._support.errors import InputError, warn_data
from .experience import Experience
from .lifetimes import make_bounds
from .segments import Marks
from .timeline import UNDATED, Dating


class Chart(NamedTuple):
    # For each cell:
    shipment: Index
    lower: Floats
    upper: Floats
    returned: Floats
    # For each shipment:
    now: Floats
    left: Floats
    entry: Floats | None = None
    marks: Marks = Marks()
    dating: Dating = UNDATED


def experience_of_chart(chart: Chart, ages: str) -> Experience:
    is_exact = choice("ages", ages, ("interval", "end")) == "end"
    shipment = np.append(chart.shipment, np.arange(chart.now.size))
    count = np.append(chart.returned, chart.left)
    rows = make_bounds(
        np.append(chart.upper if is_exact else chart.lower, chart.now),
        np.append(chart.upper, np.full(chart.now.size, np.inf)),
        count,
        chart.entry[shipment] if chart.entry is not None and chart.entry.any() else None,
        None,
    )
    kept = shipment[count > 0]
    rows = rows.marked(chart.marks.take(kept)).replace(convention=ages)
    dated = rows.with_rows(rows.columns | {"now": chart.now[kept]}).replace(dating=chart.dating)
    return rows.merged().replace(chart=dated)


def unfolded(shipped: Floats, returns: Any) -> Chart:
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
    cells = np.nonzero(age > 0)
    return Chart(
        cells[0], age[cells] - 1, age[cells], chart[cells], np.maximum(age[:, -1], 0), left
    )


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
