"""Times every public call that takes a life or a family, over the families and some fleets.

    python benches/sweep.py [--only WORDS ...] [--seed N] [--most N]

Times are in units of one MEWeibull fit to the bundled claims, for each family in the life. The
slowest come first, each beside its like: the same call on the same fleet, at the median family.
"""

import argparse
import inspect
import pickle
import statistics
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tables import duration, markdown, times
from tqdm import tqdm
from workloads import bundled_claims

import fastwarranty as fw

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import repair_fleets
from fleets import AS_OF, LAG

W = fw.Weibull
FIRST_CLAIMS = [W, fw.LogNormal, fw.LogLogistic, fw.Bathtub, fw.defective(W), fw.mixture(W, W)]
REPEATS = [fw.repaired(W), fw.repaired(fw.Bathtub), fw.replaced(W), fw.replaced(fw.LogNormal)]
OTHERS = [fw.Exponential, fw.Rayleigh, fw.Pareto, fw.competing(early=fw.defective(W), wear=W)]
FAMILIES = {
    1: [*FIRST_CLAIMS, *OTHERS, *REPEATS, "auto"],
    2: [fw.MEWeibull, *map(fw.by_usage_rate, FIRST_CLAIMS + REPEATS), "auto"],
}
# Units, and the life's scale in days.
FLEETS = {
    "no claims": (300, 1e7),
    "a few claims": (400, 12_000),
    "200 claims": (4000, 5000),
    "20,000 claims": (400_000, 5000),
}
COVER = 730, 24_000


class Case:
    """A family on a fleet, with terms that suit its axes."""

    def __init__(self, family, data, axes, seed):
        self.family, self.data, self.seed, self.axes = family, data, seed, axes
        self.cover = COVER if axes == 2 else COVER[0]
        bands = [fw.Warranty(end / 3, end) for end in COVER]
        self.terms = fw.Warranty2D(*bands) if axes == 2 else bands[0]
        shorter, self.longer = (
            (k * COVER[0], k * COVER[1]) if axes == 2 else k * COVER[0] for k in (0.5, 1.5)
        )
        self.market = fw.Market(250, 75, expected_life=self.longer, standard=shorter)
        self.demand = fw.Demand(250, 1000, self.cover, 120, 2.5, 0.1, shorter)
        self.plan = fw.Plan(self.longer, after=self.cover, deductible=20, total_limit=400)
        self.points = np.multiply.outer(COVER[:axes], np.linspace(0.01, 1, 100))
        ages = np.linspace(10, 700, 100)
        self.units = fw.InForce(ages, 30 * ages if axes == 2 else None)
        self.amounts = np.random.default_rng(seed).lognormal(4.6, 0.6, 500)


def quotes(life, case):
    return fw.Pricer(life, case.longer, claim_cost=100).quote(case.plan, case.units).expected


def saved_and_loaded(life, case):
    with tempfile.TemporaryDirectory() as folder:
        life.save(Path(folder, "fit.json"))
        return fw.Posterior.load(Path(folder, "fit.json"))


OF_A_FAMILY = {
    "mle": lambda c: fw.mle(c.family, c.data),
    "backtest": lambda c: fw.backtest(c.family, c.data, [365], seed=c.seed),
    "reserve": lambda c: fw.reserve(c.family, c.data, claim_cost=100, seed=c.seed),
    "monitor": lambda c: fw.monitor(c.data, c.family, seed=c.seed),
}
OF_A_LIFE = {
    "cdf": lambda life, c: life.cdf(*c.points),
    "pdf": lambda life, c: life.pdf(*c.points),
    "claims": lambda life, c: life.claims(*c.points),
    "ppf": lambda life, c: (life.age if c.axes == 2 else life).ppf([0.001, 0.01, 0.1]),
    "rvs": lambda life, c: life.rvs(10_000, c.seed),
    "summary": lambda life, c: life.summary(),
    "save and load": saved_and_loaded,
    "check": lambda life, c: fw.check(life, c.data),
    "evaluate": lambda life, c: fw.evaluate(life, c.terms, c.market).payout_interval(),
    "optimize": lambda life, c: fw.optimize(life, c.market, "frw"),
    "compare": lambda life, c: fw.compare(life, c.market),
    "best_offer": lambda life, c: fw.best_offer(life, c.demand, at_most=c.longer),
    "payout": lambda life, c: fw.Pricer(life, c.longer).payout(c.terms),
    "quote": quotes,
    "simulate": lambda life, c: fw.simulate(life, c.terms, 250, 1000, seed=c.seed),
    "simulate, past amounts": lambda life, c: fw.simulate(
        life, c.terms, units=1000, seed=c.seed, claim_cost=c.amounts
    ),
    "simulate, a book": lambda life, c: fw.simulate(
        life, c.plan, units=c.units, seed=c.seed, claim_cost=c.amounts, period=30
    ),
    "forecast": lambda life, c: fw.forecast(life, c.data, period=30, price=250, seed=c.seed),
}


