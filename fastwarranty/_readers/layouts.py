"""Makes data from a table's columns, in each layout."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._checks import Floats, shown
from .._data import FAILED, RUNNING, STATUSES, LifeData, UsageData
from .._errors import InputError, warn
from .calendar import period_number
from .columns import option, words
from .dates import date_order, holds_dates, parse_dates
from .numbers import decimal_marks, parse_numbers
from .statuses import parse_statuses
from .table import Column, Table, as_text

DAYS = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_MEASURES = ("age", "usage", "lower", "upper")
_COUNTS = ("count", "removed", "unobserved", "shipped")


@dataclass(frozen=True)
class Options:
    decimal: str | None
    failed_value: object
    as_of: object
    date_order: str | None
    unit: str | None
    unobserved: int | None
    ages: str | None


class Builder:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.returns = [table.columns[position] for position in table.plan.returns]
        measures, counts = (
            [table[role] for role in roles if table.get(role)] for roles in (_MEASURES, _COUNTS)
        )
        self.marks = (
            {}
            if options.decimal
            else decimal_marks(measures, counts + self.returns, table.delimiter)
        )
        self.used = {role: table[role].name for role in table.plan.roles}

    def units(self) -> LifeData | UsageData:
        table, status = self.table, self._status()
        if status is None and len(table.plan.header) > len(table.plan.roles):
            warn(
                f"{table.name} has no obvious status column, so every row is read as a failure. "
                f"If some units survive, name the column with {option('status', 'NAME')}."
            )
        return self._assemble(self._times("age", optional="usage" in self.used), status)

    def bounds(self) -> LifeData:
        table, status = self.table, self._status()
        lower, upper = self._times("lower", optional=True), self._numbers(table["upper"])
        complaint = "leaves the row with neither bound. Give one, or delete the row."
        table["upper"].require(~(np.isnan(lower) & np.isnan(upper)), complaint)
        lower, upper = np.nan_to_num(lower), np.where(np.isnan(upper), np.inf, upper)
        table["upper"].require(upper >= lower, "is below the lower bound. Correct one of them.")
        if status is not None:
            upper = np.where((status != FAILED) & (upper == lower), np.inf, upper)
            complaint = "disagrees with the bounds: only survivors lack an upper one. Correct it."
            table["status"].require((status == FAILED) == (upper < np.inf), complaint)
        return LifeData.intervals(lower, upper, self._count())

    def progressive(self) -> LifeData:
        times, removed = self._times("age"), self._whole(self.table["removed"])
        unseen = self.options.unobserved
        if column := self.table.get("unobserved"):
            stated = np.nan_to_num(self._whole(column, optional=True))
            complaint = "differs from the sample's other count of unseen failures. State it once."
            column.require((stated == 0) | (stated == (unseen or stated.max())), complaint)
            unseen = int(stated.max()) or unseen
        if unseen is None and removed.max() == 1:
            warn(
                f"{shown(self.used['removed'])} is read as withdrawals at each failure. If it "
                f"says which units failed, give {option('status', self.used['removed'])}; if not, "
                f"unobserved=0 (--unobserved 0) ends this warning."
            )
        order = np.argsort(times, kind="stable")
        return LifeData.progressive(times[order], removed[order], unseen or 0)

    def nevada(self) -> LifeData:
        columns, is_calendar = _in_time_order(self.returns)
        self.used["returns"] = f"{columns[0].name} to {columns[-1].name}"
        shipped = self._whole(self.table["shipped"])
        chart = np.array([self._whole(column, optional=True) for column in columns]).T
        complaint = "is fewer than the row's returns. Correct the row."
        self.table["shipped"].require(np.nansum(chart, axis=1) <= shipped, complaint)
        for j, column in enumerate(columns if is_calendar else []):
            complaint = "is a return before its shipment. Give a row for each period, oldest first."
            column.require((np.arange(shipped.size) <= j) | ~(chart[:, j] > 0), complaint)
        return LifeData.nevada(shipped, chart, self.options.ages or "interval")

    def dates(self) -> LifeData | UsageData:
        table, options = self.table, self.options
        sold, ended = table["in_service"], table.get("failed_on")
        if ended is None and "status" in self.used and holds_dates(table["status"]):
            ended, self.used["failed_on"] = table["status"], self.used.pop("status")
        if ended is None:
            raise InputError(
                f"{table.name} has dates in service but no obvious dates of failure. "
                f"Name the column with {option('failed_on', 'NAME')}."
            )
        today = Column("as_of", [as_text(options.as_of)], lambda _: "The option as_of (--as-of)")
        order = options.date_order or date_order([sold, ended, today])
        start, end, (as_of,) = (parse_dates(column, order) for column in (sold, ended, today))
        sold.require(~np.isnan(start), "is not a date. Give one, or delete the row.")
        ended.require(~(end < start), f"is before its {shown(sold.name)}. Correct one of them.")
        for column, days in ((sold, start), (ended, end)):
            column.require(~(days > as_of), "is after the as_of date. Correct one of them.")

        dated, status = ~np.isnan(end), self._status()
        if status is None:
            status = np.where(dated, FAILED, RUNNING).astype(float)
        ended.require(dated | (status != FAILED), "leaves a failure without its date. Give one.")
        if "fail" in words(ended.name):
            complaint = "is a date of failure, but the status is a survivor's. Correct one of them."
            ended.require(~dated | (status == FAILED), complaint)
        if np.isnan(as_of):
            remedy = (
                f"marks a survivor, whose age needs {option('as_of', 'DATE')}: the data's date."
            )
            ended.require(dated, remedy)
        return self._assemble(
            (np.where(dated, end, as_of) - start) / DAYS[options.unit or "days"], status
        )

    def _assemble(self, age: Floats, status: Floats | None) -> LifeData | UsageData:
        if "usage" not in self.used:
            return LifeData(age, None if status is None else status == FAILED, self._count())
        usage = self._times("usage", optional=True)
        complaint = "leaves the row with neither age nor usage. Give one, or delete the row."
        self.table["usage"].require(~(np.isnan(age) & np.isnan(usage)), complaint)
        named = None if status is None else np.array(STATUSES)[status.astype(int)]
        return UsageData(age, usage, named, self._count())

    def _numbers(self, column: Column) -> Floats:
        return parse_numbers(column, self.options.decimal or self.marks.get(column, "."))

    def _times(self, role: str, optional: bool = False) -> Floats:
        values = self._numbers(self.table[role])
        good = np.isfinite(values) | (np.isnan(values) & optional)
        self.table[role].require(good, "is not a finite time. Give one, or delete the row.")
        return values

    def _whole(self, column: Column, optional: bool = False) -> Floats:
        values = self._numbers(column)
        good = ((values == np.floor(values)) & (values <= 1e15)) | (np.isnan(values) & optional)
        column.require(good, "is not a whole number of units. Correct it, or delete the row.")
        return values

    def _count(self) -> Floats | None:
        return self._whole(self.table["count"]) if "count" in self.used else None

    def _status(self) -> Floats | None:
        if "status" not in self.used:
            return None
        return parse_statuses(self.table["status"], self.options.failed_value)


def _in_time_order(columns: list[Column]) -> tuple[list[Column], bool]:
    """A chart's columns, oldest first, and whether their headings are calendar periods."""
    headings = [period_number(column.name) for column in columns]
    kinds = {heading and heading[0] for heading in headings}
    if len(kinds) > 1 or kinds <= {None, "other"}:
        return columns, kinds == {"other"}
    steps = [b[1] - a[1] for a, b in pairwise(filter(None, headings))]
    if kinds == {"month"}:
        steps = [(step + 5) % 12 - 5 for step in steps]
    if steps and max(steps) < 0:
        columns, steps = columns[::-1], [-step for step in steps]
    if steps and kinds != {"number"} and (min(steps) < 0 or max(steps) > 1.5 * min(steps) > 0):
        raise InputError(
            f"The returns' columns {shown([column.name for column in columns])} skip a period or "
            "are out of order. Give one column for each period, in order."
        )
    return columns, kinds != {"number"}
