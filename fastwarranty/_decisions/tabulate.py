"""Tabulates a life's CDF once, so that later values do not depend on the number of draws.

The worst tile is split until every tile's last Chebyshev coefficients are small. A few draws
stand in for the posterior while the tiles are laid out, and all of them then fill and check each.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from .._kernels.mixture import CDF, Mixture
from .._kernels.table import Table
from .._kernels.tiles import ORDER, interpolate, orders_needed
from .._models import AXES, Life, view
from .._support.checks import Floats
from .._support.errors import InputError, warn

Span = tuple[float, float]

PROMISE = 1e-7  # of the price: a larger error is warned of
RESOLUTION = 1e-30  # the narrowest tile, as a share of the extent
# By axes: the tolerance as a share of the CDF's largest value (up to 0.4), and at its least.
_TOLERANCE = {1: 2e-11, 2: 1.5e-7}
_NOISE = {1: 1e-300, 2: 1e-13}
_PILOT_DRAWS = 64
_MOST_WORK = 1e9  # draws times nodes: some seconds
_MOST_TILES = {1: 2000, 2: 8000}
_MOST_PANELS = {1: 2000, 2: 256}
_KEPT_TABLES = 4


class Tile(NamedTuple):
    rank: float  # minus the error, so that a heap gives the worst first
    spans: tuple[Span, Span]
    worst_axis: int
    coefficients: Floats


class Builder:
    def __init__(self, life: Life, extent: Span) -> None:
        self.mixture, self.axes, self.extent = view(life).mixture, view(life).axes, extent
        self.sampled = view(life).sampled
        top = self.mixture.at(CDF, *extent)
        self.tolerance = max(_TOLERANCE[self.axes] * min(top, 0.4), _NOISE[self.axes])
        self.orders = (ORDER, ORDER if self.axes == 2 else 1)
        cost = self.mixture.size * self.orders[0] * self.orders[1]
        self.most_tiles = min(_MOST_TILES[self.axes], max(200, _MOST_WORK / cost))
        kink = view(life).kink
        self.first = [0.0, kink, extent[0]] if kink and kink < extent[0] else [0.0, extent[0]]
        self.edges = [set(self.first), {0.0, extent[1]}]

    def build(self) -> Table:
        pilot = self._pilot()
        ages = zip(self.first, self.first[1:], strict=False)
        tiles = [self._tile(pilot, (age, (0.0, self.extent[1]))) for age in ages]
        tiles = self._refine(pilot, tiles, self.most_tiles * (1 if pilot is self.mixture else 0.6))
        if pilot is not self.mixture:
            tiles = self._refine(self.mixture, list(map(self._fill, tiles)), self.most_tiles)
        error = max(-min(tile.rank for tile in tiles), _NOISE[self.axes], 1e-4 * self.tolerance)
        return Table(self.axes, self.extent, error, [(*t.spans, t.coefficients) for t in tiles])

    def _pilot(self) -> Mixture:
        whole = self.mixture
        is_quadrature = whole.size < self.sampled.size or np.ptp(self.sampled.weights) > 0
        if whole.size <= 4 * _PILOT_DRAWS or is_quadrature:
            return whole
        values = self.sampled.values
        return Mixture(
            whole.family, values[:, :: values.shape[1] // _PILOT_DRAWS][:, :_PILOT_DRAWS]
        )

    def _tile(
        self, mixture: Mixture, spans: tuple[Span, Span], orders: tuple[int, int] | None = None
    ) -> Tile:
        coefficients, *errors = interpolate(mixture, *spans, *(orders or self.orders))
        for axis in range(self.axes):
            low, high = spans[axis]
            if low == 0:
                errors[axis] *= 4  # a power of t converges slowly, so its tail understates
            if errors[axis] > self.tolerance and self._is_futile(
                coefficients, axis, low, high, errors[axis]
            ):
                errors[axis] = 0
        return Tile(-max(errors), spans, int(errors[1] > errors[0]), coefficients)

    def _is_futile(self, tile: Floats, axis: int, low: float, high: float, error: float) -> bool:
        # A very steep CDF magnifies the rounding of ln t, and no split would cure that.
        rise = abs(tile.item(1 - axis, axis)) * high / (high - low)
        noise = 2e-15 * (abs(math.log(high)) + 1) * rise
        finest = max(RESOLUTION * self.extent[axis], 1e-14 * high)
        return high - low <= finest or error < min(noise, PROMISE)

    def _fill(self, sketch: Tile) -> Tile:
        """A tile from all the draws, at the orders that sufficed for the pilot if they do again."""
        at_origin = any(low == 0 for low, _ in sketch.spans[: self.axes])
        nx, ny = orders_needed(sketch.coefficients, self.tolerance / (8 if at_origin else 2))
        orders = (nx, min(ny, self.orders[1]))
        tile = self._tile(self.mixture, sketch.spans, orders)
        if -tile.rank > self.tolerance and orders != self.orders:
            return self._tile(self.mixture, sketch.spans)
        return tile

    def _refine(self, mixture: Mixture, tiles: list[Tile], most: float) -> list[Tile]:
        heapq.heapify(tiles)
        while -tiles[0].rank > self.tolerance and len(tiles) < most:
            _, spans, axis, _ = tiles[0]
            low, high = spans[axis]
            middle = _cut(low, high)
            if middle not in self.edges[axis] and len(self.edges[axis]) > _MOST_PANELS[self.axes]:
                break
            self.edges[axis].add(middle)
            heapq.heappop(tiles)
            for half in ((low, middle), (middle, high)):
                part = (spans[0], half) if axis else (half, spans[1])
                heapq.heappush(tiles, self._tile(mixture, part))
        return tiles


def _cut(low: float, high: float) -> float:
    """Lifetimes are smooth in ln t, so cuts are geometric."""
    return high / 4 if low == 0 else low**0.5 * high**0.5


def tabulate(life: Life, extent: tuple[float, ...]) -> Table:
    """The table up to `extent` on each axis. A life keeps its last few."""
    kept = view(life).cache.get("tables", {})
    table = kept.get(extent)
    if table is None:
        table = Builder(life, (extent[0], extent[-1] if view(life).axes == 2 else 1.0)).build()
        view(life).cache["tables"] = dict([*kept.items(), (extent, table)][-_KEPT_TABLES:])
    if table.error > PROMISE:
        warn(
            f"Probabilities may be off by {table.error:.1g}, not the usual {PROMISE:g}: this life "
            "is too sharp or too vague to tabulate more finely. Tighter priors usually help."
        )
    return table


def beyond_all_failures(life: Life, axis: int) -> float:
    """A finite time that stands for no limit."""
    margin = view(view(life).margin(axis)).mixture
    ever = margin.at(CDF, math.inf, math.inf)  # some units may never fail
    far = margin.quantile(ever - 1e-10 * ever)
    if not far < 1e20 * margin.quantile(ever / 2):
        raise InputError(
            f"The {AXES[axis]} has too long a tail to value without a limit. Give a finite one."
        )
    return far
