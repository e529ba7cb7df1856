"""The units of a table of sales, from running totals and net of returns."""

import numpy as np

from .._data.segments import joint_codes
from .._support.arguments import Floats, Index, shown
from .._support.day_numbers import months_of
from .._support.errors import warn_data
from .cells import Column
from .hints import hints
from .names import means_production, means_sale, words
from .remedies import give, guess, guess_quietly

_LONG = 15  # periods: so many with no fall would hardly come by chance


def by_period(
    column: Column, counts: Floats, start: Floats, series: Index, is_cumulative: bool | None
) -> Floats:
    """Each row's own, if they are running totals. `series` numbers the lines that each have one."""
    if is_cumulative is False:
        return counts
    is_yearly = bool({"ytd", "year"} & set(words(column.name).split()))
    if is_yearly:
        years = months_of(np.nan_to_num(start, nan=1)) // 12
        series = joint_codes([series, years], series.size)[1]
    order = np.lexsort((start, series))
    goes_on = np.append(False, np.diff(series[order]) == 0)
    rises = np.empty(counts.size)
    rises[order] = counts[order] - np.roll(counts[order], 1) * goes_on
    is_tied = np.zeros(counts.size, bool)
    is_tied[order] = goes_on & (start[order] == np.roll(start[order], 1))
    if is_cumulative or hints(column.name, "cumulative"):
        complaint = "is a second running total for its period. Give one for each line and period."
        column.require(~is_tied, complaint, give("if they are no running totals", cumulative=False))
        if is_cumulative is None:
            guess_quietly(f"{shown(column.name)} is taken for running totals.", cumulative=True)
        return rises
    if not is_tied.any() and _look_cumulative(column.name, counts[order], rises[order], goes_on):
        guess(
            f"The units in {shown(column.name)} never fall, and are read as each period's own.",
            give("if they are cumulative, as running totals", cumulative=True),
            cumulative=False,
        )
    return counts


def _look_cumulative(name: str, counts: Floats, rises: Floats, goes_on: np.ndarray) -> bool:
    """A running total grows by about as much as it starts with. Sales seldom do so for long."""
    steps = rises[goes_on]
    is_plain = (means_sale(name) or means_production(name)) and not hints(name, "derived")
    if steps.size < (5 if is_plain else 2) or steps.min() < 0 or np.mean(steps > 0) < 0.7:
        return False
    return steps.size >= _LONG or bool(steps.mean() > 0.4 * counts[~goes_on].mean())


def net(column: Column, units: Floats, start: Floats, line: Index, by_unit: bool) -> Floats:
    """A negative row takes units back from its own period, or else from the latest before it. If
    they go `by_unit`, `line` numbers those, and one that is sold again starts from then."""
    if units.min() >= 0:
        return units
    cell = line if by_unit else joint_codes([line, start], line.size)[1]
    last = np.zeros(cell.max() + 1, np.intp)
    order = np.lexsort((start, units > 0))
    last[cell[order]] = order
    totals, spilled = np.bincount(cell, units), 0.0
    for k in range(totals.size - 1, 0, -1) if totals.min() < 0 and not by_unit else ():
        if totals[k] < 0 and line[last[k]] == line[last[k - 1]]:
            spilled = max(spilled, -totals[k])
            totals[k - 1], totals[k] = totals[k - 1] + totals[k], 0
    complaint = "takes back more units than had been sold. Correct it."
    column.require((totals[cell] >= 0) | (units >= 0), complaint)
    if totals.min() < 0:
        raise column.error(int(units.argmin()), complaint)
    if spilled:
        warn_data(
            f"In {shown(column.name)}, some periods have more returns than sales. The rest are "
            "taken from the periods just before."
        )
    result = np.zeros(units.size)
    result[last] = totals
    return result
