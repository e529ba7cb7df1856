"""Money as it is exported: with currency signs, thousands marks, and credits in several forms."""

import math
import re
import unicodedata

import numpy as np

from .._support.arguments import Floats, shown
from .cells import Column, Texts, is_broken, is_missing
from .numbers import bare_number, proven_mark

_AMOUNT = re.compile(
    r"([^\d.,]*(?:[^\W\d]\.[^\d.,]*)?)([.,]?\d(?:[\d.,' \u2019]*\d)?(?:e[-+]?\d+)?)(\D*)"
)
_CREDIT = re.compile(r"[-\u2212\u2013()]|\bcr\b")
_CURRENCY = re.compile(r"[a-z\u010d\u0142]{0,3}")
_CODES = {"usd": "$", "eur": "\N{EURO SIGN}", "gbp": "\N{POUND SIGN}", "jpy": "\N{YEN SIGN}"}


def parse_amounts(column: Column, usual_mark: str | None, delimiter: str | None) -> Floats:
    """NaN where a cell is empty. `usual_mark` is the decimal mark, unless these prove their own."""
    if isinstance(column.cells, np.ndarray):
        values = column.cells
    elif (plain := column.cells.plain) and (plain.mark is None or plain.is_proven):
        values = plain.values
    else:
        values = _parsed(column, usual_mark, delimiter)
    column.require(~(np.abs(values) > 1e150), "is not a finite amount. Correct it.")
    return values


def _parsed(column: Column, usual_mark: str | None, delimiter: str | None) -> Floats:
    found = {cell: _AMOUNT.fullmatch(_normal(cell)) for cell in column.distinct}
    digits = [match[2] for match in found.values() if match]
    mark = proven_mark(Column("", Texts.of(digits or ["0"]), str), is_count=False) or usual_mark
    if mark is None:  # money has no three decimals, unless a program wrote them
        is_grouped = any(re.search(r"\.\d{3}", text) for text in digits) and delimiter == ";"
        mark = "," if is_grouped else "."
    currencies: list[str] = []

    def convert(cell: str) -> float:
        if re.fullmatch(r"\W*[-\u2013]\W*", cell) and _sign_of(cell):
            return 0  # as accounting formats write it
        if is_missing(cell) or is_broken(cell):
            return math.nan
        match = found[cell]
        value = bare_number(match[2], mark) if match else None
        around = _CREDIT.sub("", match[1] + " " + match[3]) if match else ""
        letters, sign = re.sub(r"[\W\d_]|\bdr\b", "", around), _sign_of(around)
        if match is None or value is None or "%" in around or not _CURRENCY.fullmatch(letters):
            raise ValueError(f"is not an amount with '{mark}' as its decimal mark. Correct it.")
        if letters in ("k", "m", "mio", "bn"):
            raise ValueError("is abbreviated. Write the amount out.")
        currencies.extend(filter(None, [sign or _CODES.get(letters, letters)]))
        if currencies and currencies[-1] != currencies[0]:
            raise ValueError(
                f"is in {shown(currencies[-1])}, but the column is in {shown(currencies[0])}. "
                "Convert the amounts to one currency."
            )
        is_credit = _CREDIT.search(match[1] + " " + re.sub(r"^[.,][-\u2013]+", "", match[3]))
        return -value if is_credit else value

    return column.each(convert)


def _normal(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell[:80]).strip().lower()


def _sign_of(text: str) -> str:
    return "".join(c for c in text if unicodedata.category(c) == "Sc")
