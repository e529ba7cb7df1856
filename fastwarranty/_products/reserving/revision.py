"""What the opening estimate expected of a period, and why the reserve has moved from that."""

from typing import NamedTuple

import numpy as np

from ..._projection.book import Expected
from ..._support.arguments import Floats
from .claims_paid import UnitsSold
from .provision import Provision


class Expectation(NamedTuple):
    """By line and part."""

    claims: Floats  # filed in the period
    money: Floats
    later_claims: Floats
    later_worth: Floats  # at the period's end

    def plus(self, other: "Expectation") -> "Expectation":
        return Expectation._make(np.add(self, other))


def of_units_in_force(opening: Provision, days: float) -> Expectation:
    filed, later = opening.after(np.array([days]))
    return _split(opening.cells, filed, later)


def of_units_sold(estimate: Provision, new: Expected, sold: UnitsSold, end: float) -> Expectation:
    """`new` is for all of them, as if from one day. Each has had the time since its own."""
    days, index = np.unique(end - sold.day, return_inverse=True)
    shares = np.zeros((len(new.claims), days.size))
    np.add.at(shares, (sold.line, index), sold.units)
    # Stock that is known by its building alone may leave a line no sale of its own.
    shares = np.column_stack([shares, shares.sum(axis=1) <= 0])
    shares /= shares.sum(axis=1, keepdims=True)
    filed, later = estimate.after(np.append(days, 0))
    return _split(new, shares @ filed, shares @ later)


def _split(cells: Expected, filed: Floats, later: Floats) -> Expectation:
    """The last two are by line and step."""
    weighed = (cells.claims, filed), (cells.money, filed), (cells.claims, 1 - filed)
    return Expectation._make(
        (x * share[:, None]).sum(axis=2) for x, share in (*weighed, (cells.money, later))
    )


def by_cause(
    expected: Expectation, claims: Floats, money: Floats, closing: Provision
) -> dict[str, Floats]:
    """`claims` and their `money` were filed in the period. Numbers are valued at the expected cost
    of their own line and part, so that a shift among those is no change of cost."""
    causes, later_claims = dict[str, Floats](), closing.cells.claims.sum(axis=2)
    for name, actual, thought in (
        ("{} in the period", (claims, money), expected[:2]),
        ("future {}", (later_claims, closing.total), expected[2:]),
    ):
        change, is_known = actual[1] - thought[1], thought[0] > 1e-9
        ratio = actual[0] / np.where(is_known, thought[0], 1)
        frequency = np.where(is_known, (ratio - 1) * thought[1], change)
        causes |= {name.format("frequency"): frequency, name.format("cost"): change - frequency}
    return causes
