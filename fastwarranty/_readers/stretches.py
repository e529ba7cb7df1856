"""Rows that are stretches of a unit's life: spells with a start and a stop, or windows."""

import numpy as np

from .._data import FAILED
from .._support.arguments import Flags, Floats, Index, shown
from .._support.errors import warn_data
from .fields import Fields
from .serials import unit_numbers
from .traits import Traits, marks_of, own_lines


def settle_spells(fields: Fields, traits: Traits) -> None:
    """Spells that run on from new are a unit's events, if it fails and goes on. Otherwise each is a
    row with an entry, which gives the rate of failures rightly but not the units."""
    opener = fields.table.opener
    if "serial" not in fields.used or not (opener or "entry" in fields.table.roles):
        return
    unit, age = unit_numbers(fields, own_lines(fields, traits)), fields.times("age", True)
    if opener:
        opens = fields.opens()
        entry = _entries(fields, unit, age, opens)[~opens]
        unit, age = unit[~opens], age[~opens]
        fields.only(~opens)
        fields.entry = entry
    elif unit.max() + 1 == unit.size:
        return
    else:
        entry = np.nan_to_num(fields.numbers(fields.table["entry"]))
    status, segment = fields.status(), marks_of(fields, traits).segment
    failed = np.ones(unit.size, bool) if status is None else status == FAILED
    before = _previous(unit, np.lexsort((~failed, age, unit)))
    goes_on = np.isin(np.arange(unit.size), before)
    is_whole = np.array_equal(entry, np.where(before < 0, 0, age[before]))
    is_alike = segment is None or np.all((segment == segment[before]) | (before < 0))
    if is_whole and is_alike and (opener or (failed & goes_on).any()):
        fields.only(failed | ~goes_on)
        fields.drop_entry()
    elif goes_on.any():
        name = fields.table["serial"].name
        watched = f", in windows that open at {shown(opener)}" * bool(opener)
        warn_data(
            f"Units of {fields.table.name} repeat, by {shown(name)}{watched}, and each stretch "
            "counts as a unit that is watched only then. So a fit gives the rate of failures at "
            "each age, repeats included, but a forecast from these rows counts too many units."
        )


def _previous(unit: Index, order: Index) -> Index:
    """For each row, its unit's one before in this order, or -1."""
    before = np.full(unit.size, -1)
    follows = np.diff(unit[order]) == 0
    before[order[1:][follows]] = order[:-1][follows]
    return before


def _entries(fields: Fields, unit: Index, age: Floats, opens: Flags) -> Floats:
    """Each row is watched from the one before it. Of rows at one age, the table's order counts."""
    before, ends = _previous(unit, np.lexsort((age, unit))), np.zeros(unit.size, bool)
    ends[~opens] = fields.status_of(~opens) != FAILED
    complaint = f"follows no {shown(fields.table.opener)} of its unit. Add the row that opens it."
    fields.table["status"].require(opens | (before >= 0) & ~ends[before], complaint)
    return age[before]
