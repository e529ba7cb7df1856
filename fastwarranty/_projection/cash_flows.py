"""What the engine is asked, and what it answers: claims and refunds by date."""

import math
from typing import NamedTuple, Self

import numpy as np

from .._kernels.payments import Amounts
from .._support.arguments import Floats
from .._terms import Cover


class Money(NamedTuple):
    """What the kernels need to know of it. Rates are continuous, for one unit of age."""

    amounts: Amounts = Amounts(np.ones(1))
    interest: float = 0
    inflation: float = 0  # which only sets amounts against the cover's deductible and limits


class Outlook(NamedTuple):
    cover: Cover
    edges: Floats  # the periods' starts from now, and then the last one's end
    vintages: Floats = np.empty(0)  # the present ages at which to part the units, rising
    money: Money = Money()

    def as_one(self) -> Self:
        return self._replace(vintages=np.empty(0))

    @property
    def is_in_full(self) -> bool:
        """Whether each claim is paid in full, and all alike."""
        return self.cover.is_free and self.money.amounts.values.size == 1

    @property
    def periods(self) -> int:
        return self.edges.size - 1

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of one draw's expected cash flows."""
        return 2, self.vintages.size + 1, self.periods + 1


class CashFlows(NamedTuple):
    """A row for each run, or if they are expected for each vintage. A column for each period, and a
    last for the claims that have happened and are not in the file yet."""

    claims: Floats
    shares: Floats  # refunded, each claim counting as 1 in full

    def worth(self, factors: Floats) -> Floats:
        """Each row's present value, in claims paid in full."""
        return np.einsum("nk,k", self.shares, factors)


def discount_factors(rate: float, times: Floats) -> Floats:
    """What money is worth today, if it is paid after so many of the rate's own periods."""
    return (1 + rate) ** -times


def force_of(rate: float, period: float) -> float:
    """The same rate as a continuous one, given its period in the unit of age."""
    return math.log1p(rate) / period
