"""Future claims, and the reserve for them."""

import math
import operator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data import AnyRows, Bounds, LifeData, Pairs, UsageData, check_data
from .._decisions.valuation import warn_of_extrapolation
from .._inference.waits import Waits, calendar_of, warn_of_unseen_waits
from .._kernels.mixture import Mixture
from .._models import Life, view
from .._support import limits
from .._support.checks import Floats, counts, frozen, number, whole
from .._support.errors import InputError, warn
from .._support.parallel import check_threads, in_order, progress_bar
from .._support.random import Seed, generator, kernel_key, settle_seed
from .._terms import Warranty, Warranty2D, single_terms
from .cohorts import Cohorts, Waiting
from .fleet import Fleet, KnownAges, Outlook, all_terms
from .simulate import check_tail
from .steady import Steady

_WORK_A_TASK = 1e6  # rows and claims
_LONGEST_IN_STOCK = 3653  # days


@dataclass(frozen=True, eq=False)
class Forecast:
    """`expected` claims in the periods that end at `ends`, computed without simulation.

    Besides those, `unreported` claims have happened and are not in the data yet. `reserve` is the
    expected discounted payout on both, or None if no price was given. `unsold` units are built
    and still to be sold; their claims are counted. `waits` is "given", or "estimated" if the
    intervals leave out the waits' own uncertainty. `ages` names a Nevada chart's convention.
    """

    ends: Floats
    expected: Floats
    reserve: float | None
    reserve_standard_error: float | None
    ages: str | None
    seed: int
    _claims: Floats = field(repr=False)
    _payouts: Floats | None = field(repr=False)
    unreported: float = 0.0
    unsold: float = 0.0
    waits: str | None = None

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
    horizon: float | None = None,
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

    `horizon` and `period` are spans of age; with no horizon, the forecast runs until the warranty
    ends. `future_sales` is one number for every period or a list for the first few, each sold at
    its period's start. `discount` is the interest rate for one period, and claims are paid at
    mid-period. With no `warranty`, every failure inside the data's cover is a claim.
    """
    axes = view(life).axes
    rows = None if data is None else check_data(data, axes, "The life").merged()
    cover = (rows and rows.cover) or [math.inf] * axes
    terms = [(end, end) for end in cover] if warranty is None else single_terms(warranty, axes)
    price = None if price is None else number("price", price, above=0, below=1e150)
    rate = number("discount", discount, above=-0.05, at_most=1)
    seed, threads = settle_seed(seed), check_threads(threads)
    _check_units(rows, future_sales)
    calendar = calendar_of(rows)
    waits = calendar and calendar.waits(calendar.predicted(life))
    if horizon is None:
        stock = 0.0 if not (calendar and waits) else _days_to_sell(waits) * calendar.clock.day
        horizon = _run_off(terms[0][1] + stock, period, future_sales)
    edges = _edges(horizon, period)
    periods = edges.size - 1
    runs = whole("runs", runs, at_least=2, at_most=limits.FORECAST_CELLS // (periods + 2))

    factors = np.append((1 + rate) ** -((edges[:-1] + edges[1:]) / 2 / edges[1]), 1)
    waiting = Waiting(calendar, waits, edges[-1]) if calendar and waits else None
    outlook = Outlook(all_terms(terms), edges, factors)
    fleets = _fleets(rows, _sales(future_sales, periods), outlook, waiting)
    oldest = max((fleet.oldest for fleet in fleets), default=0)
    warn_of_extrapolation(life, 0, {"the oldest age forecast": oldest})
    expected, unsold = np.split(
        _expected(fleets, view(life).mixture, periods, threads, progress), [-1]
    )
    claims, money = _simulated(fleets, view(life).sampled, expected, runs, seed, threads, progress)

    reserve = error = payouts = None
    if price is not None:
        # Only the mean share refunded needs simulating, so free replacement has no error at all.
        paid, in_full = money.T
        share = paid.sum() / in_full.sum() if in_full.any() else 1
        exact = price * float((expected * factors).sum())
        spread = (paid - share * in_full).std(ddof=1) / (in_full.mean() or 1)
        reserve, error = float(share * exact), float(exact * spread / math.sqrt(runs))
        payouts = price * paid
    convention = rows.convention if isinstance(rows, Bounds) else None
    origin = None
    if calendar and waits:
        warn_of_unseen_waits(waits)
        origin = "estimated" if "estimated" in calendar.clock else "given"
    return Forecast(
        frozen(edges[1:]),
        frozen(expected[:-1]),
        reserve,
        error,
        convention,
        seed,
        claims[:, :-1],
        payouts,
        float(expected[-1]),
        float(unsold[0]),
        origin,
    )


def _check_units(data: AnyRows | None, future_sales: object) -> None:
    if future_sales is None and (data is None or data.survivors == 0):
        raise InputError("Nothing can claim. Give data that hold survivors, or future_sales.")
    if data is None:
        return
    if ageless := int(data.count[np.isnan(data.extra("now")) & ~data.failed].sum()):
        raise InputError(
            f"{ageless:,} survivors have no age, so their claims cannot be placed in time. "
            "Give their ages, or leave them out of the forecast's data."
        )
    if (data.extra("seen_until") < np.inf).any():
        warn(
            "Rows with a seen_until are in the data only because they failed. The units beside "
            "them that have not failed are unknown, and this forecast leaves them out."
        )


def _days_to_sell(waits: Waits) -> int:
    return waits.delay.quantile(0.999, _LONGEST_IN_STOCK)


def _run_off(last_claim: float, period: float, future_sales: ArrayLike | None) -> float:
    """The whole periods in which the warranty of every unit ends."""
    period, sales = number("period", period, above=0), _sales(future_sales, limits.PERIODS)
    if last_claim == math.inf or sales.size == limits.PERIODS:
        reason = "the warranty has no age limit" if last_claim == math.inf else "sales never end"
        raise InputError(f"The forecast has no end, as {reason}. Give a horizon (--horizon).")
    return period * (max(np.ceil(last_claim / period - 1e-9), 1) + max(sales.size - 1, 0))


def _edges(horizon: float, period: float) -> Floats:
    horizon, period = number("horizon", horizon, above=0), number("period", period, above=0)
    if not 1 - 1e-9 <= horizon / period <= limits.PERIODS:
        raise InputError(
            f"horizon is {horizon:g} and period is {period:g}. Both are spans of age: give a "
            f"horizon from 1 to {limits.PERIODS:,} times the period."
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


def _fleets(
    data: AnyRows | None, sales: Floats, outlook: Outlook, waiting: Waiting | None
) -> list[Fleet]:
    left = np.empty(0, bool) if data is None else ~data.failed
    fleets: list[Fleet] = []
    if waiting:
        left = left & ~(waiting.calendar.in_cohorts | waiting.calendar.steady)
        fleets.append(Cohorts(waiting, outlook))
    if isinstance(data, Pairs) and data.steady:
        fleets.append(Steady(data, left & data.has_reading, outlook, None))
        fleets += [Steady(data, waiting.calendar.steady, outlook, waiting)] if waiting else []
        left = left & ~data.has_reading
    return [fleet for fleet in (KnownAges(data, left, sales, outlook), *fleets) if fleet.size]


def _expected(
    fleets: list[Fleet], life: Mixture, periods: int, threads: int, progress: bool
) -> Floats:
    tasks, total = (
        [(task,) for fleet in fleets for task in fleet.tasks(life)],
        np.zeros(periods + 2),
    )
    with progress_bar(progress, "forecasting", len(tasks)) as advance:
        for part in in_order(operator.call, tasks, threads):
            total += part
            advance(1)
    return np.maximum(total, 0)


def _simulated(
    fleets: list[Fleet],
    draws: Mixture,
    expected: Floats,
    runs: int,
    seed: int,
    threads: int,
    progress: bool,
) -> tuple[Floats, Floats]:
    """Each run's claims, in the slots of `expected`; and its refunds, as paid and as if in full."""
    random = generator(seed)
    key, chosen = kernel_key(random), random.integers(draws.size, size=runs)
    keys = [key, *(kernel_key(random) for _ in fleets[1:])]
    step = math.ceil(_WORK_A_TASK / (sum(fleet.size for fleet in fleets) + expected.sum() + 100))
    claims, money = np.zeros((runs, expected.size)), np.zeros((runs, 2))

    def simulate(first: int) -> int:
        some = slice(first, first + step)
        models = Mixture(draws.family, draws.values[:, chosen[some]])
        for fleet, own_key in zip(fleets, keys, strict=False):
            counted, paid = fleet.kernel.simulate(models, own_key, first)
            claims[some] += counted
            money[some] += paid
        return models.size

    with progress_bar(progress, "simulating", runs) as advance:
        for done in in_order(simulate, ((first,) for first in range(0, runs, step)), threads):
            advance(done)
    return claims, money
