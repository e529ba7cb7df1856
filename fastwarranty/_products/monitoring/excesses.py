"""The periods of some series that are too high: alone, or in a run."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..._support.arguments import Flags, Floats
from .level_filter import Judgement, LevelFilter, Series

_RUNS = np.array([2, 3, 4, 6, 9, 12, 18])
_LEAST_RATIO, _FEWEST_CLAIMS, _MOST_EASING = 1.1, 3, 5
_WALK_MARGIN = 1.15  # as the filter's walks are a factor of 2 apart
_ENDED = 2  # the log odds at which a run is taken to be over
_DISTINCT_RUNS = 3  # runs from one period overlap, and come to no more than so many tests


class Excess(NamedTuple):
    row: int
    first: int
    last: int
    p_value: float


def excesses(
    series: Series, false_alarms: float, for_runs: float, scale: float
) -> tuple[list[Excess], Floats]:
    """And every period's healthy rate. The chance of a false alarm is shared equally among the
    periods, with a part of it `for_runs`."""
    levels = LevelFilter(series, scale)
    judged, found = levels.first_judgement(), list[Excess]()
    tests = max(int(np.count_nonzero(series.exposures)), 1)
    rates, limit = judged.rate.copy(), (1 - for_runs) * false_alarms / tests
    # A high period can hide its neighbours, so each that is found is taken out before the next.
    # The limit then eases, as in Benjamini and Hochberg's rule. That adds no first alarm.
    while True:
        is_high = judged.p_value < limit * min(1 + len(found), _MOST_EASING)
        if not (is_high := is_high & _matters(*series[:2], judged.rate)).any():
            break
        rows = np.flatnonzero(is_high.any(axis=1))
        for row, period in np.argwhere(is_high).tolist():
            found.append(Excess(row, period, period, float(judged.p_value[row, period])))
        series = series.without(is_high)
        for old, new in zip(judged, levels.judgement(series, rows), strict=True):
            old[rows] = new
        rates = np.where((series.exposures > 0) | is_high, judged.rate, rates)
    for run in _runs(series, judged, for_runs * false_alarms / tests / _DISTINCT_RUNS):
        start = run.row, run.first
        level = judged.past_level[start] + judged.scatter[start] ** 2 / 2
        rates[run.row, run.first : run.last + 1] = np.exp(level)
        found.append(run)
    return found, rates


def _matters(counts: Floats, exposures: Floats, rates: Floats) -> Flags:
    return (exposures > 0) & (
        counts >= np.maximum(_LEAST_RATIO * exposures * rates, _FEWEST_CLAIMS)
    )


def _runs(series: Series, judged: Judgement, limit: float) -> Iterator[Excess]:
    """Each against the level that the periods before it had reached, in a normal approximation."""
    periods = series.counts.shape[1]
    starts = np.arange(periods)[:, None]
    ends = np.minimum(starts + _RUNS, periods)

    def summed(values: Floats) -> Floats:
        so_far = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
        return so_far[:, ends] - so_far[:, starts]

    level, doubt, scatter, walk = (x[..., None] for x in judged[2:])
    weights, counts = series.exposures / (series.exposures.max() or 1), summed(series.counts)
    total, exposures = np.maximum(summed(weights), 1e-100), summed(series.exposures)
    # Each step of the walk moves the part of the run that follows it.
    left = weights.sum(axis=1, keepdims=True) - weights.cumsum(axis=1) + weights
    after = np.pad(left, ((0, 0), (0, 1)))[:, ends]
    steps = summed(left**2) - 2 * after * summed(left) + (ends - starts) * after**2
    variance = doubt + (_WALK_MARGIN * walk / total) ** 2 * np.maximum(steps, total**2)
    variance += (
        scatter**2 * summed(weights**2) + summed(weights * series.excess**0.5) ** 2
    ) / total**2
    is_high = _matters(counts, exposures, np.exp(level + scatter**2 / 2))
    is_high &= series.exposures[..., None] > 0
    means = np.maximum(exposures * np.exp(level), 1e-100)
    counts = np.where(is_high, np.maximum(counts - 0.5, 1.01 * means), 2 * means)
    gaps = np.log(counts / means)
    variance += gaps**2 / (2 * (counts * gaps - counts + means))  # which gives Poisson's deviance
    scores = is_high * (gaps - scatter**2 / 2) / np.sqrt(variance)
    while (best := scores.max(initial=0)) > -NormalDist().inv_cdf(limit):
        row, first, length = map(int, np.unravel_index(scores.argmax(), scores.shape))
        usual = series.exposures[row] * np.exp(level[row, first, 0])
        gap, spread = gaps[row, first, length], scatter[row, first, 0]
        gains = (series.counts[row] - usual * np.expm1(gap) / gap) / (1 + usual * spread**2)
        so_far = gap * gains[first:].cumsum()  # a log likelihood, for each last period
        is_over = so_far.max() - so_far[-1] > _ENDED
        last = first + int(so_far.argmax()) if is_over else int(np.flatnonzero(usual)[-1])

        scores[row] *= (starts > last) | (ends <= first)
        first += int(np.append(0, so_far[: last - first]).argmin())
        yield Excess(row, first, last, math.erfc(best / 2**0.5) / 2)
