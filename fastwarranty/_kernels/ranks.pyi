import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats

def normal_scores(
    ordered: Floats, order: NDArray[np.int64], levels: Floats, out: Floats
) -> None: ...
