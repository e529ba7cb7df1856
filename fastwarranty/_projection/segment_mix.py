"""The kinds of unit in a book, and the sales that are planned of each."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._data import Experience
from .._data.segments import ONE_SEGMENT
from .._effects.claim_cells import since_sale
from .._effects.covariates import design_in
from .._effects.matching import check_lines, lines_in
from .._lags.in_service import Sales
from .._models.portfolio import Portfolio
from .._models.regressors import design_at
from .._support.arguments import Floats, Index, shown
from .._support.errors import InputError, warn_data
from .._support.labels import label_of, listing, place_among

LATELY = 3  # periods, whose mix of sales is taken to go on


class Kinds(NamedTuple):
    """The data's segments, and then any that are only planned."""

    names: tuple[str, ...]  # of the lines, as results have them
    lines: list[str | None]  # and as the fit has
    line: Index
    design: Floats
    cover: Floats  # rows of age and of usage


def kinds_of(portfolio: Portfolio, data: Experience | None) -> Kinds:
    if data is None:
        return Kinds(
            (), [], np.empty(0, np.intp), np.empty((0, _usual(portfolio).size)), np.empty((2, 0))
        )
    segments = data.segments or ONE_SEGMENT
    check_lines(portfolio, segments)
    names, codes = segments.group
    cover = np.array([x + np.zeros(codes.size) for x in data.limits_of(np.arange(codes.size))])
    design = design_in(portfolio.regressors, data)
    return Kinds(names, lines_in(portfolio, names), codes, design, cover)


def _usual(portfolio: Portfolio) -> Floats:
    return design_at(portfolio.regressors, None)


def with_planned(
    kinds: Kinds,
    portfolio: Portfolio,
    data: Experience | None,
    planned: Floats | Mapping[str, Floats],
    period: float,
) -> tuple[Kinds, Sales]:
    """Sales that name no line follow the latest mix. With no data, they are of a new line."""
    found = [Sales()]
    for name, units in planned.items() if isinstance(planned, Mapping) else [(None, planned)]:
        if not units.any():
            continue
        line = None if name is None else place_among(kinds.names, name)
        if data is None or (name is not None and line is None):
            kinds = _with_line(kinds, portfolio, data, name)
            mix = np.eye(kinds.line.size)[-1]
        else:
            mix = latest_mix(kinds.line, data, line, LATELY * portfolio.effects.grid.step)
        segment, sold = np.nonzero(np.outer(mix, units))
        found.append(
            Sales(mix[segment] * units[sold], sold.astype(float) * period, segment.astype(float))
        )
    return kinds, Sales(*map(np.concatenate, zip(*found, strict=True)))


def latest_mix(lines: Index, data: Experience, line: int | None, lately: float) -> Floats:
    """Each segment's share of the last sales of one line, or of all. `lines` are the segments'."""
    segment, age = data["segment"].astype(np.intp), np.nan_to_num(since_sale(data))
    rows = np.ones(len(data), bool) if line is None else lines[segment] == line
    if not rows.any():
        return (lines == line) / max(np.count_nonzero(lines == line), 1)
    rows &= age <= age[rows].min() + lately
    return np.bincount(segment[rows], data.count[rows], lines.size) / data.count[rows].sum()


def _with_line(
    kinds: Kinds, portfolio: Portfolio, data: Experience | None, name: str | None
) -> Kinds:
    if name is not None and data and not kinds.names:
        raise InputError(
            f"future_sales names the line {shown(name)}, and the data have no lines. Give a number "
            "or a list, or name the lines' column with by= (--by)."
        )
    names = () if name is None else (label_of(name),)
    (line,), covers = lines_in(portfolio, names), portfolio.covers or {}
    if names and line not in portfolio.lines:
        warn_data(
            f"future_sales names the line {shown(name)}, which is taken for a new one, like the "
            f"others but as yet unknown. If it is a slip, choose from {listing(portfolio.lines)}."
        )
    cover = covers.get(line or "") or (
        data.limits if data else max(covers.values(), default=(np.inf, np.inf))
    )
    return Kinds(
        kinds.names + names,
        [*kinds.lines, line],
        np.append(kinds.line, len(kinds.lines)),
        np.vstack([kinds.design, _usual(portfolio)]),
        np.column_stack([kinds.cover, cover]),
    )
