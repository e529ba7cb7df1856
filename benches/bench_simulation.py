"""Total payouts on two axes, for 10,000 units a run, of which about a tenth claim."""

import numpy as np
import pytest
from tables import LARGER, OURS
from workloads import TERMS, WARRANTY, draws, posterior

import fastwarranty as fw

UNITS, RUNS, PEER_RUNS = 10_000, 10_000, 400
PATH, SKIPPING = "simulated unit", "simulated unit, peer skipping too"


def refunds(age, usage):
    shares = np.clip((TERMS[1] - age) / (TERMS[1] - TERMS[0]), 0, 1)
    return shares @ np.clip((TERMS[3] - usage) / (TERMS[3] - TERMS[2]), 0, 1)


def every_unit(random, age_scale, age_shape, usage_scale, usage_shape, theta):
    v, coin, first, second = random.random((4, UNITS))
    log_z = np.log(-np.log(first * np.where(coin < theta, second, 1)))
    age = age_scale * np.exp((theta * np.log(v) + log_z) / age_shape)
    return refunds(age, usage_scale * np.exp((theta * np.log(1 - v) + log_z) / usage_shape))


def claimants_only(random, age_scale, age_shape, usage_scale, usage_shape, theta):
    """The package's own algorithm, in NumPy."""
    chance = -np.expm1(-((TERMS[1] / age_scale) ** age_shape))
    level, first, second = 1 - random.random((3, random.binomial(UNITS, chance)), theta.dtype)
    hazard = -np.log1p(-chance * level)
    log_a = np.log(hazard)
    log_z = np.minimum(np.log(hazard - np.log(first)), log_a - theta / (1 - theta) * np.log(second))
    log_b = log_z + theta * np.log(-np.expm1((log_a - log_z) / theta))
    return refunds(age_scale * np.exp(log_a / age_shape), usage_scale * np.exp(log_b / usage_shape))


def in_single_precision(random, *draw):
    with np.errstate(divide="ignore"):  # a uniform of 1 is a usage of 0
        return claimants_only(random, *np.float32(draw))


def with_numpy(one_run, seed=1):
    random = np.random.default_rng(seed)
    return np.array([one_run(random, *draw) for draw in random.choice(draws().T, PEER_RUNS)])


def ours(units=UNITS, threads=1):
    life = posterior()
    return lambda: fw.simulate(life, WARRANTY, 1, units, RUNS, seed=1, threads=threads)


@pytest.mark.parametrize("path", [PATH, SKIPPING])
def test_ours(measure, isa, path):
    measure(path, OURS, ours(), UNITS * RUNS, memory=True)


@pytest.mark.parametrize(
    ("path", "who", "one_run"),
    [
        (PATH, "NumPy", every_unit),
        (SKIPPING, "NumPy", claimants_only),
        (SKIPPING, "NumPy in float32", in_single_precision),
    ],
)
def test_numpy(measure, path, who, one_run):
    totals = measure(path, who, lambda: with_numpy(one_run), UNITS * PEER_RUNS)
    assert abs(totals.mean() - ours()().mean) < 4 * totals.std() / PEER_RUNS**0.5


def test_two_threads(two_threads):
    two_threads("simulating a billion units", lambda n: ours(10 * UNITS, n)())


def test_larger(measure):
    measure(PATH + LARGER, OURS, ours(10 * UNITS), memory=True)


AMOUNTS = {
    "a fixed cost": 100,
    "40 past amounts": 40,
    "400 past amounts": 400,
    "5,000 past amounts": 5000,
}
BATCHES = {"free replacement": fw.Warranty2D(*map(fw.Warranty, TERMS[1::2])), "pro rata": WARRANTY}


@pytest.mark.guarded
@pytest.mark.parametrize("costs", AMOUNTS)
@pytest.mark.parametrize("terms", BATCHES)
def test_past_amounts(measure, terms, costs):
    life, cost = posterior(), AMOUNTS[costs]
    if "amounts" in costs:
        cost = np.random.default_rng(1).lognormal(4.6, 0.6, cost)
    batch = life, BATCHES[terms], None, UNITS, RUNS
    measure(f"simulating {terms}, {costs}", OURS, lambda: fw.simulate(*batch, 1, claim_cost=cost))
