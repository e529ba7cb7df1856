"""Where a life turns too sharply for one rule to span it: at a threshold, or in a narrow peak."""

import numpy as np

from .._kernels.draws import CDF, Draws
from .._support.arguments import Floats
from .._terms.cover import staircase_rule

_NODES, _TOLERANCE, _MOST_CUTS = 10, 2e-7, 60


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
