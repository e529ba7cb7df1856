"""A forecast under a plan whose limits cannot be met from the counts of claims alone.

The simulator settles the same claims with the limits and without. The engine has the second
exactly, so only what the limits change is left to chance, and its seed is fixed.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._models import Life, view
from .._models.process import ClaimProcess
from .._support.seeds import generator
from .cash_flows import CashFlows, Outlook
from .claim_totals import is_counted
from .exposure import Exposure
from .lots import Lot
from .monte_carlo import Walk, simulated

_CLAIMS, _FEWEST_RUNS, _MOST_CELLS = 10**7, 256, 2**23


def is_projected(outlook: Outlook, process: ClaimProcess) -> bool:
    cover = outlook.cover
    return not cover.renews and is_counted(cover, process, outlook.money.inflation)


class UncountedLimits:
    def __init__(
        self, life: Life, exposures: Sequence[Exposure], outlook: Outlook, threads: int
    ) -> None:
        self.outlook, self.threads, self.claims = outlook, threads, 0.0
        self.control = outlook.cover.unlimited()._replace(renews=False)
        covers = outlook.cover, self.control
        self.lots = [Lot(view(life).sampled, each, covers) for each in exposures if each.size]

    def expected(self, control: CashFlows) -> tuple[CashFlows, float]:
        """And the payments' relative standard error. Vintages share them as the control's."""
        self.claims = float(control.claims.sum())
        if not self.claims:
            return control, 0.0
        # Few units are taken many times over, as a run has a cost of its own.
        copies = math.ceil(1000 / max(self.claims, 1e-6))
        lots = [
            x._replace(exposure=x.exposure._replace(units=copies * x.exposure.units))
            for x in self.lots
        ]
        work = copies * self.claims + sum(x.size * x.exposure.bands.size for x in lots)
        runs = min(_CLAIMS / work, _MOST_CELLS / (self.outlook.periods + 1))
        flows = self._runs(lots, copies, max(int(runs), _FEWEST_RUNS), generator(0, 7))
        found = []
        for exact, (own, plain) in zip(control, flows.transpose(2, 1, 0, 3), strict=True):
            vintages = exact.sum(axis=1, keepdims=True) / (exact.sum() or 1)
            shares = np.divide(exact, exact.sum(axis=0), vintages + 0 * exact, where=exact.any(0))
            found.append(shares * own.sum(axis=0) * exact.sum() / (plain.sum() or 1))
        own, plain = (x / (x.mean() or 1) for x in flows[:, :, 1].sum(axis=2).T)
        return CashFlows(*found), float(np.std(own - plain) / math.sqrt(len(flows)))

    def futures(self, runs: int, random: np.random.Generator) -> CashFlows:
        if not self.lots:
            return CashFlows(*np.zeros((2, runs, self.outlook.periods + 1)))
        flows = self._runs([lot.under(lot.cover) for lot in self.lots], 1, runs, random)
        return CashFlows(flows[:, 0, 0], flows[:, 0, 1])

    def _runs(
        self, lots: list[Lot], copies: int, runs: int, random: np.random.Generator
    ) -> np.ndarray:
        walk = Walk(lots, self.outlook, copies * self.claims)
        return np.concatenate([x.flows for x in simulated(walk, runs, random, self.threads)])
