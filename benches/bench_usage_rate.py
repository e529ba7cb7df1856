"""The families that our warnings send people to, on the bundled claims, and their simulation."""

import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from tables import OURS
from workloads import bundled_claims

import fastwarranty as fw

BY_RATE = fw.by_usage_rate(fw.Weibull)
FAMILIES = {"MEWeibull": fw.MEWeibull, "by_usage_rate": BY_RATE, "auto": "auto"}
MARKET = fw.Market(price=250, profit=75, claim_cost=140, expected_life=(60, 70_000))
WORK = {
    "Pricer": lambda life: fw.Pricer(life, up_to=(60, 60_000)),
    "compare": lambda life: fw.compare(life, MARKET),
    "forecast": lambda life: fw.forecast(life, bundled_claims(), period=1, price=250, seed=1),
}
THIN = Path(__file__).parent.parent / "tests" / "cases" / "thin"
UNITS, RUNS, PEER_RUNS = 10_000, 10_000, 400
TERMS = {"a twentieth claim": (12, 36, 12e3, 36e3), "half claim": (50, 150, 50e3, 250e3)}
pytestmark = pytest.mark.filterwarnings("ignore::fastwarranty.FastwarrantyWarning")


@cache
def fitted(name):
    return fw.fit(FAMILIES[name], bundled_claims(), seed=1)


@pytest.mark.guarded
@pytest.mark.parametrize("name", FAMILIES)
def test_fit(measure, name):
    measure(
        f"{name} on the claims: fit", OURS, lambda: fw.fit(FAMILIES[name], bundled_claims(), seed=1)
    )


def test_fit_on_two_threads(two_threads):
    two_threads("auto on the claims", lambda n: fw.fit("auto", bundled_claims(), seed=1, threads=n))


def five_claims():
    claims, sales = (THIN / f"five_claims{end}.csv" for end in ("", "_sales"))
    return fw.read(claims, sales=sales, cover=(730, 24_000), as_of="2024-06-30")


@pytest.mark.guarded
def test_a_table_on_five_claims(measure):
    saved = pickle.dumps(fw.fit(BY_RATE, five_claims(), seed=1))  # a copy has no tables
    path = "by_usage_rate on five claims: Pricer"
    measure(path, OURS, lambda: fw.Pricer(pickle.loads(saved), up_to=(730, 24_000)))


@pytest.mark.guarded
def test_five_claims(measure):
    """The seed decides how soon the funnel's arms are found, so there are several."""
    data = five_claims()
    path, seeds = "by_usage_rate on five claims: fit", range(3)
    measure(path, OURS, lambda: [fw.fit(BY_RATE, data, seed=k) for k in seeds], len(seeds))


@pytest.mark.guarded
@pytest.mark.parametrize("work", WORK)
@pytest.mark.parametrize("name", FAMILIES)
def test_use(measure, name, work):
    saved = pickle.dumps(fitted(name))  # a copy has none of its tables
    measure(f"{name} on the claims: {work}", OURS, lambda: WORK[work](pickle.loads(saved)))


def simulated(shape):
    terms = fw.Warranty2D(fw.Warranty(*TERMS[shape][:2]), fw.Warranty(*TERMS[shape][2:]))
    return fw.simulate(fitted("by_usage_rate"), terms, 1, UNITS, RUNS, seed=1)


def every_unit(random, terms, rate_mu, rate_sigma, power, scale, shape):
    spread = rate_sigma * random.standard_normal(UNITS)
    age = scale * np.exp(np.log(random.standard_exponential(UNITS)) / shape - power * spread)
    shares = np.clip((terms[1] - age) / (terms[1] - terms[0]), 0, 1)
    return shares @ np.clip(
        (terms[3] - age * np.exp(rate_mu + spread)) / (terms[3] - terms[2]), 0, 1
    )


@pytest.mark.guarded
@pytest.mark.parametrize("shape", TERMS)
def test_simulation(measure, shape):
    measure(f"simulated unit, by_usage_rate, {shape}", OURS, lambda: simulated(shape), UNITS * RUNS)


@pytest.mark.parametrize("shape", TERMS)
def test_numpy(measure, shape):
    draws = np.array([x.ravel() for x in fitted("by_usage_rate").draws.values()]).T

    def totals():
        random = np.random.default_rng(1)
        chosen = random.choice(draws, PEER_RUNS)
        return np.array([every_unit(random, TERMS[shape], *draw) for draw in chosen])

    found = measure(f"simulated unit, by_usage_rate, {shape}", "NumPy", totals, UNITS * PEER_RUNS)
    assert abs(found.mean() - simulated(shape).mean) < 4 * found.std() / PEER_RUNS**0.5
