"""Repeat claims as they were seen, and as a life expects them of the same units."""

from typing import NamedTuple

import numpy as np

from .._data import AnyRows, Bounds, Pairs
from .._kernels.draws import HAZARD, Draws
from .._lags.at_risk import spread_under
from .._lags.cohorts import Waits, calendar_of
from .._lags.lag_distribution import BAND_WEIGHTS
from .._models import Life
from .._models.process import process_of
from .._support.arguments import Floats
from .repeat_terms import seen_to
from .residuals import Tally

_MOST_STRETCHES = 40_000  # times the draws


class Exposure(NamedTuple):
    """The ages up to which units' claims are on file, wherever their usage has reached."""

    ages: Floats
    units: Floats

    def at_risk(self, ages: Floats) -> Floats:
        order = np.argsort(self.ages)
        later = np.append(self.units[order][::-1].cumsum()[::-1], 0)
        return later[np.searchsorted(self.ages[order], ages * (1 - 1e-12))]


def _waits(life: Life, data: AnyRows) -> Waits | None:
    calendar = calendar_of(data)
    return calendar.waits(calendar.predicted(life)) if calendar else None


def exposure(life: Life, data: AnyRows) -> tuple[Exposure, Floats]:
    """That of all the units, and the age of each that has claimed."""
    repairs, limit = data.repairs, data.limits[0]
    assert repairs
    rows = spread_under(life, data.by_age_alone() if isinstance(data, Pairs) else data)
    others = (rows.lower if isinstance(rows, Bounds) else np.nan_to_num(rows.age))[~rows.failed]
    ends = seen_to(data, _waits(life, data), 0 * repairs.end, np.minimum(repairs.end, limit))
    weights = BAND_WEIGHTS if len(ends) > 1 else np.ones(1)
    units = np.append(rows.count[~rows.failed], np.outer(weights, repairs.count))
    return Exposure(np.append(others, ends), units), weights @ ends


def later_claims(life: Life, draws: Draws, data: AnyRows, edges: Floats) -> Tally:
    """Those after a unit's first, by band of age. On the clock of the first claim's hazard each
    comes at a known rate, so the count less its expectation has that for its variance."""
    repairs = data.repairs
    assert repairs
    ends = seen_to(data, _waits(life, data), repairs.last, repairs.watched(*data.limits))
    ends = BAND_WEIGHTS @ ends if len(ends) > 1 else ends[0]
    edges = np.append(edges[:-1], max(edges[-1], ends.max(initial=0)))
    start, count, is_later = repairs.age, repairs.count[repairs.unit], repairs.earlier > 0
    stop = np.where(np.roll(is_later, -1), np.roll(start, -1), ends[repairs.unit])
    bands = np.searchsorted(edges[1:-1], start)
    observed = np.bincount(bands, count * is_later, edges.size - 1)

    # Each stretch from a claim to the next, cut where it crosses an edge.
    spans = np.searchsorted(edges[1:-1], stop) - bands + 1
    claim = np.repeat(np.arange(start.size), spans)
    band = bands[claim] + np.arange(claim.size) - (spans.cumsum() - spans)[claim]
    ages = np.clip([edges[band], edges[band + 1]], start[claim], stop[claim])
    rates = repairs.rates(data.limits[1])[repairs.unit][claim] if data.axes == 2 else np.ones(1)
    process, expected = process_of(_few(draws, _MOST_STRETCHES // (claim.size + 1))), []
    for k, pace in enumerate(process.pace(rates)):
        own = ((ages - process.renews[k] * start[claim]) * pace).ravel()
        model = Draws(process.life.family, process.life.values[:, k : k + 1])
        before, after = np.minimum(model.by_draw(HAZARD, own, own), 1e6).reshape(2, -1)
        speed = 1 + process.frailty[k] * (repairs.earlier[claim] + 1)
        expected.append(np.bincount(band, count[claim] * speed * (after - before), edges.size - 1))
    return Tally((edges,), observed.astype(float), np.mean(expected, axis=0))


def _few(draws: Draws, most: int) -> Draws:
    return Draws(draws.family, draws.values[:, :: -(-draws.size // max(most, 4))])


class MeanCount(NamedTuple):
    ages: Floats
    claims: Floats  # a unit's, by each age
    errors: Floats


def nelson(life: Life, data: AnyRows) -> MeanCount:
    """Nelson's estimate, with Lawless and Nadeau's standard errors, which assume no model. The life
    only says how far a wait may hide claims."""
    repairs = data.repairs
    assert repairs
    watched, ends = exposure(life, data)
    ages, index = np.unique(repairs.age, return_inverse=True)
    at_risk = np.maximum(watched.at_risk(ages), 1)
    count = repairs.count[repairs.unit]
    steps = np.bincount(index, count) / at_risk
    drift = np.append(0, (steps / at_risk).cumsum())

    # A unit's residual is the sum of 1 / at_risk over its claims, less the drift while it is
    # watched. Sums of their squares are kept up to date, claim by claim and as units leave.
    own = (1 / at_risk[index]).cumsum()
    own -= np.append(0, own)[np.flatnonzero(repairs.earlier == 0)][repairs.unit]
    before = own - 1 / at_risk[index]
    whole, size = own[repairs.each.cumsum().astype(np.intp) - 1], ages.size + 1
    leaves = np.searchsorted(ages, np.maximum(ends, repairs.last) * (1 + 1e-12), "right")
    all_leave = np.searchsorted(ages, watched.ages * (1 + 1e-12), "right")

    def so_far(when: np.ndarray, weights: Floats) -> Floats:
        return np.bincount(when, weights, size).cumsum()[:-1]

    squares = so_far(index, count * (own**2 - before**2))
    present = so_far(index, count / at_risk[index]) - so_far(leaves, repairs.count * whole)
    crossed = drift[1:] * present + so_far(leaves, repairs.count * whole * drift[leaves])
    drifted = drift[1:] ** 2 * at_risk + so_far(all_leave, watched.units * drift[all_leave] ** 2)
    return MeanCount(ages, steps.cumsum(), np.sqrt(np.maximum(squares - 2 * crossed + drifted, 0)))
