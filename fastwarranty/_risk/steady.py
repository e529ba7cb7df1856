"""Survivors with a reading, which a forecast carries along their own rate of use."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._data import Pairs
from .._data.timeline import SEEN, SOLD
from .._inference.wait import BAND_WEIGHTS
from .._kernels import rays
from .._kernels.mixture import Mixture
from .._support.checks import Flags, Floats
from .cohorts import Waiting
from .fleet import Fleet, Outlook, Rows, Task

_SEGMENTS_A_TASK = 1024


class Steady(Fleet):
    """If they are `waiting`, some may have failed already and not yet been reported."""

    def __init__(
        self, data: Pairs, chosen: Flags, outlook: Outlook, waiting: Waiting | None
    ) -> None:
        rate, (until, usage_until) = data.usage[chosen] / data.age[chosen], outlook.limits
        with np.errstate(over="ignore"):
            limit = np.minimum(until, usage_until / rate)
        columns = data.count[chosen], data.extra("now")[chosen], data.age[chosen], rate, limit
        kept = slice(None) if waiting else columns[1] < limit
        count, now, self.age, self.rate, self.limit = (column[kept] for column in columns)
        self.waiting, end = waiting, np.minimum(now + outlook.edges[-1], self.limit)
        rows = Rows(count, now, 0, SEEN, now, end, self.age, self.rate, 0)
        if waiting:
            first = np.minimum(self.age, waiting.day / 2)
            rows = rows._replace(
                basis=SOLD, first=first, known=first, end=np.maximum(end, self.age)
            )
        super().__init__(rows, outlook, True, waiting.kernel if waiting else None)

    def tasks(self, life: Mixture) -> Iterator[Task]:
        step = _SEGMENTS_A_TASK // (self.outlook.periods + 1) + 1
        for first in range(0, self.size, step):
            yield partial(self._expected, life, slice(first, first + step))

    def _expected(self, life: Mixture, rows: slice) -> Floats:
        now, age, limit = self.rows.now[rows], self.age[rows], self.limit[rows]
        periods, ahead = self.outlook.periods, now + self.outlook.edges[:, None]
        # Stretches of each ray: their first and last ages, weights and slots.
        stretches = [(age, np.full(age.size, np.inf), 1, -1)]
        stretches += [(ahead[k], np.minimum(ahead[k + 1], limit), 1, k) for k in range(periods)]
        if self.waiting:
            day, lag = self.waiting.day, self.waiting.waits.lag
            for end, slot in ((age, -1), (np.minimum(age, limit), periods)):
                seen_to = np.maximum(day * lag.bands(now / day, end / day), self.rows.first[rows])
                stretches += [(a, end, w, slot) for a, w in zip(seen_to, BAND_WEIGHTS, strict=True)]
        start, stop, weight, slots = map(np.array, zip(*stretches, strict=True))
        stretch, row = np.nonzero(stop > start * (1 + 1e-14))
        start, stop = np.log(start[stretch, row]), np.log(stop[stretch, row])
        segments = np.array([start, start + np.log(self.rate[rows][row]), stop - start])
        weight, slots = weight[stretch].astype(float), slots[stretch].astype(np.intp)
        count = np.ascontiguousarray(self.rows.units[rows])
        return rays.expected(life, count, segments, weight, row.copy(), slots, periods + 2)
