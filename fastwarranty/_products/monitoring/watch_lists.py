"""What is watched: claims by period of sale, claims by calendar period, and their costs."""

from typing import NamedTuple

import numpy as np

from ..._data.histories import Costs
from ..._effects.claim_cells import CohortTable
from ..._effects.fitted_cells import fitted_cells
from ..._lags.in_service import InService
from ..._models.portfolio import Portfolio
from ..._support.arguments import Floats, Index
from .level_filter import Series

BATCH, CALENDAR, COST = "batch", "calendar", "cost"
_AGE_PRIOR, _BRIEF = 10, 5  # claims; periods
_FEWEST_AMOUNTS, _LEAST_SD = 3, 0.05  # in a period; of their logarithms
_FAR_SCORE = 3.7  # about where alerts begin, in standard deviations
_SURE_STEP, _TREND_SD = 3, 0.15  # likewise; of the prior on a year's trend


class PeriodTotals(NamedTuple):
    """By line, part and period. All three add up over lines and parts."""

    observed: Floats  # claims, or their amounts
    usual: Floats  # what a healthy rate multiplies
    fitted: Floats  # with all that the fit has absorbed; for amounts, their number


class ClaimLists:
    """A batch is watched with the calendar's effects left in, and a calendar period with the
    batches'. So neither is judged against a fit that has absorbed it."""

    def __init__(self, portfolio: Portfolio, served: InService, table: CohortTable) -> None:
        self.lines, self._table, sold = (
            len(portfolio.effects.lines),
            table,
            table.batch - table.first,
        )
        dates = np.minimum(table.dates - table.first, table.periods - 1)
        by_sale, by_date, frailty = [], [], 0.0
        improved = np.exp(_improvement(portfolio, table.batch))[:, None]
        self.cells = np.zeros((2, self.lines, table.periods, table.ages))
        for cells in fitted_cells(portfolio, served, table):
            # The youngest batches have only the first ages, where a family is most often wrong.
            seen, thought = (x.sum(axis=0) + _AGE_PRIOR for x in (cells.counts, cells.fitted))
            counts, usual, fitted = cells.counts, cells.usual * (seen / thought), cells.fitted
            for_batches, for_dates = usual * improved * cells.by_date, usual * cells.by_sale
            by_sale.append([self._summed(x, sold[:, None]) for x in (counts, for_batches, fitted)])
            by_date.append([self._summed(x, dates) for x in (counts, for_dates, fitted)])
            for total, own in zip(self.cells, (counts, usual * improved), strict=True):
                np.add.at(total, (table.line, sold), own)
            frailty = max(frailty, cells.frailty)
        self.totals = {
            kind: PeriodTotals(*np.moveaxis(np.array(x), 0, 2))
            for kind, x in ((BATCH, by_sale), (CALENDAR, by_date))
        }
        self._frailty, self._units = frailty, self._summed(table.units[:, None], sold[:, None])

    def _summed(self, cells: Floats | Index, period: Index) -> Floats:
        periods = self._table.periods
        places = np.broadcast_to(self._table.line[:, None] * periods + period, cells.shape)
        sums = np.bincount(places.ravel(), cells.ravel(), self.lines * periods)
        return sums.reshape(-1, periods).astype(float)

    def series(self, kind: str, axes: tuple[int, ...]) -> Series:
        """Summed over these axes."""
        table, (observed, usual, _) = self._table, self.totals[kind]
        units = self._units[:, None] if kind == BATCH else self._units[:, None].cumsum(axis=2)
        excess = self._frailty / np.maximum(units, 1)
        if table.lag.doubt is not None:
            starts = table.grid.start(np.arange(table.periods) + table.first)
            ago = -(starts + np.minimum(starts + table.grid.step, 0)) / 2 / table.lag_step
            excess = excess + (table.lag.errors(ago)[0] ** 2).sum(axis=1)
        counts, exposures, squares = (in_series(x, axes) for x in (observed, usual, excess * usual))
        return Series(counts, exposures, squares / np.maximum(exposures, 1e-300))

    def claim_sizes(self, axes: tuple[int, ...]) -> Floats:
        return np.ones(len(in_series(self.totals[BATCH].usual, axes)))


