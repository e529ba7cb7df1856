"""What payments outside the cover would come to, if they went on.

Their rate is taken month by month from the end of a unit's cover, as far as the oldest units show
it, and in proportion to what each line's units cost inside the cover.
"""

import numpy as np

from ..._data.segments import joint_codes
from ..._projection.cash_flows import discount_factors
from ..._support.arguments import Floats, Index
from ..._support.day_numbers import DAYS
from .claims_paid import Entries, UnitsSold
from .provision import Provision

_MONTH = DAYS["months"]
_THIN = 0.05  # of the units: a month that fewer have reached counts as if so many had


class Goodwill:
    """From the file on this day. Arrays are by line and part, and are discounted."""

    def __init__(self, entries: Entries, sold: UnitsSold, day: float, provision: Provision) -> None:
        entries, self._sold = entries.take(entries.filed <= day), sold.take(sold.day <= day)
        self._shape, self._day, self._rate = provision.total.shape, day, provision.basis.rate
        given, sold = entries.take(entries.is_goodwill & (entries.amount != 0)), self._sold
        self.is_paid, self._given = bool(given.amount.sum() > 0 and sold.units.size), given.amount
        if not self.is_paid:
            return
        inside = entries.by_cell(self._shape, entries.amount * ~entries.is_goodwill)
        units = np.bincount(sold.line, sold.units, self._shape[0])
        self._weights = (inside + provision.total).sum(axis=1) / np.maximum(units, 1) + 1e-300
        months = (given.filed - given.sold - given.cover) / _MONTH
        self._edges = np.arange(np.floor(months.min()), np.floor(months.max()) + 2)
        month, size = (months - self._edges[0]).astype(np.intp), self._edges.size - 1
        paid = np.bincount(given.part * size + month, given.amount, self._shape[1] * size)
        weights = sold.units * self._weights[sold.line]
        reached, index = np.unique((day - sold.day - sold.cover) / _MONTH, return_inverse=True)
        exposure = np.bincount(index, weights) @ np.clip(reached[:, None] - self._edges[:-1], 0, 1)
        rates = paid.reshape(-1, size).clip(0) / np.maximum(exposure, _THIN * weights.sum())
        self._so_far = np.pad(rates.cumsum(axis=1), ((0, 0), (1, 0)))

    def _flows(self, line: Index, months: Floats, units: Floats) -> Floats:
        """By cohort, part and month ahead. `months` are those since each one's cover ended."""
        ahead = np.arange(max(self._edges[-1] - months.min(), 1) + 1)
        flows = [np.diff(np.interp(months[:, None] + ahead, self._edges, x)) for x in self._so_far]
        worth = discount_factors(self._rate, (ahead[1:] - 0.5) / 12)
        return np.stack(flows, axis=1) * worth * (units * self._weights[line])[:, None, None]

    def to_come(self, starts: Index, days: Index) -> tuple[Floats, Floats]:
        """By the periods of sale that start on these days; and within so many days ahead."""
        by_sale, due = (np.zeros((*self._shape, x.size)) for x in (starts, days))
        if not self.is_paid:
            return by_sale, due
        sold = self._sold
        period = np.maximum(starts.searchsorted(sold.day, "right") - 1, 0)
        months = (self._day - sold.day - sold.cover) / _MONTH
        rows, cohort = joint_codes([sold.line, period, np.floor(months)], months.size)
        units = np.bincount(cohort, sold.units).astype(float)
        flows = self._flows(
            sold.line[rows], np.bincount(cohort, sold.units * months) / units, units
        )
        np.add.at(by_sale.swapaxes(1, 2), (sold.line[rows], period[rows]), flows.sum(axis=2))
        within = np.clip(days / _MONTH - np.arange(flows.shape[2])[:, None], 0, 1)
        np.add.at(due, sold.line[rows], flows @ within)
        return by_sale, due

    @property
    def last_day(self) -> int:
        """Ahead, on which any is paid."""
        return int((self._edges[-1] + 2) * _MONTH + self._sold.cover.max()) if self.is_paid else 0

    def of_new_units(self, line: Index, cover: Floats, units: Floats) -> Floats:
        """`cover` is in days."""
        found = np.zeros(self._shape)
        if self.is_paid:
            np.add.at(found, line, self._flows(line, -cover / _MONTH, units).sum(axis=2))
        return found

    def factors(self, total: float, runs: int, random: np.random.Generator) -> Floats:
        """Each run's goodwill over that `total`: it is as uncertain as a count of the payments."""
        if not total > 0:
            return np.ones(runs)
        past = self._given.sum()
        variance = self._given @ self._given / past**2 * (1 + past / total)
        return random.gamma(1 / variance, variance, runs)
