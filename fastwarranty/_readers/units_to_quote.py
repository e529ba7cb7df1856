"""A table of units in force, with any of a plan's terms that are each unit's own."""

import datetime
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._data import InForce
from .._models import Life, view
from .._models.portfolio import claims_again, main_life, portfolio_of
from .._models.regressors import Regressors
from .._support.arguments import Floats, shown
from .._support.day_numbers import DAYS
from .._support.errors import InputError, warn_data
from .._support.measures import check_measures, units_of
from .amounts import Money
from .cells import Column, is_missing
from .dates import date_order, parse_dates
from .names import IN_FORCE, Request, words
from .numbers import decimal_marks, parse_numbers, proven_mark
from .remedies import option
from .sources import Opened
from .traits import column_named

_NUMBERS = ("age", "usage", "repairs", "last_claim", "count", "starts")
_MONEY = ("deductible", "claim_limit", "total_limit")
# Headings that would change a price, if they were meant for the plan.
_TERMS = {
    "deductible": "deductible|excess",
    "claim_limit": "claim limit|limit (?:a|per) claim",
    "total_limit": "(?:total|aggregate|liability) limit|limit(?: of liability)?",
    "max_claims": "max(?:imum)? claims",
    "cover": r"(?:plan |contract )?(?:cover(?:age)?|term)(?: \w+)?",
    "after": r"after|(?:maker s|makers|manufacturer|factory|oem) warranty(?: \w+)?",
}


