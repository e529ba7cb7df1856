"""A fit as one line's units have it: an ordinary life, and the factors that set those apart.

The life has the line's level and all that goes by age. The period of sale, the covariates and the
dates to come stay factors, which every line shares draw by draw.
"""

import math

import numpy as np

from .._models import Life, view
from .._models.portfolio import paired, portfolio_of
from .._models.regressors import design_at
from .._projection.exposure import Exposure
from .._projection.lots import Factors, Lot
from .._support.arguments import Floats, Index
from .pooled_draws import evenly
from .posterior import Posterior, life_under, records_of

_DATED, _MOST_DATES, _SAMPLED = ("sale", "date", "season"), 600, 97


class LineLife:
    """The covariates' `anchor` is in the life itself, and by default is their mean."""

    def __init__(self, life: Life, line: str | None, anchor: Floats | None = None) -> None:
        self.portfolio = portfolio = portfolio_of(life)
        self.line, self.life, self.has_factors = line, life, False
        if not portfolio:
            return
        assert isinstance(life, Posterior)
        effects = portfolio.effects
        self.anchor = design_at(portfolio.regressors, None) if anchor is None else anchor
        dated = {name: None for name, term in effects.terms.items() if term.prior.along in _DATED}
        self.life = own = life_under(life, effects.changed(**dated), line, self.anchor)
        self._kinds = {effects.terms[name].prior.along for name in dated}
        self.has_factors = bool(dated or portfolio.regressors)
        self._parts = np.divide(portfolio.claims, sum(portfolio.claims))
        # Which of the effects' draws goes with each of the life's.
        families = [(w, np.arange(r.values[0].size)[None]) for w, r in records_of(own) if w > 0]
        self._draws, self._effects = view(own).sampled, np.hstack(evenly(families))[0]
        if portfolio.is_regression:
            self._draws = self._draws.take(paired(self._draws.size, effects.size))
            self._effects = np.arange(effects.size)

    def lot(self, units: Exposure, design: Floats, horizon: float, is_sampled: bool) -> Lot:
        """With no cover yet. Dates matter up to the `horizon`."""
        if not self.has_factors:
            return Lot(
                view(self.life).sampled if is_sampled else view(self.life).weighted, units, ()
            )
        assert self.portfolio
        effects, line, grid = self.portfolio.effects, self.line, self.portfolio.effects.grid
        sold, batch = np.array([grid.present]), np.zeros(units.size, np.intp)
        if "sale" in self._kinds:
            # A unit that is new today is one of tomorrow's sales.
            numbers = grid.number(np.clip(0.6 * grid.day - units.age, -1e3 * grid.step, horizon))
            sold, batch = _numbered(np.maximum(numbers, effects.first))
        steps = math.ceil(min(horizon / grid.month, _MOST_DATES)) * bool(self._kinds - {"sale"})
        times, parts = (np.arange(steps) + 0.5) * grid.month, range(self._parts.size)
        levels = self._mixed([effects.along("sale", line, k, sold - effects.first) for k in parts])
        dates = (effects.by_date(line, k, grid.number(times), grid.phase(times)) for k in parts)
        slopes = effects.along("covariates", None, 0, np.arange(self.anchor.size))
        by_draw = (np.log(levels), slopes, self._mixed(list(dates)))
        own = [np.ascontiguousarray(x.T[self._effects]) for x in by_draw]
        factors = Factors(batch, design - self.anchor, own[0], own[1], own[2], 1 / grid.month)
        return Lot(self._draws, units, (), factors)

    def _mixed(self, logs: list[Floats]) -> Floats:
        """Over the parts, by their shares of the claims."""
        return np.einsum("k,k...", self._parts, np.exp(logs))

    def sample(self, oldest: float, is_anchored: bool) -> Lot:
        """Units of every period of sale, and of all the covariates that were fitted."""
        random, columns = np.random.default_rng(0), [np.empty((_SAMPLED, 0))]
        for each in self.portfolio.regressors if self.portfolio else ():
            if each.levels:
                columns.append(
                    each.of_words(each.levels, random.integers(len(each.levels), size=_SAMPLED))
                )
            else:
                columns.append(each.of_numbers(random.uniform(each.low, each.high, _SAMPLED)))
        design, ages = np.hstack(columns), np.linspace(-0.1, 0.7, _SAMPLED) * oldest
        design = self.anchor + 0 * design if is_anchored else design
        return self.lot(Exposure(np.ones(_SAMPLED), ages), design, oldest, False)


def _numbered(numbers: Index) -> tuple[Index, Index]:
    """Those that occur, and each one's place among them."""
    occurs = np.bincount(own := numbers - numbers.min()) > 0
    return numbers.min() + np.flatnonzero(occurs), (occurs.cumsum() - 1)[own]
