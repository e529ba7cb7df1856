"""Which currency a cell or a heading names, from the Unicode CLDR by way of Babel."""

import re
import unicodedata
from functools import cache

_CODE = re.compile(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])")


def signs_in(text: str) -> str:
    return "".join(c for c in text if unicodedata.category(c) == "Sc")


def currency_of(letters: str, sign: str) -> str:
    """Its code where that is known. A sign that many share is the one that English gives it to."""
    if not letters + sign:
        return ""
    written, codes = letters.upper() + sign, _codes()
    return codes.get(letters.upper()) or codes.get(written, written)


def named_in(text: str) -> str:
    """The code that a heading or a label holds, or its sign's; or nothing."""
    if codes := [code for code in _CODE.findall(text) if code in _codes()]:
        return codes[0]
    sign = signs_in(text)[:1]
    return sign and currency_of(re.findall(rf"([A-Z]{{0,2}}){re.escape(sign)}", text)[0], sign)


def is_currency(cell: str) -> bool:
    text = cell.strip()
    return len(text) <= 4 and not re.search(r"\d", text) and bool(named_in(text.upper()))


def has_currency(cell: str) -> bool:
    """Whether it is a number beside a currency."""
    found = re.fullmatch(r"([^\d]{0,6}?)[-(]?\d[\d.,' ]*\)?(\D{0,5})", cell)
    around = (found[1] + found[2]).strip(" -()") if found else ""
    return bool(signs_in(around)) or (len(around) == 3 and around.isupper() and around in _codes())


@cache
def _codes() -> dict[str, str]:
    """By code, and by symbol."""
    from babel import Locale

    english = Locale("en")
    symbols = {symbol.upper(): str(code) for code, symbol in english.currency_symbols.items()}
    return symbols | {str(x): str(x) for x in english.currencies} | {"US$": "USD", "C$": "CAD"}
