"""A table's columns as numbers, counts and statuses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._data import FAILED, NO_CLAIM, STATUSES, LifeData, UsageData
from .._support.arguments import Floats, shown
from .._support.errors import InputError, warn_data
from .amounts import parse_amounts
from .cells import Column, Texts, is_broken, is_missing
from .names import skipping
from .numbers import decimal_marks, parse_numbers
from .role_table import Table
from .statuses import parse_statuses

T = TypeVar("T")
TALLIES = ("failures", "suspensions", "passed", "inspected", "at_risk")
_MEASURES = ("age", "usage", "lower", "upper")
_COUNTS = ("count", "removed", "unobserved", "shipped", "sold", "built", *TALLIES, "returned")


@dataclass(frozen=True)
class Options:
    decimal: str | None
    failed_value: object
    as_of: object
    date_order: str | None
    unit: str | None
    unobserved: int | None
    ages: str | None
    survivors: str
    certain: frozenset[str]  # the optional roles whose columns must not be left out
    asks_modes: bool
    cumulative: bool | None
    asks_costs: bool
    departed: bool | None


class Fields:
    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options = table, options
        self.returns = [table.sheet.column(position) for position in table.returns]
        self.measures, counts = (
            [table[role] for role in roles if table.get(role)] for roles in (_MEASURES, _COUNTS)
        )
        self.marks = self._marks(self.measures, counts + self.returns)
        self.used = {role: table[role].name for role in table.roles}
        self.rows = len(table.sheet)

    def _marks(self, measures: list[Column], counts: list[Column]) -> dict[Column, str]:
        return (
            {}
            if self.options.decimal
            else decimal_marks(measures, counts, self.table.sheet.grid.delimiter)
        )

    def mark_of(self, column: Column) -> str:
        """Its decimal mark."""
        if column not in self.marks and isinstance(column.cells, Texts):
            self.marks = self._marks([*self.measures, column], []) | self.marks
        return self.options.decimal or self.marks.get(column, ".")

    def numbers(self, column: Column, minus_one: float = -1) -> Floats:
        """`minus_one` is what -1 stands for, if it is a code."""
        values = parse_numbers(column, self.mark_of(column), self.options.unit)
        values = values if minus_one == -1 else np.where(values == -1, minus_one, values)
        column.require(~(values < 0), "is negative. Correct it.")
        return values

    def times(self, role: str, optional: bool = False) -> Floats:
        values = self.numbers(self.table[role])
        good = np.isfinite(values) | (np.isnan(values) & optional)
        self.table[role].require(good, "is not a finite time. Give one.")
        return values

    def whole(self, column: Column, optional: bool = False) -> Floats:
        values = self.numbers(column)
        good = ((values == np.floor(values)) & (values <= 1e15)) | (np.isnan(values) & optional)
        column.require(good, "is not a whole number of units. Correct it.")
        return values

    def count(self) -> Floats:
        return self.whole(self.table["count"]) if "count" in self.used else np.ones(self.rows)

    def status(self) -> Floats | None:
        if "status" not in self.used:
            return None
        return parse_statuses(self.table["status"], self.options.failed_value)

    def plain_status(self) -> Floats | None:
        """Where every failure's own time is needed."""
        if (status := self.status()) is not None:
            complaint = (
                "says that the failure's time is not known, which only a table of ages on one axis "
                "can allow for. Give that, or the failure's own time and a status of failed."
            )
            self.table["status"].require(status >= 0, complaint)
        return status

    def usage(self, age: Floats) -> Floats | None:
        if "usage" not in self.used:
            return None
        usage = self.times("usage", optional=True)
        complaint = "leaves the row with neither age nor usage. Give one."
        self.table["usage"].require(~(np.isnan(age) & np.isnan(usage)), complaint)
        return usage

    def amounts(self, column: Column) -> Floats:
        marks = {self.options.decimal} - {None} or set(self.marks.values()) - {"."}
        return parse_amounts(column, next(iter(marks), None), self.table.sheet.grid.delimiter)

    def optional(self, role: str, parse: Callable[[Column], T]) -> T | None:
        """A column that was only guessed at is left out, with a warning, if it makes no sense."""
        if role not in self.used:
            return None
        try:
            return parse(self.table[role])
        except InputError as error:
            if role in self.options.certain:
                raise InputError(f"{error} To do without it, give {skipping(role)}.") from None
            warn_data(
                f"{error} The column is not used as {role}; {skipping(role)} ends this warning."
            )
            del self.used[role]
            return None

    def window(
        self, lower: Floats, upper: Floats, ages: Callable[[Column], Floats] | None = None
    ) -> dict[str, Floats]:
        """The rows' entry and seen_until, where the table has them."""
        read, exact, failed = ages or self.numbers, lower == upper, upper < np.inf

        def entry(column: Column) -> Floats:
            start = np.nan_to_num(read(column), posinf=np.inf)
            is_index = self.rows > 3 and np.array_equal(start, np.arange(self.rows) + 1)
            if is_index and "entry" not in self.options.certain:
                raise column.error(0, "starts a count of the rows, which is hardly an age.")
            in_time = np.where(failed & ~exact, start < upper, start <= lower)
            column.require(in_time, "is after the row's own time. Correct one of them.")
            return start

        def seen_until(column: Column) -> Floats:
            end = np.nan_to_num(read(column), nan=np.inf, posinf=np.inf)
            complaint = (
                "is for a unit that had to fail to be seen, but this one survives. Clear it."
            )
            column.require(failed | (end == np.inf), complaint)
            in_time = ~failed | (end > lower) | exact & (end == lower) & (end > 0)
            column.require(in_time, "is before the row's failure. Correct one of them.")
            return end

        def one_axis_only(column: Column) -> Floats:
            raise InputError(
                f"{self.table.name} has a column {shown(column.name)}, which only fits on one axis "
                f"can allow for. For one axis, give {skipping('usage')}."
            )

        found = {
            role: self.optional(role, one_axis_only if "usage" in self.used else parse)
            for role, parse in (("entry", entry), ("seen_until", seen_until))
        }
        return {role: values for role, values in found.items() if values is not None}

    def _modes(self, column: Column) -> list[str]:
        if "usage" in self.used:
            raise InputError(
                f"Modes of failure are for one axis. For that, give {skipping('usage')}."
            )
        modes = [
            "" if is_missing(cell) or is_broken(cell) else cell.strip() for cell in column.distinct
        ]
        return [modes[code] for code in column.encoded[1].tolist()]

    def assemble(
        self, age: Floats, usage: Floats | None, status: Floats, count: Floats, **window: Any
    ) -> LifeData | UsageData:
        modes = (
            self.optional("mode", self._modes) if usage is None or self.options.asks_modes else None
        )
        if usage is None:
            unclaimed = [""] * (age.size - self.rows)  # the rows that a table of sales adds
            return LifeData(
                age, status == FAILED, count, mode=modes and modes + unclaimed, **window
            )
        self.used.pop("mode", None)
        named = np.array(STATUSES)[status.astype(int)] if NO_CLAIM in status else status == FAILED
        return UsageData(age, usage, named, count, survivors=self.options.survivors)
