"""Fleets simulated unit by unit, with no formula or code of the package's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

FIRST, AS_OF = np.datetime64("2022-01-01"), np.datetime64("2024-12-31")
DAYS = int((AS_OF - FIRST).astype(int))
LIFE, COVER = (5200, 1.3, 190_000, 1.3, 0.3), (730, 24_000)


def lifetimes(random, size, life=LIFE):
    """Age and usage by Lee's (1979) construction: a uniform splits a mixture of two gammas."""
    split, total = random.random(size), random.gamma(1 + (random.random(size) < life[4]))
    age, usage = split ** life[4] * total, (1 - split) ** life[4] * total
    return life[0] * age ** (1 / life[1]), life[2] * usage ** (1 / life[3])


def lognormal(median, sigma):
    return lambda random, size: random.lognormal(np.log(median), sigma, size)


def weekly_or_at_once(random, size):
    """A lumpy wait: none, or whole weeks, or now and then a quarter."""
    return np.select(
        [(u := random.random(size)) < 0.3, u < 0.9], [0, 7 * random.integers(1, 7, size)], 91
    )


def evenly(random, size):
    return random.uniform(0, DAYS + 1, size)


def seasonally(random, size):
    """Growing, and five times as many in summer as in winter."""
    day = np.arange(DAYS + 1)
    weight = (1.5 - np.cos(2 * np.pi * day / 365.25)) * (1 + day / DAYS)
    return random.choice(day, size, p=weight / weight.sum()) + random.random(size)


LAG, DELAY = lognormal(35, 0.8), lognormal(70, 0.7)


def dates(days):
    return pd.Series(FIRST + np.floor(days).astype("timedelta64[D]"))


@dataclass
class Fleet:
    """Every unit's whole story. Times are days from FIRST."""

    built: np.ndarray
    sold: np.ndarray
    age: np.ndarray
    usage: np.ndarray
    reported: np.ndarray
    covered: np.ndarray
    has_lag: bool
    has_delay: bool

    @property
    def in_file(self):
        return self.covered & (self.reported < DAYS + 1)

    @property
    def to_come(self):
        return np.sum(self.covered & ~self.in_file)

    @property
    def unreported(self):
        return np.sum(self.covered & ~self.in_file & (self.sold + self.age < DAYS + 1))

    def units(self):
        """A row for each unit, as far as the maker knows."""
        claimed = self.in_file
        columns = {"Serial": [f"U{i:06}" for i in range(self.age.size)]}
        columns |= {"Built on": dates(self.built)} if self.has_delay else {}
        columns["In service"] = dates(self.sold).where(self.sold < DAYS + 1)
        columns["Failed on"] = dates(self.sold + np.minimum(self.age, 1e4)).where(claimed)
        if self.has_lag:
            columns["Reported on"] = dates(np.minimum(self.reported, 1e4)).where(claimed)
        return pd.DataFrame(columns | {"Miles": np.where(claimed, np.ceil(self.usage), np.nan)})

    def claims(self):
        return self.units()[self.in_file]

    def sales(self, period="M"):
        counts = dates(self.built).dt.to_period(period).value_counts().sort_index()
        name = "Built" if self.has_delay else "Sold"
        return pd.DataFrame({"Period": counts.index.astype(str), name: counts.to_numpy()})


def simulate(size, seed, lag=None, delay=None, starts=evenly, life=LIFE, cover=COVER):
    random = np.random.default_rng(seed)
    built, (age, usage) = starts(random, size), lifetimes(random, size, life)
    sold = built + (delay(random, size) if delay else 0)
    reported = sold + age + (lag(random, size) if lag else 0)
    covered = (age <= cover[0]) & (usage <= cover[1])
    return Fleet(built, sold, age, usage, reported, covered, bool(lag), bool(delay))
