"""Failures seen, and those that a life expects of the same units, by band or by cell."""

from typing import NamedTuple

import numpy as np

from .._data import NO_CLAIM, Experience
from .._kernels import rays, runtime
from .._kernels.draws import CDF, HAZARD, Draws
from .._kernels.recombine import binned
from .._support.arguments import Floats
from .._support.recombination import thinned

_KNOTS, _RATE_BINS = 256, 2**14
# Shares of the failures below each edge of a cell. Warranties live in the early corner.
_CELL_EDGES = (0.08, 0.3, 0.65)


class Tally(NamedTuple):
    edges: tuple[Floats, ...]  # on each axis
    observed: Floats
    expected: Floats


def _edges(times: Floats, count: Floats, shares: Floats | tuple[float, ...], end: float) -> Floats:
    """Edges near these quantiles, each midway between two times so that no tie lies on it."""
    times, count = thinned(times, 2**14), thinned(count, 2**14)
    distinct, index = np.unique(times, return_inverse=True)
    below = np.bincount(index, count).cumsum()
    after = np.unique(np.searchsorted(below, np.multiply(shares, count.sum())))
    after = after[after < distinct.size - 1]
    return np.concatenate([[0], (distinct[after] + distinct[after + 1]) / 2, [end]])


def _capped_sums(values: Floats, count: Floats, caps: Floats) -> Floats:
    """For each of the rising caps, the sum of count * min(value, cap)."""
    units, under = binned(values, count, caps).cumsum(axis=1)
    return under[:-1] + caps * (units[-1] - units[:-1])


def by_band(draws: Draws, rows: Experience) -> Tally:
    """On the clock of the cumulative hazard, every life is a unit exponential."""
    failed, failures = np.flatnonzero(rows.failed), rows.failures
    lower, upper, count = rows.lower[failed], rows.age[failed], rows.count[failed]
    end = float(max(rows.lower.max(), upper.max(initial=0)))
    bands = int(np.clip(min(1.5 * failures**0.35, failures / 5), 1, 12))
    shares = np.arange(1, bands) / bands
    shares = np.append(1 / (4 * bands), shares) if failures > 40 * bands else shares
    edges = _edges(upper, count, shares, end)
    if failed.size and (lower < upper).all():  # inspections have their own edges
        tops = np.unique(upper)
        edges[1:-1] = tops[np.searchsorted(tops, edges[1:-1]) - 1]

    entry, until = rows["entry"][failed], rows["seen_until"][failed]
    late = rows["entry"] if "entry" in rows else np.empty(0)
    times = [rows.lower, upper, late, until[until < np.inf]]
    knots = _knots(times, edges) if end else np.union1d(edges, 1)
    hazards = np.minimum(draws.by_draw(HAZARD, knots, knots), 1e6)
    least = hazards.min(axis=0)
    curve = np.maximum.accumulate(
        least - np.log1p(np.einsum("d,dn", draws.weights, np.expm1(least - hazards)))
    )

    def clock(ages: Floats) -> Floats:
        return np.interp(ages, knots, curve)

    def at_risk(ages: Floats, count: Floats) -> Floats:
        # The clock is straight between knots, so each bin's mean age stands for all in it.
        units, sums = binned(ages, count, knots)
        return _capped_sums(clock(sums / np.maximum(units, 1e-300)), units, caps)

    caps, is_cut = clock(edges), until < np.inf
    watched = rows.count * (rows["seen_until"] == np.inf) if is_cut.any() else rows.count
    expected = at_risk(rows.lower, watched) - (at_risk(late, watched) if late.size else 0)
    wide = np.flatnonzero(lower < upper)
    wide = wide[clock(upper[wide]) - clock(lower[wide]) > 1e-12]
    narrow = count.copy()
    narrow[wide] = 0
    observed = binned(upper, narrow, edges)[0, :-1].cumsum()

    start, opens = clock(lower[wide]), clock(entry[is_cut])
    width, window = clock(upper[wide]) - start, np.maximum(clock(until[is_cut]) - opens, 1e-300)
    each, beyond = count[wide] / -np.expm1(-width), np.exp(-width)
    each_watched, each_cut = each * ~is_cut[wide], count[is_cut] / np.expm1(-window)
    for k, cap in enumerate(caps if wide.size or opens.size else ()):
        # A failure in an interval counts, and was at risk, as the life expects within it.
        part = np.clip(cap - start, 0, width)
        within = -runtime.apply("expm1", -part)
        observed[k] += np.einsum("i,i", each, within)
        expected[k] += np.einsum("i,i", each_watched, within - part * beyond)
        # A unit that had to fail to be seen is expected somewhere in its window.
        within = runtime.apply("expm1", -np.clip(cap - opens, 0, window))
        expected[k] += np.einsum("i,i", each_cut, within)
    return Tally((edges,), np.diff(observed), np.maximum(np.diff(expected), 0))


