"""The axes' units, and the steps in which people write terms in them."""

import math
import re
from collections.abc import Sequence

from .._terms import Limits

_WORDS = {
    "months": "months?|mos?|mis|monate|mois|meses",
    "years": "years?|yrs?|jahre|ann[eé]es",
    "weeks": "weeks?|wks?|wochen",
    "days": "days?|tage|jours",
    "hours": "hours?|hrs?|h|stunden|heures",
    "minutes": "minutes?|mins",
    "seconds": "seconds?|secs",
    "miles": "miles?|mi|mileage",
    "km": "kms?|kilomet(?:er|re)s?",
    "cycles": "cycles?",
    "copies": "copies",
    "starts": "starts",
}
# Such a name may count tens or thousands of its unit, or a rate.
_SCALED = re.compile(r"\d|\b(?:k|m|thousands?|hundreds?|millions?|tsd|kilo|per|log|ln)\b|/")
_CALENDAR = {
    "months": [1, 3, 6, 12, 24, 60, 120],
    "weeks": [1, 2, 4, 13, 26, 52, 104, 260],
    "days": [1, 5, 10, 30, 90, 365],
}
_STEPS_A_TERM = 4


def units_of(names: Sequence[str]) -> list[str]:
    """A column's name stands where it shows no plain unit, or where both would have the same."""
    units = list(map(_unit_of, names))
    return units if len(set(units)) == len(units) else list(names)


def _unit_of(name: str) -> str:
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", name).lower()
    found = [unit for unit, said in _WORDS.items() if re.search(rf"\b(?:{said})\b", words)]
    found = found[1:] if "mileage" in words and found == ["miles", "km"] else found
    return found[0] if len(found) == 1 and not _SCALED.search(words) else name


def round_step(unit: str, term: float) -> float:
    """The coarsest usual one that cuts this term into a few."""
    most, usual = term / _STEPS_A_TERM, _CALENDAR.get(unit)
    if usual and term >= 1 and most < 10 * usual[-1]:
        return max((step for step in usual if step <= most), default=1)
    power = math.floor(math.log10(most))
    return float(f"{5 if most >= 5 * 10.0**power else 1}e{power}")


def with_round_steps(limits: Limits, units: Sequence[str], ends: Sequence[float]) -> Limits:
    """On each axis that has none."""
    listed = zip(limits.steps, units, ends, strict=True)
    return limits._replace(steps=tuple(s or round_step(unit, end) for s, unit, end in listed))
