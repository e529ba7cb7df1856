"""The periods of a table of sales: days, weeks, months, quarters or years."""

import datetime
import math
import re
from typing import NamedTuple

import numpy as np

from .._support.arguments import Floats
from .._support.day_numbers import MONTHS_IN, first_of, months_of
from .cells import MISSING, Column, Texts
from .date_spellings import RANGE, clean, day_number, full_year
from .names import words
from .remedies import option

PERIODS = ("day", "week", "month", "quarter", "year")
_DAYS = dict(zip(PERIODS, (1, 7, 30.4, 91.3, 365.25), strict=True))
_YEAR = r"(?P<y>(?:19|20)\d\d)"
_ANY_YEAR = r"'?(?P<y>(?:19|20)?\d\d)"
_GAP = r"[-/._ ]*"


class Periods(NamedTuple):
    start: Floats  # day numbers, or NaN
    stop: Floats  # the day after the last
    length: str
    is_guessed: bool = False  # its length, from the spacing of some dates


def _labels(hint: str | None) -> list[tuple[str, str]]:
    """Patterns with a year y and a number n, and the period that each names."""
    week, numbered = r"(?:w|wk|week|cw|kw) ?(?P<n>\d\d?)", hint if hint in PERIODS[1:4] else "month"
    return [
        (rf"{_YEAR}{_GAP}[qt] ?(?P<n>\d)", "quarter"),
        (rf"[qt] ?(?P<n>\d){_GAP}{_ANY_YEAR}", "quarter"),
        (rf"(?P<n>\d)q{_GAP}{_ANY_YEAR}", "quarter"),
        (rf"{_YEAR}{_GAP}{week}", "week"),
        (rf"{week}[-/._ ]+{_ANY_YEAR}", "week"),
        (rf"{_YEAR}{_GAP}m(?P<n>\d\d?)", "month"),
        (rf"{_YEAR}(?:[-/._ ]|(?=\d\d$))(?P<n>\d\d?)", numbered),
        (rf"(?P<n>\d\d?)[-/._ ]{_YEAR}", numbered),
        (rf"{_YEAR}(?P<n>)", "year"),
    ]


def first_day(
    text: str, order: str, hint: str | None, first_year: int = 1900
) -> tuple[int | None, str]:
    for pattern, length in _labels(hint):
        if match := re.fullmatch(pattern, text):
            year, number = full_year(int(match["y"])), int(match["n"] or 1)
            try:
                if length == "week":
                    return datetime.date.fromisocalendar(year, number, 1).toordinal(), length
                month = (number - 1) * MONTHS_IN[length] + 1
                return datetime.date(year, month, 1).toordinal(), length
            except ValueError:
                return None, length
    if match := re.fullmatch(rf"([^\W\d_]+){_GAP}{_ANY_YEAR}", text):
        return day_number(f"1 {match[1]} {match['y']}", order), "month"
    if match := re.fullmatch(rf"{_YEAR}{_GAP}([^\W\d_]+)", text):
        return day_number(f"1 {match[2]} {match['y']}", order), "month"
    if match := RANGE.fullmatch(text):
        first, last = (day_number(end, order) for end in match.groups())
        days = (last or 0) + 1 - (first or 0)
        length = next((name for name in PERIODS if abs(days / _DAYS[name] - 1) < 0.1), "")
        return first if length else None, length or "day"
    day = day_number(text, order, first_year)
    is_month = day and len(re.findall(r"\d+", text)) == 1 and re.search(r"[^\W\d]{3}", text)
    return day, "month" if is_month else "day"


def with_year(part: Column, year: Column) -> Column:
    """One column from a month, week or quarter and its year, unless it names the year itself."""
    cells = [
        text if re.search(r"\d{4}|\d[-/.]\d", text) else f"{y} {text}"
        for text, y in zip(part.texts(), year.texts(), strict=True)
    ]
    return Column(part.name, Texts.of(cells), part.place, part.first_year)


def parse_periods(column: Column, order: str, length: str | None) -> Periods:
    name = words(column.name).replace("qtr", "quarter").replace("wk", "week").split()
    hint = length or next((period for period in PERIODS if period in name), None)
    lengths: dict[str, None] = {}

    def convert(cell: str) -> float:
        if (text := clean(cell)) in MISSING:
            return math.nan
        day, labelled = first_day(text, order, hint, column.first_year)
        if day is None:
            raise ValueError(
                "is not a period. Write it like 2024-01-31, 2024-W05, 2024-01, 2024-Q1 or 2024."
            )
        lengths[labelled] = None
        if len(lengths) > 1:
            raise ValueError(f"is a {labelled}, among {next(iter(lengths))}s. Use one length.")
        if length and labelled not in ("day", length):
            raise ValueError(f"is a {labelled}. Drop {option('sales_period', length)}.")
        return day

    days = column.each(convert)
    labelled = next(iter(lengths), "day")
    length = labelled if labelled != "day" else hint or _spacing(np.unique(days[~np.isnan(days)]))
    is_guessed = labelled == "day" and not hint
    if length == "day":
        return Periods(days, days + 1, length)
    if length == "week":
        start = days - 6 * (labelled == "day" and not {"end", "ending"}.isdisjoint(name))
        return Periods(start, start + 7, length, is_guessed)
    months, span = months_of(days), MONTHS_IN[length]
    # Dated quarters and years may be fiscal: each date then opens or closes its own.
    first = np.select(
        [first_of(months) == days, first_of(months + 1) == days + 1],
        [months, months - span + 1],
        months - months % span,
    )
    start, stop = (np.where(np.isnan(days), np.nan, first_of(m)) for m in (first, first + span))
    return Periods(start, stop, length, is_guessed)


def _spacing(days: Floats) -> str:
    """The period that distinct dates stand for."""
    months = months_of(days)
    is_last = first_of(months + 1) == days + 1
    if days.size > 1 and (np.ptp(days - first_of(months)) == 0 or is_last.all()):
        step = np.gcd.reduce(np.diff(months))
        return "year" if step % 12 == 0 else "quarter" if step % 3 == 0 else "month"
    return "week" if days.size > 2 and not np.any(np.diff(days) % 7) else "day"
