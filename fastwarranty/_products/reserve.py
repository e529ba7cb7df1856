"""The roll-forward of a warranty reserve, from one date to the data's own."""

import datetime
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data import AnyRows, LifeData, UsageData, as_data, rows_of
from .._data.dated_units import as_date
from .._data.register import Ledger
from .._data.timeline import MOST_DAYS
from .._inference.fit import Families, fit
from .._inference.posterior import Posterior
from .._projection.fleets import all_terms
from .._projection.severity import claim_cost_of
from .._support import size_limits
from .._support.arguments import Floats, choice, number, shown, whole
from .._support.errors import InputError, prefixed, warn
from .._support.notebook import html_table
from .._support.parallel import check_threads
from .._support.seeds import Seed, generator, settle_seed
from .._support.signatures import quantiles
from .._support.stack_guard import on_ample_stack
from .._terms import Warranty, Warranty2D, single_terms
from ..priors import Prior
from .provision import Books
from .simulate import check_tail

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_MANY_UNPRICED = 0.02  # of the claims paid
_SLIVER = 1e-5  # of the reserve


@dataclass(frozen=True, eq=False)
class RollForward:
    """opening + accrued - paid + revision = closing, from the end of `since` to that of `as_of`.

    `accrued` is for the `units` sold in between, at the opening estimate. `by_sale` and
    `by_payment` part the closing reserve by period. It is for so many `claims`, at a mean
    `claim_cost`, under the closing fit, `life`, and leaves out the `unsold` units.
    """

    since: datetime.date
    as_of: datetime.date
    opening: float
    accrued: float
    paid: float
    revision: float
    closing: float
    by_sale: dict[str, float]
    by_payment: dict[str, float]
    units: float
    unsold: float
    claims: float
    claim_cost: float
    life: Posterior
    seed: int
    _payouts: Floats = field(repr=False)

    @quantiles
    def quantile(self, q: ArrayLike) -> Any:
        """The closing reserve that suffices with probability q."""
        return np.quantile(self._payouts, check_tail(q, self._payouts.size))

    def _repr_html_(self) -> str:
        lines = ("opening", "accrued", "paid", "revision", "closing")
        tables = {
            f"The reserve from {self.since} to {self.as_of}": {n: getattr(self, n) for n in lines},
            "By period of sale": self.by_sale,
            "By period of payment": self.by_payment,
        }
        return "".join(html_table(title, rows.items()) for title, rows in tables.items())


