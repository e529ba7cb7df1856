"""Failures seen, and those that a life expects of the same units, by band or by cell."""

from typing import NamedTuple

import numpy as np

from .._data import NO_CLAIM, Bounds, Pairs
from .._kernels import rays
from .._kernels.mixture import CDF, HAZARD, Mixture
from .._support.checks import Floats

_KNOTS = 256
# Shares of the failures below each edge of a cell. Warranties live in the early corner.
_CELL_EDGES = (0.08, 0.3, 0.65)


class Tally(NamedTuple):
    edges: tuple[Floats, ...]  # on each axis
    observed: Floats
    expected: Floats


def _edges(times: Floats, count: Floats, shares: Floats | tuple[float, ...], end: float) -> Floats:
    """Edges near these quantiles, each midway between two times so that no tie lies on it."""
    distinct, index = np.unique(times, return_inverse=True)
    below = np.bincount(index, count).cumsum()
    after = np.unique(np.searchsorted(below, np.multiply(shares, count.sum())))
    after = after[after < distinct.size - 1]
    return np.concatenate([[0], (distinct[after] + distinct[after + 1]) / 2, [end]])


def _capped_sums(values: Floats, count: Floats, caps: Floats) -> Floats:
    """For each of the rising caps, the sum of count * min(value, cap)."""
    band = np.searchsorted(caps, values)
    under, units = (np.bincount(band, w, caps.size + 1).cumsum() for w in (count * values, count))
    return under[:-1] + caps * (units[-1] - units[:-1])


