"""Fewer rows, whatever the family: a likelihood's terms are smooth in the rows' log times.

The rows are sorted into cells, and each cell keeps a few that have the moments of all. They are
real rows with positive counts, so no model is made to look possible that is not.
"""

from typing import NamedTuple

import numpy as np

from .._kernels import likelihood
from .._support.arguments import Floats
from .._support.recombination import FINITE, edges_of, in_cells, thinned
from .likelihood_terms import Terms, joined, size_of

SKETCH, LEVELS = -1, range(4)  # each level's cells are half as wide as the last one's
_EXACT = likelihood.FAILED, likelihood.REPAIR


class _Grid(NamedTuple):
    degree: int
    width: float  # of a cell at level 0, in the logit of the share of the rows below it
    sketch_width: float
    fewest_rows: int


# By the number of times that vary in a row.
_GRIDS = {
    1: _Grid(7, 0.7, 1.5, 50),
    2: _Grid(7, 1.6, 6.0, 400),
    3: _Grid(4, 2.0, 6.0, 1000),
    4: _Grid(3, 2.5, 8.0, 2000),
}


def condensed(
    terms: list[Terms], level: int, threads: int = 1, finer: list[Terms] | None = None
) -> list[Terms]:
    """The same list if there is little to gain. Rows that were condensed at a `finer` level are
    quicker to start from."""
    failures = [g for g in terms if g.kind in (*_EXACT, likelihood.INTERVAL)]
    failures = [g.take(thinned(np.arange(g.x.size))) for g in failures]
    pairs = zip(terms, finer or terms, strict=True)
    fewer = [_condensed(block, start, failures, level, threads) for block, start in pairs]
    return fewer if size_of(fewer) + 50 < size_of(terms) / 2 else terms


def _condensed(
    block: Terms, start: Terms, failures: list[Terms], level: int, threads: int
) -> Terms:
    if block.x.size < _GRIDS[1].fewest_rows:
        return block
    if block.covariates is not None:
        starts = np.flatnonzero(np.diff(block.covariates, axis=0).any(axis=1)) + 1
        if starts.size > block.x.size / _GRIDS[1].fewest_rows:
            return block
        if starts.size:
            alike = map(block.take, np.split(np.arange(block.x.size), starts))
            return joined([_condensed(own, own, failures, level, threads) for own in alike])
    failures = [other for other in failures if other.margin == block.margin]
    pairs = [g for g in failures if g.kind in _EXACT and g.y is not g.x]
    slope = _slope(pairs[0]) if pairs else 1
    columns = _coordinates(start, slope, start)
    grid = _GRIDS[len(columns)]
    if start.x.size < grid.fewest_rows:
        return start
    # A life bends most where its failures are, so the cells follow those too.
    some = block.take(thinned(np.arange(block.x.size)))
    samples = [[column] for column in _coordinates(some, slope, start)]
    samples[0] += map(_time, failures)
    if pairs and len(columns) == 2:
        samples[1].append(pairs[0].y - slope * pairs[0].x)
    width = grid.sketch_width if level == SKETCH else grid.width / 2**level
    edges = [edges_of(each, width, 2 ** (16 // len(columns))) for each in samples]
    return start.take(*in_cells(columns, columns, edges, start.units, grid.degree, threads))


def _slope(failures: Terms) -> float:
    """Of ln usage against ln age, along the ridge on which failures lie."""
    age, usage = (np.ptp(np.quantile(logs, [0.1, 0.9])) for logs in (failures.x, failures.y))
    return float(usage / age) if 0.05 * age < usage < 20 * age else 1


def _time(block: Terms) -> Floats:
    return block.y if block.kind == likelihood.INTERVAL else block.x


def _coordinates(block: Terms, slope: float, like: Terms) -> list[Floats]:
    """Those that vary in the rows that it is `like`. Usage follows age and an interval is short,
    so the second time is taken from the first."""
    time, second = _time(block), "x" if block.kind == likelihood.INTERVAL else "y"
    columns = [time]
    if block.y is not block.x and np.ptp(getattr(like, second)):
        columns.append(-slope * (time if time.min() > -FINITE else time * (time > -FINITE)))
        columns[1] += getattr(block, second)
    window = (name for name in ("entry", "seen_until") if getattr(like, name) is not None)
    return columns + [getattr(block, name) for name in window if np.ptp(getattr(like, name))]