class UnitsToQuote:
    """`columns` names those of `InForce` and "in_service", or is False for none; `terms` names
    those of a plan. `how` has the reader's as_of, date_order, decimal, encoding and sheet."""

    def __init__(
        self,
        source: Any,
        life: Life,
        columns: Mapping[str, str | bool],
        terms: Mapping[str, str],
        how: Mapping[str, Any],
    ) -> None:
        self.life, self.how, portfolio = main_life(life), how, portfolio_of(life)
        covariates = [each.name for each in portfolio.regressors] if portfolio else []
        asked = {role: name for role, name in columns.items() if isinstance(name, str)}
        skipped = {role for role, name in columns.items() if name is False}
        skipped |= {"usage"} if view(self.life).axes == 1 else set()
        skipped |= set() if portfolio and portfolio.lines else {"group"}
        skipped |= {"age"} if "in_service" in asked else set()
        traits = (*terms.values(), *covariates)
        request = Request(asked | dict(terms), frozenset(skipped), IN_FORCE, {}, traits=traits)
        self.opened = Opened(source, how.get("encoding"))
        self.table = table = self.opened.table(request, how.get("sheet"))
        self.used = {
            role: table[role].name for role in sorted(table.roles, key=table.roles.__getitem__)
        }
        self._is_dated = "age" not in table.roles
        self._mark = how.get("decimal") or self._proven_mark()
        with self.naming_rows():
            self.units = self._units(portfolio.regressors if portfolio else ())
        self._warn_of_what_is_missing(life, columns, terms)

    def term(self, name: str) -> Floats:
        """An empty cell is no limit, or no deductible."""
        column, role = self.table[name], name.partition(" ")[0]
        if role in _MONEY:
            values = Money(self.table, self.how.get("decimal"), self._mark).amounts(column)
        else:
            values = self._numbers(column)
        if name == "cover":
            column.require(values == values, "leaves the unit without a cover. Fill it in.")
        elif (is_empty := np.isnan(values)).any():
            warn_data(
                f"{column.place(int(is_empty.argmax()))} has nothing under {shown(column.name)}, "
                f"so it has no {name.replace('_', ' ')} ({is_empty.sum():,} such rows). Fill them "
                "in, unless that is meant."
            )
        if name in ("cover", "after"):
            check_measures("The life", view(self.life).axis_names or (), [column.name])
        return np.where(np.isnan(values), 0 if name in ("deductible", "after") else np.inf, values)

    @contextmanager
    def naming_rows(self) -> Iterator[None]:
        """An error that gives a row's number gets its place in the file."""
        try:
            yield
        except InputError as error:
            found = re.match(r"([^ ]*?(?:'s \w+)?)\[(\d+)\]|(.*?the unit) in row (\d+)", str(error))
            if not found:
                raise
            place = self.table.sheet.column(0).place(int(found[2] or found[4]))
            raise InputError(
                f"{place}: {found[1] or found[3]}{str(error)[found.end() :]}"
            ) from None

    def _proven_mark(self) -> str | None:
        measures = (self.table.get(role) for role in ("age", "usage"))
        marks = {
            proven_mark(x, False) for x in measures if x and not isinstance(x.cells, np.ndarray)
        }
        return marks.pop() if len(marks := marks - {None}) == 1 else None

    def _numbers(self, column: Column, is_count: bool = False) -> Floats:
        mark, delimiter = self._mark, self.table.sheet.grid.delimiter
        if not self.how.get("decimal") and not isinstance(column.cells, np.ndarray):
            own = [column]
            mark = proven_mark(column, is_count) or mark
            mark = mark or decimal_marks(own * (not is_count), own * is_count, delimiter)[column]
        names = view(self.life).axis_names
        return parse_numbers(column, mark or ".", units_of(names)[0] if names else None)

    def _units(self, regressors: Regressors) -> InForce:
        table, given = self.table, dict[str, Any]()
        if self._is_dated:
            given = self._from_dates()
        else:
            self.used.pop("in_service", None)
            axes = [table[role].name for role in ("age", "usage") if role in table.roles]
            check_measures("The life", view(self.life).axis_names or (), axes)
        for role in [x for x in _NUMBERS if x in table.roles and x not in given]:
            values = self._numbers(table[role], role in ("repairs", "count"))
            if role in ("age", "count"):
                table[role].require(
                    values == values, f"leaves the unit without its {role}. Fill it in."
                )
            given[role] = (
                np.nan_to_num(values, posinf=np.inf) if role in ("repairs", "starts") else values
            )
        if "group" in table.roles:
            given["group"] = _texts(table["group"])
        given["covariates"] = {}
        for name, levels, *_ in regressors:
            if column := column_named(table.sheet, name):
                given["covariates"][name] = _texts(column) if levels else self._numbers(column)
                self.used[name] = column.name
            else:
                warn_data(
                    f"{table.name} has no column {shown(name)}, so every unit is given the fit's "
                    "mean for that covariate. Add the column to price each unit by its own."
                )
        return InForce(**given)

    def _from_dates(self) -> dict[str, Floats]:
        """A date after `as_of` is that of a unit not yet sold."""
        names, table = view(self.life).axis_names, self.table
        if not names or (unit := units_of(names)[0]) not in DAYS:
            raise InputError(
                f"{table.name} has dates in service, and the fit does not say what its ages are "
                f"in. Add a column of ages in its unit, and name it with {option('age', 'NAME')}."
            )
        try:
            today = datetime.date.fromisoformat(self.how.get("as_of") or "").toordinal()
        except ValueError:
            raise InputError(
                f"{table.name} has dates in service. Say on what day its units are to be priced, "
                "as in --as-of 2024-12-31."
            ) from None
        columns = [table[role] for role in ("in_service", "last_claim") if role in table.roles]
        order = self.how.get("date_order") or date_order(columns)
        sold, *claimed = (parse_dates(column, order) for column in columns)
        columns[0].require(sold == sold, "leaves the unit without a date. Fill it in.")
        age = (today - sold) / DAYS[unit]
        found = {"age": np.maximum(age, 0), "starts": np.maximum(-age, 0)}
        return found | ({"last_claim": (claimed[0] - sold) / DAYS[unit]} if claimed else {})

    def _warn_of_what_is_missing(
        self, life: Life, columns: Mapping[str, object], terms: Mapping[str, str]
    ) -> None:
        table, is_used = self.table, self.units.age.any()
        wanted = {"repairs": "has had no claims"} if claims_again(life) else {}
        wanted |= {"usage": "has an unknown usage"} if view(self.life).axes == 2 else {}
        for role, taken in wanted.items():
            if is_used and role not in table.roles and role not in columns:
                warn_data(
                    f"{table.name} has no obvious column of {role}, so every unit is priced as if "
                    f"it {taken}. Name one with --{role} NAME, or confirm with --{role} none."
                )
        for name in (table.sheet.header[i] for i in table.unused):
            for term in (x for x in _TERMS if re.fullmatch(_TERMS[x], words(name))):
                if term not in terms and name not in self.used.values():
                    flag = option(term, name).partition(" (")[2][:-1]
                    warn_data(
                        f"The column {shown(name)} of {table.name} is not used. If it holds each "
                        f"unit's {term.replace('_', ' ')}, give {flag}."
                    )


def _texts(column: Column) -> np.ndarray:
    distinct, codes = column.encoded
    return np.array(["" if is_missing(x) and not x.strip().isalpha() else x for x in distinct])[
        codes
    ]
