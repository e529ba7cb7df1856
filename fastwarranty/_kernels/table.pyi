from .._support.arguments import Floats

def narrowed(tile: Floats, axis: int, a: float, b: float) -> Floats: ...

class Table:
    axes: int
    extent: tuple[float, float]
    error: float
    small_error: float
    most: float
    def __init__(
        self,
        axes: int,
        extent: tuple[float, float],
        error: float,
        small_error: float,
        pieces: list[tuple[tuple[float, float], tuple[float, float], Floats]],
        most: float = 1,
    ) -> None: ...
    def payout(
        self, age_free: float, age_until: float, usage_free: float, usage_until: float
    ) -> float: ...
    def payouts(
        self, age_free: Floats, age_until: Floats, usage_free: Floats, usage_until: Floats
    ) -> Floats: ...
