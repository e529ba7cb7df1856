"""The names of the months in Europe's languages, from the Unicode CLDR by way of Babel."""

import re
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


def is_date_word(word: str) -> bool:
    """Whether a date may hold it beside its month: a weekday, an "of", or a word for the year."""
    fillers, years = _date_words()
    return unaccented(word) in fillers or unaccented(word)[:3] in years


@cache
def _date_words() -> tuple[set[str], set[str]]:
    """The second are the first letters of the year's names, which inflect."""
    from babel import Locale
    from babel.dates import get_day_names
    from babel.units import format_unit

    fillers, years = [], []
    for language in _LANGUAGES.split():
        for form in Locale.parse(language).date_formats.values():
            fillers += re.findall(r"'([^']+)'", form.pattern)
        for width in ("wide", "abbreviated"):
            fillers += get_day_names(width, locale=language).values()
        years += [format_unit(n, "duration-year", locale=language) for n in (1, 2)]
    found = (re.findall(r"[^\W\d]+", unaccented(" ".join(x).casefold())) for x in (fillers, years))
    return set(next(found)), {word[:3] for word in next(found)}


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
