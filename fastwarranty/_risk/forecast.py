"""Future claims, and the reserve for them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _limits
from .._checks import Floats, counts, frozen, number, whole
from .._data import LifeData, UsageData, check_data
from .._decisions.valuation import warn_of_extrapolation
from .._errors import InputError
from .._kernels.mixture import Mixture
from .._life import Life, check_life
from .._parallel import check_threads, in_order, progress_bar
from .._random import Seed, generator, kernel_key, settle_seed
from .._terms import Warranty, Warranty2D, single_terms
from .fleet import ROWS_A_TASK, Fleet
from .simulate import check_tail

_WORK_A_TASK = 1e6  # rows and claims


@dataclass(frozen=True, eq=False)
class Forecast:
    """`expected` claims in the periods that end at `ends`, computed without simulation.

    `reserve` is the expected discounted payout, or None if no price was given. `ages` names the
    convention of a Nevada chart, if the data came from one.
    """

    ends: Floats
    expected: Floats
    reserve: float | None
    reserve_standard_error: float | None
    ages: str | None
    seed: int
    _claims: Floats = field(repr=False)
    _payouts: Floats | None = field(repr=False)

    def interval(self, level: float = 0.9, cumulative: bool = False) -> tuple[Floats, Floats]:
        """Prediction limits on each period's claims, or on the claims up to its end."""
        tail = (1 - number("level", level, above=0, below=1)) / 2
        shares = check_tail([tail, 1 - tail], len(self._claims))
        claims = self._claims.cumsum(axis=1) if cumulative else self._claims
        low, high = np.quantile(claims, shares, axis=0, method="inverted_cdf")
        return low, high

    def reserve_quantile(self, q: ArrayLike) -> Any:
        """The reserve that suffices with probability q."""
        if self._payouts is None:
            raise InputError("This forecast has no reserve. Give forecast a price.")
        return np.quantile(self._payouts, check_tail(q, self._payouts.size))


def forecast(
    life: Life,
    data: LifeData | UsageData | None,
    horizon: float,
    period: float = 1,
    future_sales: ArrayLike | None = None,
    warranty: Warranty | Warranty2D | None = None,
    price: float | None = None,
    discount: float = 0,
    seed: Seed = None,
    *,
    runs: int = 4000,
    threads: int | None = 1,
    progress: bool = False,
) -> Forecast:
    """First claims from the survivors in `data`, given their ages, and from planned sales.

    `horizon` and `period` are spans of age. `future_sales` is one number for every period or a
    list for the first few, each sold at its period's start. `discount` is the interest rate for
    one period, and claims are paid at mid-period. With no `warranty`, every failure is a claim.
    """
    axes = check_life(life)._axes
    data = None if data is None else check_data(data, axes, "The life")
    terms = [(math.inf, math.inf)] * axes if warranty is None else single_terms(warranty, axes)
    edges = _edges(horizon, period)
    periods = edges.size - 1
    runs = whole("runs", runs, at_least=2, at_most=_limits.FORECAST_CELLS // (periods + 2))
    price = None if price is None else number("price", price, above=0, below=1e150)
    rate = number("discount", discount, above=-0.05, at_most=1)
    seed, threads = settle_seed(seed), check_threads(threads)
    if future_sales is None and (data is None or data.survivors == 0):
        raise InputError("Nothing can claim. Give data that hold survivors, or future_sales.")

    factors = (1 + rate) ** -((edges[:-1] + edges[1:]) / 2 / edges[1])
    fleet = Fleet(data, _sales(future_sales, periods), terms, edges, factors)
    warn_of_extrapolation(life, 0, {"the oldest age forecast": fleet.oldest})
    expected = _expected(fleet, life._mixture, threads, progress)
    claims, money = _simulated(fleet, life._sampled, expected.sum(), runs, seed, threads, progress)

    reserve = error = payouts = None
    if price is not None:
        # Only the mean share refunded needs simulating, so free replacement has no error at all.
        paid, in_full = money.T
        share = paid.sum() / in_full.sum() if in_full.any() else 1
        exact = price * float((expected * factors).sum())
        spread = (paid - share * in_full).std(ddof=1) / (in_full.mean() or 1)
        reserve, error = float(share * exact), float(exact * spread / math.sqrt(runs))
        payouts = price * paid
    convention = data._convention if isinstance(data, LifeData) else None
    return Forecast(
        frozen(edges[1:]), frozen(expected), reserve, error, convention, seed, claims, payouts
    )


def _edges(horizon: float, period: float) -> Floats:
    horizon, period = number("horizon", horizon, above=0), number("period", period, above=0)
    if not 1 - 1e-9 <= horizon / period <= _limits.PERIODS:
        raise InputError(
            f"horizon is {horizon:g} and period is {period:g}. Both are spans of age: give a "
            f"horizon from 1 to {_limits.PERIODS:,} times the period."
        )
    return np.minimum(np.arange(math.ceil(horizon / period - 1e-9) + 1) * period, horizon)


def _sales(future_sales: ArrayLike | None, periods: int) -> Floats:
    sales = counts("future_sales", [] if future_sales is None else future_sales)
    if sales.ndim > 1 or sales.size > periods:
        raise InputError(
            f"future_sales has shape {sales.shape}, but the horizon holds {periods:,} periods. "
            "Give one number, or a list of at most that many."
        )
    return sales if sales.ndim else np.full(periods, sales)


def _expected(fleet: Fleet, life: Mixture, threads: int, progress: bool) -> Floats:
    cumulative = np.zeros(fleet.edges.size - 1)
    with progress_bar(progress, "forecasting", math.ceil(fleet.age.size / ROWS_A_TASK)) as advance:
        for part in in_order(fleet.kernel.expected, fleet.expectation_tasks(life), threads):
            cumulative += part
            advance(1)
    return np.maximum(np.diff(cumulative, prepend=0), 0)


def _simulated(
    fleet: Fleet, draws: Mixture, claims: float, runs: int, seed: int, threads: int, progress: bool
) -> tuple[Floats, Floats]:
    random = generator(seed)
    key, chosen = kernel_key(random), random.integers(draws.size, size=runs)
    step = math.ceil(_WORK_A_TASK / (fleet.age.size + claims + 100))
    tasks = (
        (Mixture(draws.family, draws.values[:, chosen[first : first + step]]), key, first)
        for first in range(0, runs, step)
    )
    parts = []
    with progress_bar(progress, "simulating", runs) as advance:
        for part in in_order(fleet.kernel.simulate, tasks, threads):
            parts.append(part)
            advance(len(part[0]))
    return np.concatenate([c for c, _ in parts]), np.concatenate([m for _, m in parts])
