from collections.abc import Sequence

from .._support.arguments import Floats, Index
from .draws import Draws

STENCIL: int

def sift(
    draws: Draws,
    chosen: Index,
    axis: int,
    limits: Floats,
    last_orders: Floats,
    step: float,
    reach: float,
    tolerance: float,
    first: int,
    size: int,
) -> tuple[Floats, Floats]: ...

class Pool:
    def __init__(
        self, pieces: Sequence[tuple[int, tuple[float, float], float, float, Floats]]
    ) -> None: ...
    def on_grid(self, x: Floats, y: Floats) -> Floats: ...
