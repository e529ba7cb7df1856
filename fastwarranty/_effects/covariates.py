"""Codes the data's covariates, and says where they cannot be estimated."""

from typing import Any

import numpy as np

from .._data import Experience
from .._data.segments import ONE_SEGMENT, Labels, Segments
from .._models.regressors import Regressor, Regressors, design_at
from .._support.arguments import Floats, shown
from .._support.errors import InputError
from .._support.formatting import amount
from .._support.labels import listing

_MOST_COLUMNS, _ROUNDING = 30, 1e-8


def regressors_of(data: Experience) -> Regressors:
    if not (segments := data.segments) or not segments.covariates:
        return ()
    units = data.by_segment(data.count)
    rows = np.flatnonzero(units)
    seen, weights = segments.take(rows), units[rows] / units.sum()
    regressors = tuple(_coded(name, values, weights) for name, values in seen.covariates.items())
    owners = [each.name for each in regressors for _ in each.columns]
    if len(owners) > _MOST_COLUMNS:
        most = max(regressors, key=lambda each: len(each.columns))
        raise InputError(
            f"The covariates need {len(owners):,} coefficients, {len(most.columns):,} of them for "
            f"{shown(most.name)}, and the most is {_MOST_COLUMNS}. Use fewer; many levels are "
            "better pooled, as lines (by= or group=)."
        )
    design = _design(regressors, seen)
    if (directions := _idle_directions(design)).size:
        names = dict.fromkeys(np.array(owners)[np.abs(directions[:, 0]) > 1e-4].tolist())
        raise InputError(
            f"The covariates {listing(list(names))} are collinear: one follows from the rest, so "
            "their effects cannot be told apart. Leave one out."
        )
    return regressors


def _coded(name: str, values: Floats | Labels, weights: Floats) -> Regressor:
    if isinstance(values, Labels):
        levels, codes = values.in_use()
        if len(levels) > 1:
            return Regressor(name, levels, tuple(np.bincount(codes, weights)[1:].tolist()))
        only = shown(levels[0])
    elif (low := float(values.min())) < (high := float(values.max())):
        mean = float(values @ weights)
        scale = max(float((values - mean) ** 2 @ weights) ** 0.5, (high - low) / 8)
        # The family's own hazard must hold where there are data, whatever the unit of measure.
        origin = 0 if low <= 0 <= high else mean
        return Regressor(name, (), ((mean - origin) / scale / 2,), origin, 2 * scale, low, high)
    else:
        only = amount(low)
    raise InputError(
        f"The covariate {shown(name)} is constant: it is {only} for every unit, so its effect "
        "cannot be estimated. Leave it out."
    )


def _design(regressors: Regressors, segments: Segments) -> Floats:
    columns = [np.empty((len(segments), 0))]
    for each in regressors:
        if (values := segments.covariates.get(each.name)) is None:
            raise InputError(
                f"The fit has the covariate {shown(each.name)}, and these data do not. Give it "
                "with covariates=, or hold it at one value with the fit's given()."
            )
        is_words = isinstance(values, Labels)
        columns.append(each.of_words(*values.in_use()) if is_words else each.of_numbers(values))  # type: ignore[union-attr, arg-type]
    return np.hstack(columns)


def design_in(regressors: Regressors, data: Experience) -> Floats:
    """A row for each segment. One that has no units yet is given the usual covariates."""
    segments = data.segments or ONE_SEGMENT
    seen = np.flatnonzero(data.by_segment(data.count))
    own = _design(regressors, segments.take(seen))
    design = np.tile(design_at(regressors, None), (len(segments), 1))
    design[seen] = own
    return design


def _idle_directions(design: Floats) -> Floats:
    """In columns: the combinations that are the same in all of these rows."""
    centred = design - design.mean(axis=0)
    sizes, directions = np.linalg.eigh(centred.T @ centred / len(design))
    return directions[:, sizes < _ROUNDING**1.5]


def separation(regressors: Regressors, design: Floats, data: Experience) -> str | None:
    """In words, if every failure lies at one extreme of the covariates. The likelihood then rises
    without end as the other units' rate goes to 0."""
    failed = design[data.by_segment(data.count * data.failed) > 0]
    if not failed.size:
        return None
    every, owners = design[data.by_segment(data.count) > 0], list[Any]()
    candidates = []
    for each in regressors:
        own = np.eye(design.shape[1])[len(owners) : len(owners) + len(each.columns)]
        candidates += [*own, own.sum(axis=0)]
        owners += [each.name] * len(own)
    for direction in [*candidates, *_idle_directions(failed).T]:
        offsets = (every - failed[0]) @ direction
        is_extreme = min(offsets.max(), -offsets.min()) < _ROUNDING
        if is_extreme and np.ptp(failed @ direction) < _ROUNDING:
            names = list(dict.fromkeys(np.array(owners)[np.abs(direction) > 1e-4].tolist()))
            subject = f"covariate {listing(names)} separates"
            subject = f"covariates {listing(names)} separate" if names[1:] else subject
            return f"the {subject} the failures from a set of units in which none failed"
    return None
