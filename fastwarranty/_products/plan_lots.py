"""Checks a life, some plans and some units against each other, and sorts the units into lots."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._data import InForce, UnitStates, states_of
from .._data.segments import Labels
from .._inference.line_lives import LineLife
from .._kernels import lookup
from .._kernels.draws import HAZARD, Draws
from .._models import Life, view
from .._models.portfolio import Portfolio, main_life, portfolio_of
from .._projection.cash_flows import force_of
from .._projection.claim_totals import check_renewing
from .._projection.exposure import Exposure
from .._projection.lots import Lot
from .._projection.rate_nodes import JUST_BORN
from .._support.arguments import Floats, Index, instance, number, require, shown
from .._support.day_numbers import DAYS, YEAR
from .._support.errors import InputError, warn_data
from .._support.labels import listing, place_among, required_among
from .._support.measures import units_of
from .._terms import Cover

_MOST_ANCHORS, _MOST_LINE_LIVES = 16, 256
_IMPOSSIBLE = 1e12
Key = tuple[str | None, bytes | None]  # a line, and the covariates that are in its life


class Sorted(NamedTuple):
    rows: Index | slice
    key: Key
    lot: Lot
    weight: Floats | float  # of its quotes in the units' own
    error: float  # relative, from that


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
    states = states_of(
        instance("units", InForce(0) if units is None else units, InForce, "an InForce")
    )
    sizes = {x.size for cover in covers for x in cover.numbers if isinstance(x, np.ndarray)}
    if states.size == 1 == len(sizes) and (size := max(sizes)) > 1:
        rows = np.zeros(size, np.intp)
        own: list[Any] = [x[rows] if isinstance(x, np.ndarray) else x for x in states[1:7]]
        own += [states.group and states.group.take(rows)]
        states = UnitStates(size, *own, {k: x.take(rows) for k, x in states.covariates.items()})  # type: ignore[call-arg]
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
        require(
            (last == 0) | (it.axes == 1) | (states.usage == states.usage),
            "usage",
            np.array(None),
            remedy,
        )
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


class LineLives:
    """A life's, made as they are needed."""

    def __init__(self, life: Life) -> None:
        self.life, self.portfolio, self._made = life, portfolio_of(life), dict[Key, LineLife]()

    def __getitem__(self, key: Key) -> LineLife:
        if (found := self._made.get(key)) is None:
            found = LineLife(self.life, key[0], key[1] and np.frombuffer(key[1]))  # type: ignore[arg-type]
            self._made = dict([*self._made.items(), (key, found)][-_MOST_LINE_LIVES:])
        return found

    def sorted(
        self, covers: Sequence[Cover], states: UnitStates, is_sampled: bool
    ) -> Iterator[Sorted]:
        """A simulation counts each row's units, and a quote takes one."""
        it, portfolio = view(main_life(self.life)), self.portfolio
        (lines, line), design = _lines(portfolio, states), _design(portfolio, states)
        reach = max(np.max(last_ages(cover, states)) for cover in covers)
        units = _exposure(states, it.axes, min(reach, 1e9), is_sampled)
        whole = Lot(it.sampled, units, tuple(covers), None, states.starts)
        horizon = reach * (1 + 4 * any(cover.renews for cover in covers)) + np.max(states.starts)
        kind = 2 * line + (np.isnan(units.rate) if it.axes == 2 else 0)
        anchors, place, error = self._anchors(design)
        for k, anchor in enumerate(anchors):
            nearness = 1 - np.abs(place - k)
            is_near = np.rint(place) == k if is_sampled else nearness > 0
            code = np.where(is_near, kind, -1) if anchors[1:] else np.asarray(kind)
            for own in np.unique(code[code >= 0]).tolist():
                rows: Any = slice(None) if (code == own).all() else np.flatnonzero(code == own)
                key, some = (
                    (lines[own // 2], anchor),
                    whole if isinstance(rows, slice) else whole.take(rows),
                )
                lot = self[key].lot(some.exposure, design[rows], horizon, is_sampled)
                lot = lot._replace(covers=some.covers, starts=some.starts)
                yield Sorted(rows, key, lot, nearness[rows] if error else 1.0, error)

    def _anchors(self, design: Floats) -> tuple[list[bytes | None], Any, float]:
        """A factor is exact on a hazard that only goes by age. Renewals and rays need it in their
        life, so they get one for each set of covariates. With too many of those, a unit lies
        between two anchors, whose errors cancel. Also each unit's place, and the error left."""
        portfolio = self.portfolio
        if not (portfolio and design.size) or portfolio.parts[1:]:
            return [None], 0, 0
        it = view(portfolio.main_life)
        branches = it.process.branches
        if not it.process.renews and (it.axes == 1 or all(b.rates >= 0 for b in branches)):
            return [None], 0, 0
        if found := lookup.kinds(list(design.T.copy()), len(design), _MOST_ANCHORS):
            return [row.tobytes() for row in design[found[1]]], found[0], 0
        slopes = portfolio.effects.along("covariates", None, 0, np.arange(design.shape[1]))
        centre, logs = design.mean(axis=0), design @ slopes.mean(axis=1)
        logs, width = logs - logs.mean(), np.ptp(logs) / (_MOST_ANCHORS - 1) or 1
        line = logs @ (design - centre) / (logs @ logs or 1)  # along which the effect grows
        anchors = centre + np.outer(logs.min() + width * np.arange(_MOST_ANCHORS), line)
        doubt = np.var((design - centre - np.outer(logs, line))[:256] @ slopes, axis=1).max()
        error = width**2 / 8 + 2 * doubt + 1e-4
        return [row.tobytes() for row in anchors], (logs - logs.min()) / width, error


def _exposure(states: UnitStates, axes: int, reach: float, is_counted: bool) -> Exposure:
    known, rate, claims = np.broadcast_to(states.age, states.size), 1.0, states.repairs
    if axes == 2:
        rate = np.where(known > 0, states.usage, math.nan) / np.where(known > 0, known, 1)  # type: ignore[assignment]
        known = np.maximum(known, JUST_BORN * max(reach, 1e-200))
    if np.any(states.last_claim):
        claims = np.maximum(claims, np.greater(states.last_claim, 0))
    age = known - states.starts if np.any(states.starts) else known
    units = np.broadcast_to(states.units if is_counted else 1.0, states.size)
    return Exposure(units, age, known, rate=rate, claims=claims, last=states.last_claim)


def _lines(portfolio: Portfolio | None, states: UnitStates) -> tuple[list[str | None], Any]:
    known = portfolio.lines if portfolio else ()
    if states.group is None:
        if known[1:] and np.any(states.age):
            warn_data(
                "These units name no group, so they are taken for a line that the fit has not "
                f"seen. Give each its own, from {listing(known)}."
            )
        return [None], 0
    names, codes = states.group
    places = [place_among(known, name) for name in names]
    remedy = f"Choose from {listing(known)}." if known else "The fit has no lines: leave it out."
    _require_known("group", states.group, [k is not None for k in places], remedy)
    return [known[k or 0] for k in places], codes


def _require_known(name: str, labels: Labels, is_known: list[bool], remedy: str) -> None:
    if not all(is_known):
        texts = np.array(labels.names)[labels.codes]
        require(
            np.array(is_known)[labels.codes], name, texts, f"The fit does not know it. {remedy}"
        )


def _design(portfolio: Portfolio | None, states: UnitStates) -> Floats:
    """A covariate that is left out is held at its mean."""
    regressors = portfolio.regressors if portfolio else ()
    known = [each.name for each in regressors]
    given = {
        known[required_among(known, n, "A covariate")]: x for n, x in states.covariates.items()
    }
    columns = [np.empty((states.size, 0))]
    for each in regressors:
        if (values := given.get(each.name)) is None:
            columns.append(np.tile(each.usual, (states.size, 1)))
        elif isinstance(values, Labels):
            is_known = [
                not each.levels or place_among(each.levels, x) is not None for x in values.names
            ]
            title, remedy = (
                f"covariates[{shown(each.name)}]",
                f"Choose from {listing(each.levels)}.",
            )
            _require_known(title, values, is_known, remedy)
            columns.append(each.of_words(*values))
        else:
            columns.append(each.of_numbers(values))
    return np.hstack(columns)
