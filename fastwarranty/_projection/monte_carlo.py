"""The one simulator. A run picks a draw for all its units, and follows each from its state."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from .._kernels import refunds, simulated_claims
from .._kernels.draws import CDF, HAZARD, Draws
from .._models.mean_counts import rough_counts
from .._models.process import Role
from .._support.arguments import Floats
from .._support.parallel import in_order, slices
from .._support.seeds import generator, kernel_key
from .._support.stack_guard import on_ample_stack
from .._terms import Cover
from .cash_flows import CashFlows, Outlook
from .expectation import Expectation
from .exposure import Exposure
from .lots import Lot
from .severity import Severity

_RUNS_AT_ONCE, _WORK_A_TASK, _MOST_TASKS = 2**15, 1e6, 10_000
_FEWEST_RUNS, _CELLS_A_TASK, _BYTES_IN_FLIGHT = 64, 2**20, 2**27
_MANY_REPEATS = 1000

Task = tuple[Any, ...]  # a function, and its arguments


class Simulated(NamedTuple):
    """By run and cover. Money counts a claim's mean cost as 1."""

    flows: Floats  # the claims and then the payments, in each period and then not yet reported
    worth: Floats  # the payments' present value

    @property
    def first(self) -> CashFlows:
        return CashFlows(self.flows[:, 0, 0], self.flows[:, 0, 1])


