"""What quotes need of a life. It depends on the life alone, never on what was asked before."""

import math

import numpy as np

from .._kernels import lookup
from .._kernels.draws import HAZARD, Draws
from .._support.arguments import Floats
from .._support.once import once
from .._support.recombination import thinned
from .cash_flows import Money
from .claim_totals import most_claims
from .lots import Lot
from .quote_tables import TOLERANCE, surface_of
from .rate_nodes import usual_rates
from .sharp_lives import MOST_GRADES, cuts_of, grades_of
from .stand_in_draws import StandIns, Trials, stand_ins
from .unit_moments import Engine

NODES = (10, 22, 46, 94)
# Relative errors: one that is small enough for any quote, that of renewals, and that of dates.
PRECISE, OF_RENEWALS, OF_DATES = 2e-6, 2e-6, 3e-3
_OF_DRAWS = {1: 1e-6, 2: 1e-5}  # by axes
_CHEAP_SURFACE = 400  # draws, times the life's nodes


class PreparedLife:
    """`sample` has the life's draws, and units whose factors are of every kind."""

    def __init__(self, sample: Lot, oldest: float, money: Money, kink: float | None) -> None:
        self.sample, self.oldest, self.money, self.kink = sample, oldest, money, kink
        self.process, self._most = sample.draws.process, dict[tuple[int, int], int]()

    @once
    def _usual(self) -> Draws:
        draws = self.sample.draws
        return draws.take(
            np.unique(draws.weights.cumsum().searchsorted((np.arange(32) + 0.5) / 32))
        )

    @once
    def rates(self) -> Floats | None:
        return usual_rates(self._usual, self.oldest) if self._usual.axes == 2 else None

    @once
    def _trials(self) -> Trials:
        """They reach down to where few units have failed, however far that is from the oldest."""
        ages = self.oldest / 512 * 0.5 ** np.arange(60)
        hazards = np.median(self._usual.by_draw(HAZARD, ages, 0 * ages), axis=0)
        return Trials(ages[min(int(np.sum(hazards > 3e-4)), 59)], self.oldest, self.rates)

    @once
    def few(self) -> StandIns:
        tolerance = OF_DATES / 3 if self.sample.has_dates else _OF_DRAWS[self._usual.axes]
        return stand_ins(self.sample, self._trials, tolerance)

    @once
    def few_draws(self) -> Lot:
        return self.sample.of_draws(self.few.numbers, self.few.weights)

    @once
    def _fewer_draws(self) -> Lot:
        return self.few_draws.of_draws(thinned(np.argsort(-self.few.weights), 4))

    @once
    def cuts(self) -> Floats:
        if self._usual.axes == 2 or self.sample.has_dates:
            return np.empty(0)
        return cuts_of(self._fewer_draws.draws, self.oldest, self.kink)

    @once
    def grades(self) -> int:
        return grades_of(self.few_draws.draws, self.oldest)

    @once
    def rule(self) -> tuple[int, float]:
        """Enough nodes for a pro-rata refund on first claims, the sharpest of curves; and their
        error."""
        if self.sample.has_dates:  # whose steps no rule is exact for
            return NODES[0], 0
        trials = self._trials.units(self._fewer_draws, 12)
        trials = trials.under(trials.cover._replace(free=0))
        totals = None if self.process.renews else np.array([[0.0, 1]])
        engines = (Engine(self.money, nodes, 0, self.cuts, self.grades) for nodes in NODES)
        results = (engine.flows(trials, totals=totals).sum(0) for engine in engines)
        before = next(results)
        for nodes, found in zip(NODES, results, strict=False):
            error = float((np.abs(found - before) / (found + 1e-6 * found.max() + 1e-200)).max())
            if error <= (OF_RENEWALS if self.process.renews else PRECISE / 10):
                return nodes, error
            before = found
        return NODES[-1], error / 10

    def most_claims(self, age: float, repairs: float) -> int:
        """Both are rounded up to a power of two. A factor may be a large one."""
        key = math.frexp(age)[1] + 2 * (self.sample.factors is not None), math.frexp(repairs)[1]
        if key not in self._most:
            self._most[key] = most_claims(self.few_draws.draws, 2.0 ** key[0], 2.0 ** key[1])
        return self._most[key]

    @once
    def surface(self) -> lookup.Surface:
        return surface_of(self.few_draws, Engine(self.money, 2, 0, self.cuts), self.oldest)

    @property
    def can_have_a_surface(self) -> bool:
        return self.sample.draws.axes == 1 and self.sample.factors is None

    @once
    def has_cheap_surface(self) -> bool:
        if not self.can_have_a_surface or self.process.renews or self.few.error > PRECISE:
            return False
        is_small = self.few.numbers.size * self.process.nodes <= _CHEAP_SURFACE
        return is_small and self.grades < MOST_GRADES  # or some of its ages may be impossible

    @property
    def surface_error(self) -> float:
        return TOLERANCE + self.few.doubt + OF_RENEWALS * self.process.renews
