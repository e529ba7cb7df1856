"""Posteriors that are curved, and the integrals over the rates of use that make them costly."""

import numpy as np
import pytest

import fastwarranty as fw
from fastwarranty._data import experience_of
from fastwarranty._inference.evidence import Evidence
from fastwarranty._inference.problem import Problem
from fastwarranty._inference.straightening import bend_of
from fastwarranty._models import family_of

BY_RATE = fw.by_usage_rate(fw.Weibull)


@pytest.fixture(scope="module")
def covered():
    """Claims inside a cover say little of the power, and the scale bends with it."""
    life = BY_RATE(rate_mu=7, rate_sigma=0.5, power=0.5, scale=150, shape=1.6)
    return fw.UsageData(*life.rvs(6000, seed=1)).within(36, 36_000)


def test_a_bend_is_learned_and_undone():
    straight = np.random.default_rng(1).normal(size=(3, 4000))
    z = straight + [[0], [2], [0]] * straight[2] ** 2 + [[1], [0], [0]] * straight[2] ** 3
    bend = bend_of(z, np.full(4000, 1 / 4000), is_cubic=True)
    found = bend.straight(z)
    assert bend.bent(found) == pytest.approx(z, abs=1e-9)
    for own in (0, 1):
        rest = found[own] - np.polyval(np.polyfit(found[2], found[own], 1), found[2])
        assert np.corrcoef(rest, straight[own])[0, 1] > 0.98


def test_straightened_draws_are_the_posteriors(covered, monkeypatch):
    ours = fw.fit(BY_RATE, covered, seed=1).summary()
    monkeypatch.setattr("fastwarranty._inference.mcmc.MOST_DIMENSIONS", 0)
    for name, plain in fw.fit(BY_RATE, covered, seed=2).summary().items():
        assert ours[name]["ess_bulk"] > 1000
        assert ours[name]["median"] == pytest.approx(plain["median"], abs=0.12 * plain["sd"])
        assert ours[name]["sd"] == pytest.approx(plain["sd"], rel=0.1)


def test_an_impossible_model_leaves_its_neighbours_alone(covered, isa):
    problem = Problem(family_of(BY_RATE), Evidence(experience_of(covered).merged()), {}, {})
    z = np.tile(problem.starts()[0][:, None], 8)
    alone = problem.target.log_density(z)
    z[:, 0] = np.nan
    assert problem.target.log_density(z) == pytest.approx([-np.inf, *alone[1:]])


@pytest.mark.parametrize("families", [BY_RATE, [fw.MEWeibull, BY_RATE]], ids=["one", "averaged"])
def test_a_table_from_matched_draws_is_that_of_all(covered, families):
    life = fw.fit(families, covered, seed=1, draws=2048)
    pricer = fw.Pricer(life, up_to=(60, 60_000))
    age, usage = np.random.default_rng(1).uniform(0.01, 1, (2, 40)) * [[60], [60_000]]
    quotes = pricer.payout(fw.Warranty2D(fw.Warranty(age), fw.Warranty(usage)))
    assert quotes == pytest.approx(life.cdf(age, usage), abs=pricer.error)
    assert pricer.error < 1e-7
