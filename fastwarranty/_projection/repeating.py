"""A field of units that may claim again and again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._data import AnyRows
from .._kernels import repeat_runs
from .._kernels.draws import Draws
from .._kernels.repeats import Repeaters
from .._lags.lag_distribution import BAND_WEIGHTS
from .._models import Life, view
from .._models.mean_counts import renews
from .._models.process import process_of
from .._support.arguments import Floats
from .cohort_fft import Waiting
from .exposure import Histories, histories_of, new_units, unsold
from .field import Field
from .fleets import UNSOLD, Fleet, Outlook, Task

_RATES_REACH, _FEWEST_NODES, _STATES_FOR_RATES = 5.5, 32, 8192
_WORK_A_TASK = 2e5
_OF_CLAIMS = {1: 1e-4, 2: 5e-4}  # by axes: the error allowed from fewer units or draws


class Setting(NamedTuple):
    """What all of a field's groups share."""

    axes: int
    renews: bool
    span: tuple[float, float] | None  # of the log rates of use
    cover: float  # the data's age limit
    waiting: Waiting | None


class Simulator(NamedTuple):
    kernel: Repeaters

    def simulate(self, runs: Draws, key: int, first_run: int) -> tuple[Floats, Floats]:
        return repeat_runs.futures(self.kernel, process_of(runs), key, first_run)


class Repeating(Fleet):
    def __init__(
        self, histories: Histories, outlook: Outlook, setting: Setting, most_nodes: int = 512
    ) -> None:
        self.histories, self.outlook, self.setting = histories, outlook, setting
        self.size, self.units = histories.units.size, float(histories.units.sum())
        reach = np.minimum(histories.now + outlook.edges[-1], outlook.limits[0])
        self.oldest = float(np.fmin(reach, outlook.limits[1] / histories.rate).max(initial=0))
        self.bands = BAND_WEIGHTS if histories.is_waiting else np.ones(1)
        rows = self.size * self.bands.size
        # The more rows there are, the better their errors at a limit's kink cancel.
        self.nodes = int(np.clip(_STATES_FOR_RATES // max(rows, 1), _FEWEST_NODES, most_nodes))
        self.nodes = self.nodes if np.isnan(histories.rate).any() else 1
        self.states = rows * self.nodes
        self.cost = self.states * (outlook.periods + 2) * (30 if setting.renews else 1)
        self.cost += 5000 * setting.renews

    @cached_property
    def compiled(self) -> Repeaters:
        units, now, known, window, last, claims, rate, is_waiting = self.histories
        waiting, (terms, edges, discount), ends = (
            self.setting.waiting,
            self.outlook,
            np.tile(known, (self.bands.size, 1)),
        )
        if waiting and is_waiting and now.size:
            day = waiting.day
            ends = day * waiting.waits.lag.bands(np.maximum(now, 0) / day, known / day)
        table = np.vstack([units, now, window, last, claims, np.log(rate), ends])
        span, cover = self.setting.span, self.setting.cover
        return Repeaters(table, self.bands, self.nodes, span, terms, cover, edges, discount)

    @property
    def simulator(self) -> Simulator:
        return Simulator(self.compiled)

    def copy(self, share: float, offset: float) -> Repeaters:
        """So large a share of the units, taken evenly."""
        ends = np.floor(self.histories.units.cumsum() * share + offset)
        units = np.diff(ends, prepend=0)
        some = self.histories.take(units > 0, units[units > 0])
        return Repeating(some, self.outlook, self.setting, most_nodes=_FEWEST_NODES).compiled

    def tasks(self, life: Draws) -> Iterator[Task]:
        step = int(_WORK_A_TASK / self.cost) + 1
        for first in range(0, life.size, step):
            yield partial(self._some, self.compiled, life, slice(first, first + step))

    def _some(self, kernel: Repeaters, life: Draws, draws: slice) -> Floats:
        result = np.zeros((life.size, self.outlook.slots))
        result[draws, :UNSOLD] = kernel.expected(
            process_of(Draws(life.family, life.values[:, draws]))
        )
        return result


@dataclass(frozen=True, kw_only=True)
class RepeatField(Field):
    groups: tuple[Histories, ...]
    setting: Setting

    @property
    def survivor_rows(self) -> int:
        each = (_FEWEST_NODES if np.isnan(g.rate[0]) else 1 for g in self.groups)
        return sum(g.units.size * n for g, n in zip(self.groups, each, strict=True))

    def fleets(self) -> list[Repeating]:  # type: ignore[override]
        groups = [*self.groups, new_units(self.sales, self.outlook.edges[1], self.setting.axes)]
        return [Repeating(g, self.outlook, self.setting) for g in groups if g.units.size]

    def condensed(self, level: int, threads: int, is_finer: bool = False) -> "RepeatField":
        asked = self.outlook.limits, self.outlook.edges, level, is_finer, threads
        return replace(self, groups=tuple(group.condensed(*asked) for group in self.groups))

    def aged(self, least: float, most: float) -> "RepeatField":
        ages = (np.maximum(group.now, 0) for group in self.groups)
        groups = (g.take((least <= x) & (x < most)) for g, x in zip(self.groups, ages, strict=True))
        return replace(self, groups=tuple(group for group in groups if group.units.size))

    def tolerance(self, units: float, claims: float) -> float:
        return _OF_CLAIMS[self.setting.axes] * claims


def repeat_field(
    life: Life, data: AnyRows | None, sales: Floats, outlook: Outlook, waiting: Waiting | None
) -> RepeatField:
    process, span = process_of(view(life).thinned(64)), None
    mu, sigma = process.traits[2:4]
    if sigma.max() < 2 * sigma.min():  # fixed nodes keep claims smooth from draw to draw
        span = float((mu - _RATES_REACH * sigma).min()), float((mu + _RATES_REACH * sigma).max())
    cover, claimed = (
        data.limits[0] if data else math.inf,
        waiting.calendar.predicted(life) if waiting else None,
    )
    setting = Setting(view(life).axes, renews(view(life).mixture), span, cover, waiting)
    groups = []
    for group in histories_of(data, waiting, claimed) if data else ():
        reach = np.fmin(outlook.limits[0], outlook.limits[1] / group.rate)
        late = waiting.longest_lag if waiting and group.is_waiting else 0
        # Only a part that renews needs the last claim's age, and only another their number.
        group = group._replace(
            last=group.last * setting.renews,
            claims=group.claims * ("repaired(" in view(life).mixture.family),
        )
        groups.append(group.take(group.now < reach + late))
    stock = unsold(waiting, claimed) if waiting and claimed is not None else 0
    kept = tuple(group for group in groups if group.units.size)
    return RepeatField(outlook, sales, waiting=waiting, unsold=stock, groups=kept, setting=setting)
