"""Checks a life, some plans, some units and a discount against each other."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._data import InForce, UnitStates, states_of
from .._kernels.draws import HAZARD, Draws
from .._models import Life, view
from .._models.mean_counts import rough_counts
from .._models.portfolio import main_life, portfolio_of
from .._projection.cash_flows import force_of
from .._projection.claim_totals import check_renewing
from .._support.arguments import Floats, instance, number, require, shown
from .._support.day_numbers import DAYS, YEAR
from .._support.errors import InputError, warn_fit
from .._support.formatting import amount
from .._support.measures import units_of
from .._terms import Cover

_IMPOSSIBLE = 1e12  # a cumulative hazard
_BEYOND, _SHIFT = 1.3, 0.15  # times the oldest age seen; of a part's share of the claims


def interest_of(life: Life, discount: Any, year: Any) -> float:
    """A yearly rate as a continuous one, for one unit of the life's age."""
    rate, known = number("discount", discount, above=-0.05, at_most=1), year_of(life)
    given = None if year is None else number("year", year, above=0)
    if given and known and abs(given / known - 1) > 0.02:
        raise InputError(
            f"year is {given:g}, but the fit's ages have {known:g} to a year. Leave it out."
        )
    if rate and not (given or known):
        raise InputError(
            "discount is a yearly rate, and the life does not know how long a year is. Give year= "
            "(--year) in its unit of age: 12 for months."
        )
    return force_of(rate, given or known or 1)


def year_of(life: Life) -> float | None:
    portfolio, names = portfolio_of(life), view(main_life(life)).axis_names
    if names and (unit := units_of(names)[0]) in DAYS:
        return YEAR / DAYS[unit]
    return portfolio.effects.grid.year if portfolio else None


def checked_units(life: Life, covers: Sequence[Cover], units: object) -> UnitStates:
    """One new unit if there are none, or as many as the plans have terms for."""
    units = InForce(0) if units is None else units
    states = states_of(instance("units", units, InForce, "an InForce"))
    sizes = {x.size for cover in covers for x in cover.numbers if isinstance(x, np.ndarray)}
    if states.size == 1 == len(sizes):
        states = states.take(np.zeros(max(sizes), np.intp))
    if sizes - {states.size}:
        raise InputError(
            f"The plan has terms for {max(sizes - {states.size}):,} units, and there are "
            f"{states.size:,}. Give each unit its own, or one for all."
        )
    it, portfolio = view(main_life(life)), portfolio_of(life)
    process = None if portfolio and portfolio.parts[1:] else it.process  # parts add up as repairs
    if it.axes == 1 and not np.isnan(states.usage).all():
        raise InputError("The units have a usage, but this life has one axis. Leave it out.")
    if any(cover.renews for cover in covers):
        check_renewing(process)
    if process and not process.repairs:
        _check_survival(it.sampled.take([0]), states)
    if process and process.renews:
        remedy = "Give the age at which this unit was last replaced."
        last = np.broadcast_to(states.last_claim, states.size)
        require((last > 0) | (states.repairs == 0), "last_claim", np.array(None), remedy)
        remedy = "A unit that has been replaced needs its usage, as its claims tell of that."
        is_known = (last == 0) | (it.axes == 1) | ~np.isnan(states.usage)
        require(is_known, "usage", np.array(None), remedy)
    return states


def _check_survival(draw: Draws, states: UnitStates) -> None:
    """A hazard so large has no digits left for what comes next."""
    since = np.subtract(states.age, states.last_claim * draw.process.renews)
    if draw.at(HAZARD, np.max(since), 0) > _IMPOSSIBLE:
        ages = np.broadcast_to(states.age, states.size)
        remedy = "The life gives a unit no chance of lasting so long. Check the unit of age."
        require(np.broadcast_to(since < np.max(since), ages.shape), "age", ages, remedy)


def last_ages(cover: Cover, states: UnitStates) -> Floats | float:
    """Up to which the life must be known."""
    if cover.from_purchase:
        return states.age + cover.until - (states.last_claim if cover.renews else 0)
    return cover.until


def warn_of_shifting_parts(life: Life, oldest: float) -> None:
    """Past amounts have the parts' past mix, which wear can change a great deal."""
    if not ((portfolio := portfolio_of(life)) and portfolio.parts[1:]):
        return
    seen = (view(portfolio.main_life).observed or [math.inf])[0]
    if not _BEYOND * seen < oldest < math.inf:
        return
    lives = [view(each).thinned(16) for each in portfolio.lives.values()]
    before, by_then = (
        np.array([np.median(rough_counts(draws, age, math.inf)) for draws in lives])
        for age in (seen, oldest)
    )
    past, later = (x / (x.sum() or 1) for x in (before, by_then - before))
    if (later - past)[k := int(np.argmax(later - past))] > _SHIFT:
        warn_fit(
            f"The part {shown(portfolio.parts[k])} makes about {past[k]:.0%} of the claims up to "
            f"the age {amount(seen)}, and {later[k]:.0%} of those after, but all the parts are "
            "given one cost. If theirs differ, price each with life.given(group, part), "
            "and add them up."
        )
