"""Finds the header row, and which column plays which role."""

import re
import statistics
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from .._checks import shown
from .._errors import InputError
from .calendar import period_number

HEADER_SEARCH = 100  # rows

_TIME_UNITS = "hours|hrs|h|days|weeks|months|years|yrs|minutes|seconds"
_USAGE_UNITS = "miles|mi|kms?|kilomet(?:er|re)s|cycles|copies|starts"
_UNIT = rf"(?:(?:in )?(?:\d+ ?)?(?:{_TIME_UNITS}|{_USAGE_UNITS}))"
_EVENT = r"(?: (?:to|at) (?:failure|fail|event|claim|end)| in service| of service| run)?"
_BOUND = rf"(?:(?:age|time) )?(?:{{}})(?: (?:bound|limit|time|age))?(?: {_UNIT})?"
_FLAG = r"(?:(?:is|has|was|unit|right) )?(?:{})(?: (?:flag|indicator|status|code|f (?:or )?s))?"
_DATED = r"(?:(?:{0}) (?:date|on|at)|date (?:of |in )?(?:{0}))"
_SURVIVED = "censor(?:ed|ing)?|cens|suspended|suspension|survived|survivor|running|working|alive"

# A name must match whole, so that "repair time" or "model year" is never taken for the age.
_PATTERNS = {
    "age": rf"(?:(?:failure|operating|service|running|state end) )?"
    rf"(?:age|time|life ?time|life|duration|ttf|mis|t|{_TIME_UNITS}){_EVENT}(?: {_UNIT})?",
    "usage": rf"(?:failure )?(?:usage|mileage|odometer(?: reading)?|odo|distance|{_USAGE_UNITS})"
    rf"{_EVENT}(?: {_UNIT})?",
    "status": _FLAG.format(f"status|state|fail(?:ed|ure)?|event|replaced|outcome|{_SURVIVED}")
    + "|f (?:or )?s",
    "count": r"(?:unit )?counts?|n|quantity|qty|freq(?:uency)?|number in state"
    "|(?:(?:number|num|no|n) (?:of )?)?units",
    "lower": _BOUND.format("lower|left|from|start|last inspected"),
    "upper": _BOUND.format("upper|right|to|end"),
    "removed": r"(?:(?:number|units|n) )?(?:removed|removals|withdrawn|withdrawals)|r",
    "unobserved": "unobserved|unseen",
    "shipped": r"(?:(?:units|quantity|qty|number) )?(?:shipped|sold)|shipments|sales",
    "in_service": _DATED.format(
        "in ?service|service|start|sale|sold|purchased?|install(?:ed|ation)?|deliver(?:y|ed)"
        "|regist(?:ration|ered)|ship(?:ped)?|commission(?:ed|ing)"
    )
    + "|in ?service(?: since)?|installed",
    "failed_on": _DATED.format("fail(?:ed|ure)?|claim|repair|return(?:ed)?|replace(?:d|ment)|end"),
}
_LAYOUTS = {
    "dates": (("in_service",), ("failed_on", "usage", "status", "count")),
    "bounds": (("lower", "upper"), ("status", "count")),
    "nevada": (("shipped",), ()),
    "progressive": (("age", "removed"), ("unobserved",)),
    "units": (("age",), ("usage", "status", "count")),
}


@dataclass(frozen=True)
class Plan:
    layout: str
    header: list[str]
    roles: dict[str, int]
    returns: list[int]  # a Nevada chart's periods

    @property
    def positions(self) -> list[int]:
        return sorted({*self.roles.values(), *self.returns})


def option(name: str, value: str) -> str:
    """An option as Python and the command line spell it."""
    return f'{name}="{value}" (--{name.replace("_", "-")} {value})'


