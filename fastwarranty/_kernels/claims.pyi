from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats
from .draws import Draws

def refunds(
    runs: Draws,
    terms: Sequence[float],
    axis: int,
    low: Floats,
    high: Floats,
    claims: NDArray[np.int64],
    key: int,
    first_run: int,
) -> Floats: ...
def spread_refunds(
    runs: Draws,
    terms: Sequence[float],
    low: Floats,
    high: Floats,
    claims: NDArray[np.int64],
    key: int,
    first_run: int,
) -> Floats: ...
