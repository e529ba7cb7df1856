"""Columns of dates."""

import math
from collections.abc import Callable

from .._support.checks import Floats
from .calendar import NUMERIC, ORDERS, clean, day_number
from .names import option
from .table import MISSING, Column


def date_order(columns: list[Column]) -> str:
    """The one order of day and month that suits every date."""
    doubtful = {}
    for column in columns:
        for cell in dict.fromkeys(column.cells) if isinstance(column.cells, list) else ():
            if match := NUMERIC.fullmatch(text := clean(cell)):
                if match[2] == ".":
                    return "dmy"
                day_first, month_first = day_number(text, "dmy"), day_number(text, "mdy")
                if (day_first is None) != (month_first is None):
                    return "dmy" if day_first else "mdy"
                if day_first != month_first:
                    doubtful[cell] = column
    for cell, column in doubtful.items():
        raise column.error(
            list(column.cells).index(cell),
            "could have the day or the month first, and no other date settles it. "
            f"Give {option('date_order', 'dmy')} or {option('date_order', 'mdy')}.",
        )
    return "dmy"


def _converter(order: str) -> Callable[[str], float]:
    def convert(cell: str) -> float:
        text = clean(cell)
        day = math.nan if text in MISSING else day_number(text, order)
        if day is None:
            hint = f" in the order {order}" if NUMERIC.fullmatch(text) else ""
            raise ValueError(f"is not a date{hint}. Write it like 2024-01-31.")
        return day

    return convert


def parse_dates(column: Column, order: str) -> Floats:
    """Day numbers, with NaN where there is no date."""
    return column.each(_converter(order))


def holds_dates(column: Column) -> bool:
    cells = column.cells if isinstance(column.cells, list) else map("{:.0f}".format, column.cells)
    filled = (text for text in map(clean, dict.fromkeys(cells)) if text not in MISSING)
    text = next(filled, None)
    return text is None or any(day_number(text, order) for order in ORDERS)
