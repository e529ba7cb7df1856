"""Families made from families, against SciPy's parts and published fits."""

import pickle
from itertools import pairwise

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import fastwarranty as fw
from fastwarranty import LogLogistic, LogNormal, Warranty, Weibull, competing, defective, mixture

LIMITED = competing(early=defective(Weibull), wear=Weibull)
TIMES = np.geomspace(1e-4, 300, 101)


def weibull(scale, shape):
    twin = stats.weibull_min(shape, scale=scale)
    return np.array([twin.cdf(TIMES), twin.sf(TIMES), twin.pdf(TIMES)])


def lognormal(mu, sigma):
    twin = stats.lognorm(sigma, scale=np.exp(mu))
    return np.array([twin.cdf(TIMES), twin.sf(TIMES), twin.pdf(TIMES)])


def loglogistic(scale, shape):
    twin = stats.logistic(np.log(scale), 1 / shape)
    return np.array([twin.cdf(x := np.log(TIMES)), twin.sf(x), twin.pdf(x) / TIMES])


NEVER = np.array([[0], [1], [0]])


def mixed(share, a, b=NEVER):
    return share * a + (1 - share) * b


def first_of(a, b):
    return np.array([a[0] + a[1] * b[0], a[1] * b[1], a[2] * b[1] + a[1] * b[2]])


CASES = [
    (LogLogistic(7, 2.5), loglogistic(7, 2.5)),
    (defective(Weibull)(0.1, 17, 1.3), mixed(0.1, weibull(17, 1.3))),
    (defective(LogNormal)(1, 1, 0.5), lognormal(1, 0.5)),
    (defective(defective(Weibull))(0.5, 0.2, 17, 1.3), mixed(0.1, weibull(17, 1.3))),
    (
        mixture(Weibull, LogNormal)(0.3, 2, 0.7, 3, 0.2),
        mixed(0.3, weibull(2, 0.7), lognormal(3, 0.2)),
    ),
    (mixture(Weibull, Weibull)(0.9999, 2, 3, 90, 6), mixed(0.9999, weibull(2, 3), weibull(90, 6))),
    (LIMITED(0.05, 3, 0.6, 80, 5), first_of(mixed(0.05, weibull(3, 0.6)), weibull(80, 5))),
    (
        competing(a=mixture(Weibull, LogLogistic), b=defective(LogNormal), c=LIMITED)(
            0.2, 1, 2, 50, 3, 0.3, 2, 1, 0.05, 3, 0.6, 80, 5
        ),
        first_of(
            first_of(mixed(0.2, weibull(1, 2), loglogistic(50, 3)), mixed(0.3, lognormal(2, 1))),
            first_of(mixed(0.05, weibull(3, 0.6)), weibull(80, 5)),
        ),
    ),
]


@pytest.mark.parametrize(("model", "exact"), CASES, ids=range(len(CASES)))
def test_curves_against_scipys_parts(isa, model, exact):
    found = [method(TIMES) for method in (model.cdf, model.sf, model.pdf)]
    np.testing.assert_allclose(found, exact, 1e-10, 1e-290)
    assert (model.cdf(0), model.sf(-1), model.pdf(-1), model.pdf(np.inf)) == (0, 1, 0, 0)
    ever = model.cdf(np.inf)
    shares = ever * np.array([1e-12, 1e-4, 0.04, 0.3, 0.7, 0.9999, 1 - 1e-7])
    np.testing.assert_allclose(model.cdf(model.ppf(shares)), shares, 1e-10)
    assert model.ppf([0, (ever + 1) / 2]).tolist() == [0, np.inf]
    lives = model.rvs(20_000, seed=1)
    assert np.abs(np.mean(lives[:, None] <= TIMES, axis=0) - exact[0]).max() < 0.012


@given(st.floats(1e-6, 1), *[st.floats(0.01, 100), st.floats(0.2, 30)] * 2, st.floats(1e-9, 0.999))
def test_quantiles_invert_any_mixture(share, a, b, c, d, q):
    for model in (mixture(Weibull, Weibull)(share, a, b, c, d), LIMITED(share, a, b, c, d)):
        assert model.cdf(model.ppf(q)) == pytest.approx(q, rel=1e-9)


def test_a_bathtub_is_a_case_of_competing(isa):
    both = fw.Bathtub(50, 0.4, 10, 4), competing(early=Weibull, wear=Weibull)(50, 0.4, 10, 4)
    assert vars(both[0]).keys() == vars(both[1]).keys()
    np.testing.assert_allclose(*(model.logpdf(TIMES) for model in both), 1e-13)