def words(text: str) -> str:
    """A name or a keyword without its case, accents' encoding, spacing or punctuation."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", text[:200]))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def means_survival(name: str) -> bool:
    return re.search(rf"\b(?:{_SURVIVED})\b", words(name)) is not None


def is_unit(text: str) -> bool:
    return re.fullmatch(rf"{_UNIT}|units?|pcs|date|text", words(text)) is not None


def is_total(text: str) -> bool:
    return re.fullmatch(r"(?:grand |sub ?)?totals?|sum", words(text)) is not None


def _candidates(header: Sequence[str], asked: dict[str, str]) -> dict[str, list[int]]:
    plain = [words(name) for name in header]
    found = {}
    for role, wanted in asked.items():
        key = words(wanted).replace(" ", "")
        found[role] = [i for i, name in enumerate(header) if name == wanted] or [
            i for i, name in enumerate(plain) if key and name.replace(" ", "") == key
        ]
    taken = {i for positions in found.values() for i in positions}
    for role in _PATTERNS.keys() - asked.keys():
        matches = (
            i for i, name in enumerate(plain) if name and re.fullmatch(_PATTERNS[role], name)
        )
        found[role] = [i for i in matches if i not in taken]
    return {role: positions for role, positions in found.items() if positions}


def _header_score(row: Sequence[str], asked: dict[str, str]) -> tuple[int, int, int]:
    """How much a row looks like the header: names asked for, names known, and width."""
    found = _candidates(row[:2000], asked)
    known = len(found) if found.keys() - {"status", "count"} else 0
    named = sum(bool(cell.strip()) for cell in row)
    return len(found.keys() & asked.keys()), known, named


def find_header(
    rows: Sequence[Sequence[str]], asked: dict[str, str]
) -> tuple[tuple[int, ...], int]:
    """The best row's score and index. Of equals, the one above a row with digits wins."""
    best: tuple[tuple[int, ...], int] = ((0,), 0)
    for i, row in enumerate(rows[:HEADER_SEARCH]):
        asked_for, known, named = _header_score(row, asked)
        has_data = any(char.isdigit() for below in rows[i + 1 : i + 2] for char in "".join(below))
        score = (asked_for, known, named, has_data and known > 0)
        if score > best[0]:
            best = score, i
    return best


def make_plan(name: str, header: list[str], asked: dict[str, str], layout: str | None) -> Plan:
    header = [cell.strip() for cell in header]
    listing = ", ".join(shown(cell) for cell in header[:40] if cell)
    found = _candidates(header, asked)
    for role in asked.keys() - found.keys():
        raise InputError(
            f"{name} has no column {shown(asked[role])} for {role}. Its columns are {listing}. "
            "Name one of those; if they look garbled, give the file's encoding (--encoding)."
        )
    if "age" in asked and "usage" not in asked:
        found.pop("usage", None)
    if not found.keys() & {"age", "in_service", "lower"} and "usage" in found:
        found["age"] = found.pop("usage")  # the only axis, whatever it measures
        asked = {"age" if role == "usage" else role: column for role, column in asked.items()}
    layout = layout or _layout(found, asked)
    if layout is None or not found.keys() >= set(_LAYOUTS[layout][0]):
        raise InputError(
            f"{name} has no column that plainly holds the {'ages' if layout is None else layout}. "
            f"Its columns are {listing}. Name them under a header row, with options such as "
            f"{option('age', 'NAME')}, lower and upper, in_service and failed_on, or shipped."
        )
    allowed = [role for group in _LAYOUTS[layout] for role in group]
    for role in asked.keys() - set(allowed):
        raise InputError(f"{name} is laid out as {layout}, which has no {role}. Drop that option.")
    if layout == "progressive" and "count" in found:
        raise InputError(
            f"{name} looks like a progressive sample, which has one failure a row, but it has a "
            f"count column too. Remove it, or name the status with {option('status', 'NAME')}."
        )
    roles = {role: _only(name, role, found[role], header) for role in allowed if role in found}
    if len(set(roles.values())) < len(roles):
        raise InputError(f"One column of {name} is named for two roles. Give each its own.")
    return Plan(layout, header, roles, _returns(name, header, roles) if layout == "nevada" else [])


def _layout(found: dict[str, list[int]], asked: dict[str, str]) -> str | None:
    order = ["bounds", "progressive", "units", "dates", "nevada"]
    if "status" in found and "removed" not in asked:
        order.remove("progressive")
    fitting = [layout for layout in order if found.keys() >= set(_LAYOUTS[layout][0])]
    obeying = [kind for kind in fitting if asked.keys() <= {*_LAYOUTS[kind][0], *_LAYOUTS[kind][1]}]
    return next(iter(obeying or fitting), None)


def _only(name: str, role: str, positions: list[int], header: list[str]) -> int:
    if len(positions) > 1:
        names = " and ".join(shown(header[i]) for i in positions[:5])
        raise InputError(
            f"In {name}, the columns {names} could each be the {role}. Choose with "
            f"{option(role, 'NAME')}, renaming one if they are spelled alike."
        )
    return positions[0]


def _returns(name: str, header: list[str], roles: dict[str, int]) -> list[int]:
    others = [
        i
        for i, cell in enumerate(header)
        if cell and i != roles["shipped"] and not re.search(r"\b(total|sum)\b", words(cell))
    ]
    # Headings of one kind only, so that a column such as "Plant 2" is not taken for a month.
    kinds = {i: period[0] for i in others if (period := period_number(header[i]))}
    periods = [i for i, kind in kinds.items() if kind == statistics.mode(kinds.values())]
    periods = periods or [i for i in others if "return" in words(header[i])]
    periods = periods or [i for i in others if i > roles["shipped"]]
    if not periods:
        raise InputError(f"{name} has shipments but no returns. Give a column for each period.")
    return periods
