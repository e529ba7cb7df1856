from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

def distinct(
    columns: Sequence[NDArray[np.float64]], count: NDArray[np.float64]
) -> tuple[NDArray[np.uint32], NDArray[np.float64]]: ...
