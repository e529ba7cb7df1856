"""One date in any of its usual spellings, as a whole day."""

import datetime
import re
import unicodedata
from contextlib import suppress

from .cells import MISSING
from .months import is_date_word, month_number

ORDERS = ("dmy", "mdy", "ymd")
_ISO = re.compile(r"(?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}")
NUMERIC = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d\d)\.?")
_TIME = re.compile(r"(?:t|,?\s+|(?<=[a-z]\d{4}):|(?<=[a-z]\d\d):)\d{1,2}:\d\d.*")
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?|[^\W\d]{2,}\.?,(?= ?\d+\D))\s+")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|o)\b|\bof\b")
RANGE = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)")  # as pandas writes a period
# What databases and spreadsheets write for no date: zeros, their first day, or their last year.
_NONE = re.compile(
    r"[\W_0]+|-1|\D*(?:\d\d?\D+){0,2}(?:9999|2999|4712|1753|1899|0001)(?:\D+\d\d?){0,2}"
    r"|9999\d{4}(?:\.0)?|0?[01]\D0?[01]\D1900|1900\D?01\D?0[01]|\d\d\w{3}9999|2958465"
)
_EPOCHS = {1900: datetime.date(1899, 12, 30), 1904: datetime.date(1904, 1, 1)}


def clean(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell[:80]).strip().casefold()
    return _WEEKDAY.sub("", _TIME.sub("", text))


def is_no_date(text: str) -> bool:
    return text in MISSING or _NONE.fullmatch(text) is not None


def full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 69 else 1900)


def day_number(text: str, order: str, first_year: int = 1900) -> int | None:
    """A month alone stands for its first day."""
    if _ISO.fullmatch(text):  # by far the most usual
        with suppress(ValueError):
            return datetime.date.fromisoformat(text).toordinal()
    if re.fullmatch(r"[0-9]{5}(?:[.,][0-9]*)?|[0-9]{6,}e-[0-9]+", text):
        serial = float(text.replace(",", "."))
        return _EPOCHS[first_year].toordinal() + int(serial) if 1e4 <= serial < 1e5 else None
    fields = _fields(text, order)
    try:
        return datetime.date(*fields).toordinal() if fields and fields[0] >= 1800 else None
    except (ValueError, OverflowError):
        return None


def _fields(text: str, order: str) -> tuple[int, int, int] | None:
    """(year, month, day), not yet checked against the calendar."""
    if match := re.fullmatch(
        r"(\d{4})[-/. ] ?(\d{1,2})(?:[-/. ] ?(\d{1,2})\.?)?|(\d{4})(\d\d)(\d\d)(?:[.,]0+|\d{6})?"
        r"|((?:19|20)\d\d)(\d\d)(?:[.,]0)?",
        text[:10] if RANGE.fullmatch(text) else text,
    ):
        year, month, day = (*(int(part) for part in match.groups() if part), 1)[:3]
        return year, month, day
    if match := NUMERIC.fullmatch(text):
        parts = dict(zip(order, map(int, match.group(1, 3, 4)), strict=True))
        return full_year(parts["y"]), parts["m"], parts["d"]
    if match := re.fullmatch(r"(0\d|1[012])[-/.]((?:19|20)\d\d)|(\d)[-/]((?:19|20)\d\d)", text):
        return int(match[2] or match[4]), int(match[1] or match[3]), 1
    tokens = re.findall(r"[^\W\d_]+|\d+", _ORDINAL.sub("", text))
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal()]
    if len(names) > 1 and numbers:
        names = [name for name in names if month_number(name) or not is_date_word(name)]
        tokens = [token for token in tokens if token in names or token in numbers]
    if len(names) != 1 or not {len(n) for n in numbers} & {2, 4} or len(numbers) > 2:
        return None
    if len(numbers) == 1:
        is_year = len(numbers[0]) == 4 or tokens[0] == names[0]  # "23-Jan" has lost its year
        year, day = int(numbers[0]), int(is_year)
    else:
        year, day = map(int, numbers if len(numbers[0]) == 4 else numbers[::-1])
    named = month_number(names[0]) if day else None
    return (full_year(year), named, day) if named else None
