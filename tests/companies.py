"""Companies, simulated unit by unit with no formula or code of the package's. Times are in days."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

FIRST, MONTH = np.datetime64("2021-01", "M"), 365.25 / 12


class Part(NamedTuple):
    claims: float  # of a unit, in 24 months
    shape: float
    cost: float  # the median


class Jump(NamedTuple):
    """From one month to another, for a line and a part or for all."""

    factor: float
    first: int
    last: int = 200
    line: str | None = None
    part: str | None = None

    def at(self, month, line, part):
        is_hit = self.line in (None, line) and self.part in (None, part)
        return np.where(is_hit & (self.first <= month) & (month <= self.last), self.factor, 1)


@dataclass(frozen=True)
class Traits:
    months: int = 48
    sold: float = 1500  # a month, in a usual line
    lines: int = 1
    parts: tuple = (("", Part(0.09, 1.25, 100)),)
    frailty: float | None = 1.0  # None if a part fails but once
    lag: float = 25  # the median
    cost_sigma: float = 0.8
    batch_sd: float = 0
    bad_batches: float = 0  # their share; they claim three times as often
    drift: float = 0
    redesign: float = 1  # the rate from month 30
    season: float = 0
    calendar_sd: float = 0
    rush: float = 1
    inflation: float = 0
    ageing: float = 0
    later_cover: int = 24  # from half way
    batch_jump: Jump | None = None  # by the month of sale
    rate_jump: Jump | None = None  # these two by the month of the claim
    cost_jump: Jump | None = None


ALL = Traits(
    batch_sd=0.15,
    bad_batches=0.03,
    drift=0.03,
    redesign=0.7,
    season=0.25,
    calendar_sd=0.08,
    rush=2,
    inflation=0.05,
    ageing=0.08,
    later_cover=36,
)
HEALTHY = replace(ALL, bad_batches=0)
TWO_PARTS = (("display", Part(0.06, 0.6, 30)), ("battery", Part(0.04, 2.4, 400)))
TRAITS = {
    "none": Traits(),
    "batches": Traits(batch_sd=0.2, bad_batches=0.03),
    "drift": Traits(drift=0.05),
    "redesign": Traits(redesign=0.5),
    "season": Traits(season=0.4),
    "calendar": Traits(calendar_sd=0.12),
    "rush": Traits(rush=3),
    "costs": Traits(inflation=0.06, ageing=0.12),
    "parts": Traits(parts=TWO_PARTS),
    "all": ALL,
    "twelve lines": replace(ALL, lines=12, sold=500),
}


def _dates(days):
    return FIRST.astype("datetime64[D]") + np.floor(days).astype(int)


@dataclass
class Company:
    """`ever` holds every claim that the units sold will make."""

    sales: pd.DataFrame
    ever: pd.DataFrame
    as_of: str
    bad_batches: list  # of their lines and months

    @property
    def claims(self):
        return self.ever[self.ever["Reported on"] <= self.as_of]

    @property
    def to_come(self):
        return self.ever[self.ever["Reported on"] > self.as_of]

    def until(self, month):
        """As it stood at the end of this month, counted from 0."""
        as_of = str((FIRST + month + 1).astype("M8[D]") - 1)
        ever = self.ever[self.ever["In service"] <= as_of]
        sales = self.sales[self.sales["Month"] <= as_of[:7]]
        return Company(sales, ever, as_of, [x for x in self.bad_batches if x[1] <= as_of[:7]])

    @property
    def options(self):
        """For `read`."""
        named = {"by": "Model", "part": "Part"}
        named = {option: name for option, name in named.items() if name in self.ever}
        return {
            "sales": self.sales,
            "as_of": self.as_of,
            "unit": "months",
            "cover": "Cover",
        } | named


def simulate(traits, seed):
    random, months = np.random.default_rng(seed), traits.months
    starts = ((FIRST + np.arange(months + 48)).astype("M8[D]") - FIRST.astype("M8[D]")).astype(int)
    shocks = _shocks(random, starts.size, traits.calendar_sd / min(traits.lines, 2) ** 0.5)
    phase, sales, claims, bad = random.uniform(0, 2 * np.pi), [], [], []
    jumps = traits.batch_jump, traits.rate_jump, traits.cost_jump
    batch_jump, rate_jump, cost_jump = (jump or Jump(1, 0) for jump in jumps)
    for line in range(traits.lines):
        is_alone, name = traits.lines == 1, f"M{line + 1:02}"
        size, rate, bend, price = np.exp(random.normal(0, [0.8, 0.4, 0.12, 0.35]) * (not is_alone))
        is_late = not is_alone and line >= traits.lines * 7 / 12
        month = np.arange(random.integers(months // 4, months - 5) if is_late else 0, months)
        sold = random.poisson(traits.sold * size, month.size) + 1
        cover = np.where(month < months // 2, 24, traits.later_cover)
        labels = (FIRST + month).astype(str)
        sales.append(pd.DataFrame({"Model": name, "Month": labels, "Sold": sold, "Cover": cover}))

        logs = random.normal(0, traits.batch_sd, month.size)
        logs += random.normal(0, traits.drift, month.size).cumsum()
        batch = rate * np.exp(logs) * np.where(month >= 30, traits.redesign, 1)
        batch *= np.where(is_bad := random.random(month.size) < traits.bad_batches, 3, 1)
        bad += [(None if is_alone else name, str(label)) for label in labels[is_bad]]
        own = _shocks(random, starts.size, traits.calendar_sd / 2**0.5 * (not is_alone))
        calendar = np.exp(shocks + own)
        most = calendar.max() * np.exp(traits.season) * traits.rush * max(rate_jump.factor, 1)

        lot = np.repeat(np.arange(month.size), sold)
        start = random.uniform(starts[month[lot]], starts[month[lot] + 1])
        for part, (usual, shape, cost) in traits.parts:
            shape, frailty, ends = shape * bend, traits.frailty, cover[lot] * MONTH
            factor = random.gamma(1 / frailty, frailty, lot.size) if frailty else 1
            means = most * factor * batch[lot] * usual * (cover[lot] / 24) ** shape
            means *= batch_jump.at(month[lot], name, part)
            unit = np.repeat(np.arange(lot.size), random.poisson(means))
            age = ends[unit] * random.random(unit.size) ** (1 / shape)
            day = start[unit] + age
            date = starts.searchsorted(day, "right") - 1
            height = calendar[date] * rate_jump.at(date, name, part)
            height *= np.exp(traits.season * np.cos(2 * np.pi * day / 365.25 - phase))
            height *= np.where(age > ends[unit] - MONTH, traits.rush, 1)
            kept = np.flatnonzero(most * random.random(unit.size) < height)
            if frailty is None:
                kept = kept[np.lexsort((age[kept], unit[kept]))]
                kept = kept[np.diff(unit[kept], prepend=-1) > 0]
            unit, age, day = unit[kept], age[kept], day[kept]
            amount = cost * price * random.lognormal(0, traits.cost_sigma, unit.size)
            amount *= cost_jump.at(date[kept], name, part)
            amount *= (1 + traits.inflation) ** (day / 365.25) * (1 + traits.ageing) ** (
                age / 365.25
            )
            columns = {"Serial": unit * traits.lines + line, "Model": name, "Part": part}
            columns |= {"In service": _dates(start[unit]), "Failed on": _dates(day)}
            columns["Reported on"] = _dates(day + traits.lag * random.lognormal(0, 0.8, unit.size))
            claims.append(pd.DataFrame(columns | {"Amount": amount.round(2)}))
    unused = ["Model"] * (traits.lines == 1) + ["Part"] * (len(traits.parts) == 1)
    tables = (pd.concat(x, ignore_index=True) for x in (sales, claims))
    tables = (table.drop(columns=unused, errors="ignore") for table in tables)
    return Company(*tables, str(_dates(starts[months] - 1)), bad)


def _shocks(random, size, sd, memory=0.8):
    values = random.normal(0, sd, size)
    for k in range(1, size):
        values[k] = memory * values[k - 1] + (1 - memory**2) ** 0.5 * values[k]
    return values


EXAMPLE = Traits(  # the bundled one is its seed 2, less the claims on a day of sale
    sold=600,
    lines=3,
    parts=TWO_PARTS,
    cost_sigma=0.4,
    bad_batches=0.02,
    batch_jump=Jump(3, 39, 39, "M03"),
    redesign=0.6,
    season=0.25,
    inflation=0.08,
    later_cover=30,
)
