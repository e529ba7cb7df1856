"""The unit of measure that a column's name shows."""

import re
from collections.abc import Sequence

from .errors import InputError, warn_data

_WORDS = {
    "months": "months?|mos?|mis|monate|mois|meses",
    "years": "years?|yrs?|jahre|ann[eé]es",
    "weeks": "weeks?|wks?|wochen",
    "days": "days?|tage|jours",
    "hours": "hours?|hrs?|h|stunden|heures",
    "minutes": "minutes?|mins",
    "seconds": "seconds?|secs",
    "miles": "miles?|mi",
    "km": "kms?|kilomet(?:er|re)s?",
    "cycles": "cycles?",
    "copies": "copies",
    "starts": "starts",
}
# Such a name may count tens or thousands of its unit, or a rate.
_SCALED = re.compile(r"\d|\b(?:k|m|thousands?|hundreds?|millions?|tsd|kilo|per|log|ln)\b|/")


def units_of(names: Sequence[str]) -> list[str]:
    """A column's name stands where it shows no plain unit, or where both would have the same."""
    units = list(map(_unit_of, names))
    return units if len(set(units)) == len(units) else list(names)


def check_measures(user: str, fitted: Sequence[str], given: Sequence[str]) -> None:
    """Nothing is converted, since the terms and spans beside the data could be in either unit."""
    for own, other in zip(fitted, given, strict=False):
        unit, others = _unit_of(own), _unit_of(other)
        if unit.casefold() == others.casefold():
            continue
        if unit in _WORDS and others in _WORDS:
            remedy = f"Give the data in {unit}"
            if other.endswith(" in service") and unit in ("days", "weeks", "months", "years"):
                remedy = f'Read them with unit="{unit}" (--unit {unit}) and a cover in {unit}'
            raise InputError(
                f"{user} was fitted in {unit}, but these data are in {others}. {remedy}, or fit "
                "them as they are."
            )
        if all(_named_units(name) or "periods" in name for name in (own, other)):
            warn_data(
                f"{user} was fitted in {own!r}, and these data are in {other!r}. They are taken to "
                "be one unit. If they are not, convert the data, or fit them as they are."
            )


def _unit_of(name: str) -> str:
    found = _named_units(name)
    return found[0] if len(found) == 1 and not _SCALED.search(_in_words(name)) else name


def _named_units(name: str) -> list[str]:
    words = _in_words(name)
    return [unit for unit, said in _WORDS.items() if re.search(rf"\b(?:{said})\b", words)]


def _in_words(name: str) -> str:
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", name).lower()
