"""Covariates as the columns of a design: a number standardised, and words as contrasts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import Floats, Index, number, shown
from .._support.errors import InputError, warn_extrapolation
from .._support.formatting import amount
from .._support.labels import listing, required_among

_FAR = 0.5  # of the range that was fitted


class Regressor(NamedTuple):
    name: str
    levels: tuple[str, ...]  # of words; the first is the reference
    usual: tuple[float, ...]  # each of its columns' mean over the units
    origin: float = 0  # the value at which the family's own hazard holds
    scale: float = 1
    low: float = 0
    high: float = 1

    @property
    def columns(self) -> list[str]:
        return [f"{self.name}={level}" for level in self.levels[1:]] if self.levels else [self.name]

    def of_numbers(self, values: Floats) -> Floats:
        if self.levels:
            raise InputError(
                f"The covariate {shown(self.name)} was fitted as words, and these are numbers. "
                f"Choose from {listing(self.levels)}."
            )
        margin = _FAR * (self.high - self.low)
        if (far := values[(values < self.low - margin) | (values > self.high + margin)]).size:
            warn_extrapolation(
                f"The covariate {shown(self.name)} was fitted from {amount(self.low)} to "
                f"{amount(self.high)}, and {amount(far[0])} lies far outside that range. The "
                "answer rests on its effect going on in a straight line."
            )
        return (values[:, None] - self.origin) / self.scale

    def of_words(self, names: tuple[Any, ...], codes: Index) -> Floats:
        what = f"The covariate {shown(self.name)}"
        if not self.levels:
            raise InputError(f"{what} was fitted as numbers, and is {shown(names[0])}. Give one.")
        places = np.array([required_among(self.levels, name, what) for name in names])
        return np.eye(len(self.levels))[places[codes], 1:]


Regressors = tuple[Regressor, ...]


def design_at(regressors: Regressors, given: Any) -> Floats:
    """One row. A covariate that is not given is held at its mean."""
    known = [regressor.name for regressor in regressors]
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError(f"covariates is {shown(given)}. Give a dict from each name to its value.")
    values = {known[required_among(known, name, "A covariate")]: x for name, x in given.items()}
    row: list[float] = []
    for each in regressors:
        if each.name not in values:
            row += each.usual
        elif each.levels:
            row += each.of_words((values[each.name],), np.zeros(1, np.intp))[0].tolist()
        else:
            value = values[each.name]
            value = int(value) if isinstance(value, bool | np.bool_) else value
            row += each.of_numbers(np.array([number(each.name, value)]))[0].tolist()
    return np.array(row)


def in_own_units(regressors: Regressors, coefficients: Any) -> dict[str, Any]:
    """From those of the design's columns."""
    columns = [(name, each.scale) for each in regressors for name in each.columns]
    return {name: x / scale for (name, scale), x in zip(columns, coefficients, strict=True)}
