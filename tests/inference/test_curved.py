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
    (age, usage), watched = life.rvs(6000, seed=1), np.arange(6000) % 36 + 1
    claims = (age <= watched) & (usage <= 36_000)
    rows = np.where(claims, age, watched), np.where(claims, usage, 36_000)
    return fw.UsageData(*rows, np.where(claims, "failed", "no-claim"))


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
    problem = posed(covered)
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


def posed(data):
    return Problem(family_of(BY_RATE), Evidence(experience_of(data).merged()), {}, {})


def test_rough_integrals_keep_their_digits(covered, isa):
    exact = posed(covered)
    z = exact.starts()[0][:, None] + np.random.default_rng(1).normal(0, 0.5, (5, 256))
    rough = exact.on(exact.terms, is_rough=True)
    ours, theirs = (problem.target.terms(z)[:, -1] for problem in (rough, exact))
    assert 0 < np.abs(ours / theirs - 1)[theirs < -1e-4].max() < 1e-4


@pytest.mark.filterwarnings("ignore:The data say little")
@pytest.mark.parametrize("seed", [1, 2])
def test_both_arms_of_a_funnel_are_found(seed):
    """Five claims may come from typical users, or from the few who stay within the usage limit.
    Plain importance sampling from a wide box gives the second its weight."""
    ages, miles = [213, 191, 202, 477, 358], [5867, 10_567, 3451, 23_945, 12_028]
    rows = [*ages, 700], [*miles, 24_000], [*["failed"] * 5, "no-claim"], [1] * 5 + [300]
    problem, random = posed(data := fw.UsageData(*rows)), np.random.default_rng(0)
    z = random.uniform([-1, -1.6, -3, -20, -1.2], [11, 1.6, 3.5, 3, 2.6], (400_000, 5)).T
    weights = np.exp(problem.target.log_density(z) + 50)
    share = weights @ (z[0] > 4.6) / weights.sum()
    life = fw.fit(BY_RATE, data, seed=seed)
    assert 0.2 < share < 0.6
    assert (life.draws["rate_mu"] > 4.6).mean() == pytest.approx(share, abs=0.07)
    assert min(x["ess_tail"] for x in life.summary().values()) > 800


@pytest.mark.filterwarnings("ignore:The data say little")
def test_a_top_on_the_edge_of_the_ordering_does_not_stall_the_sampler():
    data = fw.LifeData(np.linspace(1, 730, 300), False)
    life = fw.fit(fw.mixture(fw.Weibull, fw.Weibull), data, seed=1)
    assert min(x["ess_bulk"] for x in life.summary().values()) > 1500


def test_a_table_keeps_its_word_along_a_ridge_of_rates():
    """A coarse grid of checks once passed between the draws' sharp turns."""
    failures = fw.MEWeibull(100, 2.5, 1e5, 2.5, 0.06).rvs(400, seed=1)
    life = fw.fit(BY_RATE, fw.UsageData(*failures), seed=1, draws=1024)
    pricer, age = fw.Pricer(life, up_to=(120, 1.5e5)), np.linspace(5, 120, 600)
    usage = 1000 * age * np.random.default_rng(1).uniform(0.9, 1.1, age.size)
    quotes = pricer.payout(fw.Warranty2D(fw.Warranty(age), fw.Warranty(usage)))
    assert quotes == pytest.approx(life.cdf(age, usage), abs=pricer.error)
