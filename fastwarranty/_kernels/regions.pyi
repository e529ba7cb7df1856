from collections.abc import Sequence

from .._support.arguments import Floats
from .goal import Goal
from .table import Table

class Regions(Goal):
    def __init__(
        self,
        table: Table,
        axes: Sequence[tuple[float, float, float, float]],
        margin: float,
        cost: float,
        weighted: bool,
    ) -> None: ...
    def parts(self, terms: Sequence[float]) -> tuple[float, Floats]: ...
