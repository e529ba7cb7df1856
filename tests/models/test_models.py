import dataclasses
import pickle

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import fastwarranty as fw

TWINNED = [
    fw.Weibull(3, 0.5),
    fw.Weibull(3, 1),
    fw.Weibull(3, 4),
    fw.LogNormal(1, 0.7),
    fw.Exponential(3),
    fw.Rayleigh(3),
    fw.Pareto(2.5, 1.5),
]
BATHTUB = fw.Bathtub(50, 0.4, 10, 4)
JOINT = fw.MEWeibull(5, 2, 100, 1.5, 0.4)


def assert_joint_accuracy(model, age, usage, logpdf, sf, cdf):
    assert model.logpdf(age, usage) == pytest.approx(logpdf, rel=1e-11, abs=1e-11)
    assert model.pdf(age, usage) == pytest.approx(np.exp(logpdf), rel=1e-10, abs=1e-300)
    assert model.sf(age, usage) == pytest.approx(sf, rel=1e-11, abs=1e-300)
    slack = 1e-14 * min(model.age.cdf(age), model.usage.cdf(usage)) * (model.theta > 0.99)
    assert abs(model.cdf(age, usage) - cdf) <= 1e-9 * cdf + slack


def test_me_weibull_matches_the_reference(isa, reference):
    for case in reference("me_weibull.json"):
        point = [case[key] for key in ("age", "usage", "logpdf", "sf", "cdf")]
        assert_joint_accuracy(fw.MEWeibull(**case["model"]), *point)


@pytest.mark.parametrize("theta", [0.01, 0.05, 0.5, 0.999, 1])
def test_me_weibull_matches_mpmath(isa, theta):
    random = np.random.default_rng(1)
    for _ in range(25):
        model = fw.MEWeibull(7, random.uniform(0.5, 5), 3e4, random.uniform(0.5, 5), theta)
        age, usage = [7, 3e4] * 10 ** random.uniform(-3, 0.3, 2)
        assert_joint_accuracy(model, age, usage, *oracles.me_exact(model, age, usage))


@pytest.mark.parametrize("model", TWINNED, ids=repr)
def test_one_axis_matches_scipy_everywhere(isa, model):
    twin = oracles.scipy_twin(model)
    times = np.array([-np.inf, -1, 0, 1e-30, 1e-5, 1.5, *np.geomspace(0.1, 14, 40)])
    for method in ("pdf", "logpdf", "cdf", "sf"):
        with np.errstate(all="ignore"):
            expected = getattr(twin, method)(times)
        np.testing.assert_allclose(getattr(model, method)(times), expected, 1e-11, 1e-300)
    assert [f(np.inf) for f in (model.pdf, model.logpdf, model.cdf, model.sf)] == [0, -np.inf, 1, 0]
    shares = [0, 1e-12, 0.1, 0.5, 0.9, 1 - 1e-12, 1]
    np.testing.assert_allclose(model.ppf(shares), twin.ppf(shares), 1e-11)


def test_bathtub_is_the_earlier_of_two_weibulls(isa):
    early, wear = stats.weibull_min(0.4, scale=50), stats.weibull_min(4, scale=10)
    t = np.geomspace(1e-9, 30, 50)
    np.testing.assert_allclose(BATHTUB.sf(t), early.sf(t) * wear.sf(t), 1e-12)
    density = early.pdf(t) * wear.sf(t) + early.sf(t) * wear.pdf(t)
    np.testing.assert_allclose(BATHTUB.pdf(t), density, 1e-12)
    np.testing.assert_allclose(BATHTUB.ppf(BATHTUB.cdf(t[:-3])), t[:-3], 1e-10)
    assert BATHTUB.ppf([0, 1]).tolist() == [0, np.inf]


@pytest.mark.parametrize("theta", [0.01, 0.4, 1])
def test_two_axes_at_zero_and_infinity(isa, theta):
    model, inf = dataclasses.replace(JOINT, theta=theta), np.inf
    age, usage = [0, 3, 0, inf, 3, inf, -1, inf], [80, 0, 0, 80, inf, inf, 80, 0]
    by_age, by_usage = (
        stats.weibull_min(2, scale=5).cdf(3),
        stats.weibull_min(1.5, scale=100).cdf(80),
    )
    np.testing.assert_allclose(model.cdf(age, usage), [0, 0, 0, by_usage, by_age, 1, 0, 0], 1e-13)
    survival = [1 - by_usage, 1 - by_age, 1, 0, 0, 0, 1 - by_usage, 0]
    np.testing.assert_allclose(model.sf(age, usage), survival, 1e-13)
    assert model.pdf(age, usage).tolist() == [0] * 8
    assert model.logpdf(age, usage).tolist() == [-inf] * 8


