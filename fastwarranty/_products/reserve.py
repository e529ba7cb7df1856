"""The roll-forward of a warranty reserve, from one date to the data's own."""

import datetime
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data import AnyData, Experience, experience_of
from .._data.as_of import as_of
from .._data.dated_units import as_date
from .._data.register import Register
from .._data.reporting import warn_of_unwatched
from .._data.timeline import MOST_DAYS
from .._effects.cost_model import CostModel
from .._inference.fit import Families, fit_experience
from .._inference.portfolio_fit import Asked, check_effects
from .._inference.posterior import Posterior
from .._projection.fleet import Fleet, Pricing
from .._support import size_limits
from .._support.arguments import Floats, choice, number, shown, whole
from .._support.day_numbers import MONTHS_IN, first_of, months_of, period_name
from .._support.errors import InputError, keeping_warnings, warn, warn_fit
from .._support.notebook import html_table
from .._support.parallel import check_threads
from .._support.seeds import Seed, generator, settle_seed
from .._support.signatures import quantiles
from .._support.stack_guard import on_ample_stack
from .._terms import Plan, Warranty, Warranty2D, cover_of
from ..priors import Prior
from .claims_paid import paid_since
from .provision import Provision
from .simulate import check_tail
from .splits import Findings, findings_of, split

_CHAINS = 4
_SLIVER = 1e-5  # of the reserve


