from collections.abc import Sequence
from typing import Any

from .._support.arguments import Floats
from .draws import Draws

class States:
    def __init__(self, draws: Draws, table: Any, terms: Sequence[float], edges: Floats) -> None: ...

def shares(terms: Sequence[float], age: Floats, usage: Floats) -> Floats: ...
