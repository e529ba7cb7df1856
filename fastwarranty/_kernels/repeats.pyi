from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from .mixture import Mixture

class Repeaters:
    def __init__(
        self,
        rows: Floats,
        bands: Floats,
        nodes: int,
        span: tuple[float, float] | None,
        terms: Sequence[float],
        cover: float,
        edges: Floats,
        discount: Floats,
    ) -> None: ...
    def expected(self, process: tuple[Mixture, Mixture, Floats]) -> Floats: ...
    def simulate(
        self,
        process: tuple[Mixture, Mixture, Floats],
        key: int,
        first_run: int,
        times: int = 1,
        claimants: NDArray[np.int64] | None = None,
    ) -> tuple[Floats, Floats]: ...
