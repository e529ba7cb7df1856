import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from .mixture import Mixture

def log_integrals(model: Mixture, segments: Floats) -> Floats: ...
def expected(
    life: Mixture,
    count: Floats,
    segments: Floats,
    weight: Floats,
    row: NDArray[np.intp],
    slot: NDArray[np.intp],
    slots: int,
) -> Floats: ...
