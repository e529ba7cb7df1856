"""Rows in age and usage together."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.arguments import Flags, Floats, choice, floats, require
from . import timeline
from .experience import Rows
from .validation import alongside, check_count, check_limit, check_times, place_zeros

STATUSES = ("failed", "running", "no-claim")
FAILED, RUNNING, NO_CLAIM = range(3)
SURVIVORS = ("steady", "independent")


class Pairs(Rows):
    """Age and usage together. NaN marks an axis that is not known."""

    age: Floats
    usage: Floats
    codes: NDArray[np.int8]
    axes = 2
    fields = ("age", "usage", "codes")
    steady = True

    def within(self, age: float, usage: float = math.inf) -> Self:
        a = min(check_limit("The cover's age", age), self.limits[0])
        b = min(check_limit("The cover's usage", usage), self.limits[1])
        lapsed = self.failed & ((self.age > a) | (self.usage > b))
        claimed, read = self.failed & ~lapsed, self.has_reading
        columns = self.lapse(lapsed)
        # A claim outside the cover may keep its reading only if survivors have theirs: otherwise
        # the readings would be a sample of hard use.
        if 2 * self.count[read].sum() >= self.count[~self.failed].sum():
            read = read | lapsed & (self.age > 0) & (self.usage > 0)
        if "basis" in columns and not self.steady:
            columns["basis"] = np.where(read, timeline.SEEN, columns["basis"])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            inside = np.minimum(np.minimum(a / self.age, b / self.usage), 1)
            at_exit = np.minimum(self.age * inside, a), np.minimum(self.usage * inside, b)

        # The rest are known to have no claim in a window, which is open where it has no limit.
        keeps_usage = (self.codes == NO_CLAIM) | np.isnan(self.age)
        window = (
            np.fmin(np.where(lapsed, columns["now"], self.age), a),
            np.fmin(np.where(keeps_usage, self.usage, np.nan), b),
        )
        closed = window[0] + window[1] < np.inf
        unchanged = claimed | ~(read | closed | lapsed) & ~(self.age > a) & ~(self.usage > b)
        for name, moved, limit in zip(("age", "usage"), at_exit, window, strict=True):
            known = np.where(limit < np.inf, limit, np.nan)
            columns[name] = np.select([unchanged, read], [columns[name], moved], known)
        status = np.select([unchanged, ~read & closed], [self.codes, NO_CLAIM], RUNNING)
        columns["codes"] = status.astype(np.int8)
        return self.with_columns(**columns).covered(a, b)

    @property
    def failed(self) -> Flags:
        return self.codes == FAILED

    @property
    def has_reading(self) -> Flags:
        """The survivors whose rate of use is known."""
        return (self.codes == RUNNING) & (self.age > 0) & (self.usage > 0)

    def by_age_alone(self) -> Self:
        """Without the readings. A unit that drove out of its cover makes no claim as it ages."""
        age = np.minimum(self.extra("now"), self.limits[0])
        np.copyto(age, self.age, where=self.failed)
        codes = np.int8(NO_CLAIM) * ~self.failed  # the others' is 0
        return self.replace(age=age, codes=codes, is_merged=False)


def make_pairs(
    age: ArrayLike,
    usage: ArrayLike,
    status: ArrayLike | None,
    count: ArrayLike | None,
    survivors: str,
) -> Pairs:
    ages = check_times("age", age, unknown=True)
    usages = alongside("usage", check_times("usage", usage, unknown=True), ages)
    remedy = "So is its usage. Give at least one of them, or leave the row out."
    require(~(np.isnan(ages) & np.isnan(usages)), "age", ages, remedy)
    codes = alongside("status", _status_codes(True if status is None else status), ages)
    weights = check_count(count, ages)
    failures = np.where(codes == FAILED, weights, 0)
    steady = choice("survivors", survivors, SURVIVORS) == "steady"
    return (
        Pairs()
        .replace(steady=steady)
        .with_columns(
            count=weights,
            age=place_zeros("age", ages, failures, ages[weights > 0]),
            usage=place_zeros("usage", usages, failures, usages[weights > 0]),
            codes=codes,
        )
    )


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
