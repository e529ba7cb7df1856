"""Sorts units into lots, each with one life and either with rates of use or without."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._data import UnitStates
from .._data.segments import Labels
from .._inference.line_lives import LineLife
from .._kernels import lookup
from .._models import Life, view
from .._models.portfolio import Portfolio, main_life, portfolio_of
from .._projection.exposure import Exposure
from .._projection.lots import Lot
from .._projection.rate_nodes import JUST_BORN
from .._support.arguments import Floats, Index, require, shown
from .._support.errors import warn_data
from .._support.labels import listing, place_among, required_among
from .._terms import Cover
from .plan_checks import last_ages

_MOST_ANCHORS, _MOST_LINE_LIVES = 16, 256
Key = tuple[str | None, bytes | None]  # a line, and the covariates that are in its life


class Sorted(NamedTuple):
    rows: Index | slice
    key: Key
    lot: Lot
    weight: Floats | float  # of its quotes in the units' own
    error: float  # relative, from that


class LineLives:
    """A life's, made as they are needed."""

    def __init__(self, life: Life) -> None:
        self.life, self.portfolio, self._made = life, portfolio_of(life), dict[Key, LineLife]()

    def __getitem__(self, key: Key) -> LineLife:
        if (found := self._made.get(key)) is None:
            found = LineLife(self.life, key[0], np.frombuffer(key[1]) if key[1] else None)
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
                key = lines[own // 2], anchor
                some = whole if isinstance(rows, slice) else whole.take(rows)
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
    known, claims = np.broadcast_to(states.age, states.size), states.repairs
    rate: Floats | float = 1.0
    if axes == 2:
        rate = np.where(known > 0, states.usage, math.nan) / np.where(known > 0, known, 1)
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
        good, texts = (np.array(x)[labels.codes] for x in (is_known, labels.names))
        require(good, name, texts, f"The fit does not know it. {remedy}")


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
            remedy = f"Choose from {listing(each.levels)}."
            _require_known(f"covariates[{shown(each.name)}]", values, is_known, remedy)
            columns.append(each.of_words(*values))
        else:
            columns.append(each.of_numbers(values))
    return np.hstack(columns)