def _improvement(portfolio: Portfolio, sold: Index) -> Floats:
    """The lowest log rate that all the lines together had reached: a redesign, but no trouble."""
    effects = portfolio.effects
    if not (drift := effects.terms.get("company's drift")):
        return np.zeros(sold.size)
    path = np.pad(drift.draws[0, 0].mean(axis=1), _BRIEF // 2, "reflect")
    path = np.median(np.lib.stride_tricks.sliding_window_view(path, _BRIEF), axis=1)
    return np.minimum.accumulate(path)[sold - effects.first]


def in_series(values: Floats, axes: tuple[int, ...]) -> Floats:
    return values.sum(axis=axes).reshape(-1, values.shape[-1])


class CostLists:
    """The logarithms of amounts, less what their line, part, age and the trend account for.

    Their mean x, of precision w, goes to the filter as a count of w on an exposure of w exp(-x).
    That has the same peak and width, and errs towards silence where the amounts are few.
    """

    def __init__(self, costs: Costs, table: CohortTable, lines: int, parts: int) -> None:
        paid, grid = costs.amounts > 0, table.grid
        amounts, counts = costs.amounts[paid], costs.counts[paid]
        segment, part, age, ago = (
            costs.about.get(name, 0 * costs.amounts)[paid]
            for name in ("segment", "part", "age", "ago")
        )
        line = table.segments.group.codes[segment.astype(np.intp)]
        period = np.clip(grid.number(-np.nan_to_num(ago)) - table.first, 0, table.periods - 1)
        self._precisions, self._sums = np.zeros((2, lines, parts, table.periods))
        totals = np.zeros((3, *self._sums.shape))
        self.totals = {COST: PeriodTotals(*totals)}
        years = np.arange(table.periods) * grid.months / 12
        for k in np.unique(part.astype(np.intp)):
            own, shape = part == k, (lines, table.periods)
            cells = _Cells(line[own] * table.periods + period[own], counts[own], shape)
            logs, ages = np.log(amounts[own]), np.nan_to_num(age[own]) / (grid.year or 1)
            within = [x - cells.means(x).flat[cells.place] for x in (logs, ages)]
            by_age = (cells.counts * within[1]) @ within[0] / (cells.counts @ within[1] ** 2 + 10)
            residuals = within[0] - by_age * within[1]
            precisions = cells.precisions(residuals)
            means = cells.means(logs - by_age * ages)
            trend = _trend(means, precisions, years) * years
            levels = np.average(means - trend, 1, precisions + 1e-9 * cells.sizes + 1e-300)
            usual = levels[:, None] + trend
            self._precisions[:, k], self._sums[:, k] = precisions, precisions * (means - usual)
            smearing = np.average(np.exp(residuals * cells.widening), weights=cells.counts)
            by_cell = np.exp(usual) * cells.means(np.exp(by_age * ages)) * smearing
            totals[:, :, k] = (
                np.array([cells.means(amounts[own]), by_cell, 1 + 0 * usual]) * cells.sizes
            )

    def series(self, kind: str, axes: tuple[int, ...]) -> Series:
        claims = in_series(self.totals[kind].fitted, axes)
        precisions, sums = (in_series(x, axes) for x in (self._precisions, self._sums))
        means = sums / np.maximum(precisions, 1e-300)
        precisions = np.where(claims >= _FEWEST_AMOUNTS, precisions, 0)
        return Series(precisions, precisions * np.exp(-means), 0 * means)

    def claim_sizes(self, axes: tuple[int, ...]) -> Floats:
        """For each series, the amount that is as telling as one claim is of a rate."""
        sums = (in_series(x, axes).sum(axis=1) for x in (self.totals[COST][0], self._precisions))
        return next(sums) / np.maximum(next(sums), 1e-300) + 1e-300


class _Cells:
    """One part's amounts, by line and period."""

    def __init__(self, place: Index, counts: Floats, shape: tuple[int, int]) -> None:
        self.place, self.counts = place, counts
        self.sizes = np.bincount(place, counts, shape[0] * shape[1]).reshape(shape)
        self._rows = np.bincount(place, minlength=self.sizes.size)[place]
        # What restores the spread of residuals about their own cell's mean.
        self.widening = np.sqrt(self._rows / np.maximum(self._rows - 1, 1))

    def means(self, values: Floats) -> Floats:
        sums = np.bincount(self.place, self.counts * values, self.sizes.size)
        return sums.reshape(self.sizes.shape) / np.maximum(self.sizes, 1e-300)

    def precisions(self, residuals: Floats) -> Floats:
        """Of each cell's mean, far out in its upper tail (by Cornish and Fisher's expansion)."""
        known = (residuals * self.widening * np.sqrt(self.counts))[self._rows > 1]
        variance = (known @ known + 2) / (known.size + 2) + _LEAST_SD**2
        skew, kurtosis = ((known**k).sum() / (known.size + 2) / variance ** (k / 2) for k in (3, 4))
        sizes, z = np.maximum(self.sizes, 1), _FAR_SCORE
        wider = max(skew, 0) * (z - 1 / z) / 6 / sizes**0.5
        wider += max(kurtosis - 3, 0) * (z**2 - 3) / 24 / sizes
        return self.sizes / (variance * (1 + wider) ** 2)


def _trend(means: Floats, precisions: Floats, years: Floats) -> float:
    """The lines' common slope, beside the one step that would otherwise pass for it."""
    weights = precisions / (1 + precisions * 0.02**2)
    totals = weights.sum(axis=1, keepdims=True) + 1e-300

    def product(first: Floats, second: Floats) -> Floats:
        """Of the rows of these, about each line's means."""
        sums = (weights @ first.T) * (weights @ second.T) / totals
        return (first * second) @ weights.sum(axis=0) - sums.sum(axis=0)

    steps, slope = np.tri(years.size)[:-1], years[None]
    centred = (weights * (means - (weights * means).sum(axis=1, keepdims=True) / totals)).sum(0)
    square, across = product(slope, slope)[0] + _TREND_SD**-2, product(steps, slope)
    trend = float(centred @ years / square)
    own = np.maximum(product(steps, steps) - across**2 / square, 1e-6)
    pulls = steps @ centred - across * trend
    if not pulls.size or (scores := pulls**2 / own).max() < _SURE_STEP**2:
        return trend
    return trend - float((across * pulls / own)[scores.argmax()] / square)
