"""What a Pricer keeps for plans."""

import math

import numpy as np

from .._data import UnitStates
from .._models import AXES, Life, view
from .._projection.cash_flows import Money
from .._projection.valuer import Valuer
from .._support.errors import InputError
from .._support.stack_guard import on_ample_stack
from .._terms import Cover, cover_of
from .plan_checks import checked_units, last_ages
from .plan_lots import Key, LineLives
from .quotes import Quotes, Shares
from .single_quotes import SingleQuotes

_MOST_VALUERS = 256


class PlanDesk:
    """Each line is prepared when it is first quoted."""

    def __init__(
        self, life: Life, limits: tuple[float, ...], oldest: float, money: Money, is_priced: bool
    ) -> None:
        self.lines, self.limits, self.oldest = LineLives(life), limits, oldest
        self.money, self.is_priced, self._valuers = money, is_priced, dict[Key, Valuer]()
        is_ordinary = self.lines.portfolio is None
        self.singles = SingleQuotes(oldest, view(life).process.renews) if is_ordinary else None

    def valuer(self, key: Key) -> Valuer:
        if (found := self._valuers.get(key)) is None:
            sample = self.lines[key].sample(self.oldest, key[1] is not None)
            found = Valuer(sample, self.oldest, self.money, view(self.lines[key].life).kink)
            self._valuers = dict([*self._valuers.items(), (key, found)][-_MOST_VALUERS:])
        return found

    def shares(self, plan: object, units: object) -> Shares:
        cover = cover_of(plan, len(self.limits), by_unit=True)
        if cover.needs_amounts and not self.is_priced:
            raise InputError(
                "The plan has a deductible or a limit of money, and this Pricer does not know what "
                "a claim costs. Prepare one with claim_cost=."
            )
        states = checked_units(self.lines.life, [cover], units)
        self._check_reach(cover, states)
        found = self.lines.sorted([cover], states, False)
        return Shares(states.size, [(each, self.valuer(each.key)) for each in found])

    def _check_reach(self, cover: Cover, states: UnitStates) -> None:
        """No limit of usage is within any reach, as the age then ends the cover."""
        usage = cover.usage_until + (np.nan_to_num(states.usage) if cover.from_purchase else 0)
        ends = last_ages(cover, states), np.where(usage < math.inf, usage, 0)
        for name, end, limit in zip(AXES, ends, self.limits, strict=False):
            if np.max(end) > limit * (1 + 1e-12):
                row = int(np.argmax(np.greater(end, limit * (1 + 1e-12))))
                raise InputError(
                    f"For the unit in row {row} the plan runs to the {name} "
                    f"{np.ravel(end)[row]:g}, and this Pricer quotes up to {limit:g}. Prepare one "
                    "with a larger up_to."
                )

    @on_ample_stack
    def quote(self, plan: object, units: object) -> Quotes:
        shares, unit = self.shares(plan, units), self.money.amounts.unit
        expected, error = shares.moment("cost")
        expected *= unit
        return Quotes(expected, error, unit, shares)
