"""Makes an experience from rows that each hold a repair, or the end of a unit's record."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import Flags, Floats, Index, floats, require, shown
from .._support.errors import InputError
from .experience import Experience
from .histories import costs_of, first_lines, gathered, leading_rows, totals
from .lifetimes import make_bounds, make_pairs
from .segments import Marks, given_marks
from .validation import alongside, check_times

# Refuses the first row that is not good, in the column of this name.
Refuse = Callable[[str, Flags, str], None]
AFTER_THE_END = (
    "is a repair after its unit's record has ended. Correct it, or the row that ends it."
)
OTHER_SEGMENT = (
    "is on a row whose group, covariates or cover differ from those of its unit's other rows. A "
    "unit keeps one of each: correct the row."
)
NEGATIVE_TOTAL = (
    "leaves its repair with a negative total cost. A credit belongs on the day of the repair that "
    "it corrects: move it there, or correct it."
)


class Events(NamedTuple):
    unit: Index
    age: Floats
    is_repair: Flags
    usage: Floats | None
    cost: Floats | None
    units: Floats  # on each row
    marks: Marks


def make_events(
    serial: Any, age: Any, repaired: Any, usage: Any, cost: Any, *traits: Any
) -> Experience:
    """`traits` are the group, the part and the covariates."""
    ages = check_times("age", age)
    flags = alongside("repaired", floats("repaired", repaired), ages)
    require((flags == 0) | (flags == 1), "repaired", flags, "Give true or false (1 or 0).")
    if usage is not None:
        usage = alongside("usage", check_times("usage", usage, unknown=True), ages)
    if cost is not None:
        cost = alongside("cost", floats("cost", cost), ages)
        require(~(np.abs(cost) > 1e150), "cost", cost, "Give a finite amount, or NaN.")
    unit = _numbered(serial, ages)

    def refuse(name: str, good: Flags, complaint: str) -> None:
        require(good, name, cost if name == "cost" else ages, f"That {complaint}")

    marks = given_marks(ages, flags == 1, *traits)
    events = Events(unit, ages, flags == 1, usage, cost, np.ones(ages.size), marks)
    return experience_of_events(events, refuse, is_cost_named=True)


def _numbered(serial: Any, ages: Floats) -> Index:
    try:
        labels = np.asarray(serial)
    except ValueError:
        raise InputError(f"serial is {shown(serial)}. Give one label for each row.") from None
    labels = alongside("serial", labels if labels.dtype.kind in "iu" else labels.astype(str), ages)
    if labels.dtype.kind == "U":
        is_blank = np.isin(labels, ["", "nan", "None", "<NA>"])
        require(~is_blank, "serial", labels, "Give every row the label of its unit.")
    return np.unique(labels, return_inverse=True)[1]


def experience_of_events(
    events: Events, refuse: Refuse, is_cost_named: bool, survivors: str = "steady"
) -> Experience:
    """The rows are those of the first claims, and their `histories` hold all."""
    unit, age, is_repair, usage, cost, count, marks = events
    ends = np.full(unit.max() + 1, -np.inf)
    np.maximum.at(ends, unit[~is_repair], age[~is_repair])
    refuse("age", ~is_repair | (age <= ends[unit]) | (ends[unit] < 0), AFTER_THE_END)

    # Tables of events list each part that one visit replaces. Those of claims list an invoice's
    # lines, and are known by their amounts or by having no ends.
    kept, costs = np.ones(unit.size, bool), None
    if cost is not None or is_repair.all():
        firsts = first_lines(
            unit, np.where(is_repair, age, -2.0 - np.arange(unit.size)), marks.columns.get("part")
        )
        kept = firsts == np.arange(unit.size)
        if cost is not None:
            total = np.where(is_repair, totals(firsts, cost), np.nan)
            refuse("cost", ~(total < 0), NEGATIVE_TOTAL)
            costs = costs_of(total, count, is_cost_named, age=age, **marks.columns)

    leading = leading_rows(unit, age, is_repair)
    leads = np.flatnonzero(leading == np.arange(unit.size))
    if marks.segment is not None:
        refuse("age", marks.segment == marks.segment[leading], OTHER_SEGMENT)
    if usage is None:
        upper = np.where(is_repair, age, np.inf)
        rows = make_bounds(age[leads], upper[leads], count[leads], None, None)
    else:
        rows = make_pairs(age[leads], usage[leads], is_repair[leads], count[leads], survivors)
    np.maximum.at(ends, unit, age)
    now = np.maximum(ends[unit[leads]][count[leads] > 0], rows["now"])
    kept &= count > 0
    readings = np.full(unit.size, np.nan) if usage is None else usage
    columns = unit, age, readings, is_repair, count, np.zeros(unit.size, bool)
    histories = gathered(*(column[kept] for column in columns), marks.take(kept).columns)  # type: ignore[arg-type, call-arg]
    rows = rows.marked(marks.take(leads[count[leads] > 0]))
    return rows.with_rows(rows.columns | {"now": now}).replace(histories=histories, costs=costs)
