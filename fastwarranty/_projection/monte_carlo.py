"""The one simulator. A run picks a draw for all its units, and follows each from its state."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from .._kernels import simulated_claims
from .._kernels.draws import CDF, HAZARD, Draws
from .._support.arguments import Floats
from .._support.parallel import in_order, slices
from .._support.seeds import kernel_key
from .._support.stack_guard import on_ample_stack
from .cash_flows import CashFlows, Outlook
from .expectation import Expectation
from .exposure import Exposure, Tabled

_RUNS_AT_ONCE, _WORK_A_TASK, _MOST_TASKS = 2**15, 1e6, 10_000

Task = tuple[Any, ...]  # a function, and its arguments


def simulated(
    draws: Draws,
    exposures: Sequence[Exposure],
    outlook: Outlook,
    claims: float,
    runs: int,
    random: np.random.Generator,
    threads: int = 1,
    executor: Executor | None = None,
    counts_claims: bool = True,
) -> Iterator[CashFlows]:
    """Some runs at a time. `claims` are about those of a run. Unless it `counts_claims`, pro-rata
    claims may be counted by their shares."""
    method: Tally | Walk
    if Tally.suits(draws, exposures, outlook, counts_claims):
        method = Tally(draws, exposures[0], outlook)
    else:
        method = Walk(draws, exposures, outlook, claims)

    def tasks() -> Iterator[Task]:
        key = kernel_key(random)
        step = math.ceil(max(_WORK_A_TASK / method.work, runs / _MOST_TASKS))
        for first in range(0, runs, _RUNS_AT_ONCE):
            chosen = random.integers(draws.size, size=min(_RUNS_AT_ONCE, runs - first))
            task = method.prepared(chosen, random)
            for some in slices(chosen.size, step):
                yield *task(some), key, first + some.start

    return in_order(_run, tasks(), threads, executor)


@on_ample_stack
def _run(function: Callable[..., CashFlows], *arguments: Any) -> CashFlows:
    return function(*arguments)


class Walk:
    """Every claim, one after another."""

    def __init__(
        self, draws: Draws, exposures: Sequence[Exposure], outlook: Outlook, claims: float
    ) -> None:
        self.draws, self.outlook = draws, outlook
        self.tables = [each.tabled(outlook, _rate_nodes(each), None) for each in exposures]
        states = sum(t.rows.shape[1] * t.bands.size * t.nodes for t in self.tables)
        self.work = claims + states + outlook.periods + 100

    def prepared(self, chosen: np.ndarray, _: np.random.Generator) -> Callable[[slice], Task]:
        return lambda some: (walked, self.draws.take(chosen[some]), self.tables, self.outlook, 1)


def _rate_nodes(exposure: Exposure) -> int:
    """They are shifted at random, which leaves no bias, and less noise than the claims have."""
    wanted = 16 * exposure.units.sum() ** 0.25 / math.sqrt(exposure.size * exposure.bands.size)
    return 2 ** round(math.log2(min(max(wanted, 16), 1024)))


def walked(
    draws: Draws, tables: list[Tabled], outlook: Outlook, times: int, key: int, first_run: int
) -> CashFlows:
    flows = np.zeros((draws.size * times, 2, outlook.periods + 1))
    for number, table in enumerate(tables):
        # Dask unpickles arrays in place, where they may be misaligned.
        own = table._replace(rows=np.require(table.rows, None, "A"), bands=table.bands.copy())
        simulator = simulated_claims.Simulator(draws, own, outlook.cover, outlook.edges.copy())
        flows += simulator.runs((key + number) % 2**64, first_run, times)
    return CashFlows(flows[:, 0], flows[:, 1])


class Tally:
    """Like units' claims that are refunded in full or not at all need no age. So they are counted
    at once, binomial for first failures and negative binomial for repairs, and the rest placed."""

    @staticmethod
    def suits(
        draws: Draws, exposures: Sequence[Exposure], outlook: Outlook, counts_claims: bool
    ) -> bool:
        process, is_free = draws.process, outlook.cover.is_free
        if [each.size for each in exposures] != [1] or outlook.periods > 1:
            return False
        if exposures[0].lag or exposures[0].units[0] % 1:
            return False
        if is_free and not process.repeats:
            return True
        if counts_claims or not _is_new(exposures[0], outlook):
            return False
        return not process.renews and (draws.axes == 1 or not process.keeps_rates)

    def __init__(self, draws: Draws, exposure: Exposure, outlook: Outlook) -> None:
        cover = outlook.cover
        self.draws, self.cover, self.units, self.axis = draws, cover, int(exposure.units[0]), 0
        self.frailty, self.low, self.high = None, np.zeros(draws.size), np.zeros(draws.size)
        if draws.process.repairs:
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

        if self.cover.is_free:
            self.in_full = np.clip(self.draws.each_draw(CDF, *self.cover.ends), 0, 1)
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
            band = self.axis, self.low[own], self.high[own], self.frailty is not None
            return _tallied, full[some], self.draws.take(own), self.cover, *band, partly[some]

        return task


def _is_new(exposure: Exposure, outlook: Outlook) -> bool:
    """And followed for the whole of its cover."""
    is_unused = not exposure.age[0] and not np.any(exposure.claims)
    return is_unused and outlook.edges[1] >= outlook.cover.until


def _tallied(in_full: Floats, *arguments: Any) -> CashFlows:
    aligned: list[Any] = [x.copy() if isinstance(x, np.ndarray) else x for x in arguments]
    shares = np.zeros((in_full.size, 2))
    shares[:, 0] = in_full + simulated_claims.refunds(*aligned)
    return CashFlows(shares, shares)
