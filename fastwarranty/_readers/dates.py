"""Columns of dates."""

import datetime
import math
from collections.abc import Callable
from contextlib import suppress

from .._data.dated_units import as_date
from .._support.arguments import Floats, shown
from .._support.errors import InputError
from .cells import Column, Texts
from .date_spellings import NUMERIC, ORDERS, clean, day_number, is_no_date
from .remedies import give, guess_quietly


def date_order(columns: list[Column], latest: int | None = None) -> str:
    """The one order of day, month and year that suits every date. None lies after `latest`."""
    written = {
        text: (column, cell)
        for column in columns
        for cell in (column.distinct if isinstance(column.cells, Texts) else ())
        if NUMERIC.fullmatch(text := clean(cell)) and not is_no_date(text)
    }
    days = {order: [day_number(text, order) or 0 for text in written] for order in ORDERS}
    order, rival = _day_or_month_first(list(written), days["dmy"], days["mdy"])
    # Two-digit years may come first. That shows if only then are the dates possible, or recent.
    today = latest or datetime.date.today().toordinal()
    short = all(not text.rstrip(".")[-4:].isdecimal() for text in written)
    if written and short and min(days["ymd"]) > 0 and max(days["ymd"]) <= today:
        if min(days[order]) == 0:
            order, rival = "ymd", None
        elif min(days["ymd"]) > min(days[order]):
            rival = "ymd"
    if rival is None:
        for column, cell in list(written.values())[:1]:
            fault = f"Dates such as {shown(cell)} in {shown(column.name)} are read as {order}."
            guess_quietly(fault, date_order=order)
        return order
    k = next(k for k, day in enumerate(days[order]) if day != days[rival][k] and days[rival][k])
    column, cell = list(written.values())[k]
    raise column.error(
        column.row_of(cell),
        f"could be {as_date(days[order][k])} or {as_date(days[rival][k])}, and no other date "
        "settles it.",
        *(give(f"for {as_date(days[each][k])}", date_order=each) for each in (order, rival)),
    )


def _day_or_month_first(texts: list[str], dmy: list[int], mdy: list[int]) -> tuple[str, str | None]:
    """The order, and the other one if it would do as well and differ."""
    for text, day_first, month_first in zip(texts, dmy, mdy, strict=True):
        if "." in text:
            return "dmy", None
        if bool(day_first) != bool(month_first):
            return "dmy" if day_first else "mdy", None
    return "dmy", "mdy" if dmy != mdy else None


def _converter(order: str, first_year: int) -> Callable[[str], float]:
    def convert(cell: str) -> float:
        text = clean(cell)
        day = math.nan if is_no_date(text) else day_number(text, order, first_year)
        if day is None:
            hint = f" in the order {order}" if NUMERIC.fullmatch(text) else ""
            raise ValueError(f"is not a date{hint}. Write it like 2024-01-31.")
        return day

    return convert


def parse_dates(column: Column, order: str) -> Floats:
    """Day numbers, with NaN where there is no date."""
    return column.each(_converter(order, column.first_year))


def days_if_any(columns: list[Column]) -> list[Floats] | None:
    """To compare columns by, whatever the order of their days and months."""
    for order in ORDERS:
        with suppress(InputError):
            return [parse_dates(column, order) for column in columns]
    return None


def holds_dates(column: Column) -> bool:
    text = next((text for text in map(clean, column.distinct) if not is_no_date(text)), None)
    is_zeros = text is None and "0" in column.distinct
    return not is_zeros and (text is None or any(day_number(text, order) for order in ORDERS))
