"""The distribution of a batch's total payout."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.draws import CDF
from .._models import Life, view
from .._models.mean_counts import counted, rough_counts
from .._projection.cash_flows import Outlook
from .._projection.exposure import new_units
from .._projection.extrapolation import warn_of_extrapolation
from .._projection.monte_carlo import simulated
from .._projection.severity import severity_of, typical_share
from .._support import size_limits
from .._support.arguments import Floats, number, probabilities, whole
from .._support.errors import InputError, warn_accuracy
from .._support.notebook import html_table
from .._support.parallel import check_threads, progress_bar
from .._support.seeds import Seed, generator, settle_seed
from .._support.signatures import quantiles
from .._support.stack_guard import on_ample_stack
from .._terms import Cover, Warranty, Warranty2D

_MOST_CLAIMS = 1e15  # in one run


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
        warn_accuracy(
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
    cover = Cover.of(warranty, axes := view(life).axes)
    if not (cost := severity_of(claim_cost, price)):
        raise InputError("price is None. Give the price of one unit, or a claim_cost.")
    units = whole("units", units, at_least=1, at_most=size_limits.UNITS)
    runs = whole("runs", runs, at_least=2, at_most=size_limits.RUNS)
    seed, threads = settle_seed(seed), check_threads(threads)
    for axis in range(axes):
        warn_of_extrapolation(life, axis, {"the warranty's end": cover.ends[axis]})
    draws, claims = view(life).sampled, units * _claims_a_unit(life, cover, units)
    view(life).warn_of_unsteady_mean(*cover.ends)

    batch = [new_units(np.array([float(units)]), axes)]
    outlook = Outlook(cover, np.array([0, math.inf]))
    work = claims, runs, generator(seed), threads, executor
    totals, done, pricing = np.empty(runs), 0, generator(seed, 1)
    typical = 1 if cost.is_fixed else typical_share(life, cover)
    with progress_bar(progress, "simulating", runs) as advance:
        for flows in simulated(draws, batch, outlook, *work, counts_claims=False):
            shares = flows.shares[:, 0]
            totals[done : done + shares.size] = cost.totals(shares, typical, pricing)
            done += shares.size
            advance(shares.size)
    totals.flags.writeable = False
    return Simulation(totals, seed)


def _claims_a_unit(life: Life, cover: Cover, units: int) -> float:
    """Roughly, to share out the work."""
    some = view(life).thinned(64)
    claims = counted(some).each_draw(CDF, *cover.ends)
    most = claims.max()
    if some.process.repairs:
        most = max(most, rough_counts(view(life).sampled, *cover.ends).max())
    if not units * most < _MOST_CLAIMS:
        raise InputError(
            f"This life expects up to {most:.3g} claims of a unit under this warranty. Give it a "
            "limit, check its unit, or fit with tighter priors."
        )
    return float(claims.mean())
