"""A company's fit: a life for each part, and the effects that multiply them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .._support.arguments import Floats, Index
from .effects import Effects
from .life import Life, check_life, view
from .regressors import Regressors

_GOLDEN = 0.6180339887498949


@dataclass(frozen=True, eq=False)
class Portfolio:
    lives: Mapping[str, Life]  # by part; the one name is empty if there are none
    effects: Effects
    regressors: Regressors = ()
    # Whether the only effects are covariates, drawn with the lives by an exact likelihood.
    is_regression: bool = False
    covers: Mapping[str, tuple[float, float]] | None = None  # of each line's latest units
    claims: tuple[float, ...] = (1,)  # on file, for each part
    exposure: Floats = field(default_factory=lambda: np.ones((1, 1)))  # by line and period of sale

    @property
    def lines(self) -> tuple[str, ...]:
        return tuple(filter(None, self.effects.lines))

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(filter(None, self.lives))

    @property
    def main_life(self) -> Life:
        """That of the part with the most claims."""
        return list(self.lives.values())[int(np.argmax(self.claims))]


def portfolio_of(life: object) -> Portfolio | None:
    return vars(check_life(life)).get("_portfolio")


def main_life(life: Life) -> Life:
    """One that has a portfolio's axes and units."""
    return portfolio.main_life if (portfolio := portfolio_of(life)) else life


def claims_again(life: Life) -> bool:
    portfolio = portfolio_of(life)
    return bool(portfolio and portfolio.parts[1:]) or view(main_life(life)).process.repeats


def paired(draws: int, size: int) -> Index:
    """Which of a life's draws goes with each of the effects'. Any first few are spread evenly."""
    ranks = np.argsort(np.argsort((np.arange(size) + 0.5) * _GOLDEN % 1))
    return (2 * ranks + 1) * draws // (2 * size)
