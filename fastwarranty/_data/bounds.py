"""Rows on one axis, held as bounds."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._support.arguments import Flags, Floats, floats, require, shown
from .._support.errors import InputError
from .experience import Rows
from .validation import alongside, check_count, check_limit, place_zeros


class Bounds(Rows):
    lower: Floats
    upper: Floats
    axes = 1
    fields = ("lower", "upper")
    convention: str | None = None  # how a Nevada chart's ages were taken
    modes: tuple[str, ...] = ()  # the labels that the column "mode" numbers

    @property
    def entry(self) -> Floats:
        return self.extra("entry")

    @property
    def seen_until(self) -> Floats:
        return self.extra("seen_until")

    def within(self, age: float, usage: float = math.inf) -> Self:
        limit = min(check_limit("The cover's age", age), self.limits[0])
        if check_limit("The cover's usage", usage) < math.inf:
            raise InputError(
                "The cover has a usage limit, but these data have one axis. Give the usage at each "
                "claim, or the age limit alone: the fit is then of claims under that usage limit."
            )
        exact = self.lower == self.upper
        lapsed = self.failed & np.where(exact, self.lower > limit, self.lower >= limit)
        columns = self.lapse(lapsed)
        columns["lower"] = np.minimum(self.lower, limit)
        columns["upper"] = np.where(self.failed & ~lapsed, np.minimum(self.upper, limit), np.inf)
        if "entry" in columns:
            columns["entry"] = np.minimum(self.entry, limit)
        if "seen_until" in columns:
            truncated = self.seen_until < np.inf
            columns["seen_until"] = np.where(truncated, np.minimum(self.seen_until, limit), np.inf)
            columns["count"] = np.where(truncated & (lapsed | (self.entry >= limit)), 0, self.count)
        return self.with_columns(**columns).covered(limit)

    @property
    def failed(self) -> Flags:
        return self.upper < np.inf

    @property
    def exits(self) -> Floats:
        """The age by which each row had failed, or was last seen."""
        return np.where(self.failed, self.upper, self.lower)

    def without_modes(self) -> Self:
        if not self.modes:
            return self
        columns = {name: column for name, column in self.columns().items() if name != "mode"}
        return self.with_columns(**columns).replace(modes=()).merged()

    def unrounded(self) -> Self:
        """Tied failures as the intervals that they were rounded from.

        A family with parts could otherwise put a spike of any height on them.
        """
        exact = (self.lower == self.upper) & (self.extra("mode") < 0)
        times, index = np.unique(self.lower[exact], return_inverse=True)
        tied = exact.copy()
        tied[exact] = np.bincount(index, self.count[exact])[index] > 1
        if not tied.any():
            return self
        gaps = np.diff(times, prepend=-np.inf, append=np.inf)
        half = np.zeros(len(self))
        half[exact] = np.minimum(np.minimum(gaps[:-1], gaps[1:]) / 2, times / 8)[index]
        last = np.minimum(self.lower.max(), self.seen_until)  # beyond it, nothing was seen
        lower = np.where(tied, np.maximum(self.lower - half, self.entry), self.lower)
        upper = np.where(tied, np.minimum(self.upper + half, last), self.upper)
        return self.with_columns(**self.columns() | {"lower": lower, "upper": upper})


def make_bounds(
    lower: Floats,
    upper: Floats,
    count: ArrayLike | None,
    entry: ArrayLike | None,
    seen_until: ArrayLike | None,
    mode: Any = None,
) -> Bounds:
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
    rows = Bounds()
    if mode is not None:
        labels, window["mode"] = _check_mode(mode, upper)
        rows = rows.replace(modes=labels)
    return rows.with_columns(count=weights, lower=lower, upper=upper, **window)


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


def _check_mode(mode: Any, upper: Floats) -> tuple[tuple[str, ...], Floats]:
    """The labels, and each row's number among them: -1 for a survivor or an unknown mode."""
    try:
        cells = alongside("mode", np.array(mode, object), upper).tolist()
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"mode is {shown(mode)}. Give one label for each row.") from None
    texts = ["" if c is None or str(c) in ("nan", "<NA>") else str(c).strip() for c in cells]
    labels, index = np.unique(["", *np.where(upper < np.inf, texts, "")], return_inverse=True)
    return tuple(labels[1:].tolist()), index[1:].astype(float) - 1
