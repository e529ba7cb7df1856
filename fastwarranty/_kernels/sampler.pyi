import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Floats
from .likelihood import Target

COMPONENT_LIMIT: int

class Proposal:
    def __init__(
        self,
        weights: Floats,
        centres: Floats,
        roots: Floats,
        degrees: int,
        origin: Floats,
        reach: Floats,
        places: NDArray[np.intc],
        curvature: Floats,
    ) -> None: ...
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
