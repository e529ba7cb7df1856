"""The distribution of a batch's total payout."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import claims
from .._kernels.draws import CDF, HAZARD, Draws
from .._models import Life, view
from .._projection.bands import typical_share
from .._projection.batches import repeat_refunds, repeat_tasks
from .._projection.fleets import all_terms
from .._projection.severity import claim_cost_of
from .._support import size_limits
from .._support.arguments import Floats, number, probabilities, whole
from .._support.errors import InputError, warn
from .._support.notebook import html_table
from .._support.parallel import check_threads, in_order, progress_bar
from .._support.seeds import Seed, generator, kernel_key, settle_seed
from .._support.signatures import quantiles
from .._support.stack_guard import on_ample_stack
from .._terms import Warranty, Warranty2D, single_terms
from .design.valuation import warn_of_extrapolation

_RUNS_AT_ONCE = 2**15
_CLAIMS_A_TASK = 1e6
_MOST_TASKS = 10_000


@dataclass(frozen=True, eq=False)
class Simulation:
    """`totals` holds each run's payout, and `seed` repeats them."""

    totals: Floats
    seed: int

    @property
    def mean(self) -> float:
        return float(self.totals.mean())

    @property
    def standard_error(self) -> float:
        """The Monte Carlo error of the mean."""
        return float(self.totals.std(ddof=1) / math.sqrt(self.totals.size))

    @quantiles
    def quantile(self, q: ArrayLike) -> Any:
        """The payout that is not exceeded with probability q."""
        return np.quantile(self.totals, check_tail(q, self.totals.size))

    def tail_mean(self, q: float) -> float:
        """The mean of the worst 1 - q of the runs: the expected shortfall."""
        q = number("q", q, at_least=0, below=1)
        edge = np.quantile(self.totals, check_tail(q, self.totals.size), method="inverted_cdf")
        return float(edge + np.maximum(self.totals - edge, 0).mean() / (1 - q))

    def _repr_html_(self) -> str:
        rows = [("mean", self.mean), ("standard error", self.standard_error)]
        levels = [q for q in (0.5, 0.95, 0.995) if (1 - q) * self.totals.size >= 5]
        rows += [(f"{100 * q:g}% quantile", self.quantile(q)) for q in levels]
        return html_table(f"Payouts in {self.totals.size:,} runs", rows)


def check_tail(q: ArrayLike, runs: int) -> Floats:
    shares = probabilities("q", q)
    tail = np.minimum(shares, 1 - shares)
    thinnest = np.min(tail, where=tail > 0, initial=np.inf)
    if thinnest * runs < 4.99:
        warn(
            f"Fewer than 5 of the {runs:,} runs lie in a tail of {thinnest:.3g}, so its quantile "
            f"is rough. Use {50 / thinnest:,.0f} runs or more."
        )
    return shares


@on_ample_stack
def simulate(
    life: Life,
    warranty: Warranty | Warranty2D,
    price: float | None = None,
    units: int | None = None,
    runs: int = 10_000,
    seed: Seed = None,
    threads: int | None = 1,
    executor: Executor | None = None,
    *,
    progress: bool = False,
    claim_cost: ArrayLike | None = None,
) -> Simulation:
    """Total refunds on `units` new units, `runs` times over.

    One posterior draw serves all the units of a run. A seed gives the same totals on any number
    of threads and on any concurrent.futures executor. `claim_cost` takes the place of the price:
    a number, or past amounts to resample.
    """
    terms = single_terms(warranty, view(life).axes)
    if not (cost := claim_cost_of(claim_cost, price)):
        raise InputError("price is None. Give the price of one unit, or a claim_cost.")
    units = whole("units", units, at_least=1, at_most=size_limits.UNITS)
    runs = whole("runs", runs, at_least=2, at_most=size_limits.RUNS)
    seed, threads = settle_seed(seed), check_threads(threads)
    for axis, (_, until) in enumerate(terms):
        warn_of_extrapolation(life, axis, {"the warranty's end": until})

    draws, random = view(life).sampled, generator(seed)
    work: Callable[..., Floats]
    if view(life).repeats:
        work, tasks = repeat_refunds, repeat_tasks(draws, all_terms(terms), units, runs, random)
    else:
        work, tasks = _refunds, _Plan(draws, terms, units).tasks(runs, random)
    totals, done, pricing = np.empty(runs), 0, generator(seed, 1)
    typical = 1 if cost.is_fixed else typical_share(life, all_terms(terms))
    with progress_bar(progress, "simulating", runs) as advance:
        for shares in in_order(work, tasks, threads, executor):
            totals[done : done + shares.size] = cost.totals(shares, typical, pricing)
            done += shares.size
            advance(shares.size)
    totals.flags.writeable = False
    return Simulation(totals, seed)


class _Plan:
    """Binomial counts settle the units refunded in full or not at all; only the rest are drawn."""

    def __init__(self, draws: Draws, terms: list[tuple[float, float]], units: int) -> None:
        self.draws, self.units, self.axis = draws, units, 0
        self.terms = [*terms[0], *terms[-1]]
        self.low = self.high = self.in_full = np.zeros(draws.size)
        if all(free == until for free, until in terms):
            self.in_full = np.clip(draws.each_draw(CDF, terms[0][0], terms[-1][0]), 0, 1)
        elif draws.axes == 1:
            self.low, self.high = (self._hazard(time, time) for time in terms[0])
            self.in_full = -np.expm1(-self.low)
        else:
            hazards = [self._hazard(terms[0][1], 0), self._hazard(0, terms[1][1])]
            self.axis = int(np.argmin([-np.expm1(-hazard).mean() for hazard in hazards]))
            self.high = hazards[self.axis]
        self.partly = -np.expm1(np.minimum(self.low - self.high, 0))

    def _hazard(self, age: float, usage: float) -> Floats:
        return np.minimum(self.draws.each_draw(HAZARD, age, usage), 1e3)

    def tasks(self, runs: int, random: np.random.Generator) -> Iterator[tuple[Any, ...]]:
        key, work = kernel_key(random), self.units * float(self.partly.mean()) + 1
        step = math.ceil(max(_CLAIMS_A_TASK / work, runs / _MOST_TASKS))
        for first in range(0, runs, _RUNS_AT_ONCE):
            draw = random.integers(self.draws.size, size=min(_RUNS_AT_ONCE, runs - first))
            full = random.binomial(self.units, self.in_full[draw])
            partial = random.binomial(self.units - full, self.partly[draw])
            for start in range(0, draw.size, step):
                part = slice(start, start + step)
                own = draw[part]
                models = Draws(self.draws.family, self.draws.values[:, own])
                band = self.axis, self.low[own], self.high[own]
                yield full[part], models, self.terms, *band, partial[part], key, first + start


@on_ample_stack
def _refunds(in_full: Floats, *arguments: Any) -> Floats:
    # Dask unpickles arrays in place, where they may be misaligned.
    aligned: list[Any] = [x.copy() if isinstance(x, np.ndarray) else x for x in arguments]
    return in_full + claims.refunds(*aligned)
