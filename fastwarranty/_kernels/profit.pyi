from collections.abc import Sequence

from .goal import Goal
from .table import Table

class Profit(Goal):
    def __init__(
        self,
        table: Table,
        axes: Sequence[tuple[float, float]],
        elasticity: float,
        cost: float,
        claim_cost: float | None,
        budget: float,
    ) -> None: ...
    def price(self, payout: float) -> float: ...
