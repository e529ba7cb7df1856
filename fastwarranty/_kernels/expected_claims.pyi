from .._support.arguments import Floats
from .states import States

class Expectation(States):
    def by_draw(
        self,
        vintages: int,
        stairs: Floats,
        limits: Floats,
        totals: Floats | None = None,
        power: int = 1,
        to_next: bool = False,
        cuts: Floats | None = None,
        grades: int = 0,
    ) -> Floats: ...
