"""The steps in which people write terms."""

import math
from collections.abc import Sequence

from .._terms import Limits

_CALENDAR = {
    "months": [1, 3, 6, 12, 24, 60, 120],
    "weeks": [1, 2, 4, 13, 26, 52, 104, 260],
    "days": [1, 5, 10, 30, 90, 365],
}
_STEPS_A_TERM = 4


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
