"""A warranty reserve and its movement, as `reserve` gives them."""

import datetime
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._inference.posterior import Posterior
from ..._support.arguments import Floats
from ..._support.data_frames import Frame, frame_of
from ..._support.notebook import html_table
from ..._support.signatures import quantiles
from ..simulate import check_tail
from ..splits import Deferred

_LINES = (
    *("opening", "issued", "preexisting", "unwinding", "paid", "closing", "accrued", "revision"),
    *("payable", "ibnr", "goodwill", "future_goodwill", "recoveries", "per_unit"),
    *("units", "unsold", "claims", "claim_cost"),
)


@dataclass(frozen=True, eq=False)
class RollForward:
    """A reserve from the end of `since` to that of `as_of`, in two views:

        closing = opening + issued + preexisting + unwinding - paid    (ASC 460 and IAS 37)
        closing = opening + accrued + revision - paid                  (management's)

    `issued` is the cost of the `units` sold in between as it is now estimated, and `accrued` as the
    opening estimate had it. `revision_by_cause` adds up to `revision`. `paid` goes by the date of
    payment if that was read, and else of report. It includes the `goodwill` that was paid outside
    the cover, and is before the `recoveries` from suppliers. If the file supported no estimate on
    the opening date, and none was booked, the opening `is_hindsight`: that of the closing fit.

    The closing holds what is reported and `payable`, and so many `claims` not yet on file, at a
    mean `claim_cost`, under the closing fit, `life`. `ibnr` is for those that have happened. It
    leaves out the `unsold` units, and the `future_goodwill` unless that was asked for. `by_sale`
    and `by_payment` part it by period, and the `cross_checks` are other estimates of it,
    undiscounted. `per_unit` is the cost of the next unit sold: the rate at which to accrue.

    `by_group` and `by_part` hold each line's and part's own roll-forward, and add up to this one.
    """

    since: datetime.date
    as_of: datetime.date
    opening: float
    accrued: float
    paid: float
    revision: float
    closing: float
    by_sale: dict[str, float]
    by_payment: dict[str, float]
    units: float
    unsold: float
    claims: float
    claim_cost: float
    life: Posterior
    seed: int
    _payouts: Floats = field(repr=False)
    is_hindsight: bool
    issued: float
    preexisting: float
    unwinding: float
    payable: float
    ibnr: float
    goodwill: float
    future_goodwill: float
    recoveries: float
    per_unit: float
    revision_by_cause: dict[str, float]
    cross_checks: dict[str, float]
    _is_booked: bool = field(repr=False)
    _is_by_payment: bool = field(repr=False)
    by_group: dict[str, "RollForward"] = field(default_factory=dict, repr=False)
    by_part: dict[str, "RollForward"] = field(default_factory=dict, repr=False)
    _findings: Deferred[float] = field(default_factory=lambda: Deferred({}), repr=False)
    _differences: Deferred[str] = field(default_factory=lambda: Deferred({}), repr=False)

    @property
    def findings(self) -> dict[str, float]:
        """What the effects and the costs show, in words, and what each adds to the closing."""
        return self._findings.get()

    @property
    def differences(self) -> dict[str, str]:
        """For each of the company's cross-checks that lies outside the closing's 90% interval, what
        accounts for that, in words."""
        return self._differences.get()

    @quantiles
    def quantile(self, q: ArrayLike) -> Any:
        """The closing reserve that suffices with probability q."""
        return np.quantile(self._payouts, check_tail(q, self._payouts.size))

    def to_frame(self) -> Frame:
        """A pandas frame of the lines. Its first row is the whole, and the others are each
        `group`'s and each `part`'s."""
        whole, groups = (None, None, self), [(name, None, x) for name, x in self.by_group.items()]
        parts = [(None, name, x) for name, x in self.by_part.items()]
        rows = [[g, p, *(getattr(x, n) for n in _LINES)] for g, p, x in (whole, *groups, *parts)]
        return frame_of(rows, ["group", "part", *_LINES])

    def _repr_html_(self) -> str:
        lines = {"opening" + opening_basis(self): self.opening}
        names = ("issued", "preexisting", "unwinding", "paid", "closing")
        shown = ("accrued", "revision", "payable", "ibnr", "goodwill", "recoveries", "per_unit")
        title = f"The reserve from {self.since} to {self.as_of}, paid {paid_basis(self)}"
        tables = {
            title: lines | {name: getattr(self, name) for name in names},
            "Beside it": {name: getattr(self, name) for name in shown},
            "The revision, by cause": self.revision_by_cause,
            "Cross-checks": self.cross_checks,
            "By period of sale": self.by_sale,
            "By period of payment": self.by_payment,
            "By line": {name: own.closing for name, own in self.by_group.items()},
            "By part": {name: own.closing for name, own in self.by_part.items()},
            "What was found, and what it adds": self.findings,
        }
        return "".join(html_table(title, rows.items()) for title, rows in tables.items() if rows)


def opening_basis(result: RollForward) -> str:
    return ", as booked" if result._is_booked else ", in hindsight" * result.is_hindsight


def paid_basis(result: RollForward) -> str:
    return f"by date of {'payment' if result._is_by_payment else 'report'}"
