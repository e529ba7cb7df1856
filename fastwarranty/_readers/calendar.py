"""One date in any of its usual spellings, as a whole day."""

import datetime
import re
import unicodedata

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {n: i for i, name in enumerate(_MONTHS.split(), 1) for n in (name, name[:3], name[:4])}
_TIME = re.compile(r"(?:t|,?\s+)\d{1,2}:\d\d.*")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+")
NUMERIC = re.compile(r"(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30).toordinal()


def clean(cell: str) -> str:
    return _WEEKDAY.sub("", _TIME.sub("", unicodedata.normalize("NFKC", cell[:80]).strip().lower()))


def _fields(text: str, order: str) -> tuple[int, int, int] | None:
    """(year, month, day), not yet checked against the calendar."""
    if match := re.fullmatch(
        r"(\d{4})[-/. ](\d{1,2})(?:[-/. ](\d{1,2}))?|(\d{4})(\d\d)(\d\d)", text
    ):
        year, month, day = (*(int(part) for part in match.groups() if part), 1)[:3]
        return year, month, day
    if match := NUMERIC.fullmatch(text):
        parts = dict(zip(order, map(int, match.group(1, 3, 4)), strict=True))
        return full_year(parts["y"]), parts["m"], parts["d"]
    tokens = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text))
    months, numbers = [t for t in tokens if t in _MONTH], [t for t in tokens if t.isdecimal()]
    if len(months) != 1 or len(tokens) != 1 + len(numbers):
        return None
    if len(numbers) == 1 and len(numbers[0]) == 4:
        return int(numbers[0]), _MONTH[months[0]], 1
    if len(numbers) == 2:
        year, day = map(int, numbers if len(numbers[0]) == 4 else numbers[::-1])
        return full_year(year), _MONTH[months[0]], day
    return None


def full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 69 else 1900)


def day_number(text: str, order: str) -> int | None:
    if re.fullmatch(r"\d{5}(?:[.,]\d*)?|\d{6,}e-\d+", text):
        serial = float(text.replace(",", "."))
        return _SPREADSHEET_EPOCH + int(serial) if 1e4 <= serial < 1e5 else None
    fields = _fields(text, order)
    try:
        return datetime.date(*fields).toordinal() if fields and fields[0] >= 1800 else None
    except (ValueError, OverflowError):
        return None


def period_number(heading: str) -> tuple[str, int] | None:
    """Where a Nevada chart's column heading falls: by month of the year, by date or by number."""
    text = clean(heading)
    tokens = re.findall(r"[a-z]+|\d+", text)
    months = [_MONTH[token] for token in tokens if token in _MONTH]
    if len(months) == 1:
        return "month", months[0]
    dated = re.search(r"\d{4}[-/._]\d{1,2}(?:[-/._]\d{1,2})?", text)
    if dated and (day := day_number(dated[0].replace("_", "-"), "ymd")):
        return "date", day
    if tokens and tokens[-1].isdecimal() and sum(map(str.isdecimal, tokens)) == 1:
        return "number", int(tokens[-1])
    return ("other", 0) if NUMERIC.search(text) or re.search(r"\d{4}", text) else None
