"""The expected number of claims, M. In the kernels it is the "CDF" of a family that counts."""

import numpy as np

from .._kernels.mixture import CDF, DOUBT, Mixture
from .._support.checks import Floats
from .._support.errors import warn
from .family import repeats
from .fewer import ever_more_draws
from .process import counting, process_of

RENEWAL_PROMISE = 1e-6  # as a share of the count, or of 1 if that is less
_AGREEMENT = 3e-7
_PROBES = np.array(
    [[0.03, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1], [1, 0.3, 0.7, 0.15, 1, 0.4, 0.1, 1]]
)
_JUDGED_DRAWS = 8


def renews(draws: Mixture) -> bool:
    return "replaced(" in draws.family


def counted(draws: Mixture) -> Mixture:
    if not repeats(draws.family):
        return draws
    return Mixture(counting(draws.family), draws.values, draws.weights)


def counted_up_to(draws: Mixture, age: float, usage: float) -> Mixture:
    """Each draw of a renewal function is an equation to solve, so a few stand in for all if those
    of two degrees agree within these limits."""
    if not renews(draws):
        return counted(draws)
    points, last = _PROBES * [[age], [usage]], None
    for few in map(counted, ever_more_draws(draws, first_degree=3)):
        values = _mean(few, points)
        if last is not None and np.all(np.abs(values - last) <= _AGREEMENT * values.max()):
            return few
        last = values
    return counted(draws)


def _mean(draws: Mixture, points: Floats) -> Floats:
    draws.evaluate(CDF, points[0], points[1], out := np.empty(points.shape[1]))
    return np.minimum(out, 1e300)


def warn_of_rough_renewals(draws: Mixture, age: float) -> None:
    if not renews(draws) or "_of(" in draws.family:
        return
    some = np.searchsorted(draws.weights.cumsum(), (np.arange(_JUDGED_DRAWS) + 0.5) / _JUDGED_DRAWS)
    few = Mixture(draws.family, draws.values[:, np.unique(some.clip(max=draws.size - 1))])
    if (doubt := float(process_of(few).counts.each_draw(DOUBT, age, age).mean())) > RENEWAL_PROMISE:
        warn(
            f"The renewal function at {age:.4g} may be off by {min(doubt, 0.1):.0e} of itself, not "
            f"the usual {RENEWAL_PROMISE:g}: this life is very regular, and is renewed many times "
            "by then. Check that the life and the ages have one unit."
        )
