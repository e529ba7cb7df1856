"""Each unit's own expected claims, cost and squared cost: the engine, with a vintage for each."""

import math
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from .._kernels import expected_claims
from .._models.mean_counts import frailties
from .._models.process import Role
from .._support.arguments import Floats
from .._support.errors import InputError
from .._terms import Cover
from .cash_flows import Money
from .claim_totals import claims_met, claims_paid, is_counted
from .expectation import rules
from .exposure import Exposure
from .lots import Lot
from .rate_nodes import ALL_AHEAD

Moment = Literal["claims", "cost", "square"]
_MOST_RENEWALS = 2**16


class Engine(NamedTuple):
    """Results are by draw, row and period. Costs count a claim's mean as 1, and are discounted."""

    money: Money
    nodes: int
    most_claims: int
    cuts: Floats | None = None  # the ages between which the life is smooth enough for the nodes
    grades: int = 0  # for a cover that may be all but over as soon as it opens

    def is_exact(self, lot: Lot, what: Moment, is_dated: bool = False) -> bool:
        cover, process = lot.cover, lot.draws.process
        if cover.renews and (is_dated or what == "square"):
            return False
        if what == "square" and process.repeats:
            is_alike = cover.is_level and not self.money.interest
            return not process.renews and (is_alike or not cover.is_limited)
        return is_counted(cover.in_full() if what == "claims" else cover, process)

    def moment(self, lot: Lot, what: Moment, edges: Floats = ALL_AHEAD) -> Floats:
        cover, (amounts, *_), most = lot.cover, self.money, self.most_claims
        if what == "claims":
            plain = self._replace(money=Money())
            return plain.moment(lot.under(cover.in_full()), "cost", edges)
        if cover.renews:
            return self._renewed(lot)
        power = 1 + (what == "square")
        totals = claims_paid(cover, amounts, most, power) if cover.is_limited else None
        found = self.flows(lot, edges, totals, power)
        if power == 2 and totals is None and lot.draws.process.repairs:
            # Each pair of claims adds its product, and one claim makes the next likelier.
            frailty = frailties(lot.draws)[:, None, None]
            speed = 1 + frailty * np.reshape(lot.exposure.claims, (-1, 1))
            found += self.flows(lot) ** 2 * (speed + frailty).clip(0) / np.maximum(speed, 1)
        return found

    def flows(
        self, lot: Lot, edges: Floats = ALL_AHEAD, totals: Floats | None = None, power: int = 1
    ) -> Floats:
        table = lot.exposure.tabled(np.arange(lot.size))
        given = lot.covers, edges, self.money, lot.factors
        kernel = expected_claims.Expectation(lot.draws, table, *given)
        flows = partial(kernel.by_draw, cuts=self.cuts, grades=self.grades)
        return flows(lot.size, *rules(self.nodes), totals, power)[:, 1, :, :-1]

    def _renewed(self, lot: Lot) -> Floats:
        """A geometric series: the present item's failure brings a new one, and so does each's."""
        cover, found = lot.cover, []
        for own in (_items(lot, is_new=False), _items(lot, is_new=True)):
            found += [self.flows(own), self.flows(own.under(own.cover.in_full()))]
        paid, fails, new_paid, new_fails = found
        chance = new_fails.max() if not self.money.interest else renewal_chance(lot)
        most = most_renewals(chance, cover)
        if not cover.is_limited:
            return paid + fails * new_paid / (1 - new_fails)
        counts = claims_met(cover, most)
        if cover.has_total_limit:
            counts = claims_paid(cover, self.money.amounts, most)
        gains, later = np.diff(counts, axis=1).T[:, :, None], np.zeros(paid.shape)
        for gain in gains[:0:-1]:
            later = gain + new_fails * later
        return paid * gains[:1].sum(axis=0) + fails * new_paid * later


def _items(lot: Lot, is_new: bool) -> Lot:
    """The units' present items, or their replacements, each up to its own failure."""
    units, process = lot.exposure, lot.draws.process.without(Role.RENEWAL)
    known = np.zeros(lot.size) if is_new else np.subtract(units.known, units.last)
    items = Exposure(
        np.ones(lot.size), known - (0 if is_new else lot.starts), known, rate=units.rate
    )
    once = lot.cover.unlimited()._replace(renews=False)
    return lot._replace(draws=lot.draws.under(process), exposure=items).under(once)


def renewal_chance(lot: Lot) -> float:
    """That a replacement fails inside its cover: the highest, of any draw and row."""
    items = _items(lot, is_new=True)
    return float(Engine(Money(), 2, 0).flows(items.under(items.cover.in_full())).max())


def most_renewals(chance: float, cover: Cover) -> int:
    """A count that is passed with no chance worth having, given that of each."""
    most = min(30 / -math.log(min(max(chance, 1e-3), 1 - 1e-15)), np.max(cover.max_claims))
    if most > _MOST_RENEWALS:
        raise InputError(
            "Some units, at their rate of use or under some of the life's draws, hardly ever "
            "outlive this cover, so if it renews it never ends. Give it max_claims, a limit of "
            "usage or a shorter term."
        )
    return math.ceil(most)
