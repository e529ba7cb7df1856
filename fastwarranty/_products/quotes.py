"""A plan's price on each of some units."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._projection.lots import Lot
from .._projection.unit_moments import Moment
from .._projection.valuer import Valuer
from .._support.arguments import Floats, Index, floats, probabilities, require
from .._support.errors import InputError, warn_accuracy
from .._support.notebook import html_table
from .._support.stack_guard import on_ample_stack

Share = tuple[Index | slice, Valuer, Lot, float]  # some units' rows, and their further error
_ROUGH, _SHOWN = 0.01, 10


class Quotes:
    """Arrays with a value for each unit, worked out when first asked for.

    `expected` is the plan's cost, discounted to now, and `sd` that of what it will really cost.
    `claims` are those that it meets, even if they pay nothing. `error` is about the largest
    numerical error in `expected`.
    """

    __slots__ = ("_error", "_expected", "_found", "_shares", "_unit")

    def __init__(
        self,
        expected: Floats,
        error: Floats | float,
        unit: float,
        shares: Callable[[], list[Share]],
    ) -> None:
        self._expected, self._error, self._unit, self._shares = expected, error, unit, shares
        self._found: dict[Moment, Floats] | None = None

    @property
    def expected(self) -> Floats:
        return self._expected

    @property
    def error(self) -> Floats:
        return self._error * self._expected

    @property
    def claims(self) -> Floats:
        return self._moment("claims").copy()

    @property
    def sd(self) -> Floats:
        variance = self._moment("square") - (self._expected / self._unit) ** 2
        return self._unit * np.sqrt(np.maximum(variance, 0))

    @on_ample_stack
    def quantile(self, q: ArrayLike) -> Floats:
        """The discounted cost that is not exceeded with probability q. With several, each unit has
        a row."""
        levels = probabilities("q", q)
        require(levels < 1, "q", levels, "Give a probability below 1.")
        found = self._gathered(lambda valuer, lot: valuer.quantiles(lot, levels.ravel()), levels)
        return np.round(self._unit * found, 11 - int(np.log10(self._unit)))

    @on_ample_stack
    def earned(self, times: ArrayLike) -> Floats:
        """The share of `expected` that is incurred within so much time from now: the earning curve.
        With several times, each unit has a row. A plan that can cost nothing is earned at once."""
        ahead = floats("times", times)
        require(ahead >= 0, "times", ahead, "Give a time from now, in the life's unit of age.")
        edges, places = np.unique([0, np.inf, *ahead.ravel()], return_inverse=True)

        def shares(valuer: Valuer, lot: Lot) -> Floats:
            costs = np.maximum(valuer.by_period(lot, edges), 0).cumsum(axis=1)
            costs = np.hstack([0 * costs[:, :1], costs])
            whole = costs[:, -1:]
            return np.divide(costs, whole, np.ones(costs.shape), where=whole > 0)[:, places[2:]]

        return self._gathered(shares, ahead)

    def _gathered(self, find: Callable[[Valuer, Lot], Floats], like: Floats) -> Floats:
        found = np.empty((self._expected.size, like.size))
        for rows, valuer, lot, _ in self._shares() if like.size else ():
            found[rows] = find(valuer, lot)
        return found.reshape(len(found), *like.shape)

    @on_ample_stack
    def _moment(self, what: Moment) -> Floats:
        found = self._found or {}
        if what not in found:
            self._found = found = found | {
                what: moment(self._shares(), self._expected.size, what)[0]
            }
        return found[what]

    def __len__(self) -> int:
        return self._expected.size

    def __repr__(self) -> str:
        return f"<Quotes for {len(self):,} units: {self._expected.mean():,.6g} on average>"

    def _repr_html_(self) -> str:
        rows = zip(range(_SHOWN), self.expected, self.claims, self.sd, strict=False)
        return html_table(repr(self).strip("<>"), rows, ["row", "expected", "claims", "sd"])


def moment(shares: list[Share], size: int, what: Moment) -> tuple[Floats, Any]:
    """Each unit's, in claims of the mean cost; and its relative error."""
    found = [(rows, *valuer.moment(lot, what), more) for rows, valuer, lot, more in shares]
    values, errors = found[0][1], found[0][2] + found[0][3]
    if found[1:]:
        values, errors = np.empty((2, size))
        for rows, own, error, more in found:
            values[rows], errors[rows] = own, error + more
    if not values.max() < 1e15 ** (1 + (what == "square")):
        row = int(np.argmin(values < 1e15))
        raise InputError(
            f"This life expects {values[row]:.3g} claims of the unit in row {row}. Check that it "
            "has the plan's unit of age, or fit it with tighter priors."
        )
    if np.max(errors) > _ROUGH and (usual := np.sum(errors * values) / values.sum()) > _ROUGH:
        warn_accuracy(
            f"Each of these quotes may be off by {usual:.0%}: see their `error`. Quote fewer units "
            "at a time, or fewer kinds of covariates."
        )
    return values, errors
