from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .mixture import Mixture

def refunds(
    runs: Mixture,
    terms: Sequence[float],
    axis: int,
    low: Floats,
    high: Floats,
    claims: NDArray[np.int64],
    key: int,
    first_run: int,
) -> Floats: ...

class Fleet:
    def __init__(
        self, rows: Floats, terms: Sequence[float], period: float, discount: Floats
    ) -> None: ...
    def expected(
        self, life: Mixture, first: int, ends: Floats, log_usage_limit: float
    ) -> Floats: ...
    def simulate(self, runs: Mixture, key: int, first_run: int) -> tuple[Floats, Floats]: ...
