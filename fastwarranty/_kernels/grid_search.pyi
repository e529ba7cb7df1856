from collections.abc import Sequence

import numpy as np

from .._support.arguments import Floats
from .goal import Goal

_Range = tuple[float, float, float, float, bool]

class Domain:
    def __init__(self, goal: Goal, ranges: Sequence[_Range], budget: float = ...) -> None: ...
    def loss_and_gradient(self, x: Floats) -> tuple[float, Floats]: ...

class Grid:
    def __init__(
        self, goal: Goal, knots: Sequence[Floats], scores: Floats, budget: float
    ) -> None: ...
    def best(
        self, domains: Sequence[Sequence[_Range]], starts: list[list[float]], is_near: bool = False
    ) -> tuple[float, list[float]]: ...

def highest(scores: Floats, rows: np.ndarray, columns: np.ndarray) -> tuple[int, int]: ...
