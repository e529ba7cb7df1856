"""A few reweighted draws that have the mean CDF of all on a grid, and so nearly everywhere.

On two axes a CDF costs far less on a grid, and most posteriors are too curved for the moments of
their parameters.
"""

import math

import numpy as np

from .._kernels.draws import Draws
from .._kernels.tiles import each_on_grid
from .._models.fewer_draws import by_family
from .._support.arguments import Floats, Index
from .._support.parallel import slices
from .._support.recombination import Kept, with_sums
from .tiling import Tiling

_POINTS = {False: 16, True: 12}  # on each axis: of a formula, and of a mean over the rates of use
_FEWEST_POINTS, _CHECKED, _MINOR = 5, 6, 0.05  # the last, a family's weight
_DRAWS_AT_ONCE = 4096
_IGNORED, _MARGIN = 1e-3, 3  # of the tolerance, by a matching; on the largest miss seen


def matched_on_grid(tiling: Tiling, draws: Draws) -> Draws:
    return _joined(draws, [_matched(tiling, draws, family) for family in by_family(draws)])


def with_minor_families_matched(tiling: Tiling, draws: Draws) -> tuple[Draws, float]:
    """Each that has little weight in an average gives way to a few, if they pass on another grid.
    And the error that leaves."""
    parts, places, error = [], (np.arange(_CHECKED) + 0.83) / _CHECKED, 0.0
    for family in by_family(draws):
        parts.append(whole := Kept(family, draws.weights[family]))
        if whole.weights.sum() < _MINOR:
            few = _matched(tiling, draws, family)
            exact, rough = (_on_grid(tiling, draws, x, places) @ x.weights for x in (whole, few))
            more = error + _MARGIN * float(np.abs(exact - rough).max())
            if more < tiling.tolerance / 2:
                parts[-1], error = few, more
    return _joined(draws, parts), error


def _matched(tiling: Tiling, draws: Draws, family: Index) -> Kept:
    """A family with little weight needs fewer digits."""
    shares = draws.weights[family]
    points = round(_POINTS[draws.process.keeps_rates] + 1.5 * math.log10(shares.sum()))
    places = np.linspace(0, 1, max(points, _FEWEST_POINTS) + 1)[1:]
    few = Kept(family[:0], shares[:0])
    for some in slices(family.size, _DRAWS_AT_ONCE):  # each lot joins those kept so far
        lot = Kept(np.append(few.numbers, family[some]), np.append(few.weights, shares[some]))
        values = _on_grid(tiling, draws, lot, places)
        kept = with_sums(values, lot.weights, _IGNORED * tiling.tolerance)
        few = Kept(lot.numbers[kept.numbers], kept.weights)
    return few


def _on_grid(tiling: Tiling, draws: Draws, some: Kept, places: Floats) -> Floats:
    """Closest near 0, where a life bends most, and at the far end."""
    shares = np.sin(np.pi / 2 * places) ** 2
    return each_on_grid(draws.take(some.numbers), *(extent * shares for extent in tiling.extent))


def _joined(draws: Draws, parts: list[Kept]) -> Draws:
    return draws.take(*map(np.hstack, zip(*parts, strict=True)))
