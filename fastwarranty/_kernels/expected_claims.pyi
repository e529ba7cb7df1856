from .._support.arguments import Floats
from .states import States

class Expectation(States):
    def by_draw(
        self, vintages: int, rule: Floats, limits: Floats, to_next: bool = False
    ) -> Floats: ...
