"""Lives on two axes in which each unit keeps its rate of use."""

import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import integrate, stats

import fastwarranty as fw
from fastwarranty import Warranty, Warranty2D, by_usage_rate

FAMILY = by_usage_rate(fw.Weibull)
MODEL = FAMILY(3, 0.6, 0.7, 5, 2)
TERMS = Warranty2D(Warranty(2, 5), Warranty(30, 110))


def units(size, share=1, seed=1):
    """Age at failure and rate of use, one by one."""
    random = np.random.default_rng(seed)
    z, life = random.standard_normal(size), 5 * random.weibull(2, size)
    return np.where(random.random(size) < share, life / np.exp(0.42 * z), np.inf), np.exp(
        3 + 0.6 * z
    )


def test_the_reference_values(isa, reference):
    for case in reference("field.json")["usage_rate"]:
        model = by_usage_rate(getattr(fw, case["base"]))(**case["model"])
        assert model.cdf(case["age"], case["usage"]) == pytest.approx(case["cdf"], rel=1e-10)


@pytest.mark.parametrize("base", ["Weibull", "LogNormal", "LogLogistic"])
def test_the_bus_engines(isa, outside, reference, base):
    expected = reference("field.json")["bus_engines"][f"by_usage_rate({base})"]
    table = pd.read_csv(outside("bus_engines_2d.csv")).query("age_months > 0 and miles > 0")
    data = fw.UsageData(table.age_months, table.miles, table.replaced)
    found = fw.mle(by_usage_rate(getattr(fw, base)), data)
    assert found.loglik == pytest.approx(expected["loglik"], abs=1e-7)
    assert {n: vars(found.model)[n] for n in expected["model"]} == pytest.approx(
        expected["model"], rel=1e-6
    )


@pytest.mark.parametrize(
    ("sigma", "power", "shape"), [(0.6, 0.7, 2), (1.2, 1.1, 6), (0.1, 0, 0.6), (0.8, -0.3, 3)]
)
def test_curves_against_quadrature(isa, sigma, power, shape):
    model, life = FAMILY(3, sigma, power, 5, shape), stats.weibull_min(shape, scale=5)

    def mean(curve, t, u):
        def at(z):
            return stats.norm.pdf(z) * curve(np.exp(3 + sigma * z), np.exp(power * sigma * z))

        breaks = np.clip([(np.log(u / t) - 3) / sigma, *range(-8, 9, 2)], -9, 9)
        return integrate.quad(at, -10, 10, points=breaks, epsabs=1e-13, epsrel=1e-12, limit=200)[0]

    for t, u in [(0.5, 30), (4, 60), (9, 400)]:
        exact = [
            mean(lambda r, k, t=t, u=u: life.cdf(min(t, u / r) * k), t, u),
            mean(lambda r, k, t=t, u=u: life.sf(max(t, u / r) * k), t, u),
            mean(lambda r, k, t=t: life.cdf(t * k), t, u),
            mean(lambda r, k, u=u: life.pdf(u / r * k) * k / r, t, u),
        ]
        found = model.cdf(t, u), model.sf(t, u), model.age.cdf(t), model.usage.pdf(u)
        np.testing.assert_allclose(found, exact, 0, 1e-10)
    assert model.usage.cdf(model.usage.ppf(0.3)) == pytest.approx(0.3, rel=1e-10)


@pytest.mark.parametrize("share", [1, 0.3])
def test_draws_and_money_against_units_drawn_one_by_one(isa, share):
    model = by_usage_rate(fw.defective(fw.Weibull))(3, 0.6, 0.7, share, 5, 2)
    age, rate = units(1_000_000, share)
    paid = oracles.refund_share(np.minimum(age, 99), TERMS.age)
    paid *= oracles.refund_share(np.minimum(age * rate, 999), TERMS.usage)
    assert fw.Pricer(model, TERMS).payout(TERMS) == pytest.approx(paid.mean(), rel=0.006)
    simulated = fw.simulate(model, TERMS, 1, 10_000, 20, seed=1).mean / 10_000
    assert simulated == pytest.approx(paid.mean(), rel=0.02)
    t, u = model.rvs(20_000, seed=1)
    assert stats.ks_2samp(u[t < 99] / t[t < 99], rate[age < 99][:50_000]).pvalue > 0.01

    for usage, survivors, alive in [
        (np.nan, "steady", age > 2),
        (45, "independent", (age > 2) & (np.where(age < np.inf, age * rate, np.inf) > 45)),
        (45, "steady", (age > 2) & (np.abs(np.log(rate / 22.5)) < 0.05)),
    ]:
        data = fw.UsageData([2], [usage], False, 200, survivors=survivors)
        result = fw.forecast(model, data, 3, warranty=TERMS, price=1, runs=200, seed=1)
        assert result.reserve / 200 == pytest.approx(paid[alive].mean(), rel=0.04)
        np.testing.assert_allclose(result._claims.mean(axis=0), result.expected, 0.05, 0.3)


