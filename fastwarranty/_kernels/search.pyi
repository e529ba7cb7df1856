from collections.abc import Sequence

from .._support.checks import Floats
from .regions import Regions

_Range = tuple[float, float, float, float, bool]

class Domain:
    def __init__(self, regions: Regions, ranges: Sequence[_Range]) -> None: ...
    def loss_and_gradient(self, x: Floats) -> tuple[float, Floats]: ...

class Grid:
    def __init__(self, regions: Regions, knots: Sequence[Sequence[float]]) -> None: ...
    def best(
        self, domains: list[tuple[_Range, ...]], starts: list[list[float]]
    ) -> tuple[float, list[float]]: ...
