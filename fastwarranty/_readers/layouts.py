"""Makes data from the layouts that hold ages."""

from typing import Any

import numpy as np

from .._data import FAILED, Experience, LifeData, experience_of
from .._data.event_log import NEGATIVE_TOTAL, Events, experience_of_events
from .._data.histories import Costs, costs_of
from .._data.segments import Marks
from .._support.arguments import Flags, Floats, shown
from .._support.errors import InputError
from .cells import Column
from .fields import TALLIES, Fields
from .hints import hints
from .remedies import Refusal, give, guess, option
from .serials import unit_rows
from .statuses import INTERVAL, LEFT
from .stretches import settle_spells
from .traits import Traits, marks_of, own_lines, part_of


def units(fields: Fields, traits: Traits) -> Experience:
    settle_spells(fields, traits)
    status = fields.plain_status() if "usage" in fields.used else fields.status()
    status = np.full(fields.rows, float(FAILED)) if status is None else status
    age, failed = fields.times("age", optional="usage" in fields.used), status == FAILED
    marks, count = _marks(fields, traits, status <= FAILED), fields.count()
    if (status < 0).any():
        complaint = (
            f"needs the age at the inspection before. Name it with {option('lower', 'NAME')}."
        )
        fields.table["status"].require(status != INTERVAL, complaint)
        lower, upper = age * (status != LEFT), np.where(failed | (status == LEFT), age, np.inf)
        for role in ("serial", "mode", "cost"):
            fields.used.pop(role, None)
        return _intervals(lower, upper, count, marks, **fields.window(lower, upper))
    usage, window = fields.usage(age), fields.window(age, np.where(failed, age, np.inf))
    rows = np.arange(fields.rows)
    # With entry ages, one unit's rows are stretches of its life.
    leads = (
        rows
        if "entry" in window
        else unit_rows(fields, failed, age, own_lines(fields, traits), fields.table.turned_down)
    )
    if (failed[leads] & (leads != rows)).any():
        return _events(fields, Events(leads, age, failed, usage, None, count, marks), window)

    def costs(column: Column) -> Costs | None:
        amounts = np.where(failed, fields.costs(), np.nan)
        column.require(~(amounts < 0), NEGATIVE_TOTAL)
        return costs_of(amounts, count, "cost" in fields.options.asked, age=age, **marks.columns)

    counted = count * (leads == rows)
    data = experience_of(fields.assemble(age, usage, status, counted, **window))
    return data.marked(marks.take(counted > 0)).replace(costs=fields.optional("cost", costs))


def _marks(fields: Fields, traits: Traits, is_claim: Flags) -> Marks:
    return marks_of(fields, traits)._replace(part=part_of(fields, traits, is_claim))


def _intervals(
    lower: Floats, upper: Floats, count: Floats, marks: Marks, **window: Any
) -> Experience:
    data = experience_of(LifeData.intervals(lower, upper, count, **window))
    return data.marked(marks.take(count > 0))


def _events(fields: Fields, events: Events, window: dict[str, Floats]) -> Experience:
    table, options = fields.table, fields.options
    table["age"].require(events.age == events.age, "is not an age, which repeat claims need.")
    if window:
        raise Refusal(
            f"{table.name} has repeated serials and a seen_until, which cannot be combined.",
            give(seen_until=False),
            give(serial=False),
        )
    if "mode_2" not in fields.used:
        fields.used.pop("mode", None)
    events = events._replace(cost=fields.optional("cost", fields.costs))

    def refuse(role: str, good: Flags, complaint: str) -> None:
        table[role].require(good, complaint)

    return experience_of_events(events, refuse, "cost" in options.asked, options.survivors)


def bounds(fields: Fields, traits: Traits) -> Experience:
    table, status = fields.table, fields.status()
    lower, upper = _bounds(fields, status)
    if status is not None:
        failed, is_closed = (status == FAILED) | (status < 0), (lower < upper) & (upper < np.inf)
        is_inspection = (
            hints(fields.used["lower"], "inspected") or "upper" in fields.options.certain
        )
        first, last = fields.used["lower"], fields.used["upper"]
        table["status"].require(
            failed | ~is_closed | is_inspection,
            "marks a survivor that has two times.",
            give(f"if {shown(first)} is when it was first watched", entry=first, age=last),
            give("if it is an earlier inspection", upper=last),
        )
        lower = np.where(~failed & is_closed, upper, lower)
        lower = np.where((status == LEFT) & (lower == upper), 0, lower)
        upper = np.where(failed, upper, np.inf)
        complaint = "disagrees with the bounds: only survivors lack an upper one. Correct it."
        table["status"].require(failed == (upper < np.inf), complaint)
    marks = _marks(fields, traits, upper < np.inf)
    return _intervals(lower, upper, fields.count(), marks, **fields.window(lower, upper))


