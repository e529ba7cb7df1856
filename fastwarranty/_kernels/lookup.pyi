from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats, Index
from .payments import Amounts

ORDER: int

class Surface:
    def __init__(
        self,
        ages: Floats,
        spans: Floats,
        cells: Floats,
        renews: bool,
        amounts: Amounts,
        interest: float,
        tolerance: float,
    ) -> None: ...
    def one(
        self,
        age: float,
        repairs: float,
        last: float,
        starts: float,
        opens: float,
        closes: float,
        deductible: float,
        limit: float,
    ) -> float: ...
    def many(self, columns: Sequence[Floats], from_purchase: bool) -> Floats: ...

def along_curves(
    edges: Floats, panels: Floats, kind: NDArray[np.int32], age: Floats
) -> tuple[Floats, Index]: ...
def kinds(
    columns: Sequence[Floats], size: int, most_kinds: int
) -> tuple[NDArray[np.int32], Index] | None: ...
