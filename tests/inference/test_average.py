"""Averages of families, and the default priors."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fastwarranty as fw
from fastwarranty import Warranty, priors

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture(scope="module")
def average(ages):
    return fw.fit("auto", ages, draws=2048, seed=1)


def test_the_predictive_is_the_weighted_mixture(isa, average, ages):
    weights, parts, times = average.weights, average.parts, np.array([0.3, 4, 12])
    assert (len(weights), sum(weights.values())) == (7, pytest.approx(1))

    def mixed(value):
        return sum(weights[name] * value(part) for name, part in parts.items())

    for method in ("cdf", "sf", "pdf"):
        expected = mixed(lambda part, method=method: getattr(part, method)(times))
        np.testing.assert_allclose(getattr(average, method)(times), expected, 1e-11)
    assert average.cdf(average.ppf(0.3)) == pytest.approx(0.3)
    quote = fw.Pricer(average, 6).payout(Warranty(2, 6))
    assert quote == pytest.approx(mixed(lambda part: fw.Pricer(part, 6).payout(Warranty(2, 6))))
    assert fw.simulate(average, Warranty(2, 6), 1, 100, seed=1).mean == pytest.approx(
        100 * quote, 0.01
    )
    expected = mixed(lambda part: fw.forecast(part, ages, 3, runs=2).expected)
    np.testing.assert_allclose(fw.forecast(average, ages, 3, runs=2).expected, expected, 1e-10)
    assert stats.kstest(average.rvs(5000, seed=1).clip(max=1e9), average.cdf).pvalue > 0.01


def test_weights_follow_the_highest_likelihoods(ages):
    families = [fw.Weibull, fw.LogNormal, fw.Rayleigh]
    peaks = [fw.mle(family, ages) for family in families]
    exact = np.exp([peak.loglik - 1.25 * len(peak.standard_errors) for peak in peaks])
    found = fw.fit(families, ages, seed=1).weights
    assert list(found.values()) == pytest.approx(exact / exact.sum(), abs=0.04)


def test_an_average_is_saved_and_pickled_whole(average, tmp_path):
    average.save(tmp_path / "fit.json")
    for twin in (fw.Posterior.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(average))):
        np.testing.assert_equal(twin.draws, average.draws)
        assert (twin.weights, twin.priors, twin.family) == (
            average.weights,
            average.priors,
            average.family,
        )
        assert (twin.cdf(3), twin.summary()) == (average.cdf(3), average.summary())
    assert "defective(Weibull).share" in average.draws


def test_threads_change_nothing(average, ages):
    np.testing.assert_equal(
        fw.fit("auto", ages, draws=2048, seed=1, threads=2).draws, average.draws
    )


def test_two_axes(isa):
    age, usage = fw.MEWeibull(5, 2, 100, 2, 0.3).rvs(40, seed=2)
    seen = np.minimum(6 / age, 1)
    data = fw.UsageData(age * seen, usage * seen, seen == 1)
    life = fw.fit("auto", data, draws=512, seed=1)
    assert 0.02 < life.weights["MEWeibull"] < 0.98
    exact = sum(life.weights[name] * part.cdf(3, 50) for name, part in life.parts.items())
    terms = fw.Warranty2D(Warranty(3), Warranty(50))
    assert (life.cdf(3, 50), fw.Pricer(life, terms).payout(terms)) == pytest.approx(
        (exact,) * 2, abs=1e-7
    )
    assert life.age.cdf(3) == pytest.approx(life.cdf(3, np.inf))
    result = fw.forecast(life, data, 2, future_sales=50, price=1, runs=500, seed=1)
    assert result._payouts.mean() == pytest.approx(result.reserve, rel=0.05)


def test_priors_go_to_the_families_that_have_the_name(ages):
    life = fw.fit(
        [fw.Weibull, fw.LogNormal], ages, {"shape": priors.Gamma(8, 4)}, {"sigma": 0.6}, seed=1
    )
    assert (life.priors["Weibull.shape"], life.fixed) == (
        priors.Gamma(8, 4),
        {"LogNormal.sigma": 0.6},
    )
    with pytest.raises(fw.InputError, match="none of the families"):
        fw.fit("auto", ages, fixed={"theta": 1})
    with pytest.warns(fw.FastwarrantyWarning, match="Pareto is left out"):
        assert list(fw.fit([fw.Pareto, fw.Weibull], ages, seed=1).weights) == ["Weibull"]
    with pytest.raises(fw.InputError, match="MEWeibull has two axes"):
        fw.fit([fw.Weibull, fw.MEWeibull], ages)


@pytest.mark.parametrize(
    ("family", "low", "high"), [(fw.Weibull, 1.2, 1.4), (fw.LogNormal, 1.1, 1.4), ("auto", 0.8, 2)]
)
def test_default_priors_do_not_pull_rare_failures(family, low, high):
    data = fw.read(CASES / "rare_failures.csv")
    assert low < fw.forecast(fw.fit(family, data, seed=1), data, 6e4, 6e4).expected[0] < high


@pytest.mark.parametrize("family", [fw.Bathtub, fw.mixture(fw.Weibull, fw.Weibull), "auto"])
@pytest.mark.filterwarnings("ignore:The data say little", "ignore:The draws may not")
def test_ties_make_no_cliff(family):
    data = fw.read(CASES / "bathtub_ties.csv")
    finer = fw.LifeData([*data.lower, 0.1], [*(data.upper < np.inf), True], [*data.count, 1])
    for rows in (data, finer):
        assert 5 < fw.forecast(fw.fit(family, rows, seed=1), rows, 3, 3).expected[0] < 20  # of 85


def test_a_part_that_the_data_do_not_show_rests_on_its_prior():
    life = fw.Weibull(100, 0.6).rvs(500, seed=1)
    with pytest.warns(fw.FastwarrantyWarning, match="say little of .*wear_shape.*default prior"):
        fw.fit(fw.Bathtub, fw.LifeData(life.clip(max=10), life < 10), seed=1)


@pytest.mark.filterwarnings("ignore:The data say little", "ignore:.*does not fit")
def test_only_a_default_prior_is_bounded_on_ties():
    tied = fw.LifeData([5, 5, 5])
    assert fw.fit(fw.Weibull, tied, seed=1).draws["shape"].max() <= 1000
    given = {"shape": priors.Uniform(500, 5000), "scale": priors.LogNormal(0, 3)}
    # The marginal likelihood grows as shape^2, so the median is where the cube is half its range.
    median = np.median(fw.fit(fw.Weibull, tied, given, seed=1).draws["shape"])
    assert median == pytest.approx(((5000**3 + 500**3) / 2) ** (1 / 3), rel=0.03)
