"""A watch list, scanned at each of its levels."""

from ..._support.arguments import Floats
from .attribution import Signal, told_once
from .excesses import excesses
from .watch_lists import BATCH, CALENDAR, COST, ClaimLists, CostLists, in_series

# The axes, of line and part, that each level sums over; and its share of the false alarms.
_LEVELS: dict[str, dict[tuple[int, ...], float]] = {
    BATCH: {(1,): 0.8, (): 0.2},
    CALENDAR: {(0, 1): 0.3, (0,): 0.15, (1,): 0.35, (): 0.2},
    COST: {(0, 1): 0.2, (0,): 0.45, (): 0.35},
}
_FOR_RUNS = {BATCH: 0.2, CALENDAR: 0.5, COST: 0.3}
_COST_SCALE = 0.5  # costs move less than rates do


def signals(
    lists: ClaimLists | CostLists, kind: str, false_alarms: float
) -> tuple[list[Signal], Floats]:
    """And the healthy rates of the first level's series."""
    sums, shares = lists.totals[kind], dict[tuple[int, ...], float]()
    shape = sums.observed.shape
    for axes, share in _LEVELS[kind].items():
        axes = tuple(k for k in (0, 1) if k in axes or shape[k] == 1)
        shares[axes] = shares.get(axes, 0) + share
    found, healthy = list[Signal](), []
    for axes, share in shares.items():
        scale = _COST_SCALE if kind == COST else 1
        high, rates = excesses(
            lists.series(kind, axes), share * false_alarms, _FOR_RUNS[kind], scale
        )
        observed, usual = (in_series(x, axes) for x in sums[:2])
        sizes = lists.claim_sizes(axes)
        for row, first, last, p_value in high:
            line, part = divmod(row, 1 if 1 in axes else shape[1])
            scope = None if 0 in axes else line, None if 1 in axes else part
            figures = observed[row], usual[row] * rates[row], usual[row], sizes[row]
            found.append(Signal(*scope, first, last, p_value, *figures))
        healthy.append(rates)
    return told_once(found, sums, joins_neighbours=kind != BATCH), healthy[0]