def _knots(times: list[Floats], edges: Floats) -> Floats:
    """The edges, ages spread as these times are, and others evenly in their logarithm."""
    some = np.concatenate([thinned(x, 16 * _KNOTS) for x in times] + [edges[-1:]])
    some = some[some > 0]
    evenly = np.geomspace(some.min(), max(x.max(initial=0) for x in times), _KNOTS)
    return np.unique(np.concatenate([thinned(some, _KNOTS), edges, evenly]))


def by_cell(draws: Draws, rows: Experience) -> Tally:
    """`rows` are known by age alone. At each age, the units at risk are those with no claim yet."""
    aged = rows.age == rows.age
    placed, limit = np.flatnonzero(rows.failed & aged & (rows.usage == rows.usage)), rows.limits[1]
    age, usage, count = rows.age[placed], rows.usage[placed], rows.count[placed]
    shares = _CELL_EDGES if count.sum() >= 100 else (0.2, 0.6) if count.sum() >= 40 else (0.4,)
    end = float(np.fmax.reduce(rows.age, initial=0))
    edges = _edges(age, count, shares, end), _edges(usage, count, shares, limit)
    below = [binned(age, count * (usage <= edge), edges[0])[0, 1:-1] for edge in edges[1]]
    observed = np.diff(below, axis=0).T

    knots = np.unique([*edges[0], *thinned(age, 48), *np.linspace(0, end, 64)])
    ages, units = (x if aged.all() else x[aged] for x in (rows.age, rows.count))
    at_risk = np.diff(_capped_sums(ages, units, knots)) / np.diff(knots)
    grid = [x.ravel() for x in np.meshgrid(knots, edges[1], indexing="ij")]
    cdf = np.einsum("d,dn", draws.weights, draws.by_draw(CDF, *grid)).reshape(knots.size, -1)
    hazard = -np.diff(np.log(np.maximum(1 - cdf[:, -1], 1e-15)))
    steps = np.maximum(np.diff(np.diff(cdf, axis=0), axis=1), 1e-300)
    expected = (at_risk * hazard / steps.sum(axis=1))[:, None] * steps
    expected = np.add.reduceat(
        expected, np.searchsorted(knots, edges[0][:-1]).clip(max=knots.size - 2)
    )
    known = count.sum() / max(np.einsum("i,i", rows.count, rows.failed & aged), 1)
    return Tally(edges, observed, np.maximum(expected, 0) * (known or 1))


def common_window(rows: Experience) -> float:
    """The usage within which every unit's failure would have been seen."""
    own = (rows.status == NO_CLAIM) & (rows.usage > 0)
    return float(rows.usage[own].min(initial=rows.limits[1]))


def rate_distance(draws: Draws, rows: Experience) -> tuple[float, float] | None:
    """Kolmogorov's distance between the units' rates of use and the life's, and the units.

    None unless nearly all have a rate, since those of the failures alone are a biased sample.
    """
    rated = (rows.status != NO_CLAIM) & (rows.age > 0) & (rows.usage > 0)
    units, aged = (float(np.einsum("i,i", rows.count, x)) for x in (rated, rows.age > 0))
    if not rows.steady or units < 0.97 * aged or units < 10:
        return None
    age, usage, count = (x if rated.all() else x[rated] for x in (rows.age, rows.usage, rows.count))
    rates = runtime.apply("log", usage)
    rates -= runtime.apply("log", age)
    low, middle, high = np.quantile(thinned(rates), [0.16, 0.5, 0.84])
    spread = max(high - low, 1e-3)
    # The two curves are compared at the ends of many narrow bins, which needs no sorting.
    first, step = middle - 4 * spread, 8 * spread / _RATE_BINS
    rates -= first - step
    rates *= 1 / step
    bins = rates.clip(0, _RATE_BINS, out=rates).astype(np.intp)
    seen = np.bincount(bins, count, _RATE_BINS + 1).cumsum()[:-1] / units
    grid = middle + spread * np.sinh(np.linspace(-4, 4, _KNOTS)) / 2
    start = np.full(grid.size, np.log(age.min()) - 30)
    segments = np.array([start, start + grid, np.full(grid.size, np.inf)])
    models = (draws.take([k]) for k in range(draws.size))
    density = np.mean([np.exp(rays.log_integrals(model, segments)) for model in models], axis=0)
    below = np.append(0, np.cumsum(np.diff(grid) * (density[1:] + density[:-1]) / 2))
    expected = np.interp(first + step * np.arange(_RATE_BINS), grid, below + (1 - below[-1]) / 2)
    return float(np.abs(seen - expected).max()), units
