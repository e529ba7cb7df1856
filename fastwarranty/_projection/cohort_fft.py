"""Units known only by the day of their sale or building, whose claims reach the file late."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._data.timeline import BUILT, MOST_DAYS, SOLD
from .._kernels import fleet as kernels
from .._kernels.draws import Draws
from .._lags.cohorts import Calendar, Waits
from .._lags.daily import advanced, claimed_by_day, delayed, fft_size
from .._support.arguments import Floats
from .._support.errors import InputError
from .fleets import Fleet, Outlook, Rows, Task

_CELLS_A_TASK = 2**16  # draws times days


class Waiting:
    """A fleet's waits, as far ahead as a forecast looks."""

    def __init__(
        self, calendar: Calendar, waits: Waits, horizon: float, counts_stock: bool
    ) -> None:
        self.calendar, self.waits, self.day = calendar, waits, calendar.clock.day
        if horizon / self.day > MOST_DAYS:
            raise InputError(
                f"horizon is {horizon:g}. With waits, give at most {MOST_DAYS * self.day:g}."
            )
        self.ahead = math.ceil(horizon / self.day) + 1
        lag, delay = waits.lag.cdf(calendar.days), waits.delay.cdf(calendar.days + self.ahead)
        self.counts_stock, cover = counts_stock, calendar.data.limits
        self.longest_lag = (np.searchsorted(lag, 1 - 1e-6) + 1) * self.day
        self.kernel = kernels.Waits(lag, delay, self.day, waits.undated, cover, counts_stock)


class Cohorts(Fleet):
    def __init__(self, waiting: Waiting, outlook: Outlook, ages: tuple[float, float]) -> None:
        self.waiting, calendar = waiting, waiting.calendar
        today = np.arange(calendar.days) * waiting.day
        self.is_chosen = (ages[0] <= today) & (today < ages[1])
        counts = np.array([calendar.sold * self.is_chosen, calendar.built])
        is_built, days = np.nonzero(counts)
        now, new = days.astype(float) * waiting.day, np.zeros(days.size)
        # Past failures are drawn too, to tell the units with no claim in the file from the rest.
        end = np.maximum(
            np.minimum(now + outlook.edges[-1], outlook.limits[0]),
            np.minimum(now, calendar.data.limits[0]),
        )
        basis = np.where(is_built, float(BUILT), float(SOLD))
        rows = Rows(counts[is_built, days], now, 0, basis, new, end, new, 0, 0)
        super().__init__(rows, outlook, False, waiting.kernel)
        self.cost = 20 * (calendar.days + waiting.ahead)

    def tasks(self, life: Draws) -> Iterator[Task]:
        step = _CELLS_A_TASK // (self.waiting.calendar.days + self.waiting.ahead) + 1
        for first in range(0, life.size, step):
            yield partial(self._some, life, slice(first, first + step))

    def _some(self, life: Draws, draws: slice) -> Floats:
        result = np.zeros((life.size, self.outlook.slots))
        result[draws] = self._expected(Draws(life.family, life.values[:, draws]))
        return result

    def _expected(self, draws: Draws) -> Floats:
        calendar, waits, day = self.waiting.calendar, self.waiting.waits, self.waiting.day
        days, ahead = calendar.days, self.waiting.ahead
        limits, cover = self.outlook.limits, calendar.data.limits
        inside = tuple(map(min, limits, cover))
        curves = {
            ends: claimed_by_day(draws, day, days + ahead, *ends)
            for ends in {limits, cover, inside}
        }

        # The units, before any claimed, by their age today: from -ahead, for those yet to be sold.
        if_sold, if_built = calendar.unclaimed(curves[cover][:, :days], waits)
        units, unsold = np.zeros((draws.size, ahead + days)), np.zeros(draws.size)
        if calendar.built.any():
            units[:, ahead:] = calendar.built / if_built
            unsold = np.einsum("nt,t", units[:, ahead:], 1 - waits.delay.cdf(days))
            units = advanced(units, waits.delay.pmf(ahead + days))
            units[:, ahead:] *= waits.undated
        units[:, ahead:] += calendar.sold / if_sold
        units[:, ahead:] *= self.is_chosen
        units[:, :ahead] *= self.waiting.counts_stock

        happened = curves[inside][:, :days]
        pending = happened - delayed(happened, waits.lag.pmf(days))
        unreported = np.einsum("nt,nt->n", units[:, ahead:], pending)
        # The sum over ages t of units[t] * curve[t + h], for every h at once.
        size = fft_size(2 * ahead + days)
        product = np.fft.rfft(units, size).conj() * np.fft.rfft(curves[limits], size)
        by_day = np.roll(np.fft.irfft(product, size), ahead, axis=1)[:, : ahead + 1]
        ends, every_day = self.outlook.edges / day, np.arange(ahead + 1)
        so_far = np.array([np.interp(ends, every_day, each) for each in by_day])
        squares = self._squares(curves[limits], pending, if_sold, if_built)
        return np.column_stack([np.diff(so_far), unreported, unsold, squares])

    def _squares(self, curve: Floats, pending: Floats, if_sold: Floats, if_built: Floats) -> Floats:
        """The sum over units of the chance of a claim, squared."""
        calendar, waits, days = self.waiting.calendar, self.waiting.waits, pending.shape[1]
        span = round(self.outlook.edges[-1] / self.waiting.day)
        by_age = curve[:, span : span + days] - curve[:, :days] + pending
        squares = np.einsum("nt,t", (by_age / if_sold) ** 2, calendar.sold)
        if calendar.built.any():
            from_unsold = np.hstack(
                [curve[:, :span] * self.waiting.counts_stock, waits.undated * by_age]
            )
            by_building = delayed(from_unsold, waits.delay.pmf(span + days))[:, span:]
            squares += np.einsum("nt,t", (by_building / if_built) ** 2, calendar.built)
        return squares
