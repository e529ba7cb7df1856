from .._support.arguments import Floats
from .states import States

class Simulator(States):
    def runs(
        self,
        key: int,
        first_run: int,
        times: int = 1,
        chances: Floats | None = None,
        sizes: Floats | None = None,
        counts: bool = True,
    ) -> tuple[Floats, Floats]: ...