def test_claims_under_a_cover_with_some_mileage_unknown():
    (age, rate), now = units(40_000), np.random.default_rng(2).integers(1, 9, 40_000) / 2
    claimed = (age < np.minimum(now, 3)) & (age * rate < 50)
    usage = np.where(claimed & (np.arange(age.size) % 50 > 0), age * rate, np.nan)
    found = fw.mle(FAMILY, fw.UsageData(np.where(claimed, age, now), usage, claimed).within(3, 50))
    for name, error in found.standard_errors.items():
        assert abs(getattr(found.model, name) - getattr(MODEL, name)) < 3 * error


def test_a_posterior_is_designed_for_saved_and_plotted(tmp_path):
    age, rate = units(300)
    seen = np.minimum(age, 5)
    data = fw.UsageData(seen, seen * rate, age < 5)
    fw.fit(FAMILY, data, draws=1024, seed=1).save(tmp_path / "fit.json")
    life = fw.Posterior.load(tmp_path / "fit.json")
    assert life.family is FAMILY
    best = fw.optimize(life, fw.Market(250, 75), kind="frw")
    limits = best.warranty.age.free, best.warranty.usage.free
    assert best.expected_payout == pytest.approx(250 * life.cdf(*limits), abs=250e-7)
    assert life.usage.cdf(70) == pytest.approx(life.cdf(np.inf, 70), abs=1e-11)
    assert len(fw.plots.fit(life, data, axis="usage").lines) == 3


@pytest.mark.parametrize(
    ("life", "values"),
    [
        (fw.Weibull, (3, 0.6, 0.7, 30, 2)),
        (fw.Weibull, (3, 1.2, -0.5, 6, 0.7)),
        (fw.Weibull, (1, 1.0, 1.5, 40, 8)),
        (fw.LogNormal, (4, 0.4, 0, 2, 0.5)),
        (fw.defective(fw.Weibull), (3, 0.6, 1, 0.2, 3, 1.5)),
    ],
)
@pytest.mark.parametrize("usage", [Warranty(40, 150), Warranty(2000), Warranty(1e7)])
def test_simulated_pro_rata_refunds_have_the_quoted_mean(isa, life, values, usage):
    model, terms = by_usage_rate(life)(*values), Warranty2D(Warranty(2, 8), usage)
    quoted = fw.Pricer(model, terms).payout(terms)
    for units, runs in ((7, 20_000), (5000, 400)):
        result = fw.simulate(model, terms, 1, units, runs, seed=1)
        assert result.mean == pytest.approx(units * quoted, abs=4 * result.standard_error)


@pytest.mark.parametrize("share", [1, 0.003])
@pytest.mark.parametrize(
    ("sigma", "power", "shape"), [(1.5, -0.8, 9), (0.9, 2.2, 14), (2, 0.5, 3), (0.3, 1, 30)]
)
def test_steep_lives_along_one_limit(isa, share, sigma, power, shape):
    """Such a life is level at most rates, and rising ages share their sums."""
    life = by_usage_rate(fw.defective(fw.Weibull))(3, sigma, power, share, 5, shape)
    ages, usage, z = np.geomspace(0.02, 200, 40), 90, np.linspace(-8, 8, 400_001)
    own = np.minimum(ages[:, None], usage * np.exp(-3 - sigma * z)) * np.exp(power * sigma * z)
    chances = share * -np.expm1(-(np.minimum(own / 5, 1e6) ** shape))
    expected = integrate.trapezoid(chances * stats.norm.pdf(z), z)
    assert life.cdf(ages, usage) == pytest.approx(expected, abs=2e-9 * share)
    assert life.cdf(ages[::-1], usage)[::-1] == pytest.approx(life.cdf(ages, usage), abs=1e-12)
