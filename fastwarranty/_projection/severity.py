"""What a claim costs: a number, or like one of the past amounts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._data.histories import Costs
from .._kernels.draws import CDF
from .._kernels.payments import Amounts
from .._models import Life, view
from .._models.mean_counts import counted_up_to
from .._support.arguments import Floats, floats, number, require
from .._support.errors import InputError, warn_data
from .._terms import Cover
from .cash_flows import CashFlows
from .resampled_sums import Groups, groups_of, sums_of

_MOST_AMOUNTS = 2**24
_DOMINANT = 0.1  # the largest amount's share of the total, if it is also five times the mean


@dataclass(frozen=True)
class Severity:
    """Past amounts, or the one fixed cost."""

    distinct: Floats  # rising
    counts: Floats

    @cached_property
    def groups(self) -> Groups:
        return groups_of(self.distinct, self.counts)

    @cached_property
    def amounts(self) -> Amounts:
        """One for each claim, or where those are very many, for each of so many quantiles."""
        if self.is_fixed:
            return Amounts(self.distinct)
        ends = np.rint(self.counts.cumsum() * min(_MOST_AMOUNTS / self.counts.sum(), 1))
        return Amounts(np.repeat(self.distinct, np.diff(ends, prepend=0).astype(np.intp)))

    def chances(self, runs: int, random: np.random.Generator) -> Floats:
        """Rubin's Bayesian bootstrap: each run has its own for the groups, so that the mean cost
        is uncertain too."""
        return random.dirichlet(self.groups.sizes, runs)

    @cached_property
    def mean(self) -> float:
        return float(np.einsum("i,i", self.distinct, self.counts) / self.counts.sum())

    @property
    def is_fixed(self) -> bool:
        return self.distinct.size == 1

    def payouts(
        self,
        flows: CashFlows,
        factors: Floats,
        life: Life,
        cover: Cover,
        random: np.random.Generator,
    ) -> Floats:
        """Each run's present value."""
        if not (cover.is_plain or self.is_fixed):  # its claims have had amounts of their own
            return self.mean * flows.worth(factors) * self._doubts(cover, len(flows.claims), random)
        typical, claims = 1.0, flows.claims.sum(axis=0)
        if not self.is_fixed and claims.any():
            typical = typical_share(life, cover) * (claims @ factors**2) / (claims @ factors)
        return self.totals(flows.worth(factors), typical, random)

    def scatter_kept(self, cover: Cover) -> float:
        """The payments' coefficient of variation, over that of the amounts."""
        terms = (0, math.inf), (cover.deductible, min(cover.claim_limit, cover.total_limit))
        moments = [[float(self.amounts.mean_paid(1, a, b, k)) for k in (1, 2)] for a, b in terms]
        whole, paid = (max(second / (first**2 or 1) - 1, 0) for first, second in moments)
        return math.sqrt(paid / whole) if whole > 1e-12 else 1

    def _doubts(self, cover: Cover, runs: int, random: np.random.Generator) -> Floats:
        """Each run's mean payment, beside that of the past amounts."""
        limit = min(cover.claim_limit, cover.total_limit)
        payments = np.clip(self.groups.means - cover.deductible, 0, limit) + 1e-300
        mean = np.average(payments, weights=self.groups.sizes)
        return self.chances(runs, random) @ payments / mean

    def totals(self, shares: Floats, typical: float, random: np.random.Generator) -> Floats:
        """Each run's money, from its summed shares of a claim. A `typical` share is their mean
        square over their mean, which gives the number of whole claims that vary as much."""
        if self.is_fixed:
            return self.distinct[0] * shares
        claims = np.floor(shares / typical + (random.random(shares.size) + 1e-9))
        claims = claims.clip(1, 2**62).astype(np.int64)
        return shares * (sums_of(self.groups, lambda: self.amounts, claims, random) / claims)


def typical_share(life: Life, cover: Cover) -> float:
    """A new unit's expected sum of squared shares refunded, over that of the shares."""
    if cover.is_free:
        return 1
    ages, usages, weights = cover.as_limits(8 // cover.pro_rata_axes, view(life).kink or 0)
    draws, claims = counted_up_to(view(life).weighted, *cover.ends), np.empty(ages.size)
    draws.evaluate(CDF, ages, usages, claims)
    # On each pro-rata axis, the square of a share is the mean of twice the share at the limit.
    paid, squares = weights * claims, 2**cover.pro_rata_axes * cover.share(ages, usages)
    return min(float(paid @ squares / paid.sum()), 1) if 0 < paid.sum() < np.inf else 1


def severity_of(claim_cost: Any, price: Any, known: Costs | None = None) -> Severity | None:
    """The data's own amounts are the default, but displace a price only if they were named."""
    price = None if price is None else number("price", price, above=0, below=1e150)
    if claim_cost is None:
        if known and (known.is_named or price is None):
            return _checked(known.amounts, known.counts)
        return None if price is None else _fixed(price)
    if isinstance(claim_cost, Mapping):
        raise InputError(
            "claim_cost names parts, which only a forecast or a reserve under a fit with parts can "
            "take. Give one number or list, and for one part alone, life.given(group, part)."
        )
    amounts = floats("claim_cost", claim_cost)
    if amounts.ndim == 0:
        return _fixed(number("claim_cost", claim_cost, at_least=0, below=1e150))
    if amounts.ndim > 1 or not amounts.size:
        raise InputError(
            f"claim_cost has shape {amounts.shape}. Give a number, or a flat list of past amounts."
        )
    remedy = "Give each claim's total from 0, with its credits taken off."
    require((amounts >= 0) & (amounts < 1e150), "claim_cost", amounts, remedy)
    return _checked(amounts, np.ones(amounts.size))


def _fixed(amount: float) -> Severity:
    return Severity(np.array([amount]), np.ones(1))


def _checked(amounts: Floats, counts: Floats) -> Severity:
    total, dearest = amounts @ counts, amounts.max()
    if dearest > max(_DOMINANT, 5 / counts.sum()) * total:
        warn_data(
            f"One amount, {dearest:,.2f}, is {dearest / total:.0%} of the cost of "
            f"{counts.sum():,.0f} claims, so their mean is rough and quantiles may be too low. "
            "Check it, or give more amounts."
        )
    return grouped(amounts, counts)


def grouped(amounts: Floats, counts: Floats) -> Severity:
    if np.all(counts == 1):  # a plain sort is several times as fast
        amounts, times = np.unique(amounts, return_counts=True)
        return Severity(amounts, times.astype(float))
    amounts, index = np.unique(amounts, return_inverse=True)
    return Severity(amounts, np.bincount(index, counts).astype(float))
