"""Serial numbers, which tell a unit's first claim from its later ones."""

import re

import numpy as np

from .._data.histories import leading_rows
from .._data.segments import joint_codes
from .._support.arguments import Flags, Floats, Index, shown
from .cells import EXACT, MISSING, Column, as_text, is_broken
from .fields import Fields
from .remedies import give, guess

_ROUNDED = re.compile(r"^ *\d[.,]\d+[eE]\+\d\d *$", re.M)


def serial_keys(column: Column, line: Index | None = None) -> list[str]:
    """Serials as they compare, since spreadsheets drop leading zeros. Empty where unknown."""
    keys = _distinct_keys(column)
    each = [keys[code] for code in column.encoded[1].tolist()]
    if line is None:
        return each
    return [key and f"{k} {key}" for k, key in zip(line.tolist(), each, strict=True)]


def _distinct_keys(column: Column) -> list[str]:
    _require_every_digit(column)
    texts = (cell.strip().removeprefix("'").casefold() for cell in column.distinct)
    return [
        ""
        if text in MISSING or (text[0] in "#=" and is_broken(text.upper()))
        else text.lstrip("0") or "0"
        for text in texts
    ]


def _require_every_digit(column: Column) -> None:
    """A spreadsheet or a float rounds long serials, so that they run together."""
    if isinstance(column.cells, np.ndarray):
        is_whole = ~(np.abs(column.cells) > EXACT)
    elif _ROUNDED.search("\n".join(column.distinct)):
        is_whole = ~column.passes(_ROUNDED.search)
    else:
        return
    complaint = "has lost its last digits. Export the serials as text."
    column.require(is_whole, complaint, give("to do without them", serial=False))


def unit_numbers(fields: Fields, line: Index | None, rows: Index | None = None) -> Index:
    """Of these rows or all, from 0. A row with no serial is a unit of its own."""
    column, numbers = fields.table["serial"], {"": 0}
    if rows is not None:
        column, line = column.take(rows), None if line is None else line[rows]
    own = [numbers.setdefault(key, len(numbers)) for key in _distinct_keys(column)]
    unit = np.array(own, np.intp)[column.encoded[1]]
    unit = np.where(unit, unit, len(numbers) + np.arange(unit.size))
    return joint_codes([unit] if line is None else [unit, line], unit.size)[1]


def unit_rows(
    fields: Fields, failed: Flags, time: Floats, line: Index | None, had_claims: Flags | None = None
) -> Index:
    """For each row, its unit's leading one: that of its first failure, or else its latest. Some
    rows `had_claims` that do not count."""
    leads = np.arange(fields.rows)
    if "serial" not in fields.used:
        return leads
    column = fields.table["serial"]
    rows = np.asarray(column.alike, np.intp)
    rows = rows[fields.count()[rows] == 1]  # a group is no single unit
    leads[rows] = rows[leading_rows(unit_numbers(fields, line, rows), time[rows], failed[rows])]
    again = rows[(leads[rows] != rows) & ~failed[leads[rows]]]
    if had_claims is not None:
        again = again[~np.isin(leads[again], leads[had_claims])]
    if again.size and "serial" not in fields.options.asked:
        guess(
            f"{column.place(int(again[0]))}: the serial {shown(as_text(column.cells[again[0]]))} "
            f"is repeated, and has no claim. Each unit counts once, at its greatest age, which "
            f"leaves out {again.size:,} of the rows.",
            give("if the rows are different units", serial=False),
            serial=column.name,
        )
    return leads
