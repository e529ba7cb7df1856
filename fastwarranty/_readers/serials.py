"""Serial numbers, which tell a unit's first claim from its later ones."""

from collections.abc import Iterator

import numpy as np

from .._support.checks import Flags, Floats, shown
from .._support.errors import warn
from .fields import Fields
from .names import skipping
from .table import MISSING, Column, as_text


def serial_keys(column: Column) -> Iterator[str]:
    """Serials as they compare, since spreadsheets drop leading zeros. Empty where unknown."""
    cells = column.cells if isinstance(column.cells, list) else map(as_text, column.cells.tolist())
    texts = map(str.casefold, map(str.strip, cells))
    return ("" if text in MISSING else text.lstrip("0") or "0" for text in texts)


def first_claims(fields: Fields, failed: Flags, time: Floats) -> Floats:
    """The rows' counts, with 0 for all but a unit's first failure, or else its latest row."""
    count = fields.count()
    if "serial" not in fields.used:
        return count
    column = fields.table["serial"]
    hashes = np.sort(np.fromiter(map(hash, serial_keys(column)), np.int64))  # far leaner than a set
    if (hashes[1:] != hashes[:-1]).all():
        return count
    keys = serial_keys(column)
    first_row: dict[str, int] = {}
    unit = np.array([first_row.setdefault(key, i) if key else i for i, key in enumerate(keys)])
    unit = np.where(count == 1, unit, -1 - np.arange(unit.size))  # a group is no single unit
    order = np.lexsort((np.where(failed, time, -time), ~failed, unit))
    again = np.sort(order[1:][np.diff(unit[order]) == 0])
    if again.size:
        warn(
            f"{column.place(int(again[0]))}: the serial {shown(as_text(column.cells[again[0]]))} "
            f"is repeated. Each unit counts once, at its first claim, which leaves out "
            f"{again.size:,} of the rows: the cost of repeat claims is in no result. If the rows "
            f"are different units, give {skipping('serial')}."
        )
    return np.where(np.isin(np.arange(count.size), again), 0, count)
