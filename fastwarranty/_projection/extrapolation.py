"""The warning that an answer lies far beyond the data."""

import math

from .._models import AXES, Life, view
from .._support.errors import warn_extrapolation
from .._support.formatting import amount

FAR = 2  # times the longest observation


def warn_of_extrapolation(life: Life, axis: int, times: dict[str, float]) -> None:
    if (observed := view(life).observed) is None:
        return
    longest = observed[axis]
    far = [f"{name} ({amount(t)})" for name, t in times.items() if FAR * longest < t < math.inf]
    if far:
        warn_extrapolation(
            f"The longest {AXES[axis]} observed is {amount(longest)}, and {' and '.join(far)} "
            f"lie{'s' * (len(far) == 1)} far outside that range. The answer rests on the family "
            "and the priors: try others before relying on it."
        )
