"""Repeat claims: quotes, the renewal function, simulation and the roll-forward."""

import inspect
import sys
import warnings
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from tables import LARGER, OURS

import fastwarranty as fw

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import repair_fleets
from fleets import AS_OF, LAG

REPAIRED, REPLACED = fw.repaired(fw.Weibull), fw.replaced(fw.Weibull)
FAMILIES = {"first claims": fw.Weibull, "repaired": REPAIRED, "replaced": REPLACED}
CENTRE = {"frailty": 1, "rate_mu": 7, "rate_sigma": 0.5, "power": 0.7}
QUOTES, UNITS, RUNS, PEER_RUNS = 100_000, 10_000, 2000, 100
AGES, TOLERANCE = np.arange(1, 17) * 60 / 16, 1e-6
FREE, UNTIL, MILES = 12, 36, 36_000


@cache
def draws(family, shape=1.6, scale=30):
    """As from a hundred claims or so."""
    random = np.random.default_rng(1)
    return {
        name: (CENTRE | {"shape": shape, "scale": scale})[name]
        * random.lognormal(0, 0.01 if name == "rate_mu" else 0.08, (4, 1024))
        for name in inspect.signature(family).parameters
    }


def posterior(family, shape=1.6, scale=30):
    return fw.Posterior.from_draws(family, draws(family, shape, scale))


@pytest.mark.guarded
@pytest.mark.parametrize("name", FAMILIES)
def test_quotes(measure, name):
    pricer = fw.Pricer(posterior(fw.by_usage_rate(FAMILIES[name])), up_to=(60, 100_000))
    shares = np.sort(np.random.default_rng(1).random((2, 2, QUOTES)), axis=1)
    terms = fw.Warranty2D(fw.Warranty(*60 * shares[0]), fw.Warranty(*100_000 * shares[1]))
    measure(f"quote, {name}", OURS, lambda: pricer.payout(terms), QUOTES)


