"""Failure data on one axis and on two. Both are immutable, and checked when made."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _limits
from ._checks import Flags, Floats, choice, counts, floats, frozen, require, shown, whole
from ._errors import InputError, warn
from ._life import Life, check_life
from ._nevada import nevada_rows
from ._random import Seed, generator, settle_seed

STATUSES = ("failed", "running", "no-claim")
FAILED, RUNNING, NO_CLAIM = range(3)


@dataclass(frozen=True)
class Source:
    """How `read` understood a table."""

    name: str
    layout: str
    columns: dict[str, str]  # each role's column
    rows: int
    axes: tuple[str, ...]  # what to call each axis


class Data:
    """What both kinds of data share. Rows with a count of 0 are left out."""

    count: Floats
    source: Source | None = None
    _axes: int
    _fields: tuple[str, ...]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: make a new one")

    def __len__(self) -> int:
        return self.count.size

    def __repr__(self) -> str:
        tally = f"{self.units:,} units, {self.failures:,} failures, {self.survivors:,} survivors"
        return f"<{type(self).__name__}: {tally}>"

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int((self.count * self._failed).sum())

    @property
    def survivors(self) -> int:
        return self.units - self.failures

    @property
    def _failed(self) -> Flags:
        raise NotImplementedError

    def _store(self, count: Floats, *columns: NDArray[Any]) -> None:
        kept = count > 0
        if not kept.any():
            raise InputError("The data hold no units. Give at least one row with a count above 0.")
        rows = slice(None) if kept.all() else kept
        for name, column in zip(("count", *self._fields), (count, *columns), strict=True):
            vars(self)[name] = frozen(column[rows], column.dtype)

    def _replace(self, **fields: object) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), **fields)
        return twin

    def _merged(self) -> Self:
        """The same data in a canonical order, with identical rows as one."""
        if vars(self).get("_is_merged"):
            return self
        columns = [getattr(self, name) for name in self._fields]
        keys = [np.nan_to_num(column, nan=-1, posinf=np.inf) for column in columns]
        order = np.lexsort(keys[::-1])
        differs = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
        starts = np.flatnonzero(np.concatenate([[True], differs]))
        merged = self._replace(_is_merged=True)
        merged._store(
            np.add.reduceat(self.count[order], starts), *(c[order[starts]] for c in columns)
        )
        return merged


class LifeData(Data):
    """Lifetimes on one axis, held as bounds.

    A failure has lower == upper; a survivor has an infinite upper; any other row is a failure
    somewhere in (lower, upper].
    """

    lower: Floats
    upper: Floats
    _axes = 1
    _fields = ("lower", "upper")
    _convention: str | None = None  # how a Nevada chart's ages were taken

    def __init__(
        self, time: ArrayLike, failed: ArrayLike | None = None, count: ArrayLike | None = None
    ) -> None:
        """`failed` is false for a unit still running at `time`. By default all failed."""
        times = _times("time", time)
        flags = _alongside("failed", floats("failed", 1 if failed is None else failed), times)
        require((flags == 0) | (flags == 1), "failed", flags, "Give true or false (1 or 0).")
        self._settle(times, np.where(flags == 1, times, np.inf), count)

    @classmethod
    def intervals(cls, lower: ArrayLike, upper: ArrayLike, count: ArrayLike | None = None) -> Self:
        """Failures inside (lower, upper]. An upper of inf is a survivor; equal bounds are exact."""
        high = np.atleast_1d(floats("upper", upper))
        low = _times("lower", np.full(high.shape, lower) if np.isscalar(lower) else lower)
        high = _alongside("upper", high[0] if np.isscalar(upper) else high, low)
        require(high >= low, "upper", high, "Give a time from lower on, or inf for a survivor.")
        data = object.__new__(cls)
        data._settle(low, high, count)
        return data

    @classmethod
    def progressive(cls, time: ArrayLike, removed: ArrayLike, unobserved: int = 0) -> Self:
        """A general progressive type-II sample.

        `unobserved` units failed unseen before the first time, and removed[i] survivors were
        withdrawn at the failure time[i].
        """
        times = _times("time", time)
        withdrawn = _alongside("removed", counts("removed", removed), times)
        unseen = whole("unobserved", unobserved, at_most=_limits.UNITS)
        require(np.diff(times, prepend=0) >= 0, "time", times, "Give the failures in rising order.")
        times = _place_zeros("age", times, np.ones(times.size), times)
        return cls.intervals(
            np.concatenate([[0], times, times]),
            np.concatenate([times[:1], times, np.full(times.size, np.inf)]),
            np.concatenate([[unseen], np.ones(times.size), withdrawn]),
        )

    @classmethod
    def sample_progressive(
        cls, life: Life, removed: ArrayLike, unobserved: int = 0, *, seed: Seed = None
    ) -> Self:
        """A simulated progressive sample of unobserved + len(removed) + sum(removed) units."""
        if check_life(life)._axes != 1:
            raise InputError("Progressive samples have one axis. Give a margin such as life.age.")
        withdrawn = _column("removed", counts("removed", removed))
        unseen = whole("unobserved", unobserved, at_most=_limits.UNITS)
        random = generator(settle_seed(seed))
        # Exponential order statistics have independent gaps; the first seen is a beta variable.
        at_risk = np.cumsum(withdrawn[::-1] + 1)[::-1]
        gaps = random.standard_exponential(at_risk.size) / at_risk
        gaps[0] = np.log1p(random.gamma(unseen + 1) / random.gamma(at_risk[0]))
        return cls.progressive(life.ppf(-np.expm1(-np.cumsum(gaps))), withdrawn, unseen)

    @classmethod
    def nevada(cls, shipped: ArrayLike, returns: Any, ages: str = "interval") -> Self:
        """A Nevada chart: returns[i][j] units of shipment i came back in calendar period j.

        A shipment's first period is j = i, and earlier cells are blank or 0. Rows that leave
        those cells out are read too. With ages="interval" a return in a unit's k-th period failed
        within (k - 1, k]; with "end", exactly at k.
        """
        choice("ages", ages, ("interval", "end"))
        age, returned, survivor_age, left = nevada_rows(
            _column("shipped", counts("shipped", shipped)), returns
        )
        data = cls.intervals(
            np.concatenate([age - (ages == "interval"), survivor_age]),
            np.concatenate([age, np.full(left.size, np.inf)]),
            np.concatenate([returned, left]),
        )
        return data._merged()._replace(_convention=ages)

    @property
    def _failed(self) -> Flags:
        return self.upper < np.inf

    def _settle(self, lower: Floats, upper: Floats, count: ArrayLike | None) -> None:
        weights = _count(count, lower)
        if (zero := upper == 0).any():
            seen = np.concatenate([lower[weights > 0], upper[weights > 0]])
            upper = _place_zeros("age", upper, weights, seen)
            lower = np.where(zero, upper, lower)
        self._store(weights, lower, upper)


class UsageData(Data):
    """Age and usage together. NaN marks an axis that is not known."""

    age: Floats
    usage: Floats
    _status: NDArray[np.int8]
    _axes = 2
    _fields = ("age", "usage", "_status")

    def __init__(
        self,
        age: ArrayLike,
        usage: ArrayLike,
        status: ArrayLike | None = None,
        count: ArrayLike | None = None,
    ) -> None:
        """`status` is true for a failure, or "failed", "running" or "no-claim"."""
        ages = _times("age", age, unknown=True)
        usages = _alongside("usage", _times("usage", usage, unknown=True), ages)
        remedy = "So is its usage. Give at least one of them, or leave the row out."
        require(~(np.isnan(ages) & np.isnan(usages)), "age", ages, remedy)
        codes = _alongside("status", _status_codes(True if status is None else status), ages)
        weights = _count(count, ages)
        failures = np.where(codes == FAILED, weights, 0)
        self._store(
            weights,
            _place_zeros("age", ages, failures, ages[weights > 0]),
            _place_zeros("usage", usages, failures, usages[weights > 0]),
            codes,
        )

    @property
    def status(self) -> NDArray[np.str_]:
        return np.array(STATUSES)[self._status]

    @property
    def _failed(self) -> Flags:
        return self._status == FAILED


def check_data(data: object, axes: int, user: str) -> LifeData | UsageData:
    if not isinstance(data, LifeData | UsageData):
        raise InputError(f"data is {shown(data)}. Give LifeData, UsageData or a result of read.")
    if data._axes != axes:
        remedy = "LifeData on one of them" if axes == 1 else "UsageData, with age and usage"
        has = "one axis, but the data have two" if axes == 1 else "two axes, but the data have one"
        raise InputError(f"{user} has {has}. Give {remedy}, or choose another family.")
    return data


def _column(name: str, values: Floats) -> Floats:
    if values.ndim > 1 or not 0 < values.size <= _limits.ROWS:
        raise InputError(
            f"{name} has shape {values.shape}. Give a flat list of 1 to {_limits.ROWS:,} values."
        )
    return np.atleast_1d(values)


def _times(name: str, values: Any, unknown: bool = False) -> Floats:
    times = _column(name, floats(name, values))
    good = (times >= 0) & (times < np.inf)
    remedy = "Give a finite time from 0" + (", or NaN if it is unknown." if unknown else ".")
    require(good | np.isnan(times) if unknown else good, name, times, remedy)
    return times


def _alongside(name: str, values: NDArray[Any], times: Floats) -> NDArray[Any]:
    if values.shape not in ((), times.shape):
        raise InputError(
            f"{name} has shape {values.shape}, but there are {times.size:,} rows. "
            "Give one value for each row."
        )
    return np.broadcast_to(values, times.shape)


def _count(count: ArrayLike | None, times: Floats) -> Floats:
    return _alongside("count", counts("count", 1 if count is None else count), times)


def _status_codes(status: Any) -> NDArray[np.int8]:
    try:
        values = np.asarray(status)
    except ValueError:
        values = floats("status", status)
    if values.dtype.kind in "biuf":
        codes = np.select([values == 1, values == 0], [FAILED, RUNNING], -1)
    else:
        values = values.astype(str)
        words = [values == word for word in (*STATUSES, "True", "False")]
        codes = np.select(words, [FAILED, RUNNING, NO_CLAIM, FAILED, RUNNING], -1)
    remedy = "Give true (failed) or false, or 'failed', 'running' or 'no-claim'."
    require(codes >= 0, "status", values, remedy)
    return codes.astype(np.int8)


def _place_zeros(axis: str, times: Floats, failures: Floats, seen: Floats) -> Floats:
    """Moves failures at 0, where densities are 0 or infinite, to half the least time seen."""
    dead = (times == 0) & (failures > 0)
    if not dead.any():
        return times
    place = np.min(seen, where=seen > 0, initial=np.inf) / 2
    if not 0 < place < np.inf:
        raise InputError(f"Every {axis} is 0, so there is no lifetime to fit. Check the column.")
    total = int(failures[dead].sum())
    warn(
        f"{total:,} failure{'s' * (total > 1)} at {axis} 0 (dead on arrival) placed at {place:g}, "
        f"half the smallest positive {axis}."
    )
    return np.where(dead, place, times)
