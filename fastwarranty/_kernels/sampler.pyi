from .._support.arguments import Floats
from .likelihood import Target

class Proposal:
    def __init__(self, weights: Floats, centres: Floats, roots: Floats, degrees: int) -> None: ...
    def explore(
        self, target: Target, batches: int, key: int, stream_id: int
    ) -> tuple[Floats, Floats]: ...
    def chain(
        self,
        target: Target,
        start: Floats,
        warm_up: int,
        out: Floats,
        thin: int,
        walks: int,
        key: int,
        stream_id: int,
    ) -> None: ...
