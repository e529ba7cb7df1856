"""Fleets with repeat claims, simulated unit by unit with no formula or code of the package's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from fleets import DAYS, dates, evenly

RATE = np.log(35), 0.5, 0.7  # rate_mu in miles a day, rate_sigma and power


def repaired(scale=1500, shape=1.3, frailty=1.0):
    def ages(random, size, until):
        factor = random.gamma(1 / frailty, frailty, size) if frailty else 1
        unit = np.repeat(np.arange(size), random.poisson(factor * (until / scale) ** shape, size))
        return unit, until[unit] * random.random(unit.size) ** (1 / shape)

    return ages


def replaced(scale=1100, shape=1.6):
    def ages(random, size, until):
        unit, age, found = np.arange(size), np.zeros(size), []
        while unit.size:
            age = age + scale * random.weibull(shape, unit.size)
            unit, age = unit[age < until[unit]], age[age < until[unit]]
            found.append((unit, age))
        return map(np.concatenate, zip(*found, strict=True))

    return ages


def claims_of(process, random, size, age, usage=None, rate=RATE):
    """Each claim's unit, age and usage, within these limits; and each unit's rate of use."""
    rates = random.lognormal(*rate[:2], size) if usage else np.ones(size)
    pace = (rates / np.exp(rate[0])) ** rate[2] if usage else rates
    unit, own = process(random, size, np.minimum(age, (usage or np.inf) / rates) * pace)
    order = np.lexsort((own, unit))
    unit, ages = unit[order], own[order] / pace[unit[order]]
    return unit, ages, ages * rates[unit], rates


def events(process, size, seed, longest=1000, usage=None):
    """The arguments of RepairData, for units watched to random ages."""
    random = np.random.default_rng(seed)
    ends = random.uniform(0.2, 1, size) * longest
    unit, age, used, rates = claims_of(process, random, size, ends, usage and np.inf)
    columns = [np.append(unit, np.arange(size)), np.append(age, ends)]
    columns.append(np.arange(unit.size + size) < unit.size)
    return (*columns, np.append(used, ends * rates)) if usage else tuple(columns)


@dataclass
class Fleet:
    """Every claim that the units will ever make under the cover. Times are days from the first."""

    built: np.ndarray
    sold: np.ndarray
    unit: np.ndarray
    failed: np.ndarray
    reported: np.ndarray
    usage: np.ndarray | None
    cost: np.ndarray
    has_lag: bool
    has_delay: bool

    def to_come(self, day=DAYS):
        """The claims on units sold by the end of this day that are not on file by then."""
        return (self.reported >= day + 1) & (self.sold[self.unit] < day + 1)

    def claims(self, day=DAYS):
        columns = {"Serial": np.char.add("U", self.unit.astype(str))}
        columns |= {"Built on": dates(self.built[self.unit])} if self.has_delay else {}
        columns |= {"In service": dates(self.sold[self.unit]), "Failed on": dates(self.failed)}
        columns |= {"Reported on": dates(np.minimum(self.reported, 1e4))} if self.has_lag else {}
        columns |= {} if self.usage is None else {"Miles": np.ceil(self.usage)}
        return pd.DataFrame(columns | {"Cost": self.cost})[self.reported < day + 1]

    def sales(self, day=DAYS):
        counts = dates(self.built[self.built < day + 1]).dt.to_period("M").value_counts()
        name = "Built" if self.has_delay else "Sold"
        return pd.DataFrame({"Month": counts.index.astype(str), name: counts.to_numpy()})


def simulate(process, size, seed, cover=(730, None), lag=None, delay=None, spread=0.6):
    """Costs are lognormal, with a median of 100 and this `spread`."""
    random = np.random.default_rng(seed)
    built = evenly(random, size)
    sold = built + (delay(random, size) if delay else 0)
    unit, age, usage, _ = claims_of(process, random, size, *cover)
    failed = sold[unit] + age
    reported = failed + (lag(random, unit.size) if lag else 0)
    cost = np.round(random.lognormal(np.log(100), spread, unit.size), 2)
    usage = usage if cover[1] else None
    return Fleet(built, sold, unit, failed, reported, usage, cost, bool(lag), bool(delay))
