from collections.abc import Sequence

from .._support.arguments import Floats

FAILED: int
RUNNING: int
NO_CLAIM: int
INTERVAL: int
STEADY: int
INSIDE: int
REPAIR: int
EXPOSED: int
LANES: int
AGAIN: int

class Target:
    dimensions: int
    rows: int
    def __init__(
        self,
        process: object,
        specs: Sequence[tuple[float, ...]],
        groups: Sequence[
            tuple[
                int, int, int, Floats, Floats, Floats, Floats | None, Floats | None, Floats | None
            ]
        ],
        with_prior: bool,
        ceilings: Floats | None = None,
        is_rough: bool = False,
    ) -> None: ...
    def log_density(self, z: Floats) -> Floats: ...
    def terms(self, z: Floats) -> Floats: ...
    def constrain(self, z: Floats) -> Floats: ...
