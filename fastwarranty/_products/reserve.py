"""The roll-forward of a warranty reserve, from one date to the data's own."""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data import Experience, LifeData, UsageData, experience_of
from .._data.as_of import as_of
from .._data.dated_units import as_date
from .._data.register import Register
from .._data.timeline import MOST_DAYS
from .._inference.fit import Families, fit_experience
from .._inference.posterior import Posterior
from .._projection.severity import severity_of
from .._support import size_limits
from .._support.arguments import Floats, choice, number, shown, whole
from .._support.errors import InputError, keeping_warnings, warn, warn_data, warn_fit
from .._support.notebook import html_table
from .._support.parallel import check_threads
from .._support.seeds import Seed, generator, settle_seed
from .._support.signatures import quantiles
from .._support.stack_guard import on_ample_stack
from .._terms import Cover, Warranty, Warranty2D
from ..priors import Prior
from .provision import Provision
from .simulate import check_tail

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_MANY_UNPRICED = 0.02  # of the claims paid
_CHAINS = 4
_SLIVER = 1e-5  # of the reserve


@dataclass(frozen=True, eq=False)
class RollForward:
    """opening + accrued - paid + revision = closing, from the end of `since` to that of `as_of`.

    `accrued` is for the `units` sold in between, at the opening estimate. `by_sale` and
    `by_payment` part the closing reserve by period. It is for so many `claims`, at a mean
    `claim_cost`, under the closing fit, `life`, and leaves out the `unsold` units. If the file
    supported no estimate on the opening date, the opening `is_hindsight`: that of the closing fit.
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
    is_hindsight: bool = False

    @quantiles
    def quantile(self, q: ArrayLike) -> Any:
        """The closing reserve that suffices with probability q."""
        return np.quantile(self._payouts, check_tail(q, self._payouts.size))

    def _repr_html_(self) -> str:
        lines = {"opening" + ", in hindsight" * self.is_hindsight: self.opening}
        lines |= {name: getattr(self, name) for name in ("accrued", "paid", "revision", "closing")}
        tables = {
            f"The reserve from {self.since} to {self.as_of}": lines,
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
    rows = experience_of(data)
    if (register := rows.register) is None:
        raise InputError(
            "A roll-forward needs the dates of sales and claims. Read a dated table with as_of= "
            "(--as-of), and with no entry or seen_until. For data in ages, forecast gives a "
            "reserve."
        )
    cover, opened = Cover.of(warranty, rows.axes, rows.limits), _opening_day(since, register)
    if not 0 < cover.until * register.days <= MOST_DAYS:
        raise InputError(
            f"The warranty ends at an age of {cover.until:g}. Give one with a real age limit "
            "(--free, --until), or read the data with their cover= (--cover)."
        )
    rate = number("discount", discount, above=-0.05, at_most=1)
    months = MONTHS_IN[choice("period", period, MONTHS_IN)]
    runs = whole("runs", runs, at_least=2, at_most=size_limits.FORECAST_CELLS // 40)
    seed, threads = settle_seed(seed), check_threads(threads)

    def estimate(known: Experience, starts: Floats | None = None) -> Provision:
        if not (cost := severity_of(claim_cost, None, known.costs)):
            raise InputError(
                "No claim has a known cost. Give claim_cost= (--claim-cost), or name a column of "
                "amounts with cost= (--cost)."
            )
        asked = prior, fixed, draws, _CHAINS, seed, threads, progress
        life = fit_experience(family, known, *asked, cover.until)
        return Provision(life, known, cover, cost, register.days, rate, threads, starts)

    first = np.fmin.reduce(np.fmin(register.pools.units.built, register.pools.units.sold))
    sold_in, starts = _periods(first, register.as_of, months)
    closing = estimate(rows, register.as_of - starts[:-1])
    opening, doubt = _opening(rows, opened, estimate)
    if doubt:
        with keeping_warnings(holds_back=True):  # the closing has given them
            then = as_of(rows, opened, closing.pipeline and closing.pipeline.as_given())
            asked = cover, closing.severity, register.days, rate, threads
            opening = Provision(closing.life, then, *asked) if then else None
        warn_fit(
            f"On {as_date(opened)} the file supported no estimate: {doubt}. So the opening reserve "
            "is hindsight, from the closing fit, and the revision holds no change of estimate. For "
            "an estimate of the time, give since= (--since) a later date."
        )
    units = max(closing.sold - (opening.sold if opening else 0), 0)
    start, accrued = opening.total if opening else 0.0, units * (opening or closing).per_new_unit()
    paid = _paid(register, opened, cover, closing.severity.mean)
    paid_in, ends = _periods(register.as_of + 1, register.as_of + closing.by_day.size, months)
    assert isinstance(closing.life, Posterior)
    return RollForward(
        as_date(opened),
        as_date(register.as_of),
        start,
        accrued,
        paid,
        closing.total - (start + accrued - paid),
        closing.total,
        _named(sold_in, closing.by_sale),
        _named(paid_in, closing.by_payment(ends[1:] - int(register.as_of) - 1)),
        units,
        closing.unsold,
        closing.claims,
        closing.severity.mean,
        closing.life,
        seed,
        closing.payouts(runs, generator(seed, 2)),
        bool(doubt),
    )


def _opening(
    data: Experience, day: float, estimate: Callable[[Experience], Provision]
) -> tuple[Provision | None, str]:
    """The estimate from what the file showed on that day; or else why there is none."""
    assert data.register
    claims = int(data.register.on(day).claims().lines.count.sum())
    held = f"it held {claims:,} claim{'s' * (claims != 1)}" if claims else "it held no claims"
    with keeping_warnings(holds_back=True) as doubts:
        try:
            if not (then := as_of(data, day)):
                return None, ""
            opening = estimate(then)
        except InputError as refusal:
            cause = str(refusal).partition(". ")[0].rstrip(".")
            return None, f"{held}, and {cause[0].lower()}{cause[1:]}" if claims else held
    if opening.is_vague():
        return None, f"{held}, which left the claims to come open by a factor of ten or more"
    for doubt in doubts:
        warn(doubt.category, f"For the opening reserve, on {as_date(day)}: {doubt}")
    return opening, ""


def _opening_day(since: object, register: Register) -> float:
    closed = as_date(register.as_of)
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


def _paid(register: Register, opened: float, cover: Cover, usual: float) -> float:
    """Every amount filed since, and the usual cost for claims that have none."""
    lines, claims = register.lines, register.claims()
    if register.given.lag and np.isnan(lines.reported).all():
        warn_data(
            "The claims have no dates of report, so those that had happened by the opening date "
            "count as paid by then. Name those dates with reported_on= (--reported-on)."
        )
    is_unpriced = claims.filed > opened
    if claims.cost is None or register.cost is None:
        known = 0.0
    else:
        known, filed = float(np.nansum(register.cost[register.filed > opened])), is_unpriced.sum()
        is_unpriced &= np.isnan(claims.cost)
        if is_unpriced.sum() > _MANY_UNPRICED * filed:
            warn_data(
                f"{is_unpriced.sum():,} of the {filed:,} claims paid have no amount, and are "
                "booked at the mean cost. Fill them in."
            )
    others = claims.lines.take(is_unpriced)
    shares = cover.share(others.ages(register.as_of, register.days), others.usage)
    return known + usual * float(others.count @ shares)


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
