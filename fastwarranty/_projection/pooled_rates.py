"""The mean CDF of many draws that keep rates of use, with one integral over the rates for all.

Each draw joins the coarsest pieces that resolve it, so a few sharp ones cost the others nothing.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._kernels.draws import Draws
from .._kernels.rate_pieces import STENCIL, Pool, sift
from .._kernels.tiles import ORDER, chebyshev
from .._lags.daily import fft_size
from .._support.arguments import Floats, Index

_NODES, _TO_COEFFICIENTS = chebyshev(ORDER)
# The first panels' edges, below the log of the extent. The last is below any tile's nodes.
_DEPTHS = np.array([-1e-9, 2.5, 7, 16, 36, 80])
_FULL_REACH = 8.0  # in standard deviations, as in csrc/families/over_rates.h
_MOST_RATES, _MOST_WORK = 2**16, 1e5  # of one piece; and of one draw, in all its pieces
_RARE = 0.5  # a lot with less weight than this may miss by as much more


class Lot(NamedTuple):
    """Where draws are tried: a panel of log limits on one axis, and a lattice of log rates."""

    axis: int
    low: float
    high: float
    step: float
    reach: float

    @property
    def turn(self) -> tuple[float, ...]:
        """After every lot that could pass draws on to it."""
        return self.low - self.high, self.reach, -self.step


class Piece(NamedTuple):
    lot: Lot
    members: Index
    tolerance: float
    first: int
    sums: Floats


def rate_parameters(draws: Draws) -> tuple[Floats, Floats]:
    """Each draw's rate_mu and rate_sigma; NaN if its family in an average has none."""
    places = np.array([branch.rates for branch in draws.process.branches])
    places = places[(draws.values[0] * draws.process.is_average).astype(np.intp)]
    mu, sigma = np.where(places < 0, np.nan, draws.values[[places, places + 1], range(draws.size)])
    return mu, sigma


def pooled(draws: Draws, extent: tuple[float, float], tolerance: float) -> tuple[Pool, Index]:
    """Their weighted CDF, and the draws that it leaves out: those that cost less on their own."""
    pooling = _Pooling(draws, tolerance)
    pieces = [piece for axis in (0, 1) for piece in pooling.along(axis, extent[axis])]
    kept = [pooling.without_outcasts(piece) for piece in pieces]
    integrals = [
        (lot.axis, (lot.low, lot.high), first * lot.step, lot.step / 2, _integrated(sums))
        for lot, members, _, first, sums in kept
        if members.size
    ]
    return Pool(integrals), np.flatnonzero(pooling.is_out)


class _Pooling:
    def __init__(self, draws: Draws, tolerance: float) -> None:
        self.draws, self.tolerance = draws, tolerance
        self.mu, self.sigma = rate_parameters(draws)
        self.is_out, self.work = np.isnan(self.mu), np.zeros(draws.size)
        # A normal density is lost this far out, and so are its waves at this many radians.
        self.reach = min(math.sqrt(-2 * math.log(tolerance)), _FULL_REACH)
        self.steps = 2 ** np.floor(np.log2(np.pi / self.reach * self.sigma))

    def along(self, axis: int, extent: float) -> Iterator[Piece]:
        """From the extent down, until each draw's chance of failing is lost."""
        left = np.flatnonzero(~self.is_out)
        for high, low in pairwise(math.log(extent) - _DEPTHS):
            waiting, goes_on = defaultdict[Lot, list[Index]](list), np.zeros(self.draws.size, bool)
            for step in np.unique(self.steps[left]):
                waiting[Lot(axis, low, high, step, self.reach)] = [left[self.steps[left] == step]]
            while waiting:
                lot = min(waiting, key=lambda each: each.turn)
                if not (some := self._affordable(lot, np.concatenate(waiting.pop(lot)))).size:
                    continue
                piece, lowest, retries = self._tried(lot, some)
                for finer, failed in retries:
                    waiting[finer].append(failed)
                goes_on[piece.members] |= (lowest > self.tolerance) & (lot.low == low)
                yield piece
            left = np.flatnonzero(goes_on)

    def _affordable(self, lot: Lot, some: Index) -> Index:
        if not some.size:
            return some
        reach, mu = lot.reach * self.sigma[some], self.mu[some]
        self.work[some] += 2 * reach / lot.step
        is_far = np.abs(mu - np.median(mu)) + reach > _MOST_RATES * lot.step / 2
        self.is_out[some] |= is_far | (self.work[some] > _MOST_WORK)
        return some[~self.is_out[some]]

    def _tried(self, lot: Lot, some: Index) -> tuple[Piece, Floats, list[tuple[Lot, Index]]]:
        """The piece, its members' means at its lowest limit, and where to try the rest."""
        reach, mu = lot.reach * self.sigma[some], self.mu[some]
        first = math.floor((mu - reach).min() / lot.step) - STENCIL
        size = fft_size(math.ceil((mu + reach).max() / lot.step) + STENCIL - first)
        tolerance = self.tolerance * _RARE / min(self.draws.weights[some].sum() + 1e-6, _RARE)
        sums, (edge, alias, tail, lowest) = self._sift(lot, some, tolerance, first, size)
        is_cut = ~(edge <= tolerance)
        is_coarse = ~(alias <= tolerance) & ~is_cut
        is_wide = ~(tail <= tolerance) & ~is_cut & ~is_coarse
        middle = (lot.low + lot.high) / 2
        self.is_out[some[is_cut]] |= lot.reach == _FULL_REACH
        retries = [
            (lot._replace(reach=_FULL_REACH), some[is_cut]),
            (lot._replace(step=lot.step / 2), some[is_coarse]),
            (lot._replace(low=middle), some[is_wide]),
            (lot._replace(high=middle), some[is_wide]),
        ]
        passed = ~(is_cut | is_coarse | is_wide)
        return Piece(lot, some[passed], tolerance, first, sums), lowest[passed], retries

    def _sift(
        self, lot: Lot, some: Index, tolerance: float, first: int, size: int
    ) -> tuple[Floats, Floats]:
        panel = lot.axis, lot.low + (lot.high - lot.low) * _NODES, _TO_COEFFICIENTS[-2:]
        return sift(self.draws, some, *panel, lot.step, lot.reach, tolerance, first, size)

    def without_outcasts(self, piece: Piece) -> Piece:
        lot, members, tolerance, first, sums = piece
        is_out = self.is_out[members]
        if is_out.any() and not is_out.all():
            sums -= self._sift(lot, members[is_out], tolerance, first, len(sums))[0]
        return piece._replace(members=members[~is_out])


def _integrated(sums: Floats) -> Floats:
    """Along the rates, at half the step, as a sum of waves. Along the limit, as coefficients."""
    size = len(sums)
    waves = np.fft.rfft(_TO_COEFFICIENTS @ sums.T)
    ramp = waves[:, :1].real * np.arange(2 * size) / (2 * size)
    waves[:, 1:] /= 1j * np.pi / size * np.arange(1, waves.shape[1])
    waves[:, [0, -1]] = 0
    rest = np.fft.irfft(waves, 2 * size)
    return np.ascontiguousarray((ramp + rest - rest[:, :1]).T)
