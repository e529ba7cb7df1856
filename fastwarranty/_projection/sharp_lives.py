"""Where a life turns too sharply for one rule to span it: at a threshold, or in a narrow peak."""

import math

import numpy as np

from .._kernels.draws import CDF, HAZARD, Draws
from .._models.mean_counts import rough_counts
from .._support.arguments import Floats
from .._terms.cover import staircase_rule

_NODES, _TOLERANCE, _MOST_CUTS = 10, 2e-7, 60
_STEEP, _HARD_USE, MOST_GRADES = 5, 8, 12  # a cumulative hazard; times the usual unit's


def cuts_of(draws: Draws, oldest: float, kink: float | None) -> Floats:
    """Spans are halved until that no longer moves the mean age of the first failures in them."""
    rule, cuts = staircase_rule(_NODES), [kink] if kink and kink < oldest else []

    def summed(low: float, high: float) -> tuple[Floats, Floats]:
        """For each draw: the integral of the age over the failures, and the chance by the end."""
        ages = low + (high - low) * rule[0] ** (1 if low else 4)
        chances = draws.by_draw(CDF, ages, ages)
        return np.diff(chances) @ (rule[1:] @ ages), chances[:, -1]

    spans = list(zip([0, *cuts], [*cuts, oldest], strict=True))
    while spans and len(cuts) < _MOST_CUTS:
        low, high = spans.pop(0)
        (whole, failed), middle = summed(low, high), (low + high) / 2
        error = np.abs(summed(low, middle)[0] + summed(middle, high)[0] - whole)
        if (error > _TOLERANCE * high * (failed + 1e-6)).any():
            cuts.append(middle)
            spans += [(low, middle), (middle, high)]
    return np.sort(cuts)


def grades_of(draws: Draws, oldest: float) -> int:
    """How often the start of a cover is to be quartered, where an old unit may claim at once."""
    hazards = np.maximum(draws.each_draw(HAZARD, oldest, 0), rough_counts(draws, oldest, math.inf))
    steepest = hazards.max() * (1 if draws.axes == 1 else _HARD_USE) / _STEEP
    return math.ceil(math.log(np.clip(steepest, 1, 4.0**MOST_GRADES), 4))
