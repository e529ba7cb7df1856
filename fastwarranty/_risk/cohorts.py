"""Units known only by the day of their sale or building, whose claims reach the file late."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._data.timeline import BUILT, MOST_DAYS, SOLD
from .._inference.days import advanced, claimed_by_day, delayed, fft_size
from .._inference.waits import Calendar, Waits
from .._kernels import fleet as kernels
from .._kernels.mixture import Mixture
from .._support.checks import Floats
from .._support.errors import InputError
from .fleet import Fleet, Outlook, Rows, Task

_CELLS_A_TASK = 2**16  # draws times days


class Waiting:
    """A fleet's waits, as far ahead as a forecast looks."""

    def __init__(self, calendar: Calendar, waits: Waits, horizon: float) -> None:
        self.calendar, self.waits, self.day = calendar, waits, calendar.clock.day
        if horizon / self.day > MOST_DAYS:
            raise InputError(
                f"horizon is {horizon:g}. With waits, give at most {MOST_DAYS * self.day:g}."
            )
        self.ahead = math.ceil(horizon / self.day) + 1
        lag, delay = waits.lag.cdf(calendar.days), waits.delay.cdf(calendar.days + self.ahead)
        self.kernel = kernels.Waits(lag, delay, self.day, waits.undated, calendar.data.limits)


class Cohorts(Fleet):
    def __init__(self, waiting: Waiting, outlook: Outlook) -> None:
        self.waiting, calendar = waiting, waiting.calendar
        counts = np.array([calendar.sold, calendar.built])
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

    def tasks(self, life: Mixture) -> Iterator[Task]:
        step = _CELLS_A_TASK // (self.waiting.calendar.days + self.waiting.ahead) + 1
        for first in range(0, life.size, step):
            draws = slice(first, first + step)
            yield partial(self._expected, life.family, life.values[:, draws], life.weights[draws])

    def _expected(self, family: str, values: Floats, weights: Floats) -> Floats:
        calendar, waits, day = self.waiting.calendar, self.waiting.waits, self.waiting.day
        draws, days, ahead = Mixture(family, values), calendar.days, self.waiting.ahead
        limits, cover = self.outlook.limits, calendar.data.limits
        inside = tuple(map(min, limits, cover))
        curves = {
            ends: claimed_by_day(draws, day, days + ahead, *ends)
            for ends in {limits, cover, inside}
        }

        # The units, before any claimed, by their age today: from -ahead, for those yet to be sold.
        if_sold, if_built = calendar.unclaimed(curves[cover][:, :days], waits)
        units, unsold = np.zeros((draws.size, ahead + days)), 0.0
        if calendar.built.any():
            units[:, ahead:] = calendar.built / if_built
            unsold = float(weights @ units[:, ahead:] @ (1 - waits.delay.cdf(days)))
            units = advanced(units, waits.delay.pmf(ahead + days))
            units[:, ahead:] *= waits.undated
        units[:, ahead:] += calendar.sold / if_sold
        units *= weights[:, None]

        happened = curves[inside][:, :days]
        unreported = np.sum(units[:, ahead:] * (happened - delayed(happened, waits.lag.pmf(days))))
        # The sum over ages t of units[t] * curve[t + h], for every h at once.
        size = fft_size(2 * ahead + days)
        product = np.fft.rfft(units, size).conj() * np.fft.rfft(curves[limits], size)
        by_day = np.roll(np.fft.irfft(product.sum(axis=0), size), ahead)[: ahead + 1]
        so_far = np.interp(self.outlook.edges / day, np.arange(ahead + 1), by_day)
        return np.concatenate([np.diff(so_far), [unreported, unsold]])
