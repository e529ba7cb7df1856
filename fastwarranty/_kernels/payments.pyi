from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats

MOST_RESAMPLED: int

class Terms:
    def __init__(self, cover: Any, rows: int) -> None: ...
    def shares(self, age: Floats, usage: Floats) -> Floats: ...

class Amounts:
    unit: float
    def __init__(self, amounts: Floats) -> None: ...
    @property
    def values(self) -> Floats: ...
    def resampled(self, claims: NDArray[np.int64], key: int) -> Floats: ...
    def mean_paid(
        self,
        scale: Floats | float,
        deductible: Floats | float,
        limit: Floats | float,
        power: int = 1,
    ) -> Floats: ...
