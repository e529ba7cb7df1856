"""Lifetimes on one axis."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _limits
from .._checks import Flags, Floats, choice, counts, floats, require, whole
from .._errors import InputError
from .._life import Life, check_life
from .._random import Seed, generator, settle_seed
from .base import Data
from .columns import alongside, check_count, check_limit, check_times, flat, place_zeros
from .nevada import nevada_rows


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
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        seen_until: ArrayLike | None = None,
    ) -> None:
        """`failed` is false for a unit still running at `time`. By default all failed.

        A unit was watched only from the age `entry`, and is in the data only because it failed by
        the age `seen_until`.
        """
        times = check_times("time", time)
        flags = alongside("failed", floats("failed", 1 if failed is None else failed), times)
        require((flags == 0) | (flags == 1), "failed", flags, "Give true or false (1 or 0).")
        self._settle(times, np.where(flags == 1, times, np.inf), count, entry, seen_until)

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        seen_until: ArrayLike | None = None,
    ) -> Self:
        """Failures inside (lower, upper]. An upper of inf is a survivor; equal bounds are exact."""
        high = np.atleast_1d(floats("upper", upper))
        low = check_times("lower", np.full(high.shape, lower) if np.isscalar(lower) else lower)
        high = alongside("upper", high[0] if np.isscalar(upper) else high, low)
        require(high >= low, "upper", high, "Give a time from lower on, or inf for a survivor.")
        data = object.__new__(cls)
        data._settle(low, high, count, entry, seen_until)
        return data

    @classmethod
    def progressive(cls, time: ArrayLike, removed: ArrayLike, unobserved: int = 0) -> Self:
        """A general progressive type-II sample.

        `unobserved` units failed unseen before the first time, and removed[i] survivors were
        withdrawn at the failure time[i].
        """
        times = check_times("time", time)
        withdrawn = alongside("removed", counts("removed", removed), times)
        unseen = whole("unobserved", unobserved, at_most=_limits.UNITS)
        require(np.diff(times, prepend=0) >= 0, "time", times, "Give the failures in rising order.")
        times = place_zeros("age", times, np.ones(times.size), times)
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
        withdrawn = flat("removed", counts("removed", removed))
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
            flat("shipped", counts("shipped", shipped)), returns
        )
        data = cls.intervals(
            np.concatenate([age - (ages == "interval"), survivor_age]),
            np.concatenate([age, np.full(left.size, np.inf)]),
            np.concatenate([returned, left]),
        )
        return data._merged()._replace(_convention=ages)

    @property
    def entry(self) -> Floats:
        """The age from which each row was watched."""
        return self._extra("entry")

    @property
    def seen_until(self) -> Floats:
        """The age by which each row had to fail to be in the data; inf if it need not have."""
        return self._extra("seen_until")

    def within(self, age: float, usage: float = math.inf) -> Self:
        """These data as a cover shows them: nothing is known of a unit beyond `age`.

        A failure after it counts as no claim.
        """
        limit = min(check_limit("The cover's age", age), self._limits[0])
        if check_limit("The cover's usage", usage) < math.inf:
            raise InputError(
                "The cover has a usage limit, but these data have one axis. Give the usage at each "
                "claim, or the age limit alone: the fit is then of claims under that usage limit."
            )
        exact = self.lower == self.upper
        lapsed = self._failed & np.where(exact, self.lower > limit, self.lower >= limit)
        columns = self._lapse(lapsed)
        columns["lower"] = np.minimum(self.lower, limit)
        columns["upper"] = np.where(self._failed & ~lapsed, np.minimum(self.upper, limit), np.inf)
        if "entry" in columns:
            columns["entry"] = np.minimum(self.entry, limit)
        if "seen_until" in columns:
            truncated = self.seen_until < np.inf
            columns["seen_until"] = np.where(truncated, np.minimum(self.seen_until, limit), np.inf)
            columns["count"] = np.where(truncated & (lapsed | (self.entry >= limit)), 0, self.count)
        return self._with_columns(**columns)._replace(cover=(limit,))

    @property
    def _failed(self) -> Flags:
        return self.upper < np.inf

    def _settle(
        self,
        lower: Floats,
        upper: Floats,
        count: ArrayLike | None,
        entry: ArrayLike | None,
        seen_until: ArrayLike | None,
    ) -> None:
        weights = check_count(count, lower)
        if (zero := upper == 0).any():
            seen = np.concatenate([lower[weights > 0], upper[weights > 0]])
            upper = place_zeros("age", upper, weights, seen)
            lower = np.where(zero, upper, lower)
        window, start = {}, np.zeros(())
        if entry is not None:
            start = window["entry"] = _check_entry(entry, lower, upper)
            lower = np.maximum(lower, start)
        if seen_until is not None:
            window["seen_until"] = _check_seen_until(seen_until, start, lower, upper, zero)
            upper = np.minimum(upper, window["seen_until"])
            lower = np.where(zero, upper, lower)
        self._store(count=weights, lower=lower, upper=upper, **window)


def _check_entry(entry: ArrayLike, lower: Floats, upper: Floats) -> Floats:
    start = alongside("entry", floats("entry", entry), lower)
    require((start >= 0) & (start < np.inf), "entry", start, "Give a finite age from 0.")
    in_time = np.where((lower < upper) & (upper < np.inf), start < upper, start <= lower)
    remedy = "That is after the row's own time. Give the age from which the unit was watched."
    require(in_time, "entry", start, remedy)
    return start


def _check_seen_until(
    seen_until: ArrayLike, entry: Floats, lower: Floats, upper: Floats, at_zero: Flags
) -> Floats:
    end = alongside("seen_until", floats("seen_until", seen_until), lower)
    require(end > entry, "seen_until", end, "Give an age above 0 and the row's entry, or inf.")
    remedy = "That row is a survivor, so it did not have to fail to be in the data. Give it inf."
    require((upper < np.inf) | (end == np.inf), "seen_until", end, remedy)
    remedy = "That is before the row's failure. Give the age by which it had to fail to be seen."
    require(
        np.where(lower == upper, end >= lower, end > lower) | at_zero, "seen_until", end, remedy
    )
    return end