def stieltjes(scale, shape, steps):
    """Xie's (1989) midpoint rule, for all the draws at once."""
    logs = np.log(np.arange(1, 2 * steps + 1) * AGES[-1] / (2 * steps))[:, None] - np.log(scale)
    cdf = -np.expm1(-np.exp(shape * logs))
    halves, wholes, rises = cdf[::2], cdf[1::2], np.empty((steps, scale.size))
    total = 0
    for k in range(steps):
        earlier = np.einsum("ij,ij->j", halves[k:0:-1], rises[:k])
        rises[k] = (wholes[k] + earlier - total) / (1 - halves[0])
        total = total + rises[k]
    return rises.mean(axis=1).cumsum()[steps // AGES.size - 1 :: steps // AGES.size]


def numpy_renewals(shape, steps, levels):
    """Richardson's extrapolation removes the leading errors, whose orders the shape sets."""
    values = [x.ravel() for x in draws(REPLACED, shape).values()]
    blocks = np.array_split(np.array(values), 8, axis=1)  # to stay in cache
    found = [np.mean([stieltjes(*b, steps << k) for b in blocks], axis=0) for k in range(levels)]
    for order in sorted([2, 1 + shape, 1 + 2 * shape, 2 + shape])[: levels - 1]:
        found = [b + (b - a) / (2**order - 1) for a, b in pairwise(found)]
    return found[0]


@pytest.mark.parametrize("shape", [0.7, 1.6])
class TestRenewals:
    @pytest.mark.guarded
    def test_ours(self, measure, shape):
        measure(
            f"renewal function, shape {shape}",
            OURS,
            lambda: posterior(REPLACED, shape).claims(AGES),
        )

    def test_numpy(self, measure, note, shape):
        """The peer is told the cheapest grids that are accurate enough on this very work."""
        ours = posterior(REPLACED, shape).claims(AGES)
        plans = [(16 * n, levels) for n in range(1, 33) for levels in range(1, 6)]
        plans.sort(key=lambda plan: sum((plan[0] << k) ** 1.5 for k in range(plan[1])))
        plan = next(
            plan
            for plan in plans[:40]
            if np.abs(numpy_renewals(shape, *plan) - ours).max() < TOLERANCE
        )
        measure(f"renewal function, shape {shape}", "NumPy", lambda: numpy_renewals(shape, *plan))
        note(f"At shape {shape}, NumPy's renewals take {plan[1]} grids from {plan[0]} steps.")


def numpy_replaced(random, scale, shape):
    """Only the units still under cover draw again."""
    age, total = np.zeros(UNITS), 0
    while age.size:
        age = age + scale * random.standard_exponential(age.size) ** (1 / shape)
        age = age[age < UNTIL]
        total += np.minimum((UNTIL - age) / (UNTIL - FREE), 1).sum()
    return total


def numpy_repaired(random, rate_mu, rate_sigma, power, scale, shape, frailty):
    """A count for each unit, and ages for its claims alone."""
    log_rate = random.normal(rate_mu, rate_sigma, UNITS)
    end = np.minimum(UNTIL, MILES * np.exp(-log_rate))
    hazard = np.exp(shape * (np.log(end / scale) + power * (log_rate - rate_mu)))
    ends = np.repeat(end, random.poisson(random.gamma(1 / frailty, frailty, UNITS) * hazard))
    age = ends * random.random(ends.size) ** (1 / shape)
    return np.minimum((UNTIL - age) / (UNTIL - FREE), 1).sum()


TERMS = fw.Warranty(FREE, UNTIL)
SIMULATIONS = {
    "replaced": (REPLACED, TERMS, numpy_replaced),
    "repaired, two axes": (
        fw.by_usage_rate(REPAIRED),
        fw.Warranty2D(TERMS, fw.Warranty(MILES)),
        numpy_repaired,
    ),
}
SCALES = {"a tenth claim": 140, "a claim each": 30}


@pytest.mark.parametrize("rate", SCALES)
@pytest.mark.parametrize("name", SIMULATIONS)
class TestSimulation:
    def ours(self, name, rate):
        family, warranty, _ = SIMULATIONS[name]
        life = posterior(family, scale=SCALES[rate])
        return lambda: fw.simulate(life, warranty, 1, UNITS, RUNS, seed=1)

    @pytest.mark.guarded
    def test_ours(self, measure, name, rate):
        measure(f"simulated unit, {name}, {rate}", OURS, self.ours(name, rate), UNITS * RUNS)

    def test_numpy(self, measure, name, rate):
        family, _, one_run = SIMULATIONS[name]
        values = np.array([x.ravel() for x in draws(family, scale=SCALES[rate]).values()]).T

        def simulate():
            random = np.random.default_rng(1)
            return np.array([one_run(random, *x) for x in random.choice(values, PEER_RUNS)])

        totals = measure(f"simulated unit, {name}, {rate}", "NumPy", simulate, UNITS * PEER_RUNS)
        error = totals.mean() - self.ours(name, rate)().mean
        assert abs(error) < 4 * totals.std() / PEER_RUNS**0.5


BOOKS = {
    "repaired": (REPAIRED, repair_fleets.repaired, (730, None)),
    "replaced": (REPLACED, repair_fleets.replaced, (730, None)),
    "repaired, two axes": (fw.by_usage_rate(REPAIRED), repair_fleets.repaired, (730, 24_000)),
}


@cache
def books(name, size=1_000_000, scale=6000):
    """About 50,000 claims, with a report lag."""
    _, process, cover = BOOKS[name]
    fleet = repair_fleets.simulate(process(scale, 1.3), size, 1, cover, LAG)
    with warnings.catch_warnings(action="ignore"):
        return fw.read(
            fleet.claims(), sales=fleet.sales(), cover=cover if cover[1] else 730, as_of=AS_OF
        )


@pytest.mark.guarded
@pytest.mark.filterwarnings("ignore::fastwarranty.FastwarrantyWarning")
@pytest.mark.parametrize("name", BOOKS)
@pytest.mark.parametrize("work", [fw.fit, fw.reserve])
def test_books(measure, name, work):
    family, data = BOOKS[name][0], books(name)
    path = f"{'fit' if work is fw.fit else 'roll-forward'}, {name}"
    measure(path, OURS, lambda: work(family, data, seed=1, effects=()), memory=name == "repaired")


@pytest.mark.filterwarnings("ignore::fastwarranty.FastwarrantyWarning")
def test_books_larger(measure):
    """Ten times the units, and as many claims."""
    data = books("repaired", 10_000_000, 6000 * 10 ** (1 / 1.3))
    path = "roll-forward, repaired" + LARGER
    measure(path, OURS, lambda: fw.reserve(REPAIRED, data, seed=1, effects=()), memory=True)
