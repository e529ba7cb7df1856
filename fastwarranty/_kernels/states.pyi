from collections.abc import Sequence
from typing import Any

from .._support.arguments import Floats
from .draws import Draws

class States:
    def __init__(
        self,
        draws: Draws,
        table: Any,
        covers: Sequence[Any],
        edges: Floats,
        money: Any,
        factors: Any = None,
    ) -> None: ...
    def likelihoods(self) -> Floats: ...
