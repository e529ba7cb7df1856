"""Numbers as people write them: with either decimal mark, and grouped in thousands."""

import math
import re
import unicodedata
from contextlib import suppress
from itertools import islice

import numpy as np

from .._support.checks import Floats
from .._support.errors import warn
from .names import option
from .table import MISSING, Column

_OTHER = {".": ",", ",": "."}
_INFINITE = frozenset(["inf", "+inf", "infinity", "+infinity", "\N{INFINITY}"])


def _proof(mark: str) -> re.Pattern[str]:
    """Matches what is a number only if `mark` is the decimal mark."""
    point, group = re.escape(mark), re.escape(_OTHER[mark])
    return re.compile(
        rf"{point}(?:\d{{1,2}}(?![\d{point}{group}])|\d{{4}}|\d+[eE])|(?<!\d)0?{point}\d"
        rf"|(?:\d{{4}}|\d[ \xa0\u202f']\d{{3}}){point}\d|{group}\d{{3}}[{point}{group}]\d"
    )


def _number(mark: str) -> re.Pattern[str]:
    point, group = re.escape(mark), rf"[{re.escape(_OTHER[mark])} '\u2019]"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{2,3}})*{group}[0-9]{{3}})"
    return re.compile(rf"[-+]?(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)(?:e[-+]?[0-9]+)?")


def _proven_mark(column: Column, is_count: bool) -> str | None:
    text = "\n".join(column.cells)
    proofs = {mark: _proof(mark).finditer(text) for mark in ".," if mark in text}
    votes = {mark: len(list(islice(found, 1000))) for mark, found in proofs.items()}
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    grouped = re.search(r"\d([.,])(?!000)\d{3}", text) if is_count else None
    return _OTHER[grouped[1]] if grouped else None  # a count has no fraction


def decimal_marks(
    measures: list[Column], counts: list[Column], delimiter: str | None
) -> dict[Column, str]:
    """The mark that each column of text proves, or else that the others do."""
    written = [column for column in (*measures, *counts) if isinstance(column.cells, list)]
    proven = {column: _proven_mark(column, column in counts) for column in written}
    shared = set(proven.values()) - {None}
    usual = shared.pop() if len(shared) == 1 else None
    return {c: mark or usual or _implied_mark(c, delimiter) for c, mark in proven.items()}


def _implied_mark(column: Column, delimiter: str | None) -> str:
    # Files with decimal commas separate their fields with semicolons or tabs.
    doubtful = re.compile(r"\d([.,])\d{3}" if delimiter in (";", "\t") else r"\d(,)\d{3}")
    if not (found := doubtful.search("\n".join(column.cells))):
        return "."
    mark = found[1]
    doubt = column.error(
        next(row for row, cell in enumerate(column.cells) if doubtful.search(cell)),
        f"could be a fraction or thousands, and no other value settles it. If '{mark}' marks "
        f"thousands, give {option('decimal', _OTHER[mark])}; if not, {option('decimal', mark)}.",
    )
    if (mark, delimiter) != (".", "\t"):
        raise doubt
    warn(f"{doubt} It is read as a fraction.")
    return "."


def parse_numbers(column: Column, mark: str) -> Floats:
    """Non-negative values, with NaN where a cell is empty or says that it is unknown."""
    values = column.cells if isinstance(column.cells, np.ndarray) else _parse_text(column, mark)
    column.require(~(values < 0), "is negative. Correct it, or delete the row.")
    return values


def _parse_text(column: Column, mark: str) -> Floats:
    if not re.search(rf"[^-+0-9eE {'.' * (mark == '.')}]", "".join(column.cells)):
        with suppress(ValueError):
            return np.array([float(cell or "nan") for cell in column.cells])
    pattern = _number(mark)
    plain = str.maketrans({mark: ".", **dict.fromkeys(_OTHER[mark] + " '\u2019")})

    def convert(cell: str) -> float:
        text = unicodedata.normalize("NFKC", cell).strip().lower().replace("\N{MINUS SIGN}", "-")
        if pattern.fullmatch(text):
            return float(text.translate(plain))
        if text in MISSING or text in _INFINITE:
            return math.nan if text in MISSING else math.inf
        raise ValueError(
            f"is not a number with '{mark}' as its decimal mark. Correct it, or delete the row."
        )

    return column.each(convert)
