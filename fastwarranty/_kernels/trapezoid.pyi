from .._support.arguments import Floats
from .likelihood import Target

def nodes(target: Target, left_drop: float, right_drop: float) -> Floats | None: ...