@pytest.mark.parametrize(
    ("name", "family", "values", "error"),
    [
        ("vehicle_defective", defective(Weibull), [0.12482, 170.983, 1.30109], 5e-6),
        ("lfp1370", defective(Weibull), [0.00674445, 28.3672, 0.495976], 2e-6),
        (
            "device_g",
            competing(surge=Weibull, wear=Weibull),
            [449.469, 0.670993, 340.384, 4.337282],
            2e-6,
        ),
    ],
)
def test_published_fits(isa, outside, name, family, values, error):
    model = fw.mle(family, fw.read(outside(f"{name}.csv"))).model
    assert [getattr(model, key) for key in family.__match_args__] == pytest.approx(
        values, rel=error
    )


def test_the_disk_drives_have_a_higher_peak_than_the_published_one(outside):
    table = pd.read_csv(outside("backblaze_14.csv"))

    def loglik(share, *values):
        early, wear = (stats.weibull_min(k, scale=s) for s, k in (values[:2], values[2:]))
        sf = (1 - share * early.cdf(times := table[["time", "entry"]].T)) * wear.sf(times)
        t = table.time
        rate = share * early.pdf(t) / (1 - share * early.cdf(t)) + wear.pdf(t) / wear.sf(t)
        return table["count"] @ (table.failed * np.log(rate) + np.log(sf[0] / sf[1]))

    data = fw.read(outside("backblaze_14.csv"))
    best = fw.mle(LIMITED, data)
    assert best.loglik == pytest.approx(loglik(*map(vars(best.model).get, LIMITED.__match_args__)))
    assert best.loglik > -9958.86 + 60
    local = fw.mle(LIMITED, data, {"early_share": 0.0482, "wear_shape": 4.713})
    assert local.loglik == pytest.approx(-9958.86, abs=0.01)


def test_known_and_unknown_modes_against_scipy(isa):
    random = np.random.default_rng(1)
    lives = np.array([30 * random.weibull(0.8, 400), 10 * random.weibull(4, 400)])
    lives[0, random.random(400) > 0.4] = np.inf
    time, failed = np.minimum(lives.min(axis=0), 11), lives.min(axis=0) < 11
    mode = np.where(np.arange(400) % 4, np.array(["Early", "wear"])[lives.argmin(axis=0)], None)
    data = fw.LifeData(time, failed, mode=mode)
    assert set(data.mode[~failed]) == {""}

    def loglik(values):
        early, wear = (stats.weibull_min(k, scale=s) for s, k in (values[1:3], values[3:]))
        left = 1 - values[0] * early.cdf(time)
        parts = values[0] * early.pdf(time) * wear.sf(time), left * wear.pdf(time)
        density = parts[0] * (mode != "wear") + parts[1] * (mode != "Early")
        return np.log(np.where(failed, density, left * wear.sf(time))).sum()

    found = fw.mle(LIMITED, data, {"early_share": 0.4})
    values = [getattr(found.model, name) for name in LIMITED.__match_args__]
    assert found.loglik == pytest.approx(loglik(values), rel=1e-12)
    polished = optimize.minimize(lambda x: -loglik([0.4, *x]), values[1:], method="Nelder-Mead")
    assert -polished.fun < found.loglik + 1e-7
    with pytest.raises(fw.InputError, match="mode 'wear' is no part"):
        fw.mle(competing(early=Weibull, late=Weibull), data)
    with pytest.warns(fw.FastwarrantyWarning, match="no mode is used"):
        fw.mle(competing(Weibull, Weibull), data)


def test_a_mixture_keeps_its_parts_in_order():
    truth = mixture(Weibull, Weibull)(0.7, 10, 6, 3, 2)
    life = fw.fit(type(truth), fw.LifeData(truth.rvs(3000, seed=1)), seed=1)
    found = [np.median(draws) for draws in life.draws.values()]
    assert found == pytest.approx([0.3, 3, 2, 10, 6], rel=0.08)


