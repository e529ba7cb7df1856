"""The unit that a column's name shows."""

import re
from collections.abc import Sequence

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


def _unit_of(name: str) -> str:
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", name).lower()
    found = [unit for unit, said in _WORDS.items() if re.search(rf"\b(?:{said})\b", words)]
    return found[0] if len(found) == 1 and not _SCALED.search(words) else name
