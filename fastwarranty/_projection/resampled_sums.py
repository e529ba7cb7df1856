"""The sum of a run's claims, each like a past amount, under Rubin's Bayesian bootstrap.

A few claims are drawn one by one. Of many, the counts are Dirichlet-multinomial. Those of the
dearest groups are drawn apart, one group after another, until what is left is smooth. That is a
gamma plus a normal, with its first four cumulants.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels import runtime
from .._kernels.payments import MOST_RESAMPLED, Amounts
from .._support.arguments import Floats
from .._support.seeds import kernel_key

Counts = NDArray[np.int64]

# The smooth part's fifth cumulant, in standard deviations. What a gamma misses of this moves a
# 99.5% quantile by about 0.01 of one.
_SMOOTH = 0.25
_GROUPS, _ROUNDING = 48, 1e-60
_FEW_CLAIMS, _CLAIMS_A_GROUP = 40, 12  # that cost as much as the smooth part, and as one group
_FEWEST_GROUPS = 4  # whose sums fall on a lattice


class Groups(NamedTuple):
    """Past amounts in rising groups, of which the dearest hold one each."""

    sizes: Floats
    means: Floats
    variances: Floats
    # Of each group with all the cheaper ones: their mean, and a row for each central moment from
    # the second to the sixth.
    means_so_far: Floats
    moments_so_far: Floats
    unit: float  # of those moments


def groups_of(amounts: Floats, counts: Floats) -> Groups:
    """Of distinct, rising amounts."""
    starts = np.arange(amounts.size)
    if amounts.size > _GROUPS:
        from_top = np.geomspace(1, amounts.size, _GROUPS, endpoint=False).astype(int)
        starts = np.append(0, np.unique(amounts.size + 1 - from_top)[:-1])
    sizes = np.add.reduceat(counts, starts)
    means = np.add.reduceat(counts * amounts, starts) / sizes
    offsets = amounts - np.repeat(means, np.diff(starts, append=amounts.size))
    variances = np.add.reduceat(counts * offsets**2, starts) / sizes

    middle, unit = amounts[amounts.size // 2], float(np.ptp(amounts)) or 1.0
    raw, term, offsets = np.empty((7, starts.size)), counts.copy(), (amounts - middle) / unit
    for power in range(7):
        raw[power] = np.add.reduceat(term, starts)
        term *= offsets
    raw = raw.cumsum(axis=1) / sizes.cumsum()
    mean = raw[1].copy()
    for lowest in range(1, 7):  # Pascal's triangle, which moves them to the mean
        raw[lowest:] -= mean * raw[lowest - 1 : -1]
    return Groups(sizes, means, variances, middle + unit * mean, raw[2:], unit)


def sums_of(
    groups: Groups, amounts: Callable[[], Amounts], claims: Counts, random: np.random.Generator
) -> Floats:
    """For each run's number of claims."""
    exact = groups.sizes.size - 1 - _smooth_up_to(groups, max(int(claims.mean()), _FEW_CLAIMS))
    is_few = claims <= min(_FEW_CLAIMS + _CLAIMS_A_GROUP * exact, MOST_RESAMPLED)
    if not is_few.any():
        return _by_groups(groups, claims, random)
    sums = np.empty(claims.size)
    sums[is_few] = amounts().resampled(claims[is_few], kernel_key(random))
    if not is_few.all():
        sums[~is_few] = _by_groups(groups, claims[~is_few], random)
    return sums


def _by_groups(groups: Groups, claims: Counts, random: np.random.Generator) -> Floats:
    sizes_so_far, top = groups.sizes.cumsum(), _smooth_up_to(groups, int(claims.min()))
    sums = np.zeros(claims.size)
    for k in range(groups.sizes.size - 1, top, -1):
        size = groups.sizes[k]
        own = _claims_of_group(claims, size, sizes_so_far[k - 1], random)
        sums, claims = sums + groups.means[k] * own, claims - own
        if groups.variances[k]:  # within a group, a normal has the same variance
            variance = groups.variances[k] / (size + 1) * own * (own + size)
            sums += np.sqrt(variance) * random.standard_normal(own.size)
    sums += groups.means_so_far[top] * claims
    if groups.moments_so_far[0, top] > _ROUNDING:
        moments = groups.moments_so_far[:3, top]
        sums += groups.unit * _scatter(claims.astype(float), sizes_so_far[top], moments, random)
    return np.maximum(sums, 0)


def _claims_of_group(n: Counts, size: float, others: float, random: np.random.Generator) -> Counts:
    """Beta-binomial. A lone amount gets k or more with the chance of the product, for j up to
    `others`, of 1 - k / (n + j). The harmonic mean of those divisors stands for them all."""
    if size != 1 or others < 4 or n.min() < _FEW_CLAIMS:
        return random.binomial(n, random.beta(size, others, n.size))
    share = runtime.apply("expm1", random.standard_exponential(n.size) / -others)
    counts = share * -others / runtime.apply("log1p", others / (n + 0.5))
    return np.minimum(counts.astype(np.int64), n)


def _smooth_up_to(groups: Groups, claims: int) -> int:
    """The dearest group of the smooth part. Each amount's count is nearly geometric."""
    if groups.sizes.size <= _FEWEST_GROUPS:
        return 0
    each, moments = claims / groups.sizes.sum(), np.maximum(groups.moments_so_far, 0)
    second = each * (1 + each)
    fifth = second * (1 + 2 * each) * (1 + 12 * second)
    left = fifth * groups.sizes.cumsum() * np.sqrt(moments[2] * moments[4])
    # Those that are drawn apart may be rare, and then hide nothing of the rest.
    variance = second * groups.sizes.cumsum() * moments[0]
    is_smooth = left <= _SMOOTH * np.maximum(variance, min(each, 1) * variance[-1]) ** 2.5
    return int(np.flatnonzero(is_smooth).max(initial=0))


def _scatter(n: Floats, size: float, moments: Floats, random: np.random.Generator) -> Floats:
    """About the mean, of n draws from an urn that starts with `size` amounts."""
    second, third, fourth = moments
    if not n.all():
        return _scatter(np.maximum(n, 1), size, moments, random) * (n > 0)
    growth = n * (n + size) / (size + 1)
    variance, skew = second * growth, third / (second * (size + 2)) * (2 * n + size)
    # The fourth cumulant over the variance, as `skew` is the third.
    own = (size * (size - 1) + 6 * (size + 1) * growth) * (fourth / second)
    shared = 3 * size * second * (n - 1) * (n + size + 1)
    kurtosis = (own + shared) / ((size + 2) * (size + 3)) - 3 * variance
    skew = np.copysign(np.maximum(np.abs(skew), 1e-6 * (sd := np.sqrt(variance))), third)
    scale = np.maximum(np.minimum(kurtosis / (3 * np.abs(skew)), sd / 2), np.abs(skew) / 2)
    of_gamma = np.minimum(np.abs(skew) / (2 * scale), 1) * variance
    shape = of_gamma / (scale * scale)
    gamma = (random.standard_gamma(shape) - shape) * np.copysign(scale, third)
    return gamma + np.sqrt(variance - of_gamma) * random.standard_normal(n.size)
