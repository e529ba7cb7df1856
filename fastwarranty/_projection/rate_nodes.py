"""A unit whose rate of use is unknown, as a mixture of units whose rates are known."""

import math
from typing import NamedTuple

import numpy as np

from .._kernels.draws import Draws
from .._kernels.states import States
from .._support.arguments import Floats, Index
from .._terms import Cover
from .._terms.cover import gauss_rule
from .cash_flows import Money
from .exposure import Exposure
from .lots import Lot

_TAILS = np.array([1e-9, 1e-5, 2e-3, 0.04, 0.22])
_SHARES = np.concatenate([_TAILS, [0.5], 1 - _TAILS[::-1]])
_NODES, _SCANNED = 7, 1500
MOST_RATES = _NODES * (_SHARES.size + 6)
JUST_BORN = 1e-24  # of the oldest age: a ray has no age of 0
ALL_AHEAD = np.array([0, math.inf])


class Mixture(NamedTuple):
    lot: Lot  # each unit's rows come together
    unit: Index  # of each row
    weights: Floats  # by draw and row; a unit's add up to the draws' own

    @property
    def starts(self) -> Index:
        return np.flatnonzero(np.diff(self.unit, prepend=-1))

    def mean(self, values: Floats) -> Floats:
        """For each unit, of values by draw and row."""
        if self.weights.ndim == 1:
            return np.einsum("d,dr...->r...", self.weights, values)
        return np.add.reduceat(np.einsum("dr,dr...->r...", self.weights, values), self.starts)


def likelihoods(lot: Lot) -> Floats:
    table = lot.exposure.tabled()
    return States(lot.draws, table, lot.covers, ALL_AHEAD, Money(), lot.factors).likelihoods()


def usual_rates(draws: Draws, oldest: float) -> Floats:
    """The edges of panels over new units' log rates, closer together where those are common."""
    low, high = -80.0, 80.0
    for _ in range(3):
        logs, young = np.linspace(low, high, _SCANNED), np.full(_SCANNED, JUST_BORN * oldest)
        units = Exposure(np.ones(_SCANNED), young, young, rate=np.exp(logs))
        heights = likelihoods(Lot(draws, units, (Cover(oldest, oldest),)))
        chances = np.exp(np.nan_to_num(heights - heights.max(axis=1, keepdims=True), nan=-np.inf))
        below = (chances / chances.sum(axis=1, keepdims=True)).mean(axis=0).cumsum()
        edges, step = np.interp(_SHARES, below, logs), logs[1] - logs[0]
        low, high = edges[0] - 3 * step, edges[-1] + 3 * step
    return edges


def mixed(lot: Lot, rates: Floats | None) -> Mixture:
    """Gauss's rule on panels, which are cut wherever one limit takes over from another."""
    if lot.exposure.is_rated or rates is None:
        return Mixture(lot, np.arange(lot.size), lot.draws.weights)
    cover, (x, weights) = lot.cover, gauss_rule(_NODES)
    ages: list[Floats | float] = [
        cover.free,
        cover.until,
        cover.after,
        *(end for end, _ in cover.steps),
    ]
    ages += [] if cover.from_purchase else [lot.exposure.known]
    edges = [*rates]
    with np.errstate(all="ignore"):
        for usage in (cover.usage_free, cover.usage_until, cover.after_usage):
            edges += [np.log(np.divide(usage, age)) for age in ages if np.min(usage) < math.inf]
    cuts = np.array(np.broadcast_arrays(*edges, np.full(lot.size, rates[0]))).T
    cuts = np.sort(np.nan_to_num(cuts, nan=rates[0]).clip(rates[0], rates[-1]), axis=1)
    unit, panel = np.nonzero(widths := np.diff(cuts))
    logs = cuts[unit, panel, None] + widths[unit, panel, None] * x
    sizes, unit = (widths[unit, panel, None] * weights).ravel(), unit.repeat(_NODES)
    rows = lot.take(unit)
    rows = rows._replace(exposure=rows.exposure._replace(rate=np.exp(logs.ravel())))
    heights, starts = likelihoods(rows), np.flatnonzero(np.diff(unit, prepend=-1))
    chances = sizes * np.exp(heights - np.maximum.reduceat(heights, starts, axis=1)[:, unit])
    chances /= np.add.reduceat(chances, starts, axis=1)[:, unit]
    return Mixture(rows, unit, chances * lot.draws.weights[:, None])
