import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import fastwarranty as fw
from fastwarranty import priors


def test_bus_engines_match_the_reference(isa, outside, reference):
    expected, table = reference("bus_posterior.json"), pd.read_csv(outside("bus_engines_2d.csv"))
    first = table[table.engine_no == 1]
    data = fw.UsageData(first.age_months, first.miles, first.replaced, survivors="independent")
    prior = {name: priors.Gamma(*pair) for name, pair in expected["gamma_priors"].items()}
    prior["theta"] = priors.Beta(*expected["beta_prior"])
    estimate = fw.mle(fw.MEWeibull, data)
    assert estimate.loglik == pytest.approx(expected["loglik"], abs=1e-8)
    for name, row in fw.fit(fw.MEWeibull, data, prior, draws=65_536, seed=1).summary().items():
        assert abs(row["mean"] - expected["mean"][name]) < 0.02 * expected["sd"][name]
        assert row["sd"] == pytest.approx(expected["sd"][name], rel=0.015)
        assert getattr(estimate.model, name) == pytest.approx(expected["mle"][name], rel=1e-6)


def test_vehicles_whose_survivors_have_no_mileage(outside):
    data = fw.read(outside("vehicle_field_2d.csv"), ignore="registration_known")
    assert (data.failures, data.count[np.isnan(data.usage)].sum()) == (684, 10_000)
    estimate = fw.mle(fw.MEWeibull, data)
    for name, row in fw.fit(fw.MEWeibull, data, seed=1).summary().items():
        assert abs(row["median"] - getattr(estimate.model, name)) < 0.3 * row["sd"]


@pytest.mark.parametrize(
    ("prior", "twin"),
    [
        (priors.Gamma(3, 0.5), stats.gamma(3, scale=2)),
        (priors.LogNormal(1, 0.4), stats.lognorm(0.4, scale=np.e)),
        (priors.Normal(1, 2), stats.norm(1, 2)),
        (priors.Uniform(2, 5), stats.uniform(2, 3)),
        (priors.Beta(2, 3), stats.beta(2, 3)),
    ],
    ids=lambda x: str(x)[:9],
)
def test_each_prior_against_a_grid(isa, prior, twin):
    draws = fw.fit(
        fw.Exponential, fw.LifeData([1, 4]), {"scale": prior}, draws=20_000, seed=1
    ).draws
    scale = np.linspace(1e-3, 80, 200_000)
    cdf = np.cumsum(twin.pdf(scale) * scale**-2 * np.exp(-5 / scale))
    gap = stats.kstest(draws["scale"].ravel(), lambda x: np.interp(x, scale, cdf / cdf[-1]))[0]
    assert gap < 0.02


@pytest.mark.filterwarnings("ignore:The data say little")
@pytest.mark.parametrize("on", ["the scale", "the hazard"])
def test_a_curved_posterior_against_a_grid(on):
    """With two failures the posterior is a funnel, which calls on the random-walk steps."""
    data = fw.LifeData([1, 2, 3], [1, 1, 0], [1, 1, 500])
    given = priors.LogNormal(np.log(3), 5) if on == "the scale" else priors.Standardised(-4, 3, 3)
    prior = {"scale": given, "shape": priors.LogNormal(np.log(1.5), 1)}
    life = fw.fit(fw.Weibull, data, prior, draws=40_000, seed=1)
    log_scale, log_shape = np.meshgrid(np.linspace(0, 150, 4000), np.linspace(-3.5, 3, 300))
    twin = stats.weibull_min(np.exp(log_shape), scale=np.exp(log_scale))
    height = twin.logpdf(1) + twin.logpdf(2) + 500 * twin.logsf(3)
    height += stats.norm(np.log(1.5)).logpdf(log_shape)
    if on == "the scale":
        height += stats.norm(np.log(3), 5).logpdf(log_scale)
    else:
        height += stats.norm(-4, 3).logpdf(np.exp(log_shape) * (np.log(3) - log_scale)) + log_shape
    weights = np.exp(height - height.max())
    for name, grid in (("scale", log_scale), ("shape", log_shape)):
        mean = np.average(grid, weights=weights)
        sd = np.average((grid - mean) ** 2, weights=weights) ** 0.5
        assert abs(np.log(life.draws[name]).mean() - mean) < 0.03 * sd
        assert np.log(life.draws[name]).std() == pytest.approx(sd, rel=0.03)


