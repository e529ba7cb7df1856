"""Settles a table's layout, and which column plays which role."""

import re
import statistics
from dataclasses import dataclass

from .._support.checks import shown
from .._support.errors import InputError
from .calendar import period_number
from .names import OPTIONAL, Request, option, words

_OF_A_UNIT = ("usage", "status", "count", "serial", "mode")
_WINDOW = ("entry", "seen_until")
_LAYOUTS = {
    "dates": (("in_service",), ("failed_on", *_OF_A_UNIT, "built_on", "reported_on", *_WINDOW)),
    "claims": (("failed_on",), ("in_service", *_OF_A_UNIT, "built_on", "reported_on")),
    "bounds": (("lower", "upper"), ("status", "count", *_WINDOW)),
    "nevada": (("shipped",), ()),
    "progressive": (("age", "removed"), ("unobserved",)),
    "units": (("age",), (*_OF_A_UNIT, *_WINDOW)),
}


@dataclass(frozen=True)
class Plan:
    layout: str
    header: list[str]
    roles: dict[str, int]
    returns: list[int]  # a Nevada chart's periods
    doubts: tuple[str, ...] = ()  # to warn of, if this plan is the one used

    @property
    def positions(self) -> list[int]:
        return sorted({*self.roles.values(), *self.returns})


def make_plan(name: str, header: list[str], request: Request) -> Plan:
    header, asked, layout = [cell.strip() for cell in header], request.asked, request.layout
    listing = ", ".join(shown(cell) for cell in header[:40] if cell)
    found = request.candidates(header)
    for role in asked.keys() - found.keys():
        raise InputError(
            f"{name} has no column {shown(asked[role])} for {role}. Its columns are {listing}. "
            "Name one of those; if they look garbled, give the file's encoding (--encoding)."
        )
    if layout == "sales":
        return _sales_plan(name, header, found)
    if layout == "claims" and "failed_on" not in found:
        raise InputError(
            f"{name} has no obvious dates of failure, which claims need beside a table of sales. "
            f"Its columns are {listing}. Name one with {option('failed_on', 'NAME')}."
        )
    if "age" in asked and "usage" not in asked:
        found.pop("usage", None)
    if (
        layout != "claims"
        and "usage" in found
        and not found.keys() & {"age", "in_service", "lower"}
    ):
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
    roles, doubts = {}, []
    for role in filter(found.__contains__, allowed):
        try:
            roles[role] = _only(name, role, found[role], header)
        except InputError as doubt:
            if role in asked or role not in OPTIONAL:
                raise
            doubts.append(f"{doubt} Neither is used.")
    if len(set(roles.values())) < len(roles):
        raise InputError(f"One column of {name} is named for two roles. Give each its own.")
    returns = _returns(name, header, roles) if layout == "nevada" else []
    return Plan(layout, header, roles, returns, tuple(doubts))


def _sales_plan(name: str, header: list[str], found: dict[str, list[int]]) -> Plan:
    if "failed_on" in found:
        raise InputError(
            f"{name} has dates of failure, so it is no table of sales. Give the units sold or "
            "built in each period; a table that lists survivors too needs no sales."
        )
    roles = {}
    for role, positions in found.items():
        if role == "period":  # of several, the finest
            finest = ("date", "day", "week", "wk", "month", "")
            ranks = [[w in words(header[i]) for w in finest].index(True) for i in positions]
            positions = [i for i, rank in zip(positions, ranks, strict=True) if rank == min(ranks)]
        asking = {"serial": role, "sold": "shipped", "built": "shipped", "shipped": role}
        roles[role] = _only(name, asking.get(role, "sales_date"), positions, header)
    filled = [i for i, cell in enumerate(header) if cell or i == 0]
    if len(filled) == 2 and "serial" not in roles:  # periods and units, whatever they are called
        spare = [i for i in filled if i not in roles.values()]
        if spare and not roles.keys() & {"period", "year", "in_service", "built_on"}:
            roles["period"] = spare.pop(0)
        if spare:
            roles["shipped"] = spare[0]
    if not roles:
        raise InputError(
            f"{name} has no obvious columns of periods and units. Name them with "
            f"{option('sales_date', 'NAME')} and {option('shipped', 'NAME')}."
        )
    return Plan("sales", header, roles, [])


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
