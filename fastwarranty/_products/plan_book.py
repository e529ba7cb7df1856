"""A book of plans on units in force, made ready for the simulator."""

import math
from collections.abc import Sequence

import numpy as np

from .._kernels.draws import CDF
from .._models import Life, view
from .._models.mean_counts import counted, rough_counts
from .._projection.cash_flows import Money, Outlook
from .._projection.extrapolation import warn_of_extrapolation
from .._projection.lots import Lot
from .._projection.monte_carlo import Walk
from .._projection.rate_nodes import usual_rates
from .._projection.severity import Severity
from .._projection.unit_moments import most_renewals, renewal_chance
from .._support import size_limits
from .._support.errors import InputError
from .._support.recombination import thinned
from .._terms import Cover
from .plan_checks import checked_units, last_ages, warn_of_shifting_parts
from .plan_lots import LineLives

_MOST_CLAIMS, _MOST_ITEMISED = 1e15, 1e11  # in one run


def book_of_plans(
    life: Life,
    covers: Sequence[Cover],
    units: object,
    cost: Severity,
    interest: float,
    period: float | None,
) -> Walk:
    states, lines = checked_units(life, covers, units), LineLives(life)
    found = list(lines.sorted(covers, states, True))
    age = max(float(np.max(last_ages(cover, states))) for cover in covers)
    usage = max(math.inf if x.from_purchase else float(np.max(x.usage_until)) for x in covers)
    warn_of_extrapolation(lines[found[0].key].life, 0, {"the plan's end": age})
    warn_of_shifting_parts(life, age)
    claims, horizon = 0.0, 0.0
    for _, key, lot, *_ in found:
        own, count = lines[key].life, float(lot.exposure.units.sum())
        each = claims_a_unit(own, (age, usage), count)
        for cover in lot.covers:
            begun = lot.exposure.known if cover.from_purchase else lot.exposure.last * cover.renews
            ahead = float(np.max(begun + cover.until - lot.exposure.age))
            if cover.renews:
                most = most_renewals(_renewal_chance(lot.under(cover), age), cover)
                each, ahead = max(each, most / 30), ahead + most * float(np.max(cover.until))
            horizon = max(horizon, ahead)
        claims += count * each
    view(lines[found[0].key].life).warn_of_unsteady_mean(age, usage)
    if claims > _MOST_ITEMISED:
        raise InputError(
            f"A run would have some {claims:.2g} claims, each followed on its own, and the most is "
            f"{_MOST_ITEMISED:.0g}. Simulate fewer units."
        )
    edges = _edges(horizon, period, any(cover.renews for cover in covers))
    outlook = Outlook(Cover(age, age), edges, money=Money(cost.amounts, interest))
    return Walk([each.lot for each in found], outlook, claims, cost)


def _renewal_chance(lot: Lot, oldest: float) -> float:
    """The highest, among some rows and those of the longest covers and the extremes of use."""
    columns = np.broadcast_arrays(*lot.cover.ends, lot.exposure.rate, lot.exposure.age)[:3]
    rows = [*thinned(np.arange(lot.size), 16), *np.argmax(columns, 1), np.argmin(columns[2])]
    lot = lot.take(np.unique(rows))
    if lot.exposure.is_rated:
        return renewal_chance(lot)
    rates = np.exp(usual_rates(lot.draws.take(thinned(np.arange(lot.draws.size), 32)), oldest))
    return max(renewal_chance(lot._replace(exposure=lot.exposure._replace(rate=x))) for x in rates)


def _edges(horizon: float, period: float | None, renews: bool) -> np.ndarray:
    """Whole periods, until the last cover has ended."""
    if period is None:
        return np.array([0, math.inf])
    periods = max(horizon / period - 1e-9, 1)
    if horizon == math.inf or (periods > size_limits.PERIODS and not renews):
        raise InputError(
            f"period is {period:g}, and the last cover ends {horizon:g} from now. Give every plan "
            f"a limit of age, and a period that goes into it at most {size_limits.PERIODS:,} times."
        )
    edges = np.arange(math.ceil(min(periods, size_limits.PERIODS)) + 1.0) * period
    edges[-1] = math.inf  # so that no rounding loses a claim
    return edges


def claims_a_unit(life: Life, ends: tuple[float, float], units: float) -> float:
    """Roughly, to share out the work."""
    some = view(life).thinned(64)
    claims = counted(some).each_draw(CDF, *ends)
    most = claims.max()
    if some.process.repairs:
        most = max(most, rough_counts(view(life).sampled, *ends).max())
    if not units * most < _MOST_CLAIMS:
        raise InputError(
            f"This life expects up to {most:.3g} claims of a unit under this warranty. Give it a "
            "limit, check its unit, or fit with tighter priors."
        )
    return float(claims.mean())
