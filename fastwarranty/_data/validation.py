"""Checks the columns that data are made from."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support import size_limits
from .._support.arguments import Floats, counts, floats, number, require, shown
from .._support.errors import InputError, warn_data


def flat(name: str, values: Floats) -> Floats:
    if values.ndim > 1 or not 0 < values.size <= size_limits.ROWS:
        raise InputError(
            f"{name} has shape {values.shape}. Give a flat list of 1 to {size_limits.ROWS:,} "
            "values."
        )
    return np.atleast_1d(values)


def check_times(name: str, values: Any, unknown: bool = False) -> Floats:
    times = flat(name, floats(name, values))
    good = (times >= 0) & (times < np.inf)
    remedy = "Give a finite time from 0" + (", or NaN if it is unknown." if unknown else ".")
    require(good | np.isnan(times) if unknown else good, name, times, remedy)
    return times


def alongside(name: str, values: NDArray[Any], times: Floats) -> NDArray[Any]:
    if values.shape not in ((), times.shape):
        raise InputError(
            f"{name} has shape {values.shape}, but there are {times.size:,} rows. "
            "Give one value for each row."
        )
    return np.broadcast_to(values, times.shape)


def check_count(count: ArrayLike | None, times: Floats) -> Floats:
    return alongside("count", counts("count", 1 if count is None else count), times)


def check_limit(name: str, value: Any) -> float:
    """One axis's end of a cover."""
    if isinstance(value, float | np.floating) and value == math.inf:
        return math.inf
    try:
        return number(name, value, above=0)
    except InputError:
        raise InputError(
            f"{name} is {shown(value)}. Give a number above 0, or inf for no limit."
        ) from None


def place_zeros(axis: str, times: Floats, failures: Floats, seen: Floats) -> Floats:
    """Moves failures at 0, where densities are 0 or infinite, to half the least time seen."""
    dead = (times == 0) & (failures > 0)
    if not dead.any():
        return times
    place = np.min(seen, where=seen > 0, initial=np.inf) / 2
    if not 0 < place < np.inf:
        raise InputError(f"Every {axis} is 0, so there is no lifetime to fit. Check the column.")
    total = int(failures[dead].sum())
    warn_data(
        f"{total:,} failure{'s' * (total > 1)} at {axis} 0 (dead on arrival) placed at {place:g}, "
        f"half the smallest positive {axis}."
    )
    return np.where(dead, place, times)