def test_the_sampler_shares_its_draws_between_two_modes():
    """Either cluster may be the one that the narrow part explains, and a grid says how likely."""
    times = np.array([1, 1.05, 1.1, 0.95, 6, 6.3, 6.6, 5.8, 3, 14])
    fixed = {"share": 0.4, "x_shape": 15, "y_mu": 1.2, "y_sigma": 1}
    prior = {"x_scale": fw.priors.LogNormal(1, 2)}
    life = fw.fit(mixture(Weibull, LogNormal), fw.LifeData(times), prior, fixed, 16_384, seed=1)
    grid = np.linspace(-3, 5, 4000)
    narrow = stats.weibull_min(15, scale=np.exp(grid)[:, None]).pdf(times)
    weights = (0.4 * narrow + 0.6 * stats.lognorm(1, scale=np.exp(1.2)).pdf(times)).prod(axis=1)
    exact = np.average(grid < 1, weights=weights * stats.norm(1, 2).pdf(grid))
    assert 0.1 < exact < 0.9
    np.testing.assert_allclose(np.mean(life.draws["x_scale"] < np.e, axis=1), exact, atol=0.04)


def test_many_rows_give_the_posterior_of_the_exact_likelihood():
    truth = defective(Weibull)(0.2, 10, 2)
    life = truth.rvs(30_000, seed=1)
    watched = np.random.default_rng(1).uniform(1, 25, life.size)
    data = fw.LifeData(np.minimum(life, watched), life < watched)
    estimate = fw.mle(type(truth), data)
    for name, row in fw.fit(type(truth), data, seed=1).summary().items():
        assert abs(row["median"] - getattr(estimate.model, name)) < 0.1 * row["sd"]
        assert row["sd"] == pytest.approx(estimate.standard_errors[name], rel=0.06)


@pytest.mark.parametrize(("model", "exact"), CASES[1::3], ids=range(3))
def test_money_against_units_drawn_one_by_one(model, exact):
    terms, lives = Warranty(2, 20), model.rvs(400_000, seed=2)
    paid = np.clip((20 - lives) / 18, 0, 1).mean()
    market = fw.Market(1, 0.3, standard=5, expected_life=30)
    assert fw.evaluate(model, terms, market).expected_payout == pytest.approx(paid, rel=0.02)
    assert fw.simulate(model, terms, 1, 1000, 400, seed=1).mean / 1000 == pytest.approx(
        paid, rel=0.02
    )
    assert fw.Pricer(model, np.inf).payout(Warranty(np.inf)) == pytest.approx(model.cdf(np.inf))
    result = fw.forecast(model, fw.LifeData([2], False, 1000), 18, 6, None, terms, 1, seed=1)
    claims = [np.mean((lives > a) & (lives <= b)) for a, b in pairwise([2, 8, 14, 20])]
    np.testing.assert_allclose(result.expected / 1000, claims / np.mean(lives > 2), 0.04)
    assert fw.optimize(model, market).utility >= fw.evaluate(model, terms, market).utility


def test_a_life_with_no_median_asks_for_one():
    model = defective(Weibull)(0.2, 10, 2)
    with pytest.raises(fw.InputError, match="Fewer than 50% .* expected_life"):
        fw.optimize(model, fw.Market(250, 75))
    draws = fw.Posterior.from_draws(type(model), {"share": [0.1, 0.3], "scale": 10, "shape": 2})
    assert draws.ppf([0.1, 0.25]).tolist() == [pytest.approx(model.ppf(0.1)), np.inf]


@pytest.mark.parametrize("dumps", [pickle.dumps, cloudpickle.dumps])
def test_classes_and_models_pickle_by_name(dumps):
    for model, _ in CASES:
        assert pickle.loads(dumps(type(model))) is type(model)
        assert pickle.loads(dumps(model)) == model
    assert defective(Weibull) is defective(Weibull)
    assert repr(CASES[1][0]) == "defective(Weibull)(share=0.1, scale=17.0, shape=1.3)"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: defective(fw.MEWeibull), "by_usage_rate"),
        (lambda: defective(Weibull(1, 2)), "without arguments"),
        (lambda: mixture(Weibull), "Give two"),
        (lambda: competing(Weibull), "two parts or more"),
        (lambda: competing(*[Weibull] * 16), "32 parameters"),
        (lambda: competing(**{"a b": Weibull, "c": Weibull}), "named 'a b'"),
        (lambda: competing(a=fw.Bathtub, a_wear=Weibull), "one name"),
        (lambda: fw.by_usage_rate(fw.Pareto), "corner"),
        (lambda: defective(Weibull)(1.5, 1, 1), "share is 1.5"),
    ],
)
def test_bad_compositions(make, message):
    with pytest.raises(fw.InputError, match=message):
        make()