@pytest.mark.filterwarnings("ignore::fastwarranty.FitWarning")
@pytest.mark.parametrize("window", [np.inf, 0.35], ids=["complete", "heavily censored"])
def test_credible_intervals_cover_data_simulated_from_the_prior(window):
    random, ranks = np.random.default_rng(2), []
    prior = dict.fromkeys(["age_scale", "usage_scale"], priors.Gamma(10, 10))
    prior |= dict.fromkeys(["age_shape", "usage_shape"], priors.Gamma(8, 4))
    prior["theta"] = priors.Beta(2, 2)
    for seed in range(200):
        truth = {name: random.gamma(p.shape, 1 / p.rate) for name, p in list(prior.items())[:4]}
        truth["theta"] = random.beta(2, 2)
        age, usage = fw.MEWeibull(**truth).rvs(40, seed=seed)
        claimed = (age < window) & (usage < window)
        status = np.where(claimed, "failed", "no-claim")
        data = fw.UsageData(
            np.where(claimed, age, window), np.where(claimed, usage, window), status
        )
        draws = fw.fit(fw.MEWeibull, data, prior, draws=1024, seed=seed).draws
        ranks.append([(draws[name] < value).mean() for name, value in truth.items()])
    ranks = np.array(ranks)
    np.testing.assert_allclose((abs(ranks - 0.5) < 0.45).mean(axis=0), 0.9, atol=0.065)
    assert stats.kstest(ranks, "uniform").pvalue.min() > 0.001


def test_a_change_of_units_only_rescales(fleet, two_axes):
    other = fw.UsageData(fleet.age * 30.4, fleet.usage * 1.609, fleet.status)
    draws = fw.fit(fw.MEWeibull, other, draws=2048, seed=1).draws
    for name, values in two_axes.draws.items():
        factor = {"age_scale": 30.4, "usage_scale": 1.609}.get(name, 1)
        np.testing.assert_allclose(draws[name], factor * values, 1e-5)


def test_one_seed_gives_one_answer_whatever_the_threads_or_the_order(fleet, two_axes):
    backwards = fw.UsageData(fleet.age[::-1], fleet.usage[::-1], fleet.status[::-1])
    again = fw.fit(fw.MEWeibull, backwards, draws=2048, seed=1, threads=2)
    np.testing.assert_equal(again.draws, two_axes.draws)
    unseeded = fw.fit(fw.MEWeibull, fleet)
    np.testing.assert_equal(fw.fit(fw.MEWeibull, fleet, seed=unseeded.seed).draws, unseeded.draws)


def test_a_fixed_parameter(ages):
    life = fw.fit(fw.Weibull, ages, fixed={"shape": 2}, draws=4000, chains=5, seed=1)
    assert life.draws["shape"].tolist() == [[2] * 800] * 5
    assert (list(life.summary()), list(life.priors), life.fixed) == (
        ["scale"],
        ["scale"],
        {"shape": 2},
    )


@pytest.mark.parametrize("shape", [(4, 1000), (3, 501), (2, 9), (8, 4)])
@pytest.mark.parametrize("memory", [-0.5, 0, 0.7, 0.995])
def test_diagnostics_match_arviz(shape, memory):
    with warnings.catch_warnings(action="ignore"):
        import arviz
    random = np.random.default_rng(3)
    walk = signal.lfilter([1], [1, -memory], random.normal(size=shape))
    draws = np.exp(walk.round(1) / 3 + 0.02 * np.arange(shape[0])[:, None])  # skewed, with ties
    row = fw.Posterior.from_draws(fw.Exponential, {"scale": draws}).summary()["scale"]
    assert row["rhat"] == pytest.approx(arviz.rhat(draws), rel=1e-9)
    assert row["ess_bulk"] == pytest.approx(arviz.ess(draws, method="bulk"), rel=1e-9)
    assert row["ess_tail"] == pytest.approx(arviz.ess(draws, method="tail"), rel=1e-9)


@pytest.mark.filterwarnings("ignore:.*does not fit")
def test_warnings(fleet):
    with pytest.warns(fw.FastwarrantyWarning, match="may not represent the posterior") as caught:
        fw.fit(fw.MEWeibull, fleet, draws=64, seed=1)
    assert caught[0].filename == __file__
    with pytest.warns(fw.FastwarrantyWarning, match="no failures"):
        fw.fit(fw.MEWeibull, fw.UsageData([1, 2], [3, 5], False), seed=1)
    age = np.arange(1.0, 30)
    with pytest.warns(fw.FastwarrantyWarning, match="negatively dependent"):
        fw.fit(fw.MEWeibull, fw.UsageData(age, age[::-1]), seed=1)
    with pytest.warns(fw.FastwarrantyWarning, match="exact function of age"):
        assert fw.fit(fw.MEWeibull, fw.UsageData(age, 1000 * age), seed=1).fixed == {"theta": 0.01}


def test_margins_of_a_posterior(two_axes):
    assert two_axes.age.cdf(3) == pytest.approx(two_axes.cdf(3, np.inf), rel=1e-13)
    assert two_axes.usage.sf(70) == pytest.approx(two_axes.sf(0, 70), rel=1e-13)
