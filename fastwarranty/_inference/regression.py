"""A family with coefficients: more parameters, which multiply each row's hazard."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from .. import priors
from .._models import Family, Scales
from .._models.factors import scalable
from .._models.family import Guess, Parameter
from .._models.regressors import Regressors
from .._support.arguments import Floats

# A number's column moves by 1 over two standard deviations, over which a stress may multiply a rate
# by thousands.
_COEFFICIENT = Parameter(lambda on: priors.Normal(0, 10), lambda on: 0, low=-math.inf)
_OFFSET = _COEFFICIENT._replace(usual=1.0)


class Design(NamedTuple):
    matrix: Floats  # a row for each segment
    regressors: Regressors = ()  # with none, its one column is a known log factor

    @property
    def parameters(self) -> dict[str, Parameter]:
        names = (name for each in self.regressors for name in each.columns)
        return {coefficient(name): _COEFFICIENT for name in names} or {"offset": _OFFSET}

    @property
    def fixed(self) -> dict[str, float]:
        return {} if self.regressors else {"offset": 1.0}


def coefficient(name: str) -> str:
    return f"coefficient of {name}"


def with_coefficients(family: Family, design: Design | None) -> Family:
    if design is None:
        return family
    own = design.parameters

    def search(scales: Sequence[Scales]) -> list[Guess]:
        return [start | dict.fromkeys(own, 0.0) for start in family.starts(scales)]

    parameters = family.parameters | own
    return replace(
        family, process=scalable(family), parameters=parameters, search=search, by_quadrature=False
    )
