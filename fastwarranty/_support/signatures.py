"""Types for functions that give a number for numbers, and an array for arrays."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, cast, overload

from .arguments import Floats


class _Array(Protocol):
    def __array__(self) -> Any: ...
    def __len__(self) -> int: ...


Many = _Array | Sequence[Any]


class Curve(Protocol):
    @overload
    def __call__(self, age: float, usage: float | None = None, *, threads: int = 1) -> float: ...
    @overload
    def __call__(
        self, age: Many, usage: Many | float | None = None, *, threads: int = 1
    ) -> Floats: ...
    @overload
    def __call__(self, age: float, usage: Many, *, threads: int = 1) -> Floats: ...


class Quantiles(Protocol):
    @overload
    def __call__(self, q: float) -> float: ...
    @overload
    def __call__(self, q: Many) -> Floats: ...


def curve(method: Callable[..., Any]) -> Curve:
    return cast(Curve, method)


def quantiles(method: Callable[..., Any]) -> Quantiles:
    return cast(Quantiles, method)
