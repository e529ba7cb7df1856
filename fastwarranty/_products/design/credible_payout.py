"""How the expected payout varies over a posterior's draws."""

from typing import Any

import numpy as np

from ..._kernels.draws import CDF, Draws
from ..._models import Life, view
from ..._models.mean_counts import counted, renews
from ..._support.arguments import Floats, number
from ..._support.errors import InputError
from ..._support.stack_guard import on_ample_stack
from ..._terms import single_terms

_NODES = {1: 48, 2: 10}  # on each pro-rata band, by how many there are
_MOST_DRAWS, _MOST_RENEWALS, _DRAWS_AT_ONCE = 2**15, 2048, 1024


def keep_basis(result: object, life: Life, money: float) -> None:
    """Its life, and what a claim on every unit would cost. As no field, `asdict` leaves it out."""
    vars(result)["_basis"] = life, money


@on_ample_stack
def payout_interval(result: Any, level: float) -> tuple[float, float]:
    level = number("level", level, above=0, below=1)
    if "_basis" not in vars(result):
        raise InputError("This result has lost its life. Use the one that the function returned.")
    life, money = vars(result)["_basis"]
    terms = single_terms(result.warranty, view(life).axes)
    if view(life).sampled.size == 1 or any(until == 0 for _, until in terms):
        return result.expected_payout, result.expected_payout
    order = _NODES[sum(free < until for free, until in terms) or 1]
    rules = [_band(*pair, view(life).kink or 0, order) for pair in terms]
    (ages, by_age), (usages, by_usage) = [*rules, (np.ones(1), np.ones(1))][:2]
    ages, usages = (x.ravel() for x in np.meshgrid(ages, usages))
    weights = np.outer(by_usage, by_age).ravel()
    most = _MOST_RENEWALS if renews(view(life).mixture) else _MOST_DRAWS
    draws = counted(view(life).thinned(most))
    parts = np.array_split(draws.values, -(-draws.size // _DRAWS_AT_ONCE), axis=1)
    counts = (Draws(draws.family, part).by_draw(CDF, ages, usages) for part in parts)
    shares = np.concatenate([np.einsum("nk,k", each, weights) for each in counts])
    low, high = np.quantile(np.maximum(shares, 0), [(1 - level) / 2, (1 + level) / 2])
    return money * float(low), money * float(high)


def _band(free: float, until: float, kink: float, order: int) -> tuple[Floats, Floats]:
    """A rule for the mean of a CDF that is 0 before the kink, and may be steep just after it."""
    if free == until or kink >= until:
        return np.array([until]), np.ones(1)
    nodes, weights = np.polynomial.legendre.leggauss(order)
    start, x = max(free, kink), (nodes + 1) / 2
    return start + (until - start) * x**2, weights * x * (until - start) / (until - free)
