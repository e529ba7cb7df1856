"""Future claims, and the reserve for them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data import Experience, LifeData, UsageData, experience_for
from .._inference.fit_warnings import warn_of_left_out
from .._lags.cohorts import warn_of_unseen_waits
from .._models import Life, view
from .._projection.cash_flows import Outlook, discount_factors
from .._projection.engine import Projection
from .._projection.exposure import new_units
from .._projection.futures import futures
from .._projection.in_force import in_force, pipeline_of
from .._projection.severity import severity_of
from .._support import size_limits
from .._support.arguments import Floats, counts, frozen, number, tail_of, whole
from .._support.errors import InputError, warn_data
from .._support.notebook import html_table
from .._support.parallel import check_threads
from .._support.seeds import Seed, generator, settle_seed
from .._support.signatures import quantiles
from .._support.stack_guard import on_ample_stack
from .._terms import Cover, Warranty, Warranty2D
from .simulate import check_tail

_WORTH_MERGING = 200_000  # rows: more are condensed faster than they are sorted


@dataclass(frozen=True, eq=False)
class Forecast:
    """`expected` claims in the periods that end at `ends`, computed without simulation.

    Besides those, `unreported` claims have happened and are not in the data yet. `reserve` is the
    expected discounted payout on both, or None with no price or cost; `reserve_standard_error` is
    its numerical error under pro-rata terms. `unsold` units are built and still to be sold; their
    claims are counted. `waits` is "given", or "estimated" if the intervals leave out the waits' own
    uncertainty. `ages` names a Nevada chart's convention.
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
        tail = tail_of(level)
        shares = check_tail([tail, 1 - tail], len(self._claims))
        claims = self._claims.cumsum(axis=1) if cumulative else self._claims
        low, high = np.quantile(claims, shares, axis=0, method="inverted_cdf")
        return low, high

    @quantiles
    def reserve_quantile(self, q: ArrayLike) -> Any:
        """The reserve that suffices with probability q."""
        if self._payouts is None:
            raise InputError("This forecast has no reserve. Give forecast a price or a claim_cost.")
        return np.quantile(self._payouts, check_tail(q, self._payouts.size))

    def _repr_html_(self) -> str:
        rows = zip(self.ends, self.expected, *self.interval(), strict=True)
        claims = html_table("Claims", rows, ["up to", "expected", "5%", "95%"])
        totals = [(name, getattr(self, name)) for name in ("unreported", "unsold", "reserve")]
        return claims + html_table("In all", [row for row in totals if row[1] is not None])


@on_ample_stack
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
    claim_cost: ArrayLike | None = None,
) -> Forecast:
    """Claims from the units in `data`, each given its own history, and from planned sales.

    `horizon` and `period` are spans of age; with no horizon, the forecast runs until the warranty
    ends. `future_sales` is one number for every period or a list for the first few, each sold at
    its period's start. `discount` is the interest rate for one period, and claims are paid at
    mid-period. With no `warranty`, every failure inside the data's cover is a claim.

    `claim_cost` is a number, or past amounts to resample. It defaults to the data's own amounts,
    but a `price` is displaced only by a column that was named as the `cost`.
    """
    axes = view(life).axes
    rows = None if data is None else experience_for(life, data)
    rows = rows.merged() if rows and len(rows) < _WORTH_MERGING else rows
    cover = Cover.of(warranty, axes, rows.limits if rows else [math.inf])
    cost = severity_of(claim_cost, price, rows.costs if rows else None)
    rate = number("discount", discount, above=-0.05, at_most=1)
    seed, threads = settle_seed(seed), check_threads(threads)
    _check_units(life, rows, future_sales)
    pipeline = pipeline_of(life, rows, counts_stock=True)
    if horizon is None:
        horizon = _run_off(
            cover.until + (pipeline.longest_in_stock if pipeline else 0), period, future_sales
        )
    edges = _edges(horizon, period)
    periods = edges.size - 1
    runs = whole("runs", runs, at_least=2, at_most=size_limits.FORECAST_CELLS // (periods + 2))

    factors = discount_factors(rate, np.append((edges[:-1] + edges[1:]) / 2 / edges[1], 0))

    outlook = Outlook(cover, edges)
    units = in_force(life, rows, outlook, pipeline) if rows else []
    units.append(new_units(_sales(future_sales, periods), axes, edges[1]))
    projection = Projection(life, units, outlook, pipeline, threads, progress)
    projection.warn_of_doubts()
    expected, flows = projection.expected, futures(projection, runs, generator(seed))
    reserve = error = payouts = origin = None
    if cost:
        reserve = cost.mean * float(expected.worth(factors)[0])
        error = 0.0 if cover.is_free else projection.error * reserve
        payouts = cost.payouts(flows, factors, life, cover, generator(seed, 1))
    if pipeline:
        warn_of_unseen_waits(pipeline.waits)
        origin = "estimated" if "estimated" in pipeline.calendar.clock else "given"
    return Forecast(
        frozen(edges[1:]),
        frozen(expected.claims[0, :-1]),
        reserve,
        error,
        rows.convention if rows else None,
        seed,
        flows.claims[:, :-1],
        payouts,
        float(expected.claims[0, -1]),
        pipeline.unsold if pipeline else 0.0,
        origin,
    )


def _check_units(life: Life, data: Experience | None, future_sales: object) -> None:
    if data and not view(life).process.repeats:
        warn_of_left_out(view(life).name, data)
    if future_sales is None and not (data and (data.survivors or view(life).process.repeats)):
        raise InputError("Nothing can claim. Give data that hold survivors, or future_sales.")
    if data is None:
        return
    if ageless := int(data.count[np.isnan(data["now"]) & ~data.failed].sum()):
        raise InputError(
            f"{ageless:,} survivors have no age, so their claims cannot be placed in time. "
            "Give their ages, or leave them out of the forecast's data."
        )
    if "seen_until" in data and (data["seen_until"] < np.inf).any():
        warn_data(
            "Rows with a seen_until are in the data only because they failed. The units beside "
            "them that have not failed are unknown, and this forecast leaves them out."
        )


def _run_off(last_claim: float, period: float, future_sales: ArrayLike | None) -> float:
    """The whole periods in which the warranty of every unit ends."""
    period, sales = number("period", period, above=0), _sales(future_sales, size_limits.PERIODS)
    if last_claim == math.inf or sales.size == size_limits.PERIODS:
        reason = "the warranty has no age limit" if last_claim == math.inf else "sales never end"
        raise InputError(f"The forecast has no end, as {reason}. Give a horizon (--horizon).")
    return period * (max(np.ceil(last_claim / period - 1e-9), 1) + max(sales.size - 1, 0))


def _edges(horizon: float, period: float) -> Floats:
    horizon, period = number("horizon", horizon, above=0), number("period", period, above=0)
    if not 1 - 1e-9 <= horizon / period <= size_limits.PERIODS:
        raise InputError(
            f"horizon is {horizon:g} and period is {period:g}. Both are spans of age: give a "
            f"horizon from 1 to {size_limits.PERIODS:,} times the period."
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