def _bounds(fields: Fields, status: Floats | None) -> tuple[Floats, Floats]:
    first, last = fields.table["lower"], fields.table["upper"]
    lower, upper = fields.numbers(first, np.nan), fields.numbers(last, np.nan)
    first.require(lower != np.inf, "is not a finite time. Give one.")
    last.require(
        ~(np.isnan(lower) & np.isnan(upper)), "leaves the row with neither bound. Give one."
    )
    if status is not None:  # where the status says what one time means, it may be in either column
        upper = np.where(np.isnan(upper) & (status == LEFT), lower, upper)
        lower = np.where(np.isnan(lower) & (status > FAILED), upper, lower)
    lower, upper = np.nan_to_num(lower), np.where(np.isnan(upper), np.inf, upper)
    last.require(upper >= lower, "is below the lower bound. Correct one of them.")
    top = np.max(upper, where=upper < np.inf, initial=0)
    if set(f"{top:.0f}") == {"9"} and top > 10 * np.max(
        [lower, upper], where=upper < top, initial=lower.max() + 1
    ):
        doubt = last.error(
            int(np.argmax(upper == top)), "is read as an age, and the row as failed."
        )
        guess(f"{doubt} If it stands for no upper bound, clear it.")
    return lower, upper


def tallies(fields: Fields, traits: Traits) -> Experience:
    """Each row counts the units that failed, and those that did not."""
    table = fields.table
    counts = {
        role: np.nan_to_num(fields.whole(table[role], optional=True))
        for role in TALLIES
        if role in table.roles
    }
    lower, upper = (fields.times("age"),) * 2 if "age" in table.roles else _bounds(fields, None)
    failures, others = counts["failures"], counts.get("suspensions", 0) + counts.get("passed", 0)
    order, marks = np.argsort(upper, kind="stable"), marks_of(fields, traits)
    if marks.segments and "at_risk" in counts:
        raise InputError(
            f"{table.name} counts the units at risk, and each row follows from the last, so it "
            "cannot hold several groups. Give each row's suspensions instead."
        )
    if (role := "at_risk") in counts or (role := "inspected") in counts:
        left = counts[role] - failures
        table[role].require(
            left >= 0, f"is fewer than the row's {shown(fields.used['failures'])}. Correct it."
        )
        follows = (
            not marks.segments
            and fields.rows > 2
            and np.array_equal(left[order][:-1], counts[role][order][1:])
        )
        if role == "at_risk" or (follows and failures.any()):
            if role == "inspected" and "age" in table.roles:
                guess(
                    f"Each row of {table.name} inspects as many units as the last one left, so "
                    "they are taken to be the same units. If not, give a row for each status."
                )
                lower = np.append(0, upper[order][:-1])[np.argsort(order)]
            left[order[:-1]] -= counts[role][order[1:]]
            table[role].require(left >= 0, "leaves fewer units than the next row has. Correct one.")
            counts["at_risk"] = counts.pop(role)
        others = left
    if "age" in table.roles and counts.keys() & {"inspected", "passed"}:
        lower = np.zeros(fields.rows)
        _doubt_separate_samples(fields, (failures + others)[order], failures[order])
    if len(counts) == 1 and np.isfinite(upper).all():
        guess(
            f"{table.name} counts failures and no survivors, so every unit is taken to have "
            "failed. If some did not, count them in a column 'suspensions'; if all did, fill it "
            "with 0."
        )
    complaint = "has failures with no upper bound. Give one, or count them as suspensions."
    table["failures"].require((failures == 0) | (upper < np.inf), complaint)
    return _intervals(
        np.append(lower, np.where(upper < np.inf, upper, lower)),
        np.append(upper, np.full(fields.rows, np.inf)),
        np.append(failures, np.broadcast_to(others, fields.rows)),
        marks.take(np.tile(np.arange(fields.rows), 2)),
    )


def _doubt_separate_samples(fields: Fields, inspected: Floats, failures: Floats) -> None:
    if (
        fields.rows > 1
        and np.ptp(inspected) == 0
        and np.diff(failures).min() >= 0
        and "count" not in fields.options.certain
    ):
        guess(
            f"Each row of {fields.table.name} is taken to inspect another {inspected[0]:,.0f} "
            "units. If they are the same units, give the new failures of each inspection, with "
            "lower and upper bounds.",
            **({"count": fields.used["inspected"]} if "inspected" in fields.used else {}),
        )


def progressive(fields: Fields, _: Traits) -> Experience:
    times, removed = fields.times("age"), fields.whole(fields.table["removed"])
    unseen = fields.options.unobserved
    if column := fields.table.get("unobserved"):
        stated = np.nan_to_num(fields.whole(column, optional=True))
        complaint = "differs from the sample's other count of unseen failures. State it once."
        column.require((stated == 0) | (stated == (unseen or stated.max())), complaint)
        unseen = int(stated.max()) or unseen
    if unseen is None and removed.max() == 1:
        guess(
            f"{shown(fields.used['removed'])} is read as withdrawals at each failure.",
            give("if it says which units failed", status=fields.used["removed"]),
            unobserved=0,
        )
    order = np.argsort(times, kind="stable")
    return experience_of(LifeData.progressive(times[order], removed[order], unseen or 0))
