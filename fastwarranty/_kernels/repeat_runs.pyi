import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from .mixture import Mixture
from .repeats import Repeaters

_Process = tuple[Mixture, Mixture, Floats]

def futures(
    fleet: Repeaters, process: _Process, key: int, first_run: int, times: int = 1
) -> tuple[Floats, Floats]: ...
def batches(
    new: Repeaters, process: _Process, claimants: NDArray[np.int64], key: int, first_run: int
) -> Floats: ...