class Timing(NamedTuple):
    call: str
    family: str
    fleet: str
    seconds: float  # for each family in the life


def timed(function, *arguments):
    """The CPU time, and the result: None if the call refuses this input."""
    start = time.process_time()
    try:
        result = function(*arguments)
    except fw.InputError:
        result = None
    return time.process_time() - start, result


def fleet_of(name, axes, seed):
    size, scale = FLEETS[name]
    cover = COVER if axes == 2 else (COVER[0], None)
    fleet = repair_fleets.simulate(repair_fleets.repaired(scale), size, seed, cover, LAG)
    if fleet.unit.size:
        cover = COVER if axes == 2 else COVER[0]
        return fw.read(fleet.claims(), sales=fleet.sales(), cover=cover, as_of=AS_OF)
    random = np.random.default_rng(seed)
    ages = random.uniform(1, COVER[0], size)
    if axes == 1:
        return fw.LifeData(ages, False).within(COVER[0])
    return fw.UsageData(ages, ages * random.lognormal(3.5, 0.5, size), False).within(*COVER)


def timings(family, fleet, axes, seed, only):
    name = family.__name__ if inspect.isclass(family) else family
    place = f"{fleet}, {('one axis', 'two axes')[axes - 1]}"
    calls = ["fit", *OF_A_FAMILY, *OF_A_LIFE]
    calls = [x for x in calls if all(word in f"{x} {name} {place}" for word in only)]
    if not calls:
        return
    case = Case(family, fleet_of(fleet, axes, seed), axes, seed)
    fitting, life = timed(lambda: fw.fit(family, case.data, seed=seed))
    saved = pickle.dumps(life)  # a copy has none of its tables
    for call in calls if life else ():
        if call in OF_A_FAMILY:
            seconds, _ = timed(OF_A_FAMILY[call], case)
        elif call in OF_A_LIFE:
            seconds, _ = timed(OF_A_LIFE[call], pickle.loads(saved), case)
        yield Timing(call, name, place, (fitting if call == "fit" else seconds) / len(life.weights))


def slowest(found, unit, most):
    likes = {}
    for each in found:
        likes.setdefault((each.call, each.fleet), []).append(each.seconds)
    usual = {key: statistics.median(seconds) for key, seconds in likes.items()}
    rows = [
        [*x[:3], f"{x.seconds / unit:.1f}", times(x.seconds / usual[x.call, x.fleet])]
        for x in sorted(found, key=lambda x: -x.seconds)[:most]
    ]
    title = f"The slowest of {len(found):,} calls; the unit is {duration(unit)}"
    return markdown(title, ["call", "family", "fleet", "units", "over its like"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", nargs="+", default=[], help="words of the call, family and fleet")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--most", type=int, default=40, help="rows to list")
    options = parser.parse_args()
    warnings.simplefilter("ignore", fw.FastwarrantyWarning)
    unit = min(timed(fw.fit, fw.MEWeibull, bundled_claims())[0] for _ in range(5))
    cases = [(x, fleet, axes) for axes in (1, 2) for fleet in FLEETS for x in FAMILIES[axes]]
    found = [
        timing
        for case in tqdm(cases, disable=None)
        for timing in timings(*case, options.seed, options.only)
    ]
    print(*slowest(found, unit, options.most), sep="\n")


if __name__ == "__main__":
    main()
