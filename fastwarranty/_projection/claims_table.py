"""Tabulates a life's expected claims once, so that later values do not depend on the draws.

A few draws stand in for the posterior while the tiles are laid out. All of them then check each
tile, and fill it where the few fall short.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._kernels.draws import CDF, Draws
from .._kernels.table import Table
from .._models import AXES, Life, View, view
from .._models.mean_counts import (
    RENEWAL_PROMISE,
    counted,
    counted_up_to,
    warn_of_rough_renewals,
)
from .._support.arguments import Floats
from .._support.errors import InputError, warn_accuracy
from .._support.progress import stage
from .._support.stack_guard import on_ample_stack
from .grid_matching import with_minor_families_matched
from .pooled_rates import pooled
from .tile_correction import filled_from_few
from .tiling import PROMISE, RELATIVE, Source, Span, Spans, Tile, Tiling

_PILOT_DRAWS, _WORTH_A_PILOT = 24, 256
_PILOT_SHARES, _PILOT_TILES = (np.arange(_PILOT_DRAWS) + 0.5) / _PILOT_DRAWS, 400
_MOST_REFILLED = 80  # with more tiles, sifting the draws from the start saves more
_WORTH_A_POOL, _OF_A_POOL = 64, 0.2  # draws; and its share of the tolerance
_KEPT_TABLES = 6
_SMALLEST = {1: (1e-12, 1e-30), 2: (1e-5, 1e-8)}  # by axes: how far down each finer table holds


@on_ample_stack
def _build(life: View, extent: Span, smallest: float) -> Table:
    draws, kink = counted_up_to(life.weighted, *extent, is_fine=smallest > 0), life.kink
    tiling = Tiling(draws, extent, smallest)
    cuts = [0.0, kink, extent[0]] if kink and kink < extent[0] else [0.0, extent[0]]
    first = [(ages, (0.0, extent[1])) for ages in pairwise(cuts)]
    is_quadrature = draws.size < life.sampled.size or np.ptp(draws.weights) > 0
    missed, tiles = 0.0, []
    is_pooled = life.axes == 2 and draws.process.keeps_rates and draws.size > _WORTH_A_POOL
    if life.axes == 2 and draws.process.is_average and draws.size > _WORTH_A_PILOT:
        draws, missed = with_minor_families_matched(tiling, draws)
    is_piloted = draws.size > _WORTH_A_PILOT and (life.axes == 2 or not is_quadrature)
    # A pool would solve each draw's renewal equation several times, and a pilot's check once.
    if is_piloted and (draws.process.solves_renewals or not is_pooled):
        tiles = _piloted(tiling, draws, first)
    if not tiles:
        source = _pooled(tiling, draws) if is_pooled else Source(draws)
        tiles = [tiling.tile(source, spans) for spans in first]
    tiles = tiling.refined(tiles)
    pieces = [(*tile.spans, tile.coefficients) for tile in tiles]
    most = math.inf if life.process.repeats else 1
    error, small_error = tiling.errors(tiles)
    return Table(life.axes, extent, error + missed, small_error + missed, pieces, most)


def _pooled(tiling: Tiling, draws: Draws) -> Source:
    error = _OF_A_POOL * tiling.tolerance
    pool, left = pooled(draws, tiling.extent, error)
    rest = draws.take(left, draws.weights[left]) if left.size else None
    return Source(rest, error=error, pool=pool)


def _piloted(tiling: Tiling, draws: Draws, first: list[Spans]) -> list[Tile]:
    """Tiles where a pilot needs them, or none if that is no help."""
    shares = _PILOT_SHARES[1::3] if draws.process.keeps_rates else _PILOT_SHARES
    pilot = Source(draws.take(draws.weights.cumsum().searchsorted(shares)))
    sketches = tiling.refined([tiling.tile(pilot, spans) for spans in first], _PILOT_TILES)
    if draws.process.solves_renewals and draws.axes == 1:
        return tiling.together(draws, sketches)
    tiles = filled_from_few(tiling, draws, sketches) if len(sketches) < _PILOT_TILES else []
    if tiles or len(sketches) > _MOST_REFILLED or (draws.process.keeps_rates and draws.axes == 2):
        return tiles
    return [tiling.refilled(sketch, Source(draws)) for sketch in sketches]


def tabulate(life: Life, extent: tuple[float, ...]) -> Table:
    """The table up to `extent` on each axis."""
    table, promise = _kept(life, extent, 0), PROMISE
    if view(life).process.renews:
        promise = RENEWAL_PROMISE
        warn_of_rough_renewals(view(life).weighted, extent[0])
    if table.small_error > promise:
        warn_accuracy(
            f"Probabilities may be off by {table.small_error:.2g}, not the usual {promise:.2g}: "
            "this life is too sharp or too vague to tabulate more finely. Tighter priors usually "
            "help."
        )
    return table


def _kept(life: Life, extent: tuple[float, ...], smallest: float) -> Table:
    """A life keeps its last few."""
    it, key = view(life), (extent, smallest)
    if (table := it.cache.get("tables", {}).get(key)) is None:
        with stage("tabulating claims"):
            table = _build(it, (extent[0], extent[-1] if it.axes == 2 else 1.0), smallest)
        tables = [*it.cache.get("tables", {}).items(), (key, table)]
        it.cache["tables"] = dict(tables[-_KEPT_TABLES:])
    return table


def least_of(table: Table) -> float:
    """The smallest value that it gives precisely enough."""
    return table.small_error / RELATIVE[table.axes]


class Payouts:
    """A new unit's expected refunds, each with an error that is relative to itself.

    A table's error hides its smallest values. Those come from finer tables, which are made when
    first needed. Which one answers depends on the value alone, and never on what was asked before.
    """

    def __init__(self, life: Life, table: Table) -> None:
        self.life, self.table, self._finer = life, table, dict[float, Table]()
        self.least, self._kink = least_of(table), view(life).kink or 0

    def one(self, *terms: float) -> float:
        if (value := self.table.payout(*terms)) >= self.least:
            return value
        if self._finer and terms[1] > self._kink and terms[3]:  # as `_refined`, without its arrays
            smallest = max(self._finer.copy())  # another thread may be adding one
            if (finer := self._finer[smallest].payout(*terms)) >= smallest:
                return finer
        return float(self._refined(np.array([value]), list(np.array(terms)[:, None]))[0])

    def many(self, columns: list[Floats]) -> Floats:
        return self._refined(self.table.payouts(*columns), columns)

    def _refined(self, values: Floats, columns: list[Floats]) -> Floats:
        rows = np.flatnonzero(values < self.least)
        is_empty = (columns[1][rows] <= self._kink) | (columns[3][rows] == 0)
        values[rows[is_empty]], rows, least = 0, rows[~is_empty], self.least
        for smallest in (x for x in _SMALLEST[self.table.axes] if x < self.least):
            if (rows := rows[values[rows] < least]).size:
                if smallest not in self._finer:
                    extent = self.table.extent[: self.table.axes]
                    self._finer[smallest] = _kept(self.life, extent, smallest)
                values[rows] = self._finer[smallest].payouts(*(x[rows] for x in columns))
            least = smallest
        return values


def finite_limits(life: Life, limits: Sequence[float]) -> tuple[float, ...]:
    """With a finite time that stands for each lack of a limit."""
    ends = [_beyond_all_failures(life, a) if t == math.inf else t for a, t in enumerate(limits)]
    if view(life).process.repeats and math.inf in limits:
        counts = counted(view(life).thinned(_PILOT_DRAWS))
        ever = counts.at(CDF, limits[0], limits[-1])
        for _ in range(40 * (ever < 1e12)):
            if counts.at(CDF, ends[0], ends[-1]) >= ever * (1 - 1e-8):
                return tuple(ends)
            ends = [min(3 * end, limit) for end, limit in zip(ends, limits, strict=True)]
        raise InputError("With no limit, repeat claims never end. Give a finite one.")
    return tuple(ends)


def _beyond_all_failures(life: Life, axis: int) -> float:
    margin = view(view(life).margin(axis)).weighted
    ever = margin.at(CDF, math.inf, math.inf)  # some units may never fail
    if view(life).process.repeats:  # a start, for the search beyond it
        return margin.quantile(ever / 2)
    far = margin.quantile(ever - 1e-10 * ever)
    if not far < 1e20 * margin.quantile(ever / 2):
        raise InputError(
            f"The {AXES[axis]} has too long a tail to value without a limit. Give a finite one."
        )
    return far