def test_arrays_of_any_layout(isa):
    grid = np.arange(1, 1201).reshape(30, 40)
    expected = oracles.me_sf([5, 2, 100, 1.5, 0.4], grid / 100, grid[0] * 1.0)
    for age in (grid / 100, np.asfortranarray(grid / 100), (grid / 100).astype(">f8")):
        np.testing.assert_allclose(JOINT.sf(age, grid[0]), expected, 1e-12)
    np.testing.assert_allclose(JOINT.sf((grid / 100)[::-2, ::3], grid[0, ::3]), expected[::-2, ::3])
    assert JOINT.cdf(np.empty((0, 3)), 1).shape == (0, 3)
    assert type(JOINT.cdf(1, 2)) is type(JOINT.cdf(1.0, 2.0)) is np.float64
    assert JOINT.cdf(1, 2) == JOINT.cdf([1.0], [2.0])[0]


def test_threads_change_nothing(two_axes):
    for life, size in ((JOINT, 600_000), (two_axes, 500)):
        age, usage = JOINT.rvs(size, seed=1)
        np.testing.assert_array_equal(life.pdf(age, usage), life.pdf(age, usage, threads=2))


def test_nan_is_never_silent(one_axis):
    for call in (TWINNED[0].cdf, TWINNED[0].ppf, one_axis.pdf, one_axis.ppf):
        with pytest.warns(fw.FastwarrantyWarning, match="1 of the results are NaN"):
            assert np.isnan(call([0.5, np.nan])).tolist() == [False, True]


@pytest.mark.parametrize("model", [*TWINNED, BATHTUB], ids=repr)
def test_sampling_one_axis(isa, model):
    assert stats.kstest(model.rvs(20_000, seed=3), model.cdf).pvalue > 0.001


@pytest.mark.parametrize("theta", [0.01, 0.3, 0.8, 1])
def test_sampling_two_axes(isa, theta):
    age, usage = dataclasses.replace(JOINT, theta=theta).rvs(40_000, seed=3)
    assert stats.kendalltau(age, usage)[0] == pytest.approx(1 - theta, abs=0.012)
    t, u = np.meshgrid([0, 1, 3, 5, 8], [0, 20, 60, 100, 180])
    seen = ((age > t[..., None]) & (usage > u[..., None])).mean(axis=-1)
    np.testing.assert_allclose(seen, oracles.me_sf([5, 2, 100, 1.5, theta], t, u), atol=0.01)


def test_sampling_is_seeded_and_shaped():
    model = TWINNED[0]
    assert model.rvs((2, 3), seed=1).tolist() == model.rvs((2, 3), seed=1).tolist()
    assert model.rvs(seed=1) != model.rvs(seed=2)
    assert [part.shape for part in JOINT.rvs(0)] == [(0,), (0,)]


def test_a_posterior_is_the_mean_of_its_draws(isa, one_axis):
    twins = stats.weibull_min(
        one_axis.draws["shape"].ravel(), scale=one_axis.draws["scale"].ravel()
    )
    t = np.array([0, 1e-6, 1, 4, 12, 300])
    for method in ("pdf", "cdf", "sf"):
        expected = getattr(twins, method)(t[:, None]).mean(axis=1)
        np.testing.assert_allclose(getattr(one_axis, method)(t), expected, 1e-11, 1e-300)
    expected = special.logsumexp(twins.logpdf(t[:, None]), axis=1) - np.log(2048)
    np.testing.assert_allclose(one_axis.logpdf(t), expected, 1e-12)
    shares = np.array([0, 1e-200, 1e-9, 0.3, 0.5, 0.999, 1])
    np.testing.assert_allclose(one_axis.cdf(one_axis.ppf(shares)), shares, 1e-11)
    assert stats.kstest(one_axis.rvs(3000, seed=1), one_axis.cdf).pvalue > 0.001


positive = st.floats(1e-6, 1e6)


@given(
    positive,
    st.floats(0.1, 20),
    positive,
    st.floats(0.1, 20),
    st.floats(0.01, 1),
    positive,
    positive,
)
def test_the_joint_cdf_lies_between_independence_and_lockstep(a, b, c, d, theta, age, usage):
    model = fw.MEWeibull(a, b, c, d, theta)
    margins = model.age.cdf(age), model.usage.cdf(usage)
    slack = 1e-12 * min(margins) + 1e-300
    assert np.prod(margins) - slack <= model.cdf(age, usage) <= min(margins) + slack


def test_models_are_immutable_values():
    assert pickle.loads(pickle.dumps(JOINT)) == JOINT
    assert pickle.loads(pickle.dumps(JOINT)).cdf(3, 50) == JOINT.cdf(3, 50)
    assert (JOINT.age, JOINT.usage) == (fw.Weibull(5, 2), fw.Weibull(scale=100, shape=1.5))
    with pytest.raises(AttributeError):
        JOINT.theta = 1
