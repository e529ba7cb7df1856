"""The labels of a Nevada chart's rows and columns, as places on one scale of periods."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.arguments import Floats
from .._support.day_numbers import MONTHS_IN, months_of
from .date_spellings import clean, day_number
from .months import month_number
from .periods import first_day

_CYCLES = {"month": 12, "quarter": 4, "week": 52}
_FILLER = re.compile(
    r"\b(?:cum\w*|kum\w*|return\w*|retour\w*|claims?|fail\w*|ausf\w+|qty|units|no|of|in|ship\w*"
    r"|ending)\b|[:()]"
)


class Label(NamedTuple):
    length: str  # of the period; "number" if it has only that, and "other" if it is some date
    place: int  # its first day, or its number
    has_year: bool = False


class Scale(NamedTuple):
    """Some labels as whole periods. Without years, only their differences mean anything."""

    length: str
    places: Floats
    has_year: bool
    offset: int = 0  # the months by which fiscal quarters or years start after the calendar's


def label_of(heading: str, order: str = "dmy") -> Label | None:
    text = " ".join(_FILLER.sub(" ", clean(heading).replace("_", " ")).split()).strip("-. ")
    day, length = first_day(text, order, None)
    if day is None and length == "day":
        day = day_number(text, "mdy")
    if day is not None:
        return Label(length, day, True)
    if match := re.fullmatch(r"(q|qtr|quarter|w|wk|cw|kw) ?(\d\d?)", text):
        return Label("quarter" if text[0] == "q" else "week", int(match[2]) - 1)
    tokens = re.findall(r"[^\W\d]+|\d+", text)
    numbers = [token for token in tokens if token.isdecimal()]
    is_counted = re.search(
        r"\b(?:mis|m|p|months?|monat|mois|period|weeks?|years?|days?|plant)\b", " ".join(tokens)
    )
    words = [] if is_counted and numbers else [t for t in tokens if not t.isdecimal()]
    if len(months := [month for word in words[:4] if (month := month_number(word))]) == 1:
        return Label("month", months[0] - 1)
    if (dated := re.search(r"\d{4}[-/. ]\d\d?(?:[-/. ]\d\d?)?", text)) and dated[0] != text:
        return label_of(dated[0], order)
    is_number = len(numbers) == 1 and len(numbers[0]) < 5 and not 1900 <= int(numbers[0]) < 2200
    if is_number and (is_counted or tokens[-1] == numbers[0]):
        return Label("number", int(numbers[0]))
    return Label("other", 0) if re.search(r"\d{4}|\d[-/.]\d\d?[-/.]\d", text) else None


def scale_of(labels: Sequence[Label], length: str) -> Scale:
    """`length` is that of the chart's periods, which dates alone do not tell."""
    places = np.array([label.place for label in labels], float)
    if labels[0].length == "number":
        return Scale("number", places, False)
    if not all(label.has_year for label in labels):
        cycle = _CYCLES[labels[0].length]
        if length in MONTHS_IN:
            dated = [label.has_year for label in labels]
            places = np.where(dated, months_of(places * dated + 1) // MONTHS_IN[length], places)
        steps = (np.diff(places) + cycle // 2 - 1) % cycle - (cycle // 2 - 1)
        steps[(cycle == 52) & (places[:-1] == 52) & (steps == 0)] = 1  # a year's 53rd week
        return Scale(length, np.cumsum([places[0], *steps]), False)
    if length in MONTHS_IN:
        whole, offsets = np.divmod(months_of(places), MONTHS_IN[length])
        return Scale(length, whole.astype(float), True, int(offsets[0]) * (labels[0][0] == length))
    return Scale(length, places, True)


def spacing_of(days: Sequence[int]) -> tuple[str, int]:
    """What period the steps between some dates are, and its days if they are all alike."""
    steps = np.diff(np.unique(days))
    least = int(steps.min()) if steps.size else 30
    for length, months in MONTHS_IN.items():
        is_four_weeks = months == 1 and steps.size > 1 and not np.any(steps % 28)
        if 27 * months <= least <= 32 * months and not is_four_weeks:
            return length, 1
    return "week" if least == 7 else "day", least


def aligned(rows: Scale, columns: Scale) -> Floats:
    """The rows' places. Where a year is missing, returns start within a year of the shipments."""
    if (rows.has_year and columns.has_year) or rows.length == "number":
        return rows.places
    lag = columns.places.min() - rows.places.min()
    return rows.places + lag - lag % _CYCLES[rows.length]
