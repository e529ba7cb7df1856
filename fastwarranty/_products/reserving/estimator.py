"""One way of setting a reserve, which can be applied to the file as it stood on any day."""

import datetime
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from ..._data import Experience
from ..._data.as_of import as_of
from ..._data.register import Register
from ..._data.timeline import MOST_DAYS
from ..._inference.fit import CHAINS, Families, fit_experience
from ..._inference.portfolio_fit import Asked
from ..._projection.fleet import Fleet
from ..._support.arguments import Floats, shown
from ..._support.errors import InputError
from ..._terms import Cover, cover_of
from ...priors import Prior
from .provision import Basis, Provision


@dataclass(frozen=True)
class Estimator:
    family: Families
    basis: Basis
    claim_cost: Any = None
    inflation: float | None = None
    prior: Mapping[str, Prior] | None = None
    fixed: Mapping[str, float] | None = None
    draws: int = 4096
    seed: int = 0
    effects: Asked = "auto"
    executor: Executor | None = None

    def estimate(
        self, known: Experience, starts: Floats | None = None, window: float | None = None
    ) -> Provision:
        if self.claim_cost is None and not known.costs:
            raise InputError(
                "No claim has a known cost. Give claim_cost= (--claim-cost), or name a column of "
                "amounts with cost= (--cost)."
            )
        basis = self.basis
        wishes = self.prior, self.fixed, self.draws, CHAINS, self.seed, basis.threads
        rest = basis.cover.until, self.effects, self.executor
        life = fit_experience(self.family, known, *wishes, *rest)
        return self.under(Fleet(life, known, counts_stock=False), starts, window)

    def under(
        self, fleet: Fleet, starts: Floats | None = None, window: float | None = None
    ) -> Provision:
        pricing = fleet.pricing(self.claim_cost, None, self.inflation)
        assert pricing
        return Provision(fleet, pricing, self.basis, starts, window)

    def attempt(
        self, data: Experience, day: float, window: float | None = None
    ) -> tuple[Provision | None, str]:
        """From what the file showed on that day; or else why it could not. Before the first sale
        there is neither."""
        try:
            if not (then := as_of(data, day)):
                return None, ""
            return self.estimate(then, window=window), ""
        except InputError as refusal:
            cause, held = str(refusal).partition(". ")[0].rstrip("."), claims_held(data, day)
            return None, held + f", and {cause[0].lower()}{cause[1:]}" * ("no claims" not in held)


def claims_held(data: Experience, day: float) -> str:
    assert data.register
    claims = int(data.register.on(day).claims().lines.count.sum())
    return f"it held {claims:,} claim{'s' * (claims != 1)}" if claims else "it held no claims"


def register_of(data: Experience, purpose: str, otherwise: str = "") -> Register:
    if data.register is None:
        raise InputError(
            f"{purpose} needs the dates of sales and claims. Read a dated table with as_of= "
            f"(--as-of), and with no entry or seen_until. {otherwise}".rstrip()
        )
    return data.register


def ending_cover(warranty: object, data: Experience, days: float) -> Cover:
    cover = cover_of(warranty, data.axes, data.limits)
    if not 0 < cover.until * days <= MOST_DAYS:
        raise InputError(
            f"The warranty ends at an age of {cover.until:g}. Give one with a real age limit "
            "(--free, --until), or read the data with their cover= (--cover)."
        )
    return cover


def day_of(name: str, date: object) -> float:
    try:
        return float(datetime.date.fromisoformat(str(date).strip()[:10]).toordinal())
    except ValueError:
        raise InputError(f"{name} is {shown(date)}. Give a date such as 2023-12-31.") from None
