"""Lifetimes in age and usage together."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import Flags, Floats, choice, floats, require
from . import timeline
from .base import Data
from .columns import alongside, check_count, check_limit, check_times, place_zeros

STATUSES = ("failed", "running", "no-claim")
FAILED, RUNNING, NO_CLAIM = range(3)
SURVIVORS = ("steady", "independent")


class UsageData(Data):
    """Age and usage together. NaN marks an axis that is not known."""

    age: Floats
    usage: Floats
    _status: NDArray[np.int8]
    _axes = 2
    _fields = ("age", "usage", "_status")
    _steady = True

    def __init__(
        self,
        age: ArrayLike,
        usage: ArrayLike,
        status: ArrayLike | None = None,
        count: ArrayLike | None = None,
        *,
        survivors: str = "steady",
    ) -> None:
        """`status` is true for a failure, or "failed", "running" or "no-claim".

        A running unit's usage is a reading of its own, "steady" rate of use. In a test whose two
        limits were set beforehand, `survivors` are "independent".
        """
        ages = check_times("age", age, unknown=True)
        usages = alongside("usage", check_times("usage", usage, unknown=True), ages)
        remedy = "So is its usage. Give at least one of them, or leave the row out."
        require(~(np.isnan(ages) & np.isnan(usages)), "age", ages, remedy)
        codes = alongside("status", _status_codes(True if status is None else status), ages)
        weights = check_count(count, ages)
        failures = np.where(codes == FAILED, weights, 0)
        self._store(
            count=weights,
            age=place_zeros("age", ages, failures, ages[weights > 0]),
            usage=place_zeros("usage", usages, failures, usages[weights > 0]),
            _status=codes,
        )
        vars(self)["_steady"] = choice("survivors", survivors, SURVIVORS) == "steady"

    @property
    def status(self) -> NDArray[np.str_]:
        return np.array(STATUSES)[self._status]

    def within(self, age: float, usage: float = math.inf) -> Self:
        """These data as a cover shows them: nothing is known of a unit beyond either limit.

        A failure outside the cover counts as no claim.
        """
        a = min(check_limit("The cover's age", age), self._limits[0])
        b = min(check_limit("The cover's usage", usage), self._limits[1])
        lapsed = self._failed & ((self.age > a) | (self.usage > b))
        claimed, read = self._failed & ~lapsed, self._has_reading
        columns = self._lapse(lapsed)
        # A claim outside the cover may keep its reading only if survivors have theirs: otherwise
        # the readings would be a sample of hard use.
        if 2 * self.count[read].sum() >= self.count[~self._failed].sum():
            read = read | lapsed & (self.age > 0) & (self.usage > 0)
        if "basis" in columns and not self._steady:
            columns["basis"] = np.where(read, timeline.SEEN, columns["basis"])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            inside = np.minimum(np.minimum(a / self.age, b / self.usage), 1)
            at_exit = np.minimum(self.age * inside, a), np.minimum(self.usage * inside, b)

        # The rest are known to have no claim in a window, which is open where it has no limit.
        keeps_usage = (self._status == NO_CLAIM) | np.isnan(self.age)
        window = (
            np.fmin(np.where(lapsed, columns["now"], self.age), a),
            np.fmin(np.where(keeps_usage, self.usage, np.nan), b),
        )
        closed = window[0] + window[1] < np.inf
        unchanged = claimed | ~(read | closed | lapsed) & ~(self.age > a) & ~(self.usage > b)
        for name, moved, limit in zip(("age", "usage"), at_exit, window, strict=True):
            known = np.where(limit < np.inf, limit, np.nan)
            columns[name] = np.select([unchanged, read], [columns[name], moved], known)
        status = np.select([unchanged, ~read & closed], [self._status, NO_CLAIM], RUNNING)
        columns["_status"] = status.astype(np.int8)
        return self._with_columns(**columns)._replace(cover=(a, b))

    @property
    def _failed(self) -> Flags:
        return self._status == FAILED

    @property
    def _has_reading(self) -> Flags:
        """The survivors whose rate of use is known."""
        return (self._status == RUNNING) & (self.age > 0) & (self.usage > 0)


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
