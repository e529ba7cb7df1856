from typing import Any

from .._support.arguments import Floats

class Terms:
    def __init__(self, cover: Any, rows: int) -> None: ...
    def shares(self, age: Floats, usage: Floats) -> Floats: ...

class Amounts:
    unit: float
    def __init__(self, amounts: Floats) -> None: ...
    @property
    def values(self) -> Floats: ...
    def mean_paid(
        self,
        scale: Floats | float,
        deductible: Floats | float,
        limit: Floats | float,
        power: int = 1,
    ) -> Floats: ...
