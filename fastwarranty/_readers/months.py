"""The names of the months in Europe's languages, from the Unicode CLDR by way of Babel."""

import unicodedata
from collections import defaultdict
from functools import cache

from .._support.day_numbers import MONTH_NAMES

_ENGLISH = [name.lower() for name in MONTH_NAMES]
_USUAL = {n: i for i, name in enumerate(_ENGLISH, 1) for n in (name, name[:3], name[:4])}
# Croatian is left out: its names are those of other months in Polish and Czech.
_LANGUAGES = "de de_AT fr es it pt nl sv da nb fi pl cs sk sl hu ro el tr ru uk bg ca"


def month_number(word: str) -> int | None:
    if word in _USUAL or len(word) < 3:
        return _USUAL.get(word)
    return _others().get(unaccented(word))


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


@cache
def _others() -> dict[str, int]:
    """Each name and abbreviation, and its first letters where those could be no other month."""
    from babel.dates import get_month_names

    whole, starts = defaultdict(set), defaultdict(set)
    for language in _LANGUAGES.split():
        for names in (
            get_month_names(width, context, language)
            for width in ("wide", "abbreviated")
            for context in ("format", "stand-alone")
        ):
            for number, name in names.items():
                word = (
                    unaccented(name.casefold())
                    .replace("\N{RIGHT SINGLE QUOTATION MARK}", " ")
                    .split()[-1]
                    .rstrip(".")
                )
                whole[word].add(number)
                for length in (3, 4):
                    starts[word[:length]].add(number)
    known = {word: min(numbers) for word, numbers in (starts | whole).items() if len(numbers) == 1}
    return known | {"mrz": 3, "maerz": 3}  # Excel's German, and German without umlauts
