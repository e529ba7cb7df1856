"""Covers an extent with polynomial tiles: the worst is split until all have small last terms."""

import heapq
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._kernels.draws import CDF, Draws
from .._kernels.rate_pieces import Pool
from .._kernels.table import narrowed
from .._kernels.tiles import (
    ORDER,
    chebyshev,
    interpolate,
    interpolate_grid,
    orders_needed,
    tails,
    understatements,
    with_each_tail,
)
from .._support.arguments import Floats
from .._support.errors import InputError
from .._support.parallel import slices

Span = tuple[float, float]
Spans = tuple[Span, Span]

PROMISE = 1e-7  # of the price: a larger error is warned of
RESOLUTION = 1e-30  # the narrowest tile, as a share of the extent
# By axes: the tolerance as a share of the CDF's largest value (up to 0.4), and at its least.
_TOLERANCE = {1: 2e-11, 2: 1.5e-7}
RELATIVE = {1: 1e-6, 2: 2e-5}  # by axes: the error of any value, as a share of itself
_NOISE = {1: 1e-300, 2: 1e-13}
# Counts of repeat claims have errors of their own, as a share of their value.
_OF_COUNTS, _OF_RENEWALS, _MOST_CLAIMS = 1e-11, 2e-7, 1e100
_MOST_WORK = 1e9  # draws times nodes: some seconds
_FEWEST_TILES = 200  # allowed whatever they cost
_MANY_TILES = 600  # from here on, little more than the promise is asked for
_MOST_TILES = {1: 2000, 2: 8000}
_MOST_PANELS = {1: 2000, 2: 340}
_FEWEST_SIFTED = 32
_DRAWS_AT_ONCE, _GUIDES = 256, (np.arange(256) + 0.5) / 256
_AT_START = (-1.0) ** np.arange(ORDER)


class Source(NamedTuple):
    """A CDF on one rectangle: some draws, and for the rest a polynomial and a pool, which have a
    known error."""

    draws: Draws | None
    settled: Floats = np.zeros((ORDER, ORDER))
    error: float = 0
    pool: Pool | None = None

    def within(self, whole: Spans, part: Spans) -> "Source":
        settled = self.settled
        for axis, ((low, high), ends) in enumerate(zip(whole, part, strict=True)):
            if ends != (low, high):
                settled = narrowed(settled, axis, *(2 * (x - low) / (high - low) - 1 for x in ends))
        return self._replace(settled=settled)


@dataclass(order=True, slots=True)
class Tile:
    rank: float  # minus the error over the error allowed, so that a heap gives the worst first
    spans: Spans
    worst_axis: int
    error: float
    allowed: float
    coefficients: Floats = field(compare=False)
    source: Source = field(compare=False)  # for its halves


