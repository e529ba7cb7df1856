"""Accounts for the columns that are not used: each is beside the point, or is warned of."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._support.arguments import shown
from .._support.errors import InputError
from .dates import date_order, parse_dates
from .hints import hints
from .names import ON_REQUEST, Request, is_total, option, skipping, words
from .role_table import Table
from .sheet import MOST_JUDGED
from .value_profiles import Look, number_in

_MOST_DOUBTS = 6
_SMALL = 100  # a column of counts nearly always has one below this
_DAYS_IN = (1 / 24, 1, 7, 365.25 / 12, 365.25)


def left_out(table: Table, used: Iterable[str]) -> dict[str, str]:
    """What each named column holds, of those that play no role."""
    names, sheet = set(used), table.sheet
    positions = [
        i
        for i, name in enumerate(sheet.header)
        if name and name not in names and i not in table.returns
    ]
    return {sheet.header[i]: _kind(sheet.look(i)) for i in positions[:MOST_JUDGED]}


def unused_measures(table: Table) -> list[str]:
    sheet = table.sheet
    return [
        sheet.header[i]
        for i in table.unused[:MOST_JUDGED]
        if _kind(sheet.look(i)) in ("numbers", "whole numbers")
        and not hints(sheet.header[i], "beside")
    ]


def doubts_of(table: Table, request: Request) -> list[str]:
    if not len(table.sheet):
        return []
    sheet, doubts = table.sheet, []
    every = replace(request, skipped=frozenset()).candidates(sheet.header)
    ignored = request.left_out(sheet.header).union(*(every.get(r, []) for r in request.skipped))
    unused = [i for i in table.unused[:MOST_JUDGED] if i not in ignored]
    if 0 in unused and not sheet.header[0] and not sheet.look(0).repeats:
        unused.remove(0)  # the row names of R or pandas
    found = request.candidates(sheet.header)
    if "age" in request.asked:  # which says one axis, unless the usage is named too
        request = replace(request, skipped=request.skipped | {"usage"})
    if pair := _other_reading(table, request, found, unused):
        positions, doubt = pair
        unused = [i for i in unused if i not in positions]
        doubts += [doubt] if doubt else []
    for i in unused:
        name = sheet.header[i] or f"column {i + 1}"
        if any(shown(name) in doubt for doubt in table.doubts):
            continue
        if roles := [
            r for r in _suspected(table, name, sheet.look(i), found, i) if request.may_guess(r)
        ]:
            doubts.append(_doubt(table, name, sheet.look(i), roles))
    if len(doubts) > _MOST_DOUBTS:
        more = len(doubts) - _MOST_DOUBTS + 1
        doubts[_MOST_DOUBTS - 1 :] = [
            f"Another {more} columns of {table.name} are not used, and might matter. See the "
            "summary's list, or data.source.left_out."
        ]
    return doubts + _survivors_by_mode(table, request)


def _kind(look: Look) -> str:
    if not look.values:
        return "errors or formulas" if look.is_broken else "nothing"
    if look.is_constant:
        return "one value"
    if look.is_flag:
        return "yes or no"
    if look.is_dates:
        return "dates"
    if look.is_index:
        return "row numbers"
    if look.numbers is not None:
        return "whole numbers" if look.is_whole else "numbers"
    return "two values" if len(look.values) + look.has_gaps == 2 and look.repeats else "text"


def _suspected(
    table: Table, name: str, look: Look, found: dict[str, list[int]], position: int
) -> list[str]:
    """The roles that a column might have been meant for, the likeliest first."""
    kind, layout, roles = _kind(look), table.layout, table.roles
    named = [role for role, positions in found.items() if position in positions]
    is_beside = hints(name, "beside") and not named
    if kind == "nothing" or is_total(name):
        return []
    if layout in ("dates", "claims"):
        role = "paid_on" if look.is_dates else "recovered"
        if role not in roles and re.fullmatch(ON_REQUEST[role], words(name)):
            return [role] * (look.is_dates or not look.is_flag)
    if "nevada" in layout or layout == "sales":
        counts = look.is_counts and kind != "row numbers" and not is_beside
        verdicts = kind in ("yes or no", "two values") and hints(name, "verdict")
        is_derived = "%" in name or hints(name, "derived")
        return ["shipped"] * ((counts or verdicts or look.is_broken) and not is_derived)
    # Bounds and dates of failure tell failures from survivors by themselves.
    is_told = "status" in roles or layout in ("bounds", "progressive", "tallies", "claims")
    is_told |= "failed_on" in roles and hints(table["failed_on"].name, "failure")
    if kind == "one value" and not look.is_dates:
        is_many = look.is_counts and "count" not in roles and hints(name, "count")
        says = not is_told and (look.is_flag or look.is_statuses) and not is_beside
        return ["count"] * is_many + ["status"] * says
    if look.is_broken:
        return ["status" if not is_told else "count"] * (not is_beside)
    if (
        kind in ("yes or no", "two values")
        or look.is_statuses
        or (kind == "text" and look.repeats and len(look.values) < 8)
    ):
        is_verdict = (
            hints(name, "verdict")
            and (kind != "text" or not is_told)
            and not (is_told and is_beside)
        )
        is_plain = (
            kind != "text"
            and not is_beside
            and not ("status" in roles and hints(table["status"].name, "failure"))
        )
        is_plain &= kind == "yes or no" or not is_told
        return ["status"] * (is_verdict or is_plain or (not is_told and not is_beside))
    if look.is_dates:
        if (look.is_constant or (is_beside and not hints(name, "failure"))) and not named:
            return []
        if layout not in ("dates", "claims"):
            return ["failed_on"] * (not is_told and hints(name, "failure"))
        likely = [
            r
            for r in ("failed_on", "in_service")
            if hints(name, r) and not hints(name, "other date")
        ]
        return likely or [r for r in ("reported_on", "built_on") if r not in roles] or ["failed_on"]
    if look.numbers is None or kind == "row numbers":
        return []
    is_count = look.is_whole and (
        hints(name, "count")
        or hints(name, "failures")
        or bool({"count", "shipped", "removed"} & set(named))
    )
    is_span = hints(name, "span") or hints(name, "usage") or bool(named)
    if is_beside and not (is_count or (is_span and not hints(name, "other span"))):
        return []
    spans = [role for role in named if role in ("usage", "age")] or [
        "usage" if hints(name, "usage") or "usage" not in roles else "age"
    ]
    if "lower" in named or hints(name, "lower"):
        return ["entry", "lower"]
    if is_count or (look.is_whole and look.numbers.min() < _SMALL and not is_span):
        return ["count"] + ["status"] * (not is_told and len(look.values) < 4)
    return spans if is_span or "usage" not in roles else []


def _doubt(table: Table, name: str, look: Look, roles: list[str]) -> str:
    meanings = {
        "status": "says which units failed",
        "count": "counts the units on each row",
        "shipped": "bears on the units or the returns",
        "usage": "is the usage",
        "paid_on": "holds the dates of payment",
        "recovered": "is what suppliers gave back",
        "age": "is the age",
        "entry": "is the age from which units were watched",
        "lower": "is the age at an earlier inspection",
    }
    is_sole = roles[0] == "status" and table.layout == "units" and "status" not in table.roles
    ifs = "; ".join(
        f"if it {meanings.get(role, 'holds the dates meant as ' + role)}, "
        + ("correct the table" if role == "shipped" else f"give {option(role, name)}")
        for role in roles
    )
    return (
        f"The column {shown(name)} of {table.name} holds {_kind(look)} and is not used"
        f"{', so every row is read as a failure' * is_sole}. It might change the answer: {ifs}. "
        f"Otherwise {option('ignore', name)} ends this warning."
    )


def _other_reading(
    table: Table, request: Request, found: dict[str, list[int]], unused: list[int]
) -> tuple[list[int], str | None] | None:
    """Ages and dates can each give the lifetimes. The columns of the reading that was not chosen,
    and a doubt unless both agree."""
    sheet, roles = table.sheet, table.roles
    at = {
        role: [roles[role]] if role in roles else [i for i in found.get(role, []) if i in unused]
        for role in ("age", "in_service", "failed_on")
    }
    if not all(at.values()) or table.layout not in ("units", "dates", "claims"):
        return None
    (age, *_), (start, *_), (end, *_) = at.values()
    others = [start, end] if table.layout == "units" else [age]
    names = [sheet.header[i] for i in (age, start, end)]
    is_chosen = {"age", "in_service", "failed_on"} & {*request.asked, *request.skipped}
    if is_chosen or _agree(table, age, start, end):
        return others, None
    dates = f"{shown(names[1])} to {shown(names[2])}"
    used, rival, remedy = (
        (shown(names[0]), dates, f"{skipping('age')}; to keep these, {option('age', names[0])}")
        if table.layout == "units"
        else (
            dates,
            shown(names[0]),
            f"{option('age', names[0])} and no as_of; to keep these, {skipping('age')}",
        )
    )
    return others, (
        f"The ages in {table.name} are taken from {used}, and {rival} would give other ones. For "
        f"those, give {remedy}."
    )


def _agree(table: Table, *positions: int) -> bool:
    rows = np.arange(min(len(table.sheet), 2000))
    age, *dates = (table.sheet.column(i).take(rows) for i in positions)
    try:
        ages = age.each(lambda cell: np.nan if (x := number_in(cell)) is None else x)
        start, end = (parse_dates(column, date_order(dates)) for column in dates)
    except InputError:
        return False
    both = ~np.isnan(ages + end - start)
    gaps = [np.abs(ages - (end - start) / days)[both] / max(1.05, 1 / days) for days in _DAYS_IN]
    return any(np.all(gap <= 1) for gap in gaps)


def _survivors_by_mode(table: Table, request: Request) -> list[str]:
    if table.layout != "units" or "status" in table.roles or "mode" not in table.roles:
        return []
    look, name = table.sheet.look(table.roles["mode"]), table["mode"].name
    is_marked = any(hints(value, "suspensions") or value in "SC" for value in look.values[:50])
    if not (look.has_gaps or is_marked) or not request.may_guess("status"):
        return []
    return [
        f"{table.name} has no status, so every row is read as a failure, even where {shown(name)} "
        f"names no mode. If those units survive, add a status; if not, give {skipping('status')}."
    ]
