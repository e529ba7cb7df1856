"""The table's shortcuts keep its error within what it claims."""

import numpy as np
import oracles
import pytest

import fastwarranty as fw
from fastwarranty._kernels.draws import Draws
from fastwarranty._kernels.tiles import interpolate
from fastwarranty._models.process import ClaimProcess
from fastwarranty._products.design.valuation import Setting
from fastwarranty._projection.claims_table import tabulate

CENTRE = np.array([85, 2.7, 276_000, 3.5, 0.3])
EXTENT = (75.0, 250_000.0)


def life_of(values):
    names = fw.MEWeibull.__match_args__
    return fw.Posterior.from_draws(fw.MEWeibull, dict(zip(names, values.T, strict=True)))


def errors(life, extent, age, usage):
    table = tabulate(life, extent)
    return table.error, np.abs(table.payouts(age, age, usage, usage) - life.cdf(age, usage)).max()


def everywhere(extent):
    random = np.random.default_rng(0)
    shares = np.hstack([random.random((2, 700)), 10 ** random.uniform(-4, 0, (2, 700))])
    return np.array(extent)[:, None] * shares


@pytest.mark.parametrize("theta", [0.05, 0.3, 0.5, 0.8, 1])
def test_the_grid_formula(isa, theta):
    """A tile's corners are nodes, where it equals the CDF."""
    values = [*CENTRE[:4], theta]
    draws = Draws(ClaimProcess("MEWeibull"), np.array(values)[:, None])
    for age, usage in np.array(EXTENT) * np.random.default_rng(1).uniform(0.2, 2, (40, 2)):
        tile = interpolate(draws, ((age / 2, age), (usage / 2, usage)), (4, 4))
        assert tile.sum() == pytest.approx(oracles.me_cdf(values, age, usage), abs=1e-11)


@pytest.mark.parametrize("spread", [0.001, 0.01, 0.03, 0.1])
@pytest.mark.parametrize("tails", [4, 1000])
def test_a_few_draws_stand_in(spread, tails):
    noise = np.random.default_rng(2).standard_t(tails, (4096, 5)).clip(-10, 10)
    life = life_of(CENTRE * np.exp(spread * noise))
    claimed, found = errors(life, EXTENT, *everywhere(EXTENT))
    assert found < 1.5 * claimed < 1e-7


@pytest.mark.parametrize("shares", [(1, 0.02), (0.03, 2), (0.05, 0.1)])
@pytest.mark.parametrize("theta", [0.3, 0.95, 1])
def test_rare_claims_keep_their_digits(isa, shares, theta):
    life, extent = fw.MEWeibull(*CENTRE[:4], theta), tuple(CENTRE[[0, 2]] * shares)
    assert max(errors(life, extent, *everywhere(extent))) < max(2e-7 * life.cdf(*extent), 2e-13)


@pytest.mark.parametrize("theta", [0.01, 0.03, 0.06])
def test_along_a_sharp_ridge(theta):
    life = fw.MEWeibull(*CENTRE[:4], theta)
    random = np.random.default_rng(3)
    age = EXTENT[0] * 10 ** random.uniform(-3, 0, 50_000)
    usage = 276_000 * (age / 85) ** (2.7 / 3.5) * np.exp(random.normal(0, theta, age.size))
    assert errors(life, EXTENT, age, np.minimum(usage, EXTENT[1]))[1] < 1e-7


def test_a_posterior_with_no_failures_is_within_the_budget():
    random = np.random.default_rng(1)
    age = random.uniform(5, 40, 40)
    usage = age * random.uniform(2e3, 4e3, 40)
    data = fw.UsageData(age, usage, np.zeros(40, bool), survivors="independent")
    with pytest.warns(fw.FastwarrantyWarning, match="data say little"):
        life = fw.fit(fw.MEWeibull, data, seed=1)
    extent = Setting(life, fw.Market(1, 1), "expected").lives
    assert max(errors(life, extent, *everywhere(extent))) < 1e-7
