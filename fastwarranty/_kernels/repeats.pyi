from collections.abc import Sequence

from .._support.arguments import Floats
from .draws import Draws

class Repeaters:
    def __init__(
        self,
        rows: Floats,
        bands: Floats,
        nodes: int,
        span: tuple[float, float] | None,
        terms: Sequence[float],
        cover: float,
        edges: Floats,
        discount: Floats,
    ) -> None: ...
    def expected(self, process: tuple[Draws, Draws, Floats]) -> Floats: ...