class Tiling:
    """A tile's error is held to a tolerance, or where its values are large to a share of the least
    of them. Given the `smallest` value that matters, that share holds down to there."""

    def __init__(self, draws: Draws, extent: Span, smallest: float = 0) -> None:
        self.axes, self.extent = (axes := draws.axes), extent
        if draws.process.solves_renewals and draws.process.keeps_rates:  # too costly for a guide
            draws = draws.take(draws.weights.cumsum().searchsorted(_GUIDES))
        top = draws.at(CDF, *extent)
        if not top < _MOST_CLAIMS:
            raise InputError(
                f"This life expects {top:.3g} claims of a unit by {extent[0]:.4g}. Check that it "
                "has the terms' unit, or fit it with tighter priors."
            )
        self.share = _OF_RENEWALS if draws.process.solves_renewals else _OF_COUNTS
        tolerance = max(_TOLERANCE[axes] * min(top, 0.4), self.share * min(top, 1))
        if smallest:
            self.share, tolerance = RELATIVE[axes] / 2, RELATIVE[axes] / 2 * smallest
        self.tolerance = max(tolerance, _NOISE[axes])
        self.orders = (ORDER, ORDER if axes == 2 else 1)
        self._work = 0

    def errors(self, tiles: list[Tile]) -> tuple[float, float]:
        """The largest of all, and the largest where the values are small."""
        least = max(_NOISE[self.axes], 1e-4 * self.tolerance)
        small = max(tile.error * min(self.tolerance / tile.allowed, 1) for tile in tiles)
        return max(*(tile.error for tile in tiles), least), max(small, least)

    def tile(self, source: Source, spans: Spans, orders: tuple[int, int] | None = None) -> Tile:
        orders = orders or self.orders
        own, each, draws = np.zeros((ORDER, ORDER)), None, source.draws
        if draws:
            self._work += draws.size * orders[0] * orders[1]
            if orders == self.orders and draws.size >= _FEWEST_SIFTED:
                own, each = with_each_tail(draws, spans, orders)
            else:
                own = interpolate(draws, spans, orders)
        shared = interpolate_grid(source.pool.on_grid, spans, orders) if source.pool else 0
        return self._judged(source, spans, orders, own + shared, each, own)

    def together(self, draws: Draws, sketches: list[Tile]) -> list[Tile]:
        """These tiles on one axis, in one pass over draws that are costly to prepare."""
        low, high = np.array([tile.spans[0] for tile in sketches]).T[..., None]
        nodes, to_coefficients = chebyshev(ORDER)
        ages = (low + (high - low) * nodes).ravel()
        values, own = np.zeros(ages.size), np.zeros((len(sketches), ORDER, ORDER))
        for some in slices(draws.size, _DRAWS_AT_ONCE):
            values += draws.weights[some] @ draws.take(some).by_draw(CDF, ages, ages)
        own[:, :, 0] = values.reshape(-1, ORDER) @ to_coefficients.T
        pairs = zip(sketches, own, strict=True)
        return [self._judged(Source(draws), x.spans, self.orders, found) for x, found in pairs]

    def _judged(
        self,
        source: Source,
        spans: Spans,
        orders: tuple[int, int],
        own: Floats,
        each: Floats | None = None,
        of_draws: Floats | float = 0,
    ) -> Tile:
        """`own` is the polynomial of all that is not settled. `each` has the tails of the source's
        draws, whose part of it is `of_draws`."""
        coefficients = own + source.settled
        allowed = max(self.tolerance, self.share * float(_AT_START @ coefficients @ _AT_START))
        rounding = 4e-16 * abs(float(coefficients.sum()))
        # A power of t converges slowly, so its tail understates.
        caution = [1 if low else 4 for low, _ in spans]
        errors, sizes = [], tails(own, orders)
        for axis, (size, times) in enumerate(zip(sizes, understatements(own, orders), strict=True)):
            error, least = size * max(times, caution[axis]), size * caution[axis]
            is_futile = error > allowed / 2 and self._is_futile(own, axis, *spans[axis], least)
            errors.append(0 if is_futile else error)
        error, worst_axis = max(*errors, rounding) + source.error, int(errors[1] > errors[0])
        if error > allowed > 8 * rounding and each is not None:
            each = np.einsum("a,an", caution, each)
            source = self._sifted(source, spans, of_draws + source.settled, each, allowed, rounding)
        return Tile(-error / allowed, spans, worst_axis, error, allowed, coefficients, source)

    def refilled(self, sketch: Tile, source: Source) -> Tile:
        """The same tile from other draws, at the orders that sufficed before if they do again."""
        at_origin = any(low == 0 for low, _ in sketch.spans[: self.axes])
        allowed = (sketch.allowed - source.error) / (8 if at_origin else 2)
        nx, ny = orders_needed(sketch.coefficients, allowed)
        orders = (nx, min(ny, self.orders[1]))
        tile = self.tile(source, sketch.spans, orders)
        if tile.rank < -1 and orders != self.orders:
            return self.tile(source, sketch.spans)
        return tile

    def refined(self, first: Iterable[Tile], most: float = math.inf) -> list[Tile]:
        tiles = sorted(first)
        edges = [{edge for tile in tiles for edge in tile.spans[axis]} for axis in range(2)]
        most, leeway = min(most, _MOST_TILES[self.axes]), 1.0
        while tiles[0].rank < -leeway and len(tiles) < most:
            spans, axis, source = tiles[0].spans, tiles[0].worst_axis, tiles[0].source
            low, high = spans[axis]
            # Lifetimes are smooth in ln t, so cuts are geometric.
            middle = high / 4 if low == 0 else low**0.5 * high**0.5
            if middle not in edges[axis] and len(edges[axis]) > _MOST_PANELS[self.axes]:
                break
            if self._work > _MOST_WORK and len(tiles) >= _FEWEST_TILES:
                break
            if len(tiles) == _MANY_TILES and self.axes == 2:
                leeway = min(3, max(1, 0.75 * PROMISE / self.tolerance))
            edges[axis].add(middle)
            heapq.heappop(tiles)
            for half in ((low, middle), (middle, high)):
                part = (spans[0], half) if axis else (half, spans[1])
                heapq.heappush(tiles, self.tile(source.within(spans, part), part))
        return tiles

    def _sifted(
        self,
        source: Source,
        spans: Spans,
        total: Floats,
        errors: Floats,
        allowed: float,
        rounding: float,
    ) -> Source:
        """In a vague posterior each draw is sharp in a place of its own. Those that are smooth here
        join the polynomial, and no part of this tile evaluates them again."""
        draws, order = source.draws, np.argsort(errors)
        assert draws
        sums = np.cumsum(errors[order])
        smooth = min(int(sums.searchsorted((allowed / 2 - source.error) / 2)), draws.size - 1)
        if smooth < 0.4 * draws.size:
            return source
        rough = np.sort(order[smooth:])
        rest = draws.take(rough, draws.weights[rough])
        self._work += rest.size * self.orders[0] * self.orders[1]
        settled = total - interpolate(rest, spans, self.orders)
        error = source.error + rounding + float(sums[smooth - 1])
        return source._replace(draws=rest, settled=settled, error=error)

    def _is_futile(self, tile: Floats, axis: int, low: float, high: float, error: float) -> bool:
        # A very steep CDF magnifies the rounding of ln t, and no split would cure that.
        rise = abs(tile.item(1 - axis, axis)) * high / (high - low)
        noise = 2e-15 * (abs(math.log(high)) + 1) * rise
        finest = max(RESOLUTION * self.extent[axis], 1e-14 * high)
        return high - low <= finest or error < min(noise, PROMISE)
