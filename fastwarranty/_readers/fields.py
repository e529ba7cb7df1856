"""A table's columns as numbers, counts and statuses."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np

from .._data import FAILED, NO_CLAIM, RUNNING, STATUSES, LifeData, UsageData
from .._support.arguments import Flags, Floats, shown
from .._support.errors import InputError
from .amounts import Money
from .cells import Column, Texts, is_broken, is_missing
from .numbers import decimal_marks, parse_numbers
from .remedies import Refusal, give, guess
from .role_table import Table
from .statuses import is_flag, is_yes, parse_statuses, status_kinds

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
    asked: frozenset[str]  # the roles that were named
    cumulative: bool | None
    departed: bool | None


class Fields:
    table: Table

    def __init__(self, table: Table, options: Options) -> None:
        self.options = options
        self.entry: Floats | None = None  # where it comes from the rows' order, and not a column
        self.used = {role: table[role].name for role in table.roles}
        self._take(table)

    def only(self, rows: Flags) -> None:
        self._take(self.table.only(rows))

    def drop_entry(self) -> None:
        """Its column is still used: it has shown that every unit was watched from new."""
        roles = {role: i for role, i in self.table.roles.items() if role != "entry"}
        self.table, self.entry = replace(self.table, roles=roles), None

    def _take(self, table: Table) -> None:
        self.table = table
        self.returns = [table.sheet.column(position) for position in table.returns]
        self.measures, counts = (
            [table[role] for role in roles if table.get(role)] for roles in (_MEASURES, _COUNTS)
        )
        self.marks = self._marks(self.measures, counts + self.returns)
        self.rows = len(table.sheet)
        usual = next(iter(set(self.marks.values()) - {"."}), None)
        self.money = Money(table, self.options.decimal, usual)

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

    def whole(self, column: Column, optional: bool = False, signed: bool = False) -> Floats:
        values = parse_numbers(column, self.mark_of(column)) if signed else self.numbers(column)
        good = (values == np.floor(values)) & (np.abs(values) <= 1e15) | np.isnan(values) & optional
        column.require(good, "is not a whole number of units. Correct it.")
        return values

    def count(self) -> Floats:
        return self.whole(self.table["count"]) if "count" in self.used else np.ones(self.rows)

    def status(self) -> Floats | None:
        if "status" in self.used:
            status = self.status_of(None) if not self.table.opener else self._beside_openers()
        elif "mode_2" in self.used:
            status = np.where(self._ticks().any(axis=0), FAILED, RUNNING).astype(float)
        else:
            return None
        turned_down = self.table.turned_down
        return status if turned_down is None else np.where(turned_down, RUNNING, status)

    def status_of(self, rows: Flags | None) -> Floats:
        column, marker = self.table["status"], self.table.marker
        column = column if rows is None else column.take(np.flatnonzero(rows))
        return parse_statuses(column, self.options.failed_value if marker is None else marker)

    def _beside_openers(self) -> Floats:
        status, opens = np.full(self.rows, float(RUNNING)), self.opens()
        status[~opens] = self.status_of(~opens)
        return status

    def opens(self) -> Flags:
        """The rows that start a unit's record."""
        distinct, codes = self.table["status"].encoded
        kinds = status_kinds([str(self.table.opener), *distinct])
        return (kinds[1:] == kinds[0])[codes]

    def _ticks(self) -> Flags:
        """A row for each cause."""

        def convert(cell: str) -> float:
            if not (is_flag(cell) or is_missing(cell)):
                raise ValueError("is no flag such as 1/0, yes/no or x. Correct it.")
            return is_yes(cell)

        return np.array([column.each(convert) for column in self.table.several("mode")], bool)

    def plain_status(self) -> Floats | None:
        """Where every failure's own time is needed."""
        if (status := self.status()) is not None and "status" in self.used:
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

    def costs(self, _: Column | None = None) -> Floats:
        return self.money.total(self.table.several("cost"))

    def optional(self, role: str, parse: Callable[[Column], T]) -> T | None:
        """A column that was only guessed at is left out, with a warning, if it makes no sense."""
        if role not in self.used or role not in self.table.roles:
            return None
        try:
            return parse(self.table[role])
        except InputError as error:
            own = (error.fault, error.remedies) if isinstance(error, Refusal) else (str(error), ())
            if role in self.options.certain:
                raise Refusal(own[0], *own[1], give("to do without it", **{role: False})) from None
            name = shown(self.used[role])
            guess(f"{own[0]} So {name} is not used as {role}.", *own[1], **{role: False})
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
            raise Refusal(
                f"{self.table.name} has units that were watched in part, by {shown(column.name)}, "
                "which only fits on one axis can allow for.",
                give("for one axis", usage=False),
            )

        if self.entry is not None:
            return {
                "entry": one_axis_only(self.table["status"]) if "usage" in self.used else self.entry
            }
        found = {
            role: self.optional(role, one_axis_only if "usage" in self.used else parse)
            for role, parse in (("entry", entry), ("seen_until", seen_until))
        }
        return {role: values for role, values in found.items() if values is not None}

    def _modes(self, column: Column) -> list[str]:
        if "usage" in self.used:
            raise Refusal("Modes of failure are for one axis.", give("for that", usage=False))
        if "mode_2" in self.used:  # a failure with two causes has none that is known
            ticks, names = self._ticks(), _own_parts([x.name for x in self.table.several("mode")])
            return np.where(
                ticks.sum(axis=0) == 1, np.array(names)[ticks.argmax(axis=0)], ""
            ).tolist()
        modes = [
            "" if is_missing(cell) or is_broken(cell) else cell.strip() for cell in column.distinct
        ]
        return [modes[code] for code in column.encoded[1].tolist()]

    def assemble(
        self, age: Floats, usage: Floats | None, status: Floats, count: Floats, **window: Any
    ) -> LifeData | UsageData:
        are_flags = "mode_2" in self.used and "status" not in self.used  # and so are the status
        is_wanted = usage is None or ("mode" in self.options.asked and not are_flags)
        modes = self.optional("mode", self._modes) if is_wanted else None
        if usage is None:
            unclaimed = [""] * (age.size - self.rows)  # the rows that a table of sales adds
            return LifeData(
                age, status == FAILED, count, mode=modes and modes + unclaimed, **window
            )
        if not are_flags:
            self.used.pop("mode", None)
        named = np.array(STATUSES)[status.astype(int)] if NO_CLAIM in status else status == FAILED
        return UsageData(age, usage, named, count, survivors=self.options.survivors)


def _own_parts(names: list[str]) -> list[str]:
    """Without the words that all start with."""
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    shared = re.sub(r"[^\W_]*$", "", "".join(letters[0] for letters in alike))
    return [name.removeprefix(shared).strip("()[] ") for name in names]
