"""A few reweighted draws that have the mean CDF of all on a grid, and so nearly everywhere.

It serves where the CDF is an integral over the rates of use. Those cost far less on a grid, and
their posteriors are too curved for the moments of the parameters.
"""

import math

import numpy as np

from .._kernels.draws import Draws
from .._kernels.tiles import each_on_grid
from .._models.fewer_draws import by_family
from .._support.arguments import Floats
from .._support.recombination import with_moments
from .tiling import Source, Tiling

_FINEST, _COARSEST, _CHECKED = 13, 5, 6  # points on each axis
_IGNORED, _MARGIN = 1e-3, 3  # of the tolerance, by the matching; on the largest miss seen


def matched_on_grid(tiling: Tiling, draws: Draws) -> Source | None:
    """None if they miss on another grid."""
    numbers, weights, missed = [], [], np.zeros(_CHECKED**2)
    for family in by_family(draws):
        shares, own = draws.weights[family], draws.take(family)
        # A family with little weight in an average needs fewer digits.
        points = max(round(_FINEST + 2 * math.log10(shares.sum())), _COARSEST)
        values = _on_grid(tiling, own, np.arange(1, points + 1) / points)
        kept = with_moments(values, shares, 1, _IGNORED * tiling.tolerance)
        values = _on_grid(tiling, own, (np.arange(_CHECKED) + 0.83) / _CHECKED)
        missed += values @ shares - values[:, kept.numbers] @ kept.weights
        numbers.append(family[kept.numbers])
        weights.append(kept.weights)
    if not (error := _MARGIN * float(np.abs(missed).max())) < tiling.tolerance / 2:
        return None
    return Source(draws.take(np.hstack(numbers), np.hstack(weights)), error=error)


def _on_grid(tiling: Tiling, draws: Draws, places: Floats) -> Floats:
    """Closest near 0, where a life bends most, and at the far end."""
    shares = np.sin(np.pi / 2 * places) ** 3
    return each_on_grid(draws, *(extent * shares for extent in tiling.extent))
