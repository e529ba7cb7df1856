from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def binned(
    x: NDArray[np.float64], weights: NDArray[np.float64], edges: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def by_cell(
    columns: Sequence[NDArray[np.float64]], edges: Sequence[NDArray[np.float64]]
) -> tuple[NDArray[np.uint32], NDArray[np.int64]]: ...

class Moments:
    def __init__(
        self,
        columns: Sequence[NDArray[np.float64]],
        weights: NDArray[np.float64],
        degree: int,
        tolerance: float,
    ) -> None: ...
    def keep(
        self, order: NDArray[np.uint32], starts: NDArray[np.int64]
    ) -> tuple[NDArray[np.intp], NDArray[np.float64]]: ...
