from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats
from .draws import Draws

AS_FIRST: int
EVENLY: int
WITH_REPEATS: int

def summed(
    runs: Draws,
    terms: Sequence[float],
    axis: int,
    low: Floats,
    high: Floats,
    how: int,
    claims: NDArray[np.int64],
    key: int,
    first_run: int,
) -> Floats: ...