@dataclass(frozen=True, eq=False)
class RollForward:
    """opening + accrued - paid + revision = closing, from the end of `since` to that of `as_of`.

    `accrued` is for the `units` sold in between, at the opening estimate. `by_sale` and
    `by_payment` part the closing reserve by period. It is for so many `claims`, at a mean
    `claim_cost`, under the closing fit, `life`, and leaves out the `unsold` units. If the file
    supported no estimate on the opening date, the opening `is_hindsight`: that of the closing fit.
    `by_group` and `by_part` hold each line's and part's own roll-forward, and add up to this one.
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
    by_group: dict[str, "RollForward"] = field(default_factory=dict, repr=False)
    by_part: dict[str, "RollForward"] = field(default_factory=dict, repr=False)
    _findings: Findings | None = field(default=None, repr=False)

    @property
    def findings(self) -> dict[str, float]:
        """What the effects and the costs show, in words, and what each adds to the closing."""
        return self._findings.amounts() if self._findings else {}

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
            "By line": {name: own.closing for name, own in self.by_group.items()},
            "By part": {name: own.closing for name, own in self.by_part.items()},
            "What was found, and what it adds": self.findings,
        }
        return "".join(html_table(title, rows.items()) for title, rows in tables.items() if rows)


@on_ample_stack
def reserve(
    family: Families,
    data: AnyData,
    warranty: Plan | Warranty | Warranty2D | None = None,
    claim_cost: ArrayLike | Mapping[Any, ArrayLike] | None = None,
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
    effects: Asked = "auto",
    inflation: float | None = None,
    executor: Executor | None = None,
) -> RollForward:
    """The expected cost of all the claims not yet on file, on every unit sold, and its movement.

    `data` come from `read`, with dates. `family` is fitted to them, and to what they showed at the
    end of the day `since`, by default a year earlier. `warranty`, which may be a `Plan`, defaults
    to their cover, and `claim_cost` to their amounts. `discount` is a yearly rate. `period` is a
    month, a quarter or a year.

    `effects` and `executor` are as for `fit`; with `effects=()`, units and dates are taken as
    alike. Otherwise the amounts' own trend goes on, unless `inflation` gives a yearly rate.
    """
    rows = experience_of(data)
    if (register := rows.register) is None:
        raise InputError(
            "A roll-forward needs the dates of sales and claims. Read a dated table with as_of= "
            "(--as-of), and with no entry or seen_until. For data in ages, forecast gives a "
            "reserve."
        )
    cover, opened = cover_of(warranty, rows.axes, rows.limits), _opening_day(since, register)
    if not 0 < cover.until * register.days <= MOST_DAYS:
        raise InputError(
            f"The warranty ends at an age of {cover.until:g}. Give one with a real age limit "
            "(--free, --until), or read the data with their cover= (--cover)."
        )
    rate = number("discount", discount, above=-0.05, at_most=1)
    months = MONTHS_IN[choice("period", period, MONTHS_IN)]
    runs = whole("runs", runs, at_least=2, at_most=size_limits.FORECAST_CELLS // 40)
    seed, threads = settle_seed(seed), check_threads(threads)

    check_effects(effects, rows)

    def provision(fleet: Fleet, pricing: Pricing, starts: Floats | None = None) -> Provision:
        asked = register.days, rate, threads, progress, starts
        return Provision(fleet, cover, warranty is None, pricing, *asked)

    def estimate(known: Experience, starts: Floats | None = None) -> Provision:
        if claim_cost is None and not known.costs:
            raise InputError(
                "No claim has a known cost. Give claim_cost= (--claim-cost), or name a column of "
                "amounts with cost= (--cost)."
            )
        wishes = prior, fixed, draws, _CHAINS, seed, threads, progress
        life = fit_experience(family, known, *wishes, cover.until, effects, executor)
        fleet = Fleet(life, known, counts_stock=False)
        pricing = fleet.pricing(claim_cost, None, inflation)
        assert pricing
        return provision(fleet, pricing, starts)

    first = np.fmin.reduce(np.fmin(register.pools.units.built, register.pools.units.sold))
    sold_in, starts = _periods(first, register.as_of, months)
    closing = estimate(rows, register.as_of - starts[:-1])
    warn_of_unwatched(rows)
    life, backlog = closing.fleet.life, closing.fleet.backlog
    opening, doubt = _opening(rows, opened, estimate)
    if doubt:
        with keeping_warnings(holds_back=True):  # the closing has given them
            then, pricing = as_of(rows, opened, backlog and backlog.as_given()), closing.pricing
            if isinstance(pricing, CostModel):
                pricing = replace(pricing, past=(register.as_of - opened) / register.days)
            opening = provision(Fleet(life, then, False), pricing) if then else None
        warn_fit(
            f"On {as_date(opened)} the file supported no estimate: {doubt}. So the opening reserve "
            "is hindsight, from the closing fit, and the revision holds no change of estimate. For "
            "an estimate of the time, give since= (--since) a later date."
        )
    book, sold = closing.book, np.maximum(closing.sold - (opening.sold if opening else 0), 0)
    start = opening.total if opening else 0 * closing.total
    accrued, paid = (
        (opening or closing).of_new_units(sold),
        paid_since(rows, opened, cover, closing),
    )
    units, unsold = closing.fleet.by_line(np.arange(sold.size), sold), closing.fleet.unsold
    paid_in, ends = _periods(register.as_of + 1, register.as_of + closing.by_day.size, months)
    payouts = book.simulated(runs, False, generator(seed, 2)).payouts
    assert isinstance(life, Posterior)

    def result(row: int, **splits: Any) -> RollForward:
        line, total = row if row < units.size else 0, float(closing.total[row])
        before = float(start[row]), float(accrued[row]), float(paid[row])
        return RollForward(
            as_date(opened),
            as_date(register.as_of),
            *before,
            total - (before[0] + before[1] - before[2]),
            total,
            _named(sold_in, closing.by_sale[row]),
            _named(paid_in, closing.by_payment(row, ends[1:] - int(register.as_of) - 1)),
            float(units[line]),
            float(unsold[line]),
            float(closing.claims[row]),
            closing.mean_cost(row),
            life,
            seed,
            payouts[row],
            bool(doubt),
            **splits,
        )

    return result(0, **split(book, result), _findings=findings_of(book))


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


def _periods(first: float, last: float, months: int) -> tuple[list[str], Any]:
    """The calendar periods that hold these days: their names, and first days with one more."""
    low, high = months_of(np.array([first, last])) // months
    starts = np.arange(low, high + 2) * months
    return [period_name(int(month), months) for month in starts[:-1]], first_of(starts).astype(int)


def _named(names: list[str], money: Floats) -> dict[str, float]:
    """Periods at either end that hold next to nothing join their neighbour."""
    if not money.any():
        return {}
    first, last = np.searchsorted(money.cumsum() / money.sum(), [_SLIVER, 1 - _SLIVER])
    sums = np.add.reduceat(money, np.append(0, np.arange(first + 1, last + 1)))
    return dict(zip(names[first : last + 1], sums.tolist(), strict=True))
