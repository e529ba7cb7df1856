"""Sums of past amounts, against the Bayesian bootstrap drawn amount by amount."""

import numpy as np
import pytest
from scipy import stats

from fastwarranty._projection.severity import grouped

RANDOM, RUNS = np.random.default_rng(0), 20_000
AMOUNTS = {
    "two": np.array([10.0, 90]),
    "a dozen": RANDOM.lognormal(4, 1, 12),
    "heavy tail": RANDOM.lognormal(4, 1.8, 300),
    "one outlier": np.append(RANDOM.lognormal(4, 0.3, 100), 1e7),
    "capped": 1000 - RANDOM.lognormal(4, 0.6, 100),
    "price list": RANDOM.choice(
        [50.0, 80, 100, 150, 900, 3000], 400, p=[0.3, 0.3, 0.2, 0.17, 0.02, 0.01]
    ),
}


@pytest.mark.parametrize("claims", [1, 30, 130, 900, 10**6])
@pytest.mark.parametrize("name", AMOUNTS)
def test_the_distribution(name, claims):
    cost, random = grouped(AMOUNTS[name], np.ones(AMOUNTS[name].size)), np.random.default_rng(1)
    ours = cost.totals(np.full(RUNS, float(claims)), 1, random)
    chances = random.dirichlet(cost.counts, RUNS) * (1 - 1e-13)
    exact = random.multinomial(claims, chances) @ cost.distinct
    assert stats.ks_2samp(ours.round(4), exact.round(4)).statistic < 0.025
    assert np.mean(ours > np.quantile(exact, 0.99) + 1e-3) < 0.015
    size, scatter = AMOUNTS[name].size, AMOUNTS[name].var()
    error = np.sqrt(scatter * claims * (claims + size) / (size + 1) / RUNS)
    assert abs(ours.mean() - claims * AMOUNTS[name].mean()) < 4 * error


def test_runs_of_every_size_at_once():
    amounts, claims = AMOUNTS["heavy tail"], np.tile([0.0, 3, 200, 5000], 5000)
    totals = grouped(amounts, np.ones(300)).totals(claims, 1, np.random.default_rng(1))
    means, errors = totals.reshape(-1, 4).mean(axis=0), stats.sem(totals.reshape(-1, 4))
    assert (np.abs(means - claims[:4] * amounts.mean()) <= 4 * errors).all()
