"""The expected number of claims, M. In the kernels it is the "CDF" of a family that counts."""

import numpy as np

from .._kernels.draws import CDF, DOUBT, Draws
from .._support.arguments import Floats
from .._support.errors import warn
from .family import repeats
from .fewer_draws import ever_more_draws, kept_to
from .process import counting, process_of

RENEWAL_PROMISE = 1e-6  # as a share of the count, or of 1 if that is less
_AGREEMENT = 3e-7
_PROBES = np.array(
    [[0.03, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1], [1, 0.3, 0.7, 0.15, 1, 0.4, 0.1, 1]]
)
_JUDGED_DRAWS = 8


def renews(draws: Draws) -> bool:
    return "replaced(" in draws.family


def counted(draws: Draws) -> Draws:
    if not repeats(draws.family):
        return draws
    return Draws(counting(draws.family), draws.values, draws.weights)


def counted_up_to(draws: Draws, age: float, usage: float) -> Draws:
    """With a few draws for all, where each is a renewal equation to solve."""
    found = renews(draws) and from_few(draws, _PROBES * [[age], [usage]])
    return found[0] if found else counted(draws)


def from_few(draws: Draws, points: Floats) -> tuple[Draws, Floats] | None:
    """A few draws and their mean counts, if those among them of one degree less agree."""
    first = 6 if draws.parameters <= 2 else 4
    for degree, few in enumerate(map(counted, ever_more_draws(draws, first)), first):
        each, fewer = np.minimum(few.by_draw(CDF, *points), 1e300), kept_to(few, degree - 1)
        values = np.einsum("n,nk", few.weights, each)
        rough = np.einsum("n,nk", fewer.weights, each[fewer.numbers])
        if np.all(np.abs(values - rough) <= _AGREEMENT * np.minimum(values.max(), values + 1)):
            return few, values
    return None


def warn_of_rough_renewals(draws: Draws, age: float) -> None:
    if not renews(draws) or "_of(" in draws.family:
        return
    some = np.searchsorted(draws.weights.cumsum(), (np.arange(_JUDGED_DRAWS) + 0.5) / _JUDGED_DRAWS)
    few = Draws(draws.family, draws.values[:, np.unique(some.clip(max=draws.size - 1))])
    if (doubt := float(process_of(few).counts.each_draw(DOUBT, age, age).mean())) > RENEWAL_PROMISE:
        warn(
            f"The renewal function at {age:.4g} may be off by {min(doubt, 0.1):.0e} of itself, not "
            f"the usual {RENEWAL_PROMISE:g}: this life is very regular, and is renewed many times "
            "by then. Check that the life and the ages have one unit."
        )
