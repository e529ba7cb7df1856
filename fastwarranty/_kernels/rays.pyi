import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats
from .draws import Draws

def log_integrals(model: Draws, segments: Floats) -> Floats: ...
def expected(
    life: Draws,
    count: Floats,
    segments: Floats,
    weight: Floats,
    row: NDArray[np.intp],
    slot: NDArray[np.intp],
    slots: int,
) -> Floats: ...
