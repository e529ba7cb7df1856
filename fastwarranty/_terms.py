"""Warranty terms, and the market that they are offered in."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._checks import flatten, floats, frozen, instance, number, require, shown
from ._errors import InputError, warn

PerAxis = float | tuple[float, float]
MaybePerAxis = float | tuple[float | None, float | None] | None
PER_AXIS_FIELDS = ("q1", "q2", "retention", "standard", "expected_life")
_PLAIN = (float, int, np.float64)


@dataclass(frozen=True, init=False, eq=False)
class Warranty:
    """A full refund before `free`, falling linearly to nothing at `until`.

    Without `until` it is free replacement; `Warranty(math.inf)` sets no limit on its axis.
    The fields may be arrays for `Pricer.payout`.
    """

    free: Any
    until: Any

    def __init__(self, free: Any, until: Any = None) -> None:
        if until is None:
            until = free
        own = self.__dict__
        if type(free) in _PLAIN and type(until) in _PLAIN and 0 <= free <= until < 1e308:
            own["free"], own["until"] = float(free), float(until)
            return
        low, high = floats("free", free), floats("until", until)
        flatten(free=low, until=high)
        require(low >= 0, "free", low, "Give a time from 0.")
        require(high >= low, "until", high, "Give a time no earlier than free.")
        remedy = "A pro-rata band needs an end; for no limit at all, make free infinite too."
        require((high < math.inf) | (low == high), "until", high, remedy)
        own["free"], own["until"] = (frozen(x) if x.ndim else float(x) for x in (low, high))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Warranty)
            and np.array_equal(self.free, other.free)
            and np.array_equal(self.until, other.until)
        )

    def __hash__(self) -> int:
        return hash((*np.ravel(self.free), *np.ravel(self.until)))


@dataclass(frozen=True)
class Warranty2D:
    """Terms on both axes. The refund is the product of the two shares."""

    age: Warranty
    usage: Warranty

    def __post_init__(self) -> None:
        if type(self.age) is not Warranty or type(self.usage) is not Warranty:
            instance("age", self.age, Warranty, "a Warranty(free, until)")
            instance("usage", self.usage, Warranty, "a Warranty(free, until)")


def split_warranty(warranty: object, axes: int) -> tuple[Warranty, ...]:
    """The terms on each axis."""
    if axes == 1 and isinstance(warranty, Warranty):
        return (warranty,)
    if axes == 2 and isinstance(warranty, Warranty2D):
        return warranty.age, warranty.usage
    wanted = "one axis: give a Warranty" if axes == 1 else "two axes: give a Warranty2D"
    raise InputError(f"warranty is {shown(warranty)}, but this life has {wanted}.")


def single_terms(warranty: object, axes: int) -> list[tuple[float, float]]:
    terms = [(part.free, part.until) for part in split_warranty(warranty, axes)]
    if any(isinstance(limit, np.ndarray) for pair in terms for limit in pair):
        raise InputError("The warranty holds arrays. Give one warranty here, or use a Pricer.")
    return terms


def join_warranty(terms: list[tuple[float, float]]) -> Warranty | Warranty2D:
    parts = [Warranty(free, until) for free, until in terms]
    return parts[0] if len(parts) == 1 else Warranty2D(*parts)


@dataclass(frozen=True)
class Market:
    """Prices and customers. The last five fields may be (age, usage) pairs.

    q1 and q2 are the goodwill lost, as shares of the price, on a failure under full cover and at
    the end of cover. `retention` is the share of the benefit kept if the `standard` warranty
    (by default the life's 10th percentile) turns pro rata. Customers mind no failure after
    `expected_life` (by default the median).
    """

    price: float
    profit: float
    units: float = 1
    q1: PerAxis = 0.2
    q2: PerAxis = 0.1
    retention: PerAxis = 0.8
    standard: MaybePerAxis = None
    expected_life: MaybePerAxis = None

    def __post_init__(self) -> None:
        own = vars(self)
        own["price"] = number("price", self.price, above=0, below=1e150)
        own["profit"] = number("profit", self.profit, at_least=0, below=1e150)
        own["units"] = number("units", self.units, above=0, below=1e150)
        own["q1"] = _per_axis("q1", self.q1, at_least=0, at_most=1)
        own["q2"] = _per_axis("q2", self.q2, at_least=0, at_most=1)
        own["retention"] = _per_axis("retention", self.retention, above=0.5, below=1)
        for name in ("standard", "expected_life"):
            own[name] = _per_axis(name, own[name], optional=True, above=0)
        if any(self._on(axis, "q2") > self._on(axis, "q1") for axis in (0, 1)):
            raise InputError(f"q2 is {self.q2} but q1 is {self.q1}. Give a q2 no larger than q1.")
        if self.profit > self.price:
            warn(f"profit ({self.profit:g}) exceeds price ({self.price:g}). Are they swapped?")

    def _filled(self, **defaults: PerAxis) -> "Market":
        twin = object.__new__(Market)
        vars(twin).update(vars(self), **defaults)
        return twin

    def _on(self, axis: int, name: str) -> Any:
        value = getattr(self, name)
        return value[axis] if isinstance(value, tuple) else value


def _per_axis(name: str, value: Any, optional: bool = False, **bounds: float) -> Any:
    def check(one: Any) -> float | None:
        return None if optional and one is None else number(name, one, **bounds)

    if not isinstance(value, tuple | list) and np.ndim(value) == 0:
        return check(value)
    if len(value) != 2:
        raise InputError(f"{name} is {shown(value)}. Give a number or an (age, usage) pair.")
    return tuple(map(check, value))


def check_market(market: object, axes: int) -> Market:
    market = instance("market", market, Market, "a Market(price=..., profit=...)")
    for name in PER_AXIS_FIELDS:
        value = getattr(market, name)
        if axes == 1 and isinstance(value, tuple):
            raise InputError(f"{name} is the pair {value}, but there is one axis. Give a number.")
        if axes == 2 and name in ("standard", "expected_life") and isinstance(value, float):
            warn(f"{name} = {value:g} is used for age and usage alike. Give a pair if they differ.")
    return market
