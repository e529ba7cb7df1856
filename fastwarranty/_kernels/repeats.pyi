from collections.abc import Sequence

from .._support.checks import Floats
from .mixture import Mixture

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
    def expected(self, process: tuple[Mixture, Mixture, Floats]) -> Floats: ...
