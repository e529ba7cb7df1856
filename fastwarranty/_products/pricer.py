"""Quotes without refitting."""

import math
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from .._kernels.table import Table
from .._models import AXES, Life, check_life, view
from .._models.mean_counts import RENEWAL_PROMISE
from .._projection.claims_table import Payouts, finite_limits, tabulate
from .._projection.extrapolation import warn_of_extrapolation
from .._support.arguments import Floats, flatten, number, require, shown
from .._support.errors import InputError
from .._support.signatures import Many
from .._terms import Warranty, Warranty2D, single_terms, split_warranty


@dataclass(frozen=True, init=False, eq=False)
class Pricer:
    """Quotes any warranty within `up_to`, at a cost that does not depend on the draws.

    `up_to` is the longest term on each axis: a number, an (age, usage) pair, or a warranty. By
    default it is the median life. A Pricer is immutable, so threads and forks can share it, and it
    pickles. `error` estimates the largest error in any quote. A small quote is also within 1e-6 of
    itself (2e-5 on two axes); the first that needs it makes a finer table.
    """

    up_to: float | tuple[float, float]
    error: float

    def __init__(
        self, life: Life, up_to: float | Many | Warranty | Warranty2D | None = None
    ) -> None:
        limits = _limits(check_life(life), up_to)
        for axis, limit in enumerate(limits):
            warn_of_extrapolation(life, axis, {"the warranty's end": limit})
        table = tabulate(life, finite_limits(life, limits))
        top = table.payout(*np.repeat(table.extent, 2))
        view(life).warn_of_unsteady_mean(limits[0], limits[-1])
        vars(self).update(
            up_to=limits if len(limits) == 2 else limits[0],
            error=table.error + RENEWAL_PROMISE * view(life).process.renews * max(top, 1),
            _limits=limits,
            _table=table,
            _payouts=Payouts(life, table),
        )

    @overload
    def payout(self, warranty: Warranty | Warranty2D) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def payout(self, warranty: Warranty[float | Floats] | Warranty2D[float | Floats]) -> Floats: ...
    def payout(self, warranty: Warranty[Any] | Warranty2D[Any]) -> Any:
        """The expected refund as a share of the price, over all of a unit's claims. The terms may
        be arrays, which broadcast."""
        own = self.__dict__
        table: Table = own["_table"]
        limits = own["_limits"]
        parts = split_warranty(warranty, len(limits))
        age, usage = parts if len(parts) == 2 else (parts[0], _NO_USAGE)
        terms = age.free, age.until, usage.free, usage.until
        if type(terms[0]) is type(terms[1]) is type(terms[2]) is type(terms[3]) is float and (
            terms[1] <= limits[0] and parts[-1].until <= limits[-1]
        ):
            share = table.payout(*terms)
            return share if share >= own["_payouts"].least else own["_payouts"].one(*terms)
        for name, part, limit in zip(AXES, parts, limits, strict=False):
            until = np.asarray(part.until)
            remedy = f"This Pricer quotes up to {limit:g}. Prepare one with a larger up_to."
            require(until <= limit, f"The {name} limit", until, remedy)
        names = ("free", "until", "usage_free", "usage_until")
        shape, columns = flatten(**{n: np.asarray(t) for n, t in zip(names, terms, strict=True)})
        return own["_payouts"].many(columns).reshape(shape)


_NO_USAGE = Warranty(1)


def refund_share(life: Life, warranty: Warranty | Warranty2D) -> float:
    """One quote, with no Pricer to keep."""
    ends = [until for _, until in single_terms(warranty, view(life).axes)]
    return Pricer(life, ends).payout(warranty) if min(ends) > 0 else 0.0


def _limits(life: Life, up_to: Any) -> tuple[float, ...]:
    if up_to is None:
        up_to = [view(life).margin(axis).ppf(0.5) for axis in range(view(life).axes)]
    elif isinstance(up_to, Warranty | Warranty2D):
        up_to = [until for _, until in single_terms(up_to, view(life).axes)]
    limits = list(up_to) if isinstance(up_to, tuple | list) or np.ndim(up_to) == 1 else [up_to]
    if len(limits) != view(life).axes:
        wanted = "a number" if view(life).axes == 1 else "an (age, usage) pair"
        raise InputError(f"up_to is {shown(up_to)}. This life needs {wanted}.")
    return tuple(
        math.inf if isinstance(t, float) and t == math.inf else number("up_to", t, above=1e-290)
        for t in limits
    )
