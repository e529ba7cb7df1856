from .._support.checks import Floats
from .mixture import Mixture

ORDER: int

def interpolate(
    mixture: Mixture, ages: tuple[float, float], usages: tuple[float, float], nx: int, ny: int
) -> tuple[Floats, float, float]: ...
def orders_needed(tile: Floats, tolerance: float) -> tuple[int, int]: ...