def simulated(
    method: "Tally | Walk",
    runs: int,
    random: np.random.Generator,
    threads: int = 1,
    executor: Executor | None = None,
) -> Iterator[Simulated]:
    """Some runs at a time. A run's draw depends on the seed alone, whatever the method."""

    def tasks() -> Iterator[Task]:
        key, own = kernel_key(random), random
        step = math.ceil(max(_WORK_A_TASK / method.work, runs / _MOST_TASKS, method.fewest_runs))
        for first in range(0, runs, _RUNS_AT_ONCE):
            own = generator(key, first) if first else own
            chosen = own.integers(method.size, size=min(_RUNS_AT_ONCE, runs - first))
            task = method.prepared(chosen, own)
            for some in slices(chosen.size, min(step, method.most_runs)):
                yield *task(some), key, first + some.start

    return in_order(_run, tasks(), threads, executor, _BYTES_IN_FLIGHT // method.bytes)


@on_ample_stack
def _run(function: Callable[..., Simulated], *arguments: Any) -> Simulated:
    return function(*arguments)


class Walk:
    """Every claim, one after another. `claims` are about those of a run. With a `severity`, each
    run has its own chances for the past amounts, and only the payments are wanted."""

    def __init__(
        self,
        lots: Sequence[Lot],
        outlook: Outlook,
        claims: float = 0,
        severity: Severity | None = None,
    ) -> None:
        self.lots, self.outlook, self.size = lots, outlook, lots[0].draws.size
        self.severity = severity
        self.tables = [lot.exposure.tabled(0, _rate_nodes(lot.exposure)) for lot in lots]
        states = sum(t.rows.shape[1] * t.bands.size * t.nodes for t in self.tables)
        self.work = claims + states + outlook.periods + 100
        # Runs share the work of laying many rows out, and of sending them to a worker.
        self.fewest_runs = _FEWEST_RUNS if claims < 10 * states else 1
        self.most_runs = _CELLS_A_TASK // (outlook.periods * len(lots[0].covers)) + 1
        self.bytes = sum(t.rows.nbytes for t in self.tables) + outlook.money.amounts.values.nbytes

    def prepared(self, chosen: np.ndarray, random: np.random.Generator) -> Callable[[slice], Task]:
        cost = self.severity
        chances = cost.chances(chosen.size, random) if cost and not cost.is_fixed else None

        def task(some: slice) -> Task:
            groups = () if cost is None or chances is None else (chances[some], cost.groups.sizes)
            return walked, self.of_draws(chosen[some]), self.outlook, groups, not cost, 1

        return task

    def of_draws(self, chosen: np.ndarray) -> list[Task]:
        lots = (lot.of_draws(chosen) for lot in self.lots)
        return [(x.draws, t, x.covers, x.factors) for x, t in zip(lots, self.tables, strict=True)]


def _rate_nodes(exposure: Exposure) -> int:
    """They are shifted at random, which leaves no bias, and less noise than the claims have."""
    wanted = 16 * exposure.units.sum() ** 0.25 / math.sqrt(exposure.size * exposure.bands.size)
    return 2 ** round(math.log2(min(max(wanted, 16), 1024)))


def walked(
    lots: list[Task],
    outlook: Outlook,
    groups: Task,
    counts: bool,
    times: int,
    key: int,
    first_run: int,
) -> Simulated:
    total: Any = ()
    chances, sizes = map(np.copy, groups) if groups else (None, None)
    for number, (draws, table, covers, factors) in enumerate(lots):
        # Dask unpickles arrays in place, where they may be misaligned.
        own = table._replace(rows=np.require(table.rows, None, "A"), bands=table.bands.copy())
        given = covers, outlook.edges.copy(), outlook.money, factors and factors.aligned()
        simulator = simulated_claims.Simulator(draws, own, *given)
        keys = (key + number) % 2**64, first_run
        found = simulator.runs(*keys, times, chances, sizes, counts)
        total = tuple(map(np.add, total, found)) if number else found
    return Simulated(*total)


def method_for(
    draws: Draws, exposures: Sequence[Exposure], outlook: Outlook, claims: float, counts: bool
) -> "Tally | Walk":
    """Unless it `counts` them, pro-rata claims may be counted by their shares."""
    if Tally.suits(draws, exposures, outlook, counts):
        return Tally(draws, exposures[0], outlook)
    return Walk([Lot(draws, each, (outlook.cover,)) for each in exposures], outlook, claims)


class Tally:
    """Like units' claims that are refunded in full or not at all need no age. So they are counted
    at once, binomial for first failures and negative binomial for repairs, and the rest placed.
    Where a claim bears on the next, the units that claim at all are counted, and then followed."""

    fewest_runs, most_runs, bytes = 1, _RUNS_AT_ONCE, 1

    @staticmethod
    def suits(
        draws: Draws, exposures: Sequence[Exposure], outlook: Outlook, counts_claims: bool
    ) -> bool:
        process, is_free = draws.process, outlook.cover.is_free
        if (
            [each.size for each in exposures] != [1]
            or outlook.periods > 1
            or not outlook.cover.is_plain
        ):
            return False
        if exposures[0].lag or exposures[0].units[0] % 1:
            return False
        if is_free and not process.repeats:
            return True
        if counts_claims or not _is_new(exposures[0], outlook):
            return False
        return not _follows_units(draws) or _has_few_repeats(draws, outlook.cover)

    def __init__(self, draws: Draws, exposure: Exposure, outlook: Outlook) -> None:
        cover = outlook.cover
        self.draws, self.cover, self.units, self.axis = draws, cover, int(exposure.units[0]), 0
        self.size = draws.size
        self.frailty, self.low, self.high = None, np.zeros(draws.size), np.zeros(draws.size)
        self.how = refunds.WITH_REPEATS if _follows_units(draws) else refunds.AS_FIRST
        if draws.process.repairs and not _follows_units(draws):
            self.how = refunds.EVENLY
            # With no frailty, the hazard is the expected count, and claims lie evenly along it.
            values, place = draws.values.copy(), draws.process.branches[0].values
            self.frailty, values[place] = np.maximum(values[place], 1e-20), 0
            self.draws = Draws(draws.process, values)
            self.low, self.high = (self.draws.each_draw(HAZARD, t, t) for t in cover.bands[0])
            self.in_full, self.partly = self.low, np.maximum(self.high - self.low, 0)
        elif cover.is_free and not _is_new(exposure, outlook):
            one = Expectation(draws.process, (exposure._replace(units=np.ones(1)),), outlook)
            self.in_full = one.by_draw(draws)[:, 0].sum(axis=(1, 2)).clip(0, 1)
            self.partly = np.zeros(draws.size)
        else:
            self._take_first_failures()
        self.work = self.units * float(self.partly.mean()) + 1

    def _take_first_failures(self) -> None:
        def hazard(age: float, usage: float) -> Floats:
            return np.minimum(self.draws.each_draw(HAZARD, age, usage), 1e3)

        is_followed = self.how == refunds.WITH_REPEATS
        if self.cover.is_free and not is_followed:
            self.in_full = np.clip(self.draws.each_draw(CDF, *self.cover.ends), 0, 1)
        elif self.draws.axes == 1 and is_followed:
            self.in_full, self.high = self.low, hazard(self.cover.until, self.cover.until)
        elif self.draws.axes == 1:
            self.low, self.high = (hazard(time, time) for time in self.cover.bands[0])
            self.in_full = -np.expm1(-self.low)
        else:  # the units inside the tighter limit are placed
            hazards = [hazard(self.cover.until, 0), hazard(0, self.cover.usage_until)]
            self.axis = int(np.argmin([-np.expm1(-each).mean() for each in hazards]))
            self.in_full, self.high = self.low, hazards[self.axis]
        self.partly = -np.expm1(np.minimum(self.low - self.high, 0))

    def prepared(self, chosen: np.ndarray, random: np.random.Generator) -> Callable[[slice], Task]:
        if self.frailty is None:
            full = random.binomial(self.units, self.in_full[chosen])
            partly = random.binomial(self.units - full, self.partly[chosen])
        else:
            level = random.gamma(self.units / self.frailty[chosen], self.frailty[chosen])
            means = level * np.array([self.in_full[chosen], self.partly[chosen]])
            full, partly = random.poisson(np.minimum(means, 1e18))

        def task(some: slice) -> Task:
            own = chosen[some]
            band = self.axis, self.low[own], self.high[own], self.how
            return _tallied, full[some], self.draws.take(own), self.cover[:4], *band, partly[some]

        return task


def _follows_units(draws: Draws) -> bool:
    process = draws.process
    return process.repeats and (draws.axes == 2 or not process.only(Role.REPAIR))


def _has_few_repeats(draws: Draws, cover: Cover) -> bool:
    """Under every draw, so that single precision can tell each claim from the last."""
    early = draws.each_draw(CDF, *np.divide(cover.ends, _MANY_REPEATS)).max()
    is_few = not draws.process.repairs or rough_counts(draws, *cover.ends).max() < _MANY_REPEATS
    return bool(early < 0.1 and is_few and cover.until < math.inf)


def _is_new(exposure: Exposure, outlook: Outlook) -> bool:
    """And followed for the whole of its cover."""
    is_unused = not exposure.age[0] and not np.any(exposure.claims)
    return is_unused and outlook.edges[1] >= outlook.cover.until


def _tallied(in_full: Floats, *arguments: Any) -> Simulated:
    aligned: list[Any] = [x.copy() if isinstance(x, np.ndarray) else x for x in arguments]
    flows, worth = np.zeros((in_full.size, 1, 2, 2)), in_full + refunds.summed(*aligned)
    flows[:, 0, 0, 0] = flows[:, 0, 1, 0] = worth
    return Simulated(flows, worth[:, None])
