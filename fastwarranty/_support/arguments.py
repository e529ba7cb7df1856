"""Turns what users pass into plain numbers and arrays, or says what is wrong with it."""

import math
import reprlib
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Index = NDArray[np.intp]
T = TypeVar("T")


def shown(value: object) -> str:
    """A value as a message quotes it: short, and without NumPy's wrapping."""
    short = reprlib.Repr()
    short.maxstring = short.maxother = 60
    try:
        return short.repr(value.item() if isinstance(value, np.generic) else value)
    except ValueError:  # an integer with too many digits to print
        return "too large"


def number(
    name: str,
    value: Any,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
) -> float:
    """A finite number within the bounds."""
    result = math.nan
    if isinstance(value, float):
        result = float(value)
    elif not isinstance(value, str | bytes | bool | np.bool_ | complex | np.complexfloating):
        try:
            result = math.nan if np.ndim(value) or getattr(value, "mask", 0) else float(value)
        except (TypeError, ValueError, OverflowError):
            result = math.nan
    if not (above < result < below and at_least <= result <= at_most):
        bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        rule = " and ".join(f"{word} {x:g}" for word, x in bounds.items() if math.isfinite(x))
        raise InputError(f"{name} is {shown(value)}. Give a finite number {rule}".rstrip() + ".")
    return result


def whole(name: str, value: Any, *, at_least: int = 0, at_most: int) -> int:
    try:
        result = number(name, value, at_least=at_least, at_most=at_most)
    except InputError:
        result = math.nan
    if not result.is_integer():
        raise InputError(
            f"{name} is {shown(value)}. Give a whole number from {at_least:,} to {at_most:,}."
        )
    return int(result)


def floats(name: str, values: Any) -> Floats:
    """An array of any shape, copied only if it has to be. None and masked values become NaN."""
    try:
        array = np.asarray(values)
        is_text = array.dtype == object and any(isinstance(v, str | bytes) for v in array.flat)
        if array.dtype.kind in "biufO" and not is_text and values is not None:
            array = array.astype(np.float64, copy=False)
            mask = getattr(values, "mask", None)
            return np.where(mask, np.nan, array) if isinstance(mask, np.ndarray) else array
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} is {shown(values)}. Give a real number or an array of them.")


def require(good: Flags | np.bool_, name: str, values: NDArray[Any], remedy: str) -> None:
    """Names the first of `values` that is not `good`."""
    if not good.all():
        index = np.unravel_index(np.argmin(good), good.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        value = np.broadcast_to(values, good.shape)[index]
        raise InputError(f"{name}{place} is {shown(value)}. {remedy}")


def counts(name: str, values: Any) -> Floats:
    array = floats(name, values)
    good = (array >= 0) & (array <= 1e15) & (array == np.floor(array))
    require(good, name, array, "Give whole numbers from 0 to 1e15.")
    return array


def probabilities(name: str, values: Any) -> Floats:
    array = floats(name, values)
    require((array >= 0) & (array <= 1), name, array, "Give a probability from 0 to 1.")
    return array


def flatten(**arrays: Floats) -> tuple[tuple[int, ...], list[Floats]]:
    """The arrays' common shape, and each broadcast to it as a one-dimensional view if possible."""
    shapes = {array.shape for array in arrays.values()}
    try:
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"The shapes do not match: {listed}. Give them one length.") from None
    aligned = (array if array.flags.aligned else array.copy() for array in arrays.values())
    return shape, [
        (array if array.shape == shape else np.broadcast_to(array, shape)).reshape(-1)
        for array in aligned
    ]


def frozen(values: Any, dtype: Any = np.float64) -> NDArray[Any]:
    """A read-only copy, which later changes to the caller's array cannot reach."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def tail_of(level: Any) -> float:
    """The chance on each side of a central interval."""
    return (1 - number("level", level, above=0, below=1)) / 2


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} is {shown(value)}. Choose from {', '.join(map(repr, options))}.")
    return value


def instance(name: str, value: object, kind: type[T], wanted: str) -> T:
    if not isinstance(value, kind):
        raise InputError(f"{name} is {shown(value)}. Give {wanted}.")
    return value
