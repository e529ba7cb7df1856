"""A few reweighted draws that give the same quotes as all.

Quotes are tried under every draw. The few keep the means of those quotes' leading principal
components, and are checked on other quotes.
"""

from typing import NamedTuple

import numpy as np

from .._models.process import Role
from .._support.arguments import Floats, Index
from .._support.recombination import with_moments
from .._terms import Cover
from .cash_flows import Money
from .exposure import Exposure
from .lots import Lot
from .rate_nodes import JUST_BORN, likelihoods
from .unit_moments import Engine

_COMPONENTS = (7, 11, 15, 23, 31, 47, 63, 95, 127, 191, 255)
_FEWEST_TO_REDUCE, _HELD_OUT, _RENEWED_TRIALS = 32, 5, 12
_COUNTING = Engine(Money(), 2, 0)


class StandIns(NamedTuple):
    numbers: Index
    weights: Floats
    error: float  # relative: the largest in the trials that were held out

    @property
    def doubt(self) -> float:
        """Of any quote. The trials are few, and the set was chosen by them; but a rough one has
        many kinds of error, which no quote meets all at once."""
        return min(4 * self.error, self.error + 1e-3)


class Trials(NamedTuple):
    youngest: float  # of the ages at which their covers end
    oldest: float
    rates: Floats | None

    def units(self, lot: Lot, size: int) -> Lot:
        """Of all sorts, each under a cover of its own. `lot` has the draws, and some factors."""
        (youngest, oldest, rates), u = self, np.random.default_rng(size).random((7, size))
        until = oldest * np.select(
            [u[0] < 0.15, u[0] < 0.6], [1, u[1]], (youngest / oldest) ** u[1]
        )
        age = until * np.maximum(1.3 * u[2] - 0.35, JUST_BORN * (rates is not None))
        after = age + (until - age) * np.maximum(1.5 * u[3] - 0.7, 0)
        rate = 1.0 if rates is None else np.exp(np.interp(u[4], [0, 0.5, 1], rates[2:-2:3]))
        claims = np.floor(2.2 * u[5] ** 2) ** 2 * (age > 1e-9 * until) * lot.draws.process.repeats
        last = age * u[6] * (claims > 0)
        units = Exposure(np.ones(size), age, age, rate=rate, claims=claims, last=last)
        factors = lot.factors and lot.factors.take(np.arange(size) % lot.factors.batch.size)
        return Lot(lot.draws, units, (Cover(until, until, after=after),), factors)


def stand_ins(lot: Lot, trials: Trials, tolerance: float) -> StandIns:
    draws = lot.draws
    everything = StandIns(np.arange(draws.size), draws.weights, 0.0)
    if draws.size <= _FEWEST_TO_REDUCE:
        return everything
    is_wide = draws.parameters > 3 or lot.factors is not None
    values = _tried(trials.units(lot, 160 if is_wide else 80), trials.rates is not None)
    means = np.einsum("n,nk", draws.weights, values)
    is_told = (means > 1e-200) & (means < 1e200)
    if np.count_nonzero(is_told) < 2 * _HELD_OUT:
        return everything
    values = values[:, is_told] / means[is_told]
    is_held = np.arange(values.shape[1]) % _HELD_OUT == 0
    components = _components(values[:, ~is_held] - 1, draws.weights)
    best, before = everything._replace(error=np.inf), None
    for count in (n for n in _COMPONENTS if n <= min(len(components), draws.size // 2)):
        numbers, weights = with_moments(components[:count], draws.weights, 1)
        error = float(np.abs(weights @ values[numbers][:, is_held] - 1).max())
        if draws.process.renews:  # too costly under every draw, so each set checks the last
            renewed = trials.units(lot, _RENEWED_TRIALS).of_draws(numbers)
            found = weights @ _COUNTING.flows(renewed)[:, :, 0] + 1e-300
            error = max(error, 1 if before is None else np.abs(before / found - 1).max() / 10)
            before = found
        best = min(best, StandIns(numbers, weights, error), key=lambda each: each.error)
        if error <= tolerance:
            break
    return best if best.error < 1 else everything


def _components(departures: Floats, weights: Floats) -> Floats:
    """The leading ones, in rows, each with a variance of 1."""
    weighted = departures * np.sqrt(weights)[:, None]
    sizes, axes = (
        x[..., ::-1][..., : _COMPONENTS[-1]] for x in np.linalg.eigh(weighted.T @ weighted)
    )
    return (departures @ (axes / np.sqrt(np.maximum(sizes, 1e-17 * sizes[0] + 1e-300)))).T


def _tried(lot: Lot, has_rates: bool) -> Floats:
    """By draw: claims, the chance of any and of several, and what a unit's rate makes of them."""
    process = lot.draws.process
    lot, found = lot._replace(draws=lot.draws.under(process.without(Role.RENEWAL))), []
    if process.renews:  # whose counts are series in the chance of a first failure
        since = np.subtract(lot.exposure.known, lot.exposure.last)
        items = lot.exposure._replace(age=since, known=since, claims=0, last=0)
        chances = _COUNTING.flows(lot._replace(exposure=items))[:, :, 0]
        found += [chances**3, chances**2, chances]
    if process.repairs or not process.renews:
        found += [_COUNTING.flows(lot)[:, :, 0]]
    if process.repairs:
        found += [found[-1] ** 2, _COUNTING.flows(lot, totals=np.array([[0.0, 1, 2]]))[:, :, 0]]
    if has_rates:
        heights = likelihoods(lot)
        found += [found[-1] * np.exp(np.minimum(heights - np.median(heights, axis=0), 50))]
    return np.hstack(found)
