import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats
from .draws import Draws
from .repeats import Repeaters

_Process = tuple[Draws, Draws, Floats]

def futures(
    fleet: Repeaters, process: _Process, key: int, first_run: int, times: int = 1
) -> tuple[Floats, Floats]: ...
def batches(
    new: Repeaters, process: _Process, claimants: NDArray[np.int64], key: int, first_run: int
) -> Floats: ...
