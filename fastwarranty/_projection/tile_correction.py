"""Fills tiles from a few reweighted draws. What they miss is so small that a coarse grid of all the
draws measures it well enough to add it back."""

import numpy as np

from .._kernels.draws import CDF, Draws
from .._kernels.tiles import ORDER, interpolate, tails
from .._models.fewer_draws import ever_more_draws
from .._support.arguments import Floats
from .grid_matching import matched_on_grid
from .tiling import Source, Tile, Tiling

_PROBES = np.array([[0.3, 0.8], [0.7, 0.4]])  # on each axis, as shares of a tile
_AT_PROBES = np.cos(np.arccos(2 * _PROBES - 1)[..., None] * np.arange(ORDER))
# Misses are in tolerances. Nodes on each axis, and the largest miss that they are tried on:
_GRIDS = ((4, 0.5), (7, 4), (10, 100))
_NEGLIGIBLE = 0.08
_GAIN_A_DEGREE = 30


def filled_from_few(tiling: Tiling, draws: Draws, sketches: list[Tile]) -> list[Tile]:
    """None at all if no few draws come close."""
    low, high = np.array([tile.spans for tile in sketches]).T[..., None]
    points = (low + (high - low) * _PROBES[:, None]).reshape(2, -1)
    exact, best = _cdf(draws, points), None
    allowed = np.array([[tile.allowed] for tile in sketches])
    # Finding the draws takes time as the cube of their number.
    nodes = len(sketches) * tiling.orders[0] * tiling.orders[1]
    affordable = (3 * nodes * draws.size / 16) ** 0.334
    by_moments = ever_more_draws(draws, first_degree=4, most_moments=affordable)
    for few in [matched_on_grid(tiling, draws)] if draws.axes == 2 else by_moments:
        missed = (exact - _cdf(few, points)).reshape(len(sketches), -1)
        size = (np.abs(missed) / allowed).max()
        best = (few, missed) if size < _GRIDS[-1][1] else None
        if not _NEGLIGIBLE < size < _GAIN_A_DEGREE * _GRIDS[-1][1]:
            break
    if best is None:
        return []
    # Two probes may both miss little by chance, so the other tiles' have a say.
    misses = (np.abs(best[1]) / allowed).max(axis=1)
    doubts = np.minimum(5 * misses.max(), np.maximum(15 * misses, misses.max() / 2))
    sources = (
        Source(best[0], error=doubt * sketch.allowed)
        if doubt < 5 * _NEGLIGIBLE
        else _source(tiling, draws, best[0], sketch, missed)
        for sketch, missed, doubt in zip(sketches, best[1], doubts.tolist(), strict=True)
    )
    return list(map(tiling.refilled, sketches, sources))


def _source(tiling: Tiling, draws: Draws, few: Draws, sketch: Tile, missed: Floats) -> Source:
    size = np.abs(missed).max() / sketch.allowed
    for order in (order for order, largest in _GRIDS if size < largest):
        orders = (order, min(order, tiling.orders[1]))
        rest = interpolate(draws, sketch.spans, orders) - interpolate(few, sketch.spans, orders)
        left = missed - np.einsum("ni,ij,nj->n", _AT_PROBES[0], rest, _AT_PROBES[1])
        error = max(*tails(rest, orders), 2 * float(np.abs(left).max()))
        if error < sketch.allowed / 2:
            return Source(few, rest, error)
    return Source(draws)


def _cdf(draws: Draws, points: Floats) -> Floats:
    out = np.empty(points.shape[1])
    draws.evaluate(CDF, points[0], points[1], out)
    return out
