"""Every unit that may still claim."""

import operator
from dataclasses import dataclass, replace

import numpy as np

from .._data import AnyRows, Pairs
from .._kernels.draws import Draws
from .._support.arguments import Floats
from .._support.parallel import in_order
from .bands import limits_in
from .cohort_fft import Cohorts, Waiting
from .fleets import CLAIMS, Fleet, KnownAges, Outlook
from .steady import Steady
from .survivors import NOBODY, Survivors, with_readings, without_readings

_GROUPS = ("unread", "read", "read_and_waiting")
_OF_UNITS, _OF_CLAIMS = 5e-8, 1e-5


@dataclass(frozen=True)
class Field:
    outlook: Outlook
    sales: Floats  # planned, for each of the first periods
    unread: Survivors = NOBODY
    read: Survivors = NOBODY
    read_and_waiting: Survivors = NOBODY
    waiting: Waiting | None = None  # it also holds the units known only by their dates
    unsold: float = 0  # where no fleet counts them
    ages: tuple[float, float] = (0, np.inf)  # of the units known only by their dates

    @property
    def survivor_rows(self) -> int:
        return self.unread.units.size + self.read.units.size + self.read_and_waiting.units.size

    def fleets(self) -> list[Fleet]:
        outlook, waiting = self.outlook, self.waiting
        fleets = [
            KnownAges(self.unread, self.sales, outlook),
            *([Cohorts(waiting, outlook, self.ages)] if waiting else []),
            Steady(self.read, outlook, None),
            Steady(self.read_and_waiting, outlook, waiting),
        ]
        return [fleet for fleet in fleets if fleet.size]

    def condensed(self, level: int, threads: int, is_finer: bool = False) -> "Field":
        asked = self.outlook.limits, self.outlook.edges, level, is_finer, threads
        return replace(self, **{name: getattr(self, name).condensed(*asked) for name in _GROUPS})

    def aged(self, least: float, most: float) -> "Field":
        """The units that started from `least` to just under `most` ago."""
        groups = {name: getattr(self, name).aged(least, most) for name in _GROUPS}
        return replace(self, ages=(least, most), **groups)

    def tolerance(self, units: float, claims: float) -> float:
        """How far shortcuts may move the claims up to any period's end."""
        return min(_OF_UNITS * units, _OF_CLAIMS * claims)


def field_of(
    data: AnyRows | None, sales: Floats, outlook: Outlook, waiting: Waiting | None
) -> Field:
    if data is None:
        return Field(outlook, sales)
    left, read, read_and_waiting = ~data.failed, NOBODY, NOBODY
    if waiting:
        left &= ~(waiting.calendar.in_cohorts | waiting.calendar.steady)
    if isinstance(data, Pairs) and data.steady:
        read = with_readings(data, left & (has_reading := data.has_reading)).covered(
            *outlook.limits
        )
        read_and_waiting = with_readings(data, waiting.calendar.steady) if waiting else NOBODY
        left &= ~has_reading
    unread = without_readings(data, left).covered(*outlook.limits)
    return Field(outlook, sales, unread, read, read_and_waiting, waiting)


def refunds(field: Field, draws: Draws, threads: int) -> Floats:
    """For each draw, the shares refunded in each period, and on claims not yet reported."""
    paid = np.zeros((draws.size, field.outlook.periods + 1))
    for terms, weight, _ in limits_in(field.outlook.terms):
        outlook = field.outlook._replace(terms=terms)
        fleets = replace(field, outlook=outlook).fleets()
        paid += weight * by_draw(fleets, outlook, draws, threads)[:, CLAIMS]
    return paid


def by_draw(fleets: list[Fleet], outlook: Outlook, draws: Draws, threads: int) -> Floats:
    """What the fleets expect, with a row for each draw."""
    tasks = [(task,) for fleet in fleets for task in fleet.tasks(draws)]
    parts = in_order(operator.call, tasks, threads if len(tasks) > 1 else 1)
    return sum(parts, np.zeros((draws.size, outlook.slots)))
