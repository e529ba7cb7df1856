import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats
from .simulated_claims import Simulator

class Paths(Simulator):
    def follow(
        self, paths: NDArray[np.int64], points: Floats, firsts: NDArray[np.int64], binned: bool
    ) -> tuple[Floats, Floats]: ...
