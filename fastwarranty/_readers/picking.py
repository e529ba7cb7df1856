"""`where`: the rows to read."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._data import FAILED
from .._support.arguments import Flags, instance, shown
from .._support.errors import InputError, warn_data
from .._support.labels import label_key, listing
from .cells import Column, as_text, is_missing
from .date_spellings import clean, is_no_date
from .remedies import listed
from .role_table import Table
from .statuses import is_yes, parse_statuses
from .traits import column_named
from .value_profiles import number_in


def checked(where: object) -> dict[str, list[Any]]:
    if not isinstance(where, Mapping):
        raise InputError(
            f'where is {shown(where)}. Give a dict, as {{"Status": ["Paid", "Open"]}}.'
        )
    return {
        instance("A key of where", name, str, "a column's name"): (
            listed(values.tolist() if hasattr(values, "tolist") else values)
        )
        for name, values in where.items()
    }


def picked(tables: list[Table], where: Mapping[str, list[Any]], marker: object) -> list[Table]:
    """A column picks the rows of each table that has it."""
    keeps = [np.ones(len(table.sheet), bool) for table in tables]
    counts = keeps[0].copy()  # whether a row's claim does
    for name, values in where.items():
        columns = [column_named(table.sheet, name) for table in tables]
        if not any(columns):
            header = [cell for table in tables for cell in table.sheet.header if cell]
            raise InputError(f"where has no column {shown(name)}. Name one of {listing(header)}.")
        wanted = _test_for(name, values, [x for x in columns if x])
        for table, column, keep in zip(tables, columns, keeps, strict=True):
            if column:
                is_wanted = column.passes(wanted)
                if _describes_claims(table, column, marker):
                    counts &= is_wanted | column.is_empty
                else:
                    keep &= is_wanted
    if not counts.all():
        tables = [replace(tables[0], turned_down=~counts), *tables[1:]]
    for table, keep in zip(tables, keeps, strict=True):
        if not keep.any() and table.layout != "claims":
            raise InputError(f"No row of {table.name} meets all of where. Loosen it.")
    return [x if keep.all() else x.only(keep) for x, keep in zip(tables, keeps, strict=True)]


def _test_for(name: str, values: list[Any], columns: list[Column]) -> Callable[[str], bool]:
    cells = [cell for column in columns for cell in column.distinct]
    held = set(map(_key, cells))
    texts = [as_text(value) for value in values]
    texts = [x for text in texts for x in ([text] if _key(text) in held else text.split(","))]
    absent = [text for text in texts if _key(text) not in held]
    if (absent and cells) or not texts:
        fault = (
            f"where picks {listing(absent) or 'nothing'} from the column {shown(name)}, which "
            f"holds only {listing(sorted(set(map(str.strip, cells))))}."
        )
        if len(absent) == len(texts):
            raise InputError(f"{fault} Choose from those.")
        warn_data(f"{fault} Check the spelling.")
    wanted = set(map(_key, texts))
    return lambda cell: _key(cell) in wanted


def _key(cell: str) -> object:
    """As cells compare, whether typed or written."""
    text = cell.strip().removesuffix(" 00:00:00")
    if text.lower() in ("true", "false"):
        return float(is_yes(text))
    if (number := number_in(text)) is not None and len(text) < 16 and text[-1].isdecimal():
        return number
    return "" if is_missing(text) and not text.isalpha() else label_key(text)


def _describes_claims(table: Table, column: Column, marker: object) -> bool:
    """In a table of all the units, a decision is empty where there is no claim. Dropping rows by it
    would drop the survivors."""
    is_claim: Flags | None = None
    if (status := table.get("status")) and status is not column:
        with suppress(InputError):
            is_claim = parse_statuses(status, table.marker or marker) == FAILED
    elif dates := table.get("failed_on"):
        is_claim = ~dates.passes(lambda cell: is_no_date(clean(cell)))
    if is_claim is None or table.layout not in ("units", "dates") or is_claim.all():
        return False
    return bool(column.is_empty[~is_claim].all())
