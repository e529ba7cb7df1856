"""A contract, its test history, and what is believed about the failure rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.arguments import counts, floats, number, require, whole
from .._support.errors import InputError

MOST_ITEMS = 10**15


@dataclass(frozen=True)
class Contract:
    """A batch of `items`, of which `tolerated` may fail within `period` without compensation."""

    items: int
    price: float
    cost: float
    tolerated: int
    period: float = 1

    def __post_init__(self) -> None:
        vars(self).update(
            items=whole("items", self.items, at_least=1, at_most=MOST_ITEMS),
            price=number("price", self.price, at_least=0, below=1e150),
            cost=number("cost", self.cost, at_least=0, below=1e150),
            tolerated=whole("tolerated", self.tolerated, at_most=MOST_ITEMS),
            period=number("period", self.period, above=1e-100, below=1e100),
        )


@dataclass(frozen=True)
class History:
    """For each test period: its failures, its length, and how many items it tested.

    By default each period tested a whole batch. One number serves for every period.
    """

    failures: Any
    periods: Any
    items: Any = None

    def __post_init__(self) -> None:
        failures = np.atleast_1d(counts("failures", self.failures))
        fields = {"failures": failures, "periods": floats("periods", self.periods)}
        if self.items is not None:
            fields["items"] = counts("items", self.items)
        for name, values in fields.items():
            if failures.ndim != 1 or values.shape not in ((), failures.shape):
                raise InputError(
                    f"{name} has shape {values.shape}. Give a flat list with one entry for each "
                    f"of the {len(failures):,} test periods."
                )
            require((values >= 0) & (values < 1e100), name, values, "Give a finite number from 0.")
            remedy = "That period has failures, so give it a positive value."
            require((values > 0) | (failures == 0), name, values, remedy)
            vars(self)[name] = tuple(np.broadcast_to(values, failures.shape).tolist())

    def _totals(self, batch: int) -> tuple[float, float]:
        """K, and T in periods of a whole batch."""
        shares = 1 if self.items is None else np.array(self.items) / batch
        return float(sum(self.failures)), float((np.array(self.periods) * shares).sum())


@dataclass(frozen=True)
class _Belief:
    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            vars(self)[name] = number(name, value, at_least=0, below=1e100)


@dataclass(frozen=True)
class KnownRate(_Belief):
    """Failures of the whole batch in a unit of time. The history is then ignored."""

    rate: float


@dataclass(frozen=True)
class AnyMean(_Belief):
    """Model I: every Gamma(strength * alpha, strength), whatever its mean alpha."""

    strength: float


@dataclass(frozen=True)
class Triangle(_Belief):
    """Model II: every Gamma(a, b) within the corners (0, 0), (shape, 0) and (0, rate)."""

    shape: float
    rate: float


@dataclass(frozen=True)
class Box(_Belief):
    """Model II as its paper optimises it: every Gamma(a, b) with a <= shape and b <= rate."""

    shape: float
    rate: float
