"""A new unit's expected claims, M. In the kernels it is the "CDF" of a process that counts."""

import math
from typing import Any

import numpy as np

from .._kernels.draws import CDF, DOUBT, Draws
from .._support.arguments import Floats
from .._support.errors import warn_accuracy, warn_fit
from .._support.formatting import amount
from .fewer_draws import ever_more_draws, kept_to

RENEWAL_PROMISE = 1e-6  # as a share of the count, or of 1 if that is less
_AGREEMENT, _OF_SMALL_COUNTS = 3e-7, 3e-6
_PROBES = np.array(
    [[0.03, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1], [1, 0.3, 0.7, 0.15, 1, 0.4, 0.1, 1]]
)
_JUDGED_DRAWS = 8
_MATERIAL = 1.05  # times the median: below this, it does not matter what a mean rests on


def counted(draws: Draws) -> Draws:
    return draws.under(draws.process.counting)


def frailties(draws: Draws) -> Floats:
    """Each draw's: -1 if it claims but once, and 0 if it is replaced."""
    roles, places = np.array([(b.role, b.values) for b in draws.process.branches]).T
    branch = (draws.values[0] * draws.process.is_average).astype(np.intp)
    own = draws.values[places[branch], np.arange(draws.size)]
    return np.choose(roles[branch], [-1, own, 0])


def rough_counts(draws: Draws, age: float, usage: float) -> Floats:
    """Each draw's, at little cost: a replaced unit's first claim stands for all of its own."""
    return np.minimum(draws.under(draws.process.roughly_counting).each_draw(CDF, age, usage), 1e100)


def counted_up_to(draws: Draws, age: float, usage: float, is_fine: bool = False) -> Draws:
    """With a few draws for all, where each is a renewal equation to solve. If it `is_fine`, they
    must serve for the shortest terms too."""
    probes = np.hstack([_PROBES, _PROBES[:, :2] / 30]) if is_fine else _PROBES
    found = draws.process.renews and from_few(draws, probes * [[age], [usage]])
    return found[0] if found else counted(draws)


def from_few(draws: Draws, points: Floats) -> tuple[Draws, Floats] | None:
    """A few draws and their mean counts, if those among them of one degree less agree. That may
    be chance, so the few must also match all the draws on rough counts: at the first point, where
    those are nearly exact, and at the last if rare draws of repaired units may rule it."""
    first = 6 if draws.parameters <= 2 else 4
    order = np.argsort(points[0] * points[1])
    ends = points.T[order[[0, -1][: 1 + draws.process.repairs]]]
    for degree, few in enumerate(ever_more_draws(draws, first), first):
        each = np.minimum(counted(few).by_draw(CDF, *points), 1e300)
        fewer = kept_to(few, degree - 1)
        values = np.einsum("n,nk", few.weights, each)
        errors = np.abs(values - np.einsum("n,nk", fewer.weights, each[fewer.numbers]))
        for end in ends:
            some, every = (rough_counts(x, *end) @ x.weights for x in (few, draws))
            errors = np.maximum(errors, abs(some - every) / (every or 1) * values / 3)
        allowed = _AGREEMENT * np.minimum(values.max(), values + 1)
        if np.all(errors <= np.minimum(allowed, _OF_SMALL_COUNTS * values)):
            return counted(few), values
    return None


def warn_of_rough_renewals(draws: Draws, age: float) -> None:
    process = draws.process
    if not process.renews or process.is_margin:
        return
    some = np.searchsorted(draws.weights.cumsum(), (np.arange(_JUDGED_DRAWS) + 0.5) / _JUDGED_DRAWS)
    few = counted(draws.take(np.unique(some.clip(max=draws.size - 1))))
    if (doubt := float(few.each_draw(DOUBT, age, age).mean())) > RENEWAL_PROMISE:
        warn_accuracy(
            f"The renewal function at {age:.4g} may be off by {min(doubt, 0.1):.0e} of itself, not "
            f"the usual {RENEWAL_PROMISE:g}: this life is very regular, and is renewed many times "
            "by then. Check that the life and the ages have one unit."
        )


def warn_of_few_draws(subject: str, claims: Floats, weights: Floats) -> None:
    """Of a mean above the 95% point of the draws' own, or of which a thousandth supply a tenth."""
    if not (mean := float(np.einsum("i,i", claims, weights))) > 0:
        return
    is_beyond = weights[claims >= mean * (1 - 1e-3)].sum() < 0.05
    # The mean square is then ten times the square of the mean, and needs no sorting.
    if not is_beyond and np.einsum("i,i", (claims / mean) ** 2, weights) < 10:
        return
    order = np.argsort(-claims)
    so_far, supplied = weights[order].cumsum(), (claims * weights)[order].cumsum() / mean
    top = float(np.interp(1e-3, np.append(0, so_far), np.append(0, supplied)))
    median = claims[order[so_far.searchsorted(0.5)]]
    if (is_beyond or top > 0.1) and mean > _MATERIAL * median:
        why = "is above 95% of theirs" if is_beyond else f"owes {top:.0%} to one draw in 1,000"
        warn_fit(
            f"{subject} have a mean of {amount(mean, 3)}, but a median over the draws of "
            f"{amount(median, 3)}. The mean {why}, so it rests on a few draws and is no answer. "
            "Give tighter priors, or stay near the data."
        )


def warn_of_unsteady_mean(draws: Draws, cache: dict[Any, Any], age: float, usage: float) -> None:
    """Once two terms have fallen between the same powers of two, and the draws are plainly even at
    those, no other needs a pass of its own."""
    if draws.size == 1 or not age > 0 < usage:
        return
    above = tuple(2.0 ** math.frexp(x)[1] if x < 1e300 else x for x in (age, usage))
    if (octaves := ("even", above)) not in cache:
        cache[octaves] = None
    elif cache[octaves] is None:
        ends = (rough_counts(draws, above[0] / k, above[1] / k) for k in (1, 2))
        cache[octaves] = all(_is_even(claims, draws.weights) for claims in ends)
    if not cache[octaves]:
        subject = f"A unit's claims by the age {amount(age)}"
        warn_of_few_draws(subject, rough_counts(draws, age, usage), draws.weights)


def _is_even(claims: Floats, weights: Floats) -> bool:
    shares = claims / (np.einsum("i,i", claims, weights) or 1)
    return bool(np.einsum("i,i", shares**2, weights) < 3 and weights[shares > 0.99].sum() > 0.2)
