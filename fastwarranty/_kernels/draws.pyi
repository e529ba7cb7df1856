import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats

PDF: int
LOGPDF: int
CDF: int
SF: int
HAZARD: int
DOUBT: int
MOST_PARAMETERS: int

class Draws:
    family: str
    parameters: int
    axes: int
    size: int
    values: Floats
    weights: Floats
    def __init__(self, family: str, values: Floats, weights: Floats | None = None) -> None: ...
    def at(self, what: int, age: float, usage: float) -> float: ...
    def evaluate(self, what: int, age: Floats, usage: Floats, out: Floats) -> int: ...
    def each_draw(self, what: int, age: float, usage: float) -> Floats: ...
    def by_draw(self, what: int, age: Floats, usage: Floats) -> Floats: ...
    def quantile(self, probability: float) -> float: ...
    def quantiles(self, probability: Floats) -> Floats: ...
    def sample(self, counts: NDArray[np.int64], key: int) -> Floats: ...
