"""Serial numbers, which tell a unit's first claim from its later ones."""

import numpy as np

from .._data.histories import leading_rows
from .._support.arguments import Flags, Floats, Index, shown
from .._support.errors import warn_data
from .cells import MISSING, Column, Texts, as_text, is_broken, recurring
from .fields import Fields
from .names import skipping


def serial_keys(column: Column, line: Index | None = None) -> list[str]:
    """Serials as they compare, since spreadsheets drop leading zeros. Empty where unknown."""
    texts = map(str.casefold, map(str.strip, column.distinct))
    keys = [
        ""
        if text in MISSING or (text[0] in "#=" and is_broken(text.upper()))
        else text.lstrip("0") or "0"
        for text in texts
    ]
    each = [keys[code] for code in column.encoded[1].tolist()]
    if line is None:
        return each
    return [key and f"{k} {key}" for k, key in zip(line.tolist(), each, strict=True)]


def unit_rows(fields: Fields, failed: Flags, time: Floats, line: Index | None) -> Index:
    """For each row, its unit's leading one: that of its first failure, or else its latest."""
    leads = np.arange(fields.rows)
    if "serial" not in fields.used:
        return leads
    column = fields.table["serial"]
    rows = column.cells.alike() if isinstance(column.cells, Texts) else recurring(column.cells)
    rows = rows[fields.count()[rows] == 1]  # a group is no single unit
    first_row: dict[str, int] = {}
    keys = serial_keys(column.take(rows), None if line is None else line[rows])
    unit = [first_row.setdefault(key, i) if key else i for i, key in enumerate(keys)]
    leads[rows] = rows[leading_rows(np.array(unit, np.intp), time[rows], failed[rows])]
    if (again := rows[(leads[rows] != rows) & ~failed[leads[rows]]]).size:
        warn_data(
            f"{column.place(int(again[0]))}: the serial {shown(as_text(column.cells[again[0]]))} "
            f"is repeated, and has no claim. Each unit counts once, at its greatest age, which "
            f"leaves out {again.size:,} of the rows. If the rows are different units, give "
            f"{skipping('serial')}."
        )
    return leads