def by_band(draws: Mixture, rows: Bounds) -> Tally:
    """On the clock of the cumulative hazard, every life is a unit exponential."""
    failed, count = rows.failed, rows.count
    end = float(rows.exits.max())
    bands = int(np.clip(min(1.5 * rows.failures**0.35, rows.failures / 5), 1, 12))
    shares = np.arange(1, bands) / bands
    shares = np.append(1 / (4 * bands), shares) if rows.failures > 40 * bands else shares
    edges = _edges(rows.upper[failed], count[failed], shares, end)
    if failed.any() and (rows.lower < rows.upper)[failed].all():  # inspections have their own edges
        tops = np.unique(rows.upper[failed])
        edges[1:-1] = tops[np.searchsorted(tops, edges[1:-1]) - 1]

    cut = rows.seen_until < np.inf
    times = np.concatenate([rows.lower, rows.upper[failed], rows.entry, rows.seen_until[cut]])
    times = times[times > 0] if end else np.ones(1)
    knots = np.unique(times[:: times.size // _KNOTS + 1])
    knots = np.union1d(np.append(knots, edges), np.geomspace(times.min(), times.max(), _KNOTS))
    hazards = np.minimum(draws.by_draw(HAZARD, knots, knots), 1e6)
    least = hazards.min(axis=0)
    curve = np.maximum.accumulate(least - np.log1p(draws.weights @ np.expm1(least - hazards)))
    lower, upper, entry, until, caps = (
        np.interp(x, knots, curve)
        for x in (rows.lower, rows.upper, rows.entry, rows.seen_until, edges)
    )

    expected = _capped_sums(lower, count * ~cut, caps) - _capped_sums(entry, count * ~cut, caps)
    wide = failed & (upper - lower > 1e-12)
    narrow = failed & ~wide
    observed = (
        np.bincount(np.searchsorted(edges, rows.upper[narrow]), count[narrow], edges.size)
        .cumsum()
        .astype(float)
    )
    for k, cap in enumerate(caps if wide.any() or cut.any() else ()):
        # A failure in an interval counts, and was at risk, as the life expects within it.
        width, part = (upper - lower)[wide], np.clip(cap - lower, 0, upper - lower)[wide]
        each = count[wide] / -np.expm1(-width)
        observed[k] += each @ -np.expm1(-part)
        expected[k] += (each * ~cut[wide]) @ (-np.expm1(-part) - part * np.exp(-width))
        # A unit that had to fail to be seen is expected somewhere in its window.
        window = np.maximum((until - entry)[cut], 1e-300)
        expected[k] += count[cut] @ (
            np.expm1(-np.clip(cap - entry[cut], 0, window)) / np.expm1(-window)
        )
    return Tally((edges,), np.diff(observed), np.maximum(np.diff(expected), 0))


def by_cell(draws: Mixture, rows: Pairs) -> Tally:
    """`rows` are known by age alone. At each age, the units at risk are those with no claim yet."""
    aged = ~np.isnan(rows.age)
    placed, limit = rows.failed & aged & ~np.isnan(rows.usage), rows.limits[1]
    age, usage, count = rows.age[placed], rows.usage[placed], rows.count[placed]
    shares = _CELL_EDGES if count.sum() >= 100 else (0.2, 0.6) if count.sum() >= 40 else (0.4,)
    end = float(np.max(rows.age, where=aged, initial=0))
    edges = _edges(age, count, shares, end), _edges(usage, count, shares, limit)
    observed = np.histogram2d(age, usage, [np.nextafter(e, np.inf) for e in edges], weights=count)[
        0
    ]

    knots = np.union1d(
        np.append(edges[0], np.sort(age)[:: age.size // 48 + 1]), np.linspace(0, end, 64)
    )
    at_risk = np.diff(_capped_sums(rows.age[aged], rows.count[aged], knots)) / np.diff(knots)
    grid = [x.ravel() for x in np.meshgrid(knots, edges[1], indexing="ij")]
    cdf = (draws.weights @ draws.by_draw(CDF, *grid)).reshape(knots.size, -1)
    hazard = -np.diff(np.log(np.maximum(1 - cdf[:, -1], 1e-15)))
    steps = np.maximum(np.diff(np.diff(cdf, axis=0), axis=1), 1e-300)
    expected = (at_risk * hazard / steps.sum(axis=1))[:, None] * steps
    expected = np.add.reduceat(
        expected, np.searchsorted(knots, edges[0][:-1]).clip(max=knots.size - 2)
    )
    known = count.sum() / max(rows.count[rows.failed & aged].sum(), 1)
    return Tally(edges, observed, np.maximum(expected, 0) * (known or 1))


def common_window(rows: Pairs) -> float:
    """The usage within which every unit's failure would have been seen."""
    own = (rows.codes == NO_CLAIM) & (rows.usage > 0)
    return float(np.min(rows.usage, where=own, initial=rows.limits[1]))


def rate_distance(draws: Mixture, rows: Pairs) -> tuple[float, float] | None:
    """Kolmogorov's distance between the units' rates of use and the life's, and the units.

    None unless nearly all have a rate, since those of the failures alone are a biased sample.
    """
    rated = (rows.failed | rows.has_reading) & (rows.age > 0) & (rows.usage > 0)
    units = rows.count[rated].sum()
    if not rows.steady or units < 0.97 * rows.count[rows.age > 0].sum() or units < 10:
        return None
    rates, index = np.unique(
        np.log(rows.usage[rated]) - np.log(rows.age[rated]), return_inverse=True
    )
    seen = np.append(0, np.bincount(index, rows.count[rated]).cumsum()) / units
    low, middle, high = rates[np.searchsorted(seen[1:], [0.16, 0.5, 0.84])]
    grid = middle + max(high - low, 1e-3) * np.sinh(np.linspace(-4, 4, _KNOTS)) / 2
    start = np.full(grid.size, np.log(rows.age[rated].min()) - 30)
    segments = np.array([start, start + grid, np.full(grid.size, np.inf)])
    models = (Mixture(draws.family, column[:, None]) for column in draws.values.T)
    density = np.mean([np.exp(rays.log_integrals(model, segments)) for model in models], axis=0)
    below = np.append(0, np.cumsum(np.diff(grid) * (density[1:] + density[:-1]) / 2))
    expected = np.interp(rates, grid, below + (1 - below[-1]) / 2)
    return float(np.maximum(seen[1:] - expected, expected - seen[:-1]).max()), float(units)
