import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats

class Design:
    def __init__(
        self,
        places: NDArray[np.intc],
        values: Floats,
        strides: NDArray[np.intc],
        parts: int,
        size: int,
    ) -> None: ...
    def log_rates(self, coefficients: Floats) -> Floats: ...
    def normal_equations(self, weights: Floats, residuals: Floats) -> tuple[Floats, Floats]: ...
