"""Makes data from the layouts that hold ages."""

from itertools import pairwise

import numpy as np

from .._data import FAILED, LifeData, UsageData
from .._support.checks import shown
from .._support.errors import InputError, warn
from .calendar import period_number
from .fields import Fields
from .names import option
from .serials import first_claims
from .table import Column


def units(fields: Fields) -> LifeData | UsageData:
    table, status = fields.table, fields.status()
    if status is None:
        status = np.full(fields.rows, float(FAILED))
        if len(table.plan.header) > len(table.plan.roles.keys() - {"serial", "mode"}):
            warn(
                f"{table.name} has no obvious status column, so every row is read as a failure. "
                f"If some units survive, name the column with {option('status', 'NAME')}."
            )
    age, failed = fields.times("age", optional="usage" in fields.used), status == FAILED
    usage, window = fields.usage(age), fields.window(age, np.where(failed, age, np.inf))
    # With entry ages, one unit's rows are stretches of its life.
    count = fields.count() if "entry" in window else first_claims(fields, failed, age)
    return fields.assemble(age, usage, status, count, **window)


def bounds(fields: Fields) -> LifeData:
    table, status = fields.table, fields.status()
    lower, upper = fields.times("lower", optional=True), fields.numbers(table["upper"])
    complaint = "leaves the row with neither bound. Give one, or delete the row."
    table["upper"].require(~(np.isnan(lower) & np.isnan(upper)), complaint)
    lower, upper = np.nan_to_num(lower), np.where(np.isnan(upper), np.inf, upper)
    table["upper"].require(upper >= lower, "is below the lower bound. Correct one of them.")
    if status is not None:
        upper = np.where((status != FAILED) & (upper == lower), np.inf, upper)
        complaint = "disagrees with the bounds: only survivors lack an upper one. Correct it."
        table["status"].require((status == FAILED) == (upper < np.inf), complaint)
    return LifeData.intervals(lower, upper, fields.count(), **fields.window(lower, upper))


def progressive(fields: Fields) -> LifeData:
    times, removed = fields.times("age"), fields.whole(fields.table["removed"])
    unseen = fields.options.unobserved
    if column := fields.table.get("unobserved"):
        stated = np.nan_to_num(fields.whole(column, optional=True))
        complaint = "differs from the sample's other count of unseen failures. State it once."
        column.require((stated == 0) | (stated == (unseen or stated.max())), complaint)
        unseen = int(stated.max()) or unseen
    if unseen is None and removed.max() == 1:
        warn(
            f"{shown(fields.used['removed'])} is read as withdrawals at each failure. If it "
            f"says which units failed, give {option('status', fields.used['removed'])}; if not, "
            f"unobserved=0 (--unobserved 0) ends this warning."
        )
    order = np.argsort(times, kind="stable")
    return LifeData.progressive(times[order], removed[order], unseen or 0)


def nevada(fields: Fields) -> LifeData:
    columns, is_calendar = _in_time_order(fields.returns)
    fields.used["returns"] = f"{columns[0].name} to {columns[-1].name}"
    shipped = fields.whole(fields.table["shipped"])
    chart = np.array([fields.whole(column, optional=True) for column in columns]).T
    complaint = "is fewer than the row's returns. Correct the row."
    fields.table["shipped"].require(np.nansum(chart, axis=1) <= shipped, complaint)
    for j, column in enumerate(columns if is_calendar else []):
        complaint = "is a return before its shipment. Give a row for each period, oldest first."
        column.require((np.arange(shipped.size) <= j) | ~(chart[:, j] > 0), complaint)
    return LifeData.nevada(shipped, chart, fields.options.ages or "interval")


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
