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
    renews,
    warn_of_rough_renewals,
)
from .._support.errors import InputError, warn
from .._support.recombination import thinned
from .._support.stack_guard import on_ample_stack
from .tile_correction import filled_from_few
from .tiling import PROMISE, Source, Span, Spans, Tile, Tiling

_PILOT_DRAWS, _WORTH_A_PILOT = 24, 256
_PILOT_TILES = 400
_MOST_REFILLED = 80  # with more tiles, sifting the draws from the start saves more
_KEPT_TABLES = 4


@on_ample_stack
def _build(life: View, extent: Span) -> Table:
    draws, axes, kink = counted_up_to(life.mixture, *extent), life.axes, life.kink
    tiling = Tiling(draws, axes, extent)
    cuts = [0.0, kink, extent[0]] if kink and kink < extent[0] else [0.0, extent[0]]
    first = [(ages, (0.0, extent[1])) for ages in pairwise(cuts)]
    is_quadrature = draws.size < life.sampled.size or np.ptp(draws.weights) > 0
    tiles = [] if draws.size <= _WORTH_A_PILOT or is_quadrature else _piloted(tiling, draws, first)
    tiles = tiling.refined(tiles or [tiling.tile(Source(draws), spans) for spans in first])
    pieces, most = (
        [(*t.spans, t.coefficients) for t in tiles],
        math.inf if life.repeats else 1,
    )
    return Table(axes, extent, tiling.error(tiles), pieces, most)


def _piloted(tiling: Tiling, draws: Draws, first: list[Spans]) -> list[Tile]:
    """Tiles where a pilot needs them, or none if that is no help."""
    pilot = Source(Draws(draws.family, thinned(draws.values, _PILOT_DRAWS)))
    sketches = tiling.refined([tiling.tile(pilot, spans) for spans in first], _PILOT_TILES)
    tiles = filled_from_few(tiling, draws, sketches) if len(sketches) < _PILOT_TILES else []
    if tiles or len(sketches) > _MOST_REFILLED:
        return tiles
    return [tiling.refilled(sketch, Source(draws)) for sketch in sketches]


def tabulate(life: Life, extent: tuple[float, ...]) -> Table:
    """The table up to `extent` on each axis. A life keeps its last few."""
    it = view(life)
    kept = it.cache.get("tables", {})
    table = kept.get(extent)
    if table is None:
        table = _build(it, (extent[0], extent[-1] if it.axes == 2 else 1.0))
        it.cache["tables"] = dict([*kept.items(), (extent, table)][-_KEPT_TABLES:])
    promise = PROMISE
    if renews(it.mixture):
        promise = RENEWAL_PROMISE * max(table.payout(*np.repeat(table.extent, 2)), 1)
        warn_of_rough_renewals(it.mixture, extent[0])
    if table.error > promise:
        warn(
            f"Probabilities may be off by {table.error:.2g}, not the usual {promise:.2g}: this "
            "life is too sharp or too vague to tabulate more finely. Tighter priors usually help."
        )
    return table


def finite_limits(life: Life, limits: Sequence[float]) -> tuple[float, ...]:
    """With a finite time that stands for each lack of a limit."""
    ends = [_beyond_all_failures(life, a) if t == math.inf else t for a, t in enumerate(limits)]
    if view(life).repeats and math.inf in limits:
        counts = counted(view(life).thinned(_PILOT_DRAWS))
        ever = counts.at(CDF, limits[0], limits[-1])
        for _ in range(40 * (ever < 1e12)):
            if counts.at(CDF, ends[0], ends[-1]) >= ever * (1 - 1e-8):
                return tuple(ends)
            ends = [min(3 * end, limit) for end, limit in zip(ends, limits, strict=True)]
        raise InputError("With no limit, repeat claims never end. Give a finite one.")
    return tuple(ends)


def _beyond_all_failures(life: Life, axis: int) -> float:
    margin = view(view(life).margin(axis)).mixture
    ever = margin.at(CDF, math.inf, math.inf)  # some units may never fail
    if view(life).repeats:  # a start, for the search beyond it
        return margin.quantile(ever / 2)
    far = margin.quantile(ever - 1e-10 * ever)
    if not far < 1e20 * margin.quantile(ever / 2):
        raise InputError(
            f"The {AXES[axis]} has too long a tail to value without a limit. Give a finite one."
        )
    return far
