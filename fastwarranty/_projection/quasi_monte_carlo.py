"""What counts alone cannot give: a unit's payments along a fixed net of paths."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .._kernels.claim_paths import Paths
from .._support.arguments import Floats
from .cash_flows import Money
from .rate_nodes import Mixture

NETS, MOST_POINTS = 4, 2**14
_COORDINATES = 36


class Followed(NamedTuple):
    """Means for each net and unit. The last is of the same cover without its limits."""

    claims: Floats
    square: Floats
    cost: Floats  # by period, and then beyond
    unlimited_claims: Floats
    unlimited_cost: Floats


@cache
def _points(net: int) -> Floats:
    """Sobol's, scrambled once and for all."""
    from scipy.stats import qmc

    points = qmc.Sobol(_COORDINATES, bits=52, seed=net).random(MOST_POINTS)
    return np.ascontiguousarray(points.T.clip(1e-16, 1 - 1e-16))


def followed(
    mixture: Mixture,
    money: Money,
    edges: Floats,
    points: int,
    is_varied: bool,
    is_binned: bool = False,
) -> tuple[Followed, Floats]:
    """And if it `is_binned`: by unit and rising bin, the chance of a total there, and that times
    the total. If it `is_varied`, units take different points, so that their errors cancel."""
    lot, unit, weights = mixture
    covers = (lot.cover, lot.cover.unlimited())[: 1 + (lot.cover.is_limited and not is_binned)]
    if lot.cover.renews:  # without its limits, it might never end
        covers = covers[:1]
    units, table = unit[-1] + 1, lot.exposure.tabled(unit)
    firsts = np.arange(units, dtype=np.int64) * points * is_varied % MOST_POINTS
    sums, bins = [], np.zeros(())
    for net in range(NETS):
        paths = _shared_out(mixture, weights, points, (net + 0.5) / NETS)
        kernel = Paths(lot.draws, table, covers, edges, money, lot.factors)
        own, binned = kernel.follow(paths, _points(net), firsts, is_binned)
        sums.append(own / points)
        bins = binned if net == 0 else np.add(bins, binned, out=bins)
    first, last = np.array(sums)[:, :, 0], np.array(sums)[:, :, -1]
    found = first[..., 0], first[..., 1], first[..., 2:], last[..., 0], last[..., 2:].sum(axis=2)
    return Followed(*found), bins


def controlled(nets: Floats, control: Floats, exact: Floats) -> Floats:
    """Less as much of the control's error as the nets show them to share."""
    own, other = ((x + 1e-300) / (x.mean(axis=0) + 1e-300) - 1 for x in (nets, control))
    slope = ((own * other).sum(axis=0) / ((other**2).sum(axis=0) + 1e-300)).clip(0, 1)
    return nets * ((exact + 1e-300) / (control + 1e-300)) ** slope


def _shared_out(mixture: Mixture, weights: Floats, points: int, offset: float) -> np.ndarray:
    """Each unit's paths, among its draws and rates, as their weights say."""
    if weights.ndim == 1:
        paths = np.diff(np.floor(weights.cumsum() / weights.sum() * points + offset), prepend=0)
        return np.repeat(paths.astype(np.int64)[:, None], mixture.unit.size, axis=1)
    # A unit's weights add up to 1, so one running total serves them all.
    so_far = np.floor(weights.T.cumsum() / weights.sum() * mixture.starts.size * points + offset)
    return np.diff(so_far, prepend=0).astype(np.int64).reshape(weights.T.shape).T.copy()
