"""One part's claims on a unit of each vintage, from the engine, and the cohorts that they serve.

The engine projects the real units of all lines together, with their states, under the part's own
life. Lines and effects only scale what it finds.
"""

from typing import NamedTuple

import numpy as np

from .._data import Experience
from .._data.segments import joint_codes
from .._kernels.draws import CDF
from .._lags.in_service import Sales
from .._models import Life, view
from .._models.mean_counts import counted, frailties
from .._models.portfolio import paired
from .._support.arguments import Floats, Index
from .cash_flows import Outlook
from .engine import Projection
from .exposure import Exposure, unread_rate
from .in_force import has_left, in_force, pipeline_of


class Cohorts(NamedTuple):
    """Units of one segment and vintage."""

    segment: Index
    vintage: Index
    weight: Floats  # their number, with each claim so far counting as the frailty more
    youngest: Floats
    oldest: Floats

    def take(self, rows: Index) -> "Cohorts":
        return Cohorts._make(np.take(column, rows) for column in self)


class UnitProfiles:
    def __init__(
        self,
        life: Life,
        data: Experience | None,
        sales: Sales,
        outlook: Outlook,
        draws: int,
        threads: int,
    ) -> None:
        it, self.outlook = view(life), outlook
        picks, self._places = np.unique(paired(it.sampled.size, draws), return_inverse=True)
        self.life: Life = Life(
            it.name, it.weighted, sampled=it.sampled.take(picks), kink=it.kink, observed=it.observed
        )
        self.repeats = it.process.repeats
        self.frailty = float(frailties(it.sampled).mean())
        self.cohorts = self._cohorts(data, sales)
        data = data and _all_alike(data)
        pipeline = pipeline_of(self.life, data, False)
        units = in_force(self.life, data, outlook, pipeline) if data else []
        ahead, index = np.unique(sales.ahead, return_inverse=True)
        new = np.bincount(index, sales.units).astype(float)
        units.append(Exposure(new, 0 - ahead, rate=unread_rate(it.axes)))
        self.projection = Projection(self.life, units, outlook, pipeline, threads)

    def _cohorts(self, data: Experience | None, sales: Sales) -> Cohorts:
        """A unit whose record has ended is aged as the engine has it, from there."""
        found = [(sales.units, -sales.ahead, sales.segment)]
        if data:
            rows = ~data.failed & ~has_left(data, data["gone"])
            found.append((data.count[rows], data["now"][rows], data["segment"][rows]))
        if data and self.repeats and (histories := data.histories):
            rows = ~has_left(data, histories["gone"])
            weight = histories.count * (1 + self.frailty * histories.each)
            found.append((weight[rows], histories.end[rows], histories["segment"][rows]))
        elif data and self.repeats and not data.departed:
            rows, weight = data.failed & (data.age > 0), data.count * (1 + self.frailty)
            found.append((weight[rows], data["now"][rows], data["segment"][rows]))
        weight, age, segment = map(np.concatenate, zip(*found, strict=True))
        vintage = self.outlook.vintages.searchsorted(age, "right")
        firsts, cohort = joint_codes([segment.astype(np.intp), vintage], age.size)
        youngest, oldest = age[firsts], age[firsts]
        np.minimum.at(youngest, cohort, age)
        np.maximum.at(oldest, cohort, age)
        weight = np.bincount(cohort, weight).astype(float)
        return Cohorts(segment[firsts].astype(np.intp), vintage[firsts], weight, youngest, oldest)

    def by_draw(self, draws: int) -> tuple[Floats, Floats]:
        """The claims of a unit's weight and their shares: by vintage, period and draw. They are
        scaled so that their means are the engine's over all the life's draws."""
        cohorts, projection = self.cohorts, self.projection
        weights = np.bincount(cohorts.vintage, cohorts.weight, self.outlook.vintages.size + 1)
        found = []
        flows = projection.under(self._places[:draws], by_vintage=True)
        for each, exact in zip(flows, projection.expected, strict=True):
            mean, each = each.mean(axis=0), np.moveaxis(each, 0, -1)
            ratios = np.divide(
                each, mean[..., None], np.ones(each.shape), where=mean[..., None] > 0
            )
            found.append(ratios * (exact / np.maximum(weights, 1e-300)[:, None])[..., None])
        return found[0], found[1]

    def so_far(self, ages: Floats) -> Floats:
        """A new unit's claims by these ages, roughly."""
        draws, limit = counted(view(self.life).thinned(16)), self.outlook.cover.usage_until
        ages = np.maximum(ages, 0)
        return np.median(draws.by_draw(CDF, ages, np.full(ages.size, limit)), axis=0)


def _all_alike(data: Experience) -> Experience:
    """A unit past a shorter cover of its own is as one with no more claims under the longest. Only
    the others of its vintage count, and their claims a unit then come out right."""
    if data.has_own_covers:
        age = np.minimum(data["now"], data.limits[0])
        age = np.where(data.failed | data.has_reading, data.age, age)
        usage = float(np.max(data.limits_of(data["segment"])[1]))
        data = data.with_rows(data.columns | {"age": age})
        data = data.replace(cover=(data.limits[0], usage)[: data.axes])
    return data.replace(segments=None).without("segment")
