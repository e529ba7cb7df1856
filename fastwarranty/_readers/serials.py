"""Serial numbers, which tell a unit's first claim from its later ones."""

import numpy as np

from .._support.checks import Flags, Floats, shown
from .._support.errors import warn
from .cells import MISSING, Column, Texts, as_text, is_broken, recurring
from .fields import Fields
from .names import skipping


def serial_keys(column: Column) -> list[str]:
    """Serials as they compare, since spreadsheets drop leading zeros. Empty where unknown."""
    texts = map(str.casefold, map(str.strip, column.distinct))
    keys = [
        ""
        if text in MISSING or (text[0] in "#=" and is_broken(text.upper()))
        else text.lstrip("0") or "0"
        for text in texts
    ]
    return [keys[code] for code in column.encoded[1].tolist()]


def first_claims(fields: Fields, failed: Flags, time: Floats) -> Floats:
    """The rows' counts, with 0 for all but a unit's first failure, or else its latest row."""
    count = fields.count()
    if "serial" not in fields.used:
        return count
    column = fields.table["serial"]
    rows = column.cells.alike() if isinstance(column.cells, Texts) else recurring(column.cells)
    rows = rows[count[rows] == 1]  # a group is no single unit
    first_row: dict[str, int] = {}
    keys = serial_keys(column.take(rows))
    unit = np.array([first_row.setdefault(key, i) if key else i for i, key in enumerate(keys)])
    order = np.lexsort((np.where(failed[rows], time[rows], -time[rows]), ~failed[rows], unit))
    again = np.sort(rows[order[1:][np.diff(unit[order]) == 0]])
    if again.size:
        warn(
            f"{column.place(int(again[0]))}: the serial {shown(as_text(column.cells[again[0]]))} "
            f"is repeated. Each unit counts once, at its first claim, which leaves out "
            f"{again.size:,} of the rows: the cost of repeat claims is in no result. If the rows "
            f"are different units, give {skipping('serial')}."
        )
        count = count.copy()
        count[again] = 0
    return count
