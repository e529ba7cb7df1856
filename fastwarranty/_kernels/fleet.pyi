from collections.abc import Sequence

from .._support.arguments import Floats
from .draws import Draws

class Waits:
    def __init__(
        self,
        lag: Floats,
        delay: Floats,
        day: float,
        undated: float,
        cover: Sequence[float],
        counts_stock: bool,
    ) -> None: ...

class Fleet:
    def __init__(
        self,
        rows: Floats,
        terms: Sequence[float],
        period: float,
        horizon: float,
        discount: Floats,
        steady: bool,
        waits: Waits | None,
    ) -> None: ...
    def expected(self, life: Draws, first: int, ends: Floats, log_usage_limit: float) -> Floats: ...
    def simulate(self, runs: Draws, key: int, first_run: int) -> tuple[Floats, Floats]: ...
