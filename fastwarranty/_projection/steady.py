"""Survivors with a reading, which a forecast carries along their own rate of use."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._data.timeline import SEEN, SOLD
from .._kernels import rays
from .._kernels.draws import Draws
from .._lags.lag_distribution import BAND_WEIGHTS
from .._support.arguments import Floats
from .cohort_fft import Waiting
from .fleets import Fleet, Outlook, Rows, Task
from .survivors import Survivors

_SEGMENTS_A_TASK = 2**14


class Steady(Fleet):
    """If they are `waiting`, some may have failed already and not yet been reported."""

    def __init__(self, survivors: Survivors, outlook: Outlook, waiting: Waiting | None) -> None:
        survivors = survivors if waiting else survivors.covered(*outlook.limits)
        count, now, self.age, self.rate, self.limit = np.broadcast_arrays(
            *survivors[:4], survivors.limit(*outlook.limits)
        )
        self.waiting, end = waiting, np.minimum(now + outlook.edges[-1], self.limit)
        rows = Rows(count, now, 0, SEEN, now, end, self.age, self.rate, 0)
        if waiting:
            first = np.minimum(self.age, waiting.day / 2)
            rows = rows._replace(
                basis=SOLD, first=first, known=first, end=np.maximum(end, self.age)
            )
        super().__init__(rows, outlook, True, waiting.kernel if waiting else None)

    def tasks(self, life: Draws) -> Iterator[Task]:
        step = _SEGMENTS_A_TASK // (self.outlook.periods + 1) + 1
        for first in range(0, self.size, step):
            yield partial(self._expected, life, slice(first, first + step))

    def _expected(self, life: Draws, rows: slice) -> Floats:
        now, age, limit = self.rows.now[rows], self.age[rows], self.limit[rows]
        periods, ahead = self.outlook.periods, now + self.outlook.edges[:, None]
        # Stretches of each ray: their first and last ages, weights and slots.
        stretches = [(age[None], np.full((1, age.size), np.inf), [1], [-1])]
        stretches += [(ahead[:-1], np.minimum(ahead[1:], limit), [1] * periods, [*range(periods)])]
        if self.waiting:
            day, lag, bands = self.waiting.day, self.waiting.waits.lag, BAND_WEIGHTS.size
            for end, slot in ((age, -1), (np.minimum(age, limit), periods)):
                seen_to = np.maximum(day * lag.bands(now / day, end / day), self.rows.first[rows])
                stretches += [(seen_to, np.tile(end, (bands, 1)), [*BAND_WEIGHTS], [slot] * bands)]
        start, stop, weight, slots = map(np.concatenate, zip(*stretches, strict=True))
        stretch, row = np.nonzero(stop > start * (1 + 1e-14))
        start, stop = np.log(start[stretch, row]), np.log(stop[stretch, row])
        segments = np.array([start, start + np.log(self.rate[rows][row]), stop - start])
        weight, slots = weight[stretch].astype(float), slots[stretch].astype(np.intp)
        count = np.ascontiguousarray(self.rows.units[rows])
        return rays.expected(life, count, segments, weight, row.copy(), slots, self.outlook.slots)
