from .._support.arguments import Floats
from .draws import Draws

def log_integrals(model: Draws, segments: Floats) -> Floats: ...
