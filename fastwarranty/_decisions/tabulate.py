"""Tabulates a life's CDF once, so that later values do not depend on the number of draws.

A few draws stand in for the posterior while the tiles are laid out. All of them then check each
tile, and fill it where the few fall short.
"""

import math
from itertools import pairwise

import numpy as np

from .._kernels.mixture import CDF, Mixture
from .._kernels.table import Table
from .._models import AXES, Life, view
from .._support.errors import InputError, warn
from .._support.recombine import thinned
from .._support.stack import on_ample_stack
from .stand_in import filled_from_few
from .tiling import PROMISE, Source, Span, Spans, Tile, Tiling

_PILOT_DRAWS, _WORTH_A_PILOT = 24, 256
_PILOT_TILES = 400
_MOST_REFILLED = 80  # with more tiles, sifting the draws from the start saves more
_KEPT_TABLES = 4


@on_ample_stack
def _build(life: Life, extent: Span) -> Table:
    draws, axes, kink = view(life).mixture, view(life).axes, view(life).kink
    tiling = Tiling(draws, axes, extent)
    cuts = [0.0, kink, extent[0]] if kink and kink < extent[0] else [0.0, extent[0]]
    first = [(ages, (0.0, extent[1])) for ages in pairwise(cuts)]
    is_quadrature = draws.size < view(life).sampled.size or np.ptp(draws.weights) > 0
    tiles = [] if draws.size <= _WORTH_A_PILOT or is_quadrature else _piloted(tiling, draws, first)
    tiles = tiling.refined(tiles or [tiling.tile(Source(draws), spans) for spans in first])
    return Table(axes, extent, tiling.error(tiles), [(*t.spans, t.coefficients) for t in tiles])


def _piloted(tiling: Tiling, draws: Mixture, first: list[Spans]) -> list[Tile]:
    """Tiles where a pilot needs them, or none if that is no help."""
    pilot = Source(Mixture(draws.family, thinned(draws.values, _PILOT_DRAWS)))
    sketches = tiling.refined([tiling.tile(pilot, spans) for spans in first], _PILOT_TILES)
    tiles = filled_from_few(tiling, draws, sketches) if len(sketches) < _PILOT_TILES else []
    if tiles or len(sketches) > _MOST_REFILLED:
        return tiles
    return [tiling.refilled(sketch, Source(draws)) for sketch in sketches]


def tabulate(life: Life, extent: tuple[float, ...]) -> Table:
    """The table up to `extent` on each axis. A life keeps its last few."""
    kept = view(life).cache.get("tables", {})
    table = kept.get(extent)
    if table is None:
        table = _build(life, (extent[0], extent[-1] if view(life).axes == 2 else 1.0))
        view(life).cache["tables"] = dict([*kept.items(), (extent, table)][-_KEPT_TABLES:])
    if table.error > PROMISE:
        warn(
            f"Probabilities may be off by {table.error:.2g}, not the usual {PROMISE:g}: this life "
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
