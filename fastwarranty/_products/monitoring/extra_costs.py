"""What an excess has cost, and what it is still to cost."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._effects.claim_cells import CohortTable
from ..._models import Life, view
from ..._projection.book import Expected, Job
from ..._projection.cash_flows import Outlook
from ..._projection.fleet import Fleet
from ..._support.arguments import Floats
from ..._terms import cover_of
from .attribution import Signal
from .watch_lists import BATCH, COST, PeriodTotals

_DRAWS, _LIFE_DRAWS, _STEPS = 32, 4, 12
_OPEN_ENDED = 12  # months ahead, or periods that have no dates, where cover has no end
_LATE = 2  # periods: the latest may hold too little to show that an excess goes on


class ExtraCosts:
    """From one forecast of the units sold, which is made only if it is needed. Costs are in claims
    where there is no `claim_cost` and the data have no amounts."""

    def __init__(self, fleet: Fleet, table: CohortTable, claim_cost: Any, threads: int) -> None:
        assert fleet.portfolio
        assert fleet.data
        effects = replace(fleet.portfolio.effects, size=_DRAWS)
        lives = {part: _with_few_draws(life) for part, life in fleet.portfolio.lives.items()}
        fleet.portfolio = replace(fleet.portfolio, lives=lives, effects=effects)
        self.has_money = bool(claim_cost is not None or fleet.data.costs)
        self.has_end = fleet.data.limits[0] < math.inf
        self._fleet, self._table, self._threads = fleet, table, threads
        self._claim_cost = claim_cost if self.has_money else 1
        self._lines = effects.lines
        self._memory = effects.terms["calendar"].prior.memory
        self._horizon = fleet.data.limits[0] if self.has_end else _OPEN_ENDED * table.grid.month
        self._edges = np.linspace(0, self._horizon, _STEPS + 1)
        if claim_cost is not None:  # a bad one is refused, with or without alerts
            fleet.pricing(claim_cost, None, None)

    @property
    def outlook(self) -> str:
        unit = "months" if self._table.grid.months else "periods"
        return "over the rest of the cover" if self.has_end else f"in the next {_OPEN_ENDED} {unit}"

    @cached_property
    def _pricing(self) -> Any:
        return self._fleet.pricing(self._claim_cost, None, None)

    @cached_property
    def _to_come(self) -> Expected:
        table, data = self._table, self._fleet.served.data
        until = data.limits[0] if self.has_end else table.longest + self._horizon
        starts = table.grid.start(np.arange(table.periods - 1, 0, -1) + table.first)
        cover = cover_of(None, data.axes, (until, data.limits[1]))
        outlook = Outlook(cover, self._edges, 1e-7 * table.grid.step - starts)
        job = Job(outlook, np.ones(_STEPS + 1), self._threads)
        return self._fleet.book(self._pricing, job, self.has_end).cells

    @cached_property
    def _claim_costs(self) -> Floats:
        """By line and part."""
        costs, lines = self._pricing, self._lines
        parts = range(len(self._fleet.served.data.parts) or 1)
        return np.array([[costs.level(line, part).mean() for part in parts] for line in lines])

    def of(self, kind: str, signal: Signal, sums: PeriodTotals) -> tuple[float, float]:
        """So far, and to come."""
        scope = signal.scope
        observed, usual, fitted = (x[scope][..., signal.span] for x in sums)
        seen, expected = signal.totals(signal.span)
        is_going_on = signal.last >= np.flatnonzero(signal.expected)[-_LATE:][0]
        if kind == COST:
            later = self._to_come.shares[scope].sum() if is_going_on else 0
            return seen - expected, (seen - expected) / fitted.sum() * later
        # The excess is shared among lines and parts as theirs are.
        rates = signal.expected[signal.span] / np.maximum(usual.sum(axis=(0, 1)), 1e-300)
        excess = np.maximum(observed - usual * rates, 0)
        excess *= (seen - expected) / excess.sum()
        so_far = float((excess.sum(axis=2) * self._claim_costs[scope]).sum())
        if kind == BATCH:
            # Their claims to come stand to those on file as the fit's do. Each part is taken to be
            # as bad as the whole, since a dear one that wears out may have shown nothing yet.
            excess = usual * rates * (seen / expected - 1)
            later = self._to_come.worth[scope][..., ::-1][..., signal.span]
            return so_far, float((later * excess / np.maximum(fitted, 1e-9)).sum())
        if not is_going_on:
            return so_far, 0
        # It fades as the fit's calendar effects do. The last step is for claims not yet reported.
        ahead = np.append(self._edges[1:] - self._edges[1] / 2, 0) / self._table.grid.step
        powers, money = self._memory**ahead, self._to_come.money[scope].sum(axis=(0, 1))
        with_it, without = ((x / fitted.sum()) ** powers for x in (seen, expected))
        return so_far, float(money @ (with_it - without))


def _with_few_draws(life: Life) -> Life:
    """An extra cost is far less sure than these make it."""
    it = view(life)
    return Life(it.name, it.thinned(_LIFE_DRAWS), kink=it.kink, observed=it.observed)