@on_ample_stack
def reserve(
    family: Families,
    data: LifeData | UsageData,
    warranty: Warranty | Warranty2D | None = None,
    claim_cost: ArrayLike | None = None,
    since: str | datetime.date | None = None,
    discount: float = 0,
    seed: Seed = None,
    *,
    period: str = "quarter",
    prior: Mapping[str, Prior] | None = None,
    fixed: Mapping[str, float] | None = None,
    draws: int = 4096,
    runs: int = 4000,
    threads: int | None = 1,
    progress: bool = False,
) -> RollForward:
    """The expected cost of all the claims not yet on file, on every unit sold, and its movement.

    `data` come from `read`, with dates. `family` is fitted to them, and to what they showed at the
    end of the day `since`, by default a year earlier. `warranty` defaults to their cover, and
    `claim_cost` to their amounts. `discount` is a yearly rate. `period` is a month, a quarter
    or a year.
    """
    rows = rows_of(data)
    ledger = _ledger_of(rows)
    terms, opened = _terms(warranty, rows, ledger), _opening_day(since, ledger)
    rate, months = (
        number("discount", discount, above=-0.05, at_most=1),
        MONTHS_IN[choice("period", period, MONTHS_IN)],
    )
    runs = whole("runs", runs, at_least=2, at_most=size_limits.FORECAST_CELLS // 40)
    seed, threads = settle_seed(seed), check_threads(threads)

    def books_of(known: AnyRows, timed: bool) -> Books:
        if not (cost := claim_cost_of(claim_cost, None, known.costs)):
            raise InputError(
                "No claim has a known cost. Give claim_cost= (--claim-cost), or name a column of "
                "amounts with cost= (--cost)."
            )
        life = fit(
            family,
            as_data(known),
            prior,
            fixed,
            draws,
            seed=seed,
            threads=threads,
            progress=progress,
        )
        return Books(life, known, terms, cost, ledger.days, rate, threads, timed)

    closing, opening = books_of(rows, True), None
    with _on_opening(opened):
        if earlier := ledger.on(opened).rows():
            earlier = earlier.replace(source=rows.source)
            opening = books_of(earlier.within(*rows.cover) if rows.cover else earlier, False)
    units = max(closing.sold - (opening.sold if opening else 0), 0)
    start, accrued = opening.total if opening else 0.0, units * (opening or closing).per_new_unit()
    paid = _paid(ledger, opened, terms, closing.cost.mean)

    first = np.fmin.reduce(np.fmin(ledger.pools.units.built, ledger.pools.units.sold))
    sold_in, starts = _periods(first, ledger.as_of, months)
    paid_in, ends = _periods(ledger.as_of + 1, ledger.as_of + closing.worth.size, months)
    assert isinstance(closing.life, Posterior)
    return RollForward(
        as_date(opened),
        as_date(ledger.as_of),
        start,
        accrued,
        paid,
        closing.total - (start + accrued - paid),
        closing.total,
        _named(sold_in, closing.by_sale(ledger.as_of - starts[:-1])),
        _named(paid_in, closing.by_payment(ends[1:] - int(ledger.as_of) - 1)),
        units,
        closing.unsold,
        float(closing.claims.sum()),
        closing.cost.mean,
        closing.life,
        seed,
        closing.payouts(runs, generator(seed, 2)),
    )


def _ledger_of(rows: AnyRows) -> Ledger:
    if rows.ledger is None:
        raise InputError(
            "A roll-forward needs the dates of sales and claims. Read a dated table with as_of= "
            "(--as-of), and with no entry or seen_until. For data in ages, forecast gives a "
            "reserve."
        )
    return rows.ledger


def _terms(warranty: Warranty | Warranty2D | None, rows: AnyRows, ledger: Ledger) -> list[float]:
    covered = [(end, end) for end in rows.limits[: rows.axes]]
    terms = all_terms(covered if warranty is None else single_terms(warranty, rows.axes))
    if not 0 < terms[1] * ledger.days <= MOST_DAYS:
        raise InputError(
            f"The warranty ends at an age of {terms[1]:g}. Give one with a real age limit (--free, "
            "--until), or read the data with their cover= (--cover)."
        )
    return terms


def _opening_day(since: object, ledger: Ledger) -> float:
    closed = as_date(ledger.as_of)
    if since is None:
        is_leap_day = (closed.month, closed.day) == (2, 29)
        since = closed.replace(year=max(closed.year - 1, 1), day=closed.day - is_leap_day)
    try:
        day = datetime.date.fromisoformat(str(since).strip()[:10])
    except ValueError:
        raise InputError(f"since is {shown(since)}. Give a date such as 2023-12-31.") from None
    if day > closed:
        raise InputError(
            f"since (--since) is {day}, after the closing date, {closed}. Give an opening date "
            "before as_of."
        )
    return float(day.toordinal())


@contextmanager
def _on_opening(day: float) -> Iterator[None]:
    """Says which of the two fits a doubt or a refusal is about."""
    try:
        with prefixed(f"For the opening reserve, on {as_date(day)}: "):
            yield
    except InputError as refusal:
        raise InputError(
            f"There is no opening reserve on {as_date(day)}. {refusal} Or give since= (--since) a "
            "later date, or one before the first sale."
        ) from None


def _paid(ledger: Ledger, opened: float, terms: list[float], usual: float) -> float:
    """Every amount filed since, and the usual cost for claims that have none."""
    lines, claims = ledger.lines, ledger.claims()
    if ledger.given.lag and np.isnan(lines.reported).all():
        warn(
            "The claims have no dates of report, so those that had happened by the opening date "
            "count as paid by then. Name those dates with reported_on= (--reported-on)."
        )
    is_unpriced = claims.filed > opened
    if claims.cost is None or ledger.cost is None:
        known = 0.0
    else:
        known, filed = float(np.nansum(ledger.cost[ledger.filed > opened])), is_unpriced.sum()
        is_unpriced &= np.isnan(claims.cost)
        if is_unpriced.sum() > _MANY_UNPRICED * filed:
            warn(
                f"{is_unpriced.sum():,} of the {filed:,} claims paid have no amount, and are "
                "booked at the mean cost. Fill them in."
            )
    others = claims.lines.take(is_unpriced)
    shares = others.count * _refund(others.ages(ledger.as_of, ledger.days), *terms[:2])
    return known + usual * float(shares @ _refund(others.usage, *terms[2:]))


def _refund(times: Floats, free: float, until: float) -> Floats:
    """A claim that is on file was paid, so one beyond a limit of free replacement counts whole."""
    if not free < until < math.inf:
        return np.ones(times.size)
    return np.nan_to_num(np.clip((until - times) / (until - free), 0, 1), nan=1)


def _periods(first: float, last: float, months: int) -> tuple[list[str], Any]:
    """The calendar periods that hold these days: their names, and first days with one more."""
    low, high = ((d.year * 12 + d.month - 1) // months for d in map(as_date, (first, last)))
    starts = [divmod(k * months, 12) for k in range(low, high + 2)]
    spelling = {1: "{0}-{1:02}", 3: "{0}-Q{2}", 12: "{0}"}[months]
    names = [spelling.format(year, month + 1, month // 3 + 1) for year, month in starts[:-1]]
    return names, np.array([datetime.date(y, m + 1, 1).toordinal() for y, m in starts])


def _named(names: list[str], money: Floats) -> dict[str, float]:
    """Periods at either end that hold next to nothing join their neighbour."""
    if not money.any():
        return {}
    first, last = np.searchsorted(money.cumsum() / money.sum(), [_SLIVER, 1 - _SLIVER])
    sums = np.add.reduceat(money, np.append(0, np.arange(first + 1, last + 1)))
    return dict(zip(names[first : last + 1], sums.tolist(), strict=True))
