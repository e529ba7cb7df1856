from .._support.arguments import Floats

def excess_at(
    size: float, p: float, q: float, tolerated: float, items: float, cap: bool
) -> float: ...
def excess(
    size: Floats, p: Floats, tolerated: Floats, items: Floats, cap: bool
) -> tuple[Floats, int]: ...
