"""Numbers as people write them: with either decimal mark, and grouped in thousands."""

import math
import re
import unicodedata
from functools import cache
from itertools import islice

import numpy as np

from .._support.arguments import Floats
from .cells import MISSING, Column, Texts
from .hints import hints
from .names import words
from .remedies import Refusal, give, guess, guess_quietly

OTHER_MARK = {".": ",", ",": "."}
INFINITE = frozenset(["inf", "+inf", "infinity", "+infinity", "\N{INFINITY}"])
_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_SECONDS |= {"months": 2_629_800, "years": 31_557_600}
_SPELLINGS = {
    "seconds": "s sec secs second",
    "minutes": "min mins minute",
    "hours": "h hr hrs hour std stunden heures horas",
    "days": "d day tage jours dias",
    "weeks": "w wk wks week wochen",
    "months": "mo mos mth mths month monate mois meses mis",
    "years": "y yr yrs year jahre ans",
    "km": "kms kilometres kilometers",
    "miles": "mi mile",
    "cycles": "cycle cyc",
    "units": "unit pcs pc ea st stk",
}
_UNITS = {word: unit for unit, others in _SPELLINGS.items() for word in (unit, *others.split())}
_WITH_UNIT = re.compile(r"(.*\d) ?([a-z]+)\.?")
# As pandas, Python and spreadsheets write them, and as typed cells are passed on.
_DURATION = re.compile(
    r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
    r"|(-?\d+(?:e-?\d+)?) seconds elapsed"
)


@cache
def _proof(mark: str) -> re.Pattern[str]:
    """Matches what is a number only if `mark` is the decimal mark."""
    point, group = re.escape(mark), re.escape(OTHER_MARK[mark])
    return re.compile(
        rf"{point}(?:\d{{1,2}}(?![\d{point}{group}])|\d{{4}}|\d+[eE])|(?<!\d)0?{point}\d"
        rf"|(?:\d{{4}}|\d[ \xa0\u202f']\d{{3}}){point}\d|{group}\d{{3}}[{point}{group}]\d"
    )


@cache
def _number(mark: str) -> re.Pattern[str]:
    point, group = re.escape(mark), rf"[{re.escape(OTHER_MARK[mark])} '\u2019]"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2,3}})*{group}[0-9]{{3}})"
    return re.compile(rf"[-+]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:e[-+]?[0-9]+)?")


def proven_mark(column: Column, is_count: bool) -> str | None:
    plain = column.cells.plain if isinstance(column.cells, Texts) else None
    if plain and (plain.is_proven or plain.mark is None):
        return plain.mark
    text = "\n".join(column.distinct)
    proofs = {mark: _proof(mark).finditer(text) for mark in ".," if mark in text}
    votes = {mark: len(list(islice(found, 1000))) for mark, found in proofs.items()}
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    grouped = re.search(r"\d([.,])(?!000)\d{3}", text) if is_count else None
    return OTHER_MARK[grouped[1]] if grouped else None  # a count has no fraction


def decimal_marks(
    measures: list[Column], counts: list[Column], delimiter: str | None
) -> dict[Column, str]:
    """The mark that each column of text proves, or else that the others do."""
    written = [column for column in (*measures, *counts) if isinstance(column.cells, Texts)]
    proven = {column: proven_mark(column, column in counts) for column in written}
    shared = set(proven.values()) - {None}
    usual = shared.pop() if len(shared) == 1 else None
    return {c: mark or usual or _implied_mark(c, delimiter) for c, mark in proven.items()}


def _implied_mark(column: Column, delimiter: str | None) -> str:
    plain = column.cells.plain if isinstance(column.cells, Texts) else None
    if (plain and not plain.mark) or not (doubt := thousands_doubt(column)):
        return "."
    mark, fault = doubt
    thousands = give(f"if '{mark}' marks thousands", decimal=OTHER_MARK[mark])
    # Files with decimal commas separate their fields with semicolons or tabs.
    if mark == "," or delimiter == ";":
        raise Refusal(fault, thousands, give("if not", decimal=mark))
    # A program that writes three decimals gives them to every value, and seldom to a distance.
    cells = [_normal(cell) for cell in column.distinct if re.search(r"\d", cell)]
    is_even = all("." in cell for cell in cells) and not all(x.endswith("0") for x in cells)
    if delimiter == "\t" or not is_even or hints(column.name, "usage"):
        guess(f"{fault} It is read as a fraction.", thousands, decimal=".")
    else:
        guess_quietly(f"{fault} It is read as a fraction.", decimal=".")
    return "."


def thousands_doubt(column: Column) -> tuple[str, str] | None:
    """In a column that proves no mark: one that stands before three digits, and where."""
    for cell in column.distinct:
        if found := re.search(r"\d([.,])\d{3}", cell):
            complaint = "could be a fraction or thousands, and no other value settles it."
            return found[1], column.error(column.row_of(cell), complaint).fault
    return None


def parse_numbers(column: Column, mark: str, unit: str | None = None) -> Floats:
    """With NaN where a cell is empty or says that it is unknown. Durations are in the `unit`."""
    if isinstance(column.cells, np.ndarray):
        return column.cells
    if (plain := column.cells.plain) and plain.mark in (None, mark):
        return plain.values
    units = [named] if (named := unit_in(column.name)) else []

    def convert(cell: str) -> float:
        text = _normal(cell)
        if text in MISSING or text in INFINITE:
            return math.nan if text in MISSING else math.inf
        if match := _DURATION.fullmatch(text):
            days, hours, minutes, seconds, elapsed = (float(x or 0) for x in match.groups())
            seconds += elapsed + 60 * (minutes + 60 * (hours + 24 * days))
            return seconds / _SECONDS.get(named or unit or "", _SECONDS["days"])
        text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)  # as ledgers write negatives
        if (value := bare_number(text, mark)) is None:
            raise ValueError(f"is not a number with '{mark}' as its decimal mark. Correct it.")
        if match := _WITH_UNIT.fullmatch(text):
            units.append(_UNITS[match[2]])
            if units[-1] != units[0]:
                raise ValueError(
                    f"is in {units[-1]}, but the column is in {units[0]}. Use one unit."
                )
        return value

    return column.each(convert)


def bare_number(cell: str, mark: str) -> float | None:
    """Without any unit that follows it. A duration counts as its digits."""
    text = _normal(cell)
    if (match := _WITH_UNIT.fullmatch(text)) and match[2] in _UNITS:
        text = match[1]
    if _number(mark).fullmatch(text):
        return float(re.sub(f"[{OTHER_MARK[mark]} '\u2019]", "", text).replace(mark, "."))
    return float(re.sub(r"\D", "", text)[:15] or 0) + 0.5 if _DURATION.fullmatch(text) else None


def unit_in(name: str) -> str | None:
    """The one unit that a column's name states. Single letters could be anything."""
    units = {_UNITS[word] for word in words(name).split() if word in _UNITS and len(word) > 1}
    is_scaled = re.search(r"\d|thousand|kilo|\bk\b|\bper\b|/", name.lower())
    return units.pop() if len(units) == 1 and not is_scaled and units != {"units"} else None


def holds_durations(column: Column) -> bool:
    if not isinstance(column.cells, Texts) or column.cells.plain:
        return False
    return any(_DURATION.fullmatch(_normal(cell)) for cell in column.distinct[:20])


def _normal(cell: str) -> str:
    text = (
        cell
        if cell.isascii()
        else unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")
    )
    return text.strip().lower()
