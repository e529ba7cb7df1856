import numpy as np
import pytest
import repair_fleets
from scipy import optimize, stats

import fastwarranty as fw

QUICK = {"seed": 1, "draws": 1024}
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*The draws may not represent", "ignore::fastwarranty.ExtrapolationWarning"
)


def sample(life, size=1500, seed=1):
    """Proportional hazards, by inverting the survival function."""
    random = np.random.default_rng(seed)
    heat, climate = random.integers(20, 60, size), random.choice(["cold", "hot", "mild"], size)
    rate = np.exp(0.03 * (heat - 40) + 0.7 * (climate == "hot"))
    age, end = life.isf(random.random(size) ** (1 / rate)), random.uniform(5, 15, size)
    return np.minimum(age, end), age < end, {"heat": heat, "climate": climate}


@pytest.mark.parametrize(
    ("family", "frozen", "start"),
    [
        (fw.Weibull, lambda a, b: stats.weibull_min(np.exp(b), scale=np.exp(a)), [2.5, 0.4]),
        (fw.LogNormal, lambda a, b: stats.lognorm(np.exp(b), scale=np.exp(a)), [2.3, -0.3]),
        (fw.LogLogistic, lambda a, b: stats.fisk(np.exp(b), scale=np.exp(a)), [2.3, 0.8]),
    ],
)
def test_maximum_likelihood_is_scipys(family, frozen, start):
    age, failed, x = sample(frozen(*start))
    contrasts = x["climate"] == "hot", x["climate"] == "mild"
    design = np.transpose([x["heat"] - x["heat"].mean(), *contrasts])

    def loss(z):
        life, logs = frozen(*z[:2]), design @ z[2:]
        hazard = logs + life.logpdf(age) - life.logsf(age)
        return -(hazard[failed].sum() + np.exp(logs) @ life.logsf(age))

    best = optimize.minimize(loss, [*start, 0, 0, 0])
    data = fw.LifeData(age, failed, covariates=x)
    ours = fw.mle(family, data)
    assert ours.loglik == pytest.approx(-best.fun, abs=1e-5)
    assert list(ours.coefficients) == ["heat", "climate=hot", "climate=mild"]
    np.testing.assert_allclose(list(ours.coefficients.values()), best.x[2:], atol=2e-4)
    hot = {"heat": 50, "climate": "hot"}
    rate = np.exp(best.x[2] * (50 - x["heat"].mean()) + best.x[3])
    assert ours.given(covariates=hot).sf(6) == pytest.approx(
        frozen(*best.x[:2]).sf(6) ** rate, 1e-3
    )

    life = fw.fit(family, data, **QUICK)
    errors = list(ours.standard_errors.values())[2:]
    for (name, draws), error in zip(life.coefficients.items(), errors, strict=True):
        assert draws.mean() == pytest.approx(ours.coefficients[name], abs=0.25 * error)
        assert draws.std() == pytest.approx(error, rel=0.15)


@pytest.mark.parametrize(
    ("name", "slopes", "loglik"),
    [
        ("capacitor", {"temperature": 0.07945005, "voltage": 0.01624703}, -244.24234),
        ("motor_insulation", {"temperature": 0.1355179}, -147.36506),
    ],
)
def test_published_values(outside, name, slopes, loglik):
    ours = fw.mle(fw.Weibull, fw.read(outside(f"{name}.csv"), "hours", covariates=list(slopes)))
    assert ours.coefficients == pytest.approx(slopes, rel=1e-5)
    assert ours.loglik == pytest.approx(loglik, abs=1e-4)


@pytest.mark.filterwarnings("ignore::fastwarranty.DataWarning")
def test_published_repeats(outside):
    columns = {"entry": "start", "status": "replaced", "ignore": "locomotive"}
    data = fw.read(outside("braking_grids.csv"), "stop", covariates="batch", **columns)
    ours = fw.mle(fw.repaired(fw.Weibull), data, {"frailty": 0})
    assert np.exp(ours.coefficients["batch"]) == pytest.approx(1.491204, rel=1e-5)
    assert ours.loglik == pytest.approx(-345.36879, abs=1e-4)


@pytest.mark.parametrize(
    "family", [fw.Bathtub, fw.defective(fw.Weibull), fw.competing(fw.Weibull, fw.Weibull), "auto"]
)
@pytest.mark.filterwarnings("ignore::fastwarranty.FitWarning")
def test_every_kind_of_family(family):
    truth = stats.weibull_min(1.5, scale=12)
    age, failed, x = sample(truth)
    life = fw.fit(family, fw.LifeData(age, failed, covariates=x), **QUICK)
    assert life.coefficients["climate=hot"].mean() == pytest.approx(0.7, abs=0.25)
    hot = life.given(covariates={"heat": 50, "climate": "hot"})
    assert hot.sf(6) == pytest.approx(truth.sf(6) ** np.exp(1), abs=0.06)


@pytest.mark.parametrize("usage", [None, True], ids=["one axis", "two"])
@pytest.mark.parametrize(
    ("wrap", "process", "shape"),
    [(fw.repaired, repair_fleets.repaired, 1.3), (fw.replaced, repair_fleets.replaced, 1.6)],
)
def test_repeats(wrap, process, shape, usage):
    each = [repair_fleets.events(process(x), 1500, x, usage=usage) for x in (1200, 800)]
    columns = [np.append(*pair) for pair in zip(*each, strict=True)]
    is_hard = np.arange(columns[0].size) >= each[0][0].size
    data = fw.RepairData(columns[0] + 1500 * is_hard, *columns[1:], covariates={"hard": is_hard})
    family = fw.by_usage_rate(wrap(fw.Weibull)) if usage else wrap(fw.Weibull)
    ours = fw.mle(family, data)
    assert ours.coefficients["hard"] == pytest.approx(shape * np.log(1.5), abs=0.17)


def test_two_axes():
    random = np.random.default_rng(3)
    is_hard = random.random(6000) < 0.5
    truth = fw.MEWeibull(10, 1.5, 100, 1.5, 0.4)
    # With one shape, a factor on the hazard is one on both scales.
    age, usage = np.array(truth.rvs(6000, seed=3)) * np.where(is_hard, 2 ** (-1 / 1.5), 1)
    life = fw.fit(fw.MEWeibull, fw.UsageData(age, usage, covariates={"hard": is_hard}), **QUICK)
    assert life.coefficients["hard"].mean() == pytest.approx(np.log(2), abs=0.07)
    assert life.given(covariates={"hard": 1}).sf(5, 40) == pytest.approx(truth.sf(5, 40) ** 2, 0.05)


def test_a_forecast_gives_each_unit_its_own_rate(tmp_path):
    age, failed, x = sample(stats.weibull_min(1.5, scale=12), 20_000)
    data = fw.LifeData(age, failed, covariates=x)
    fw.fit(fw.Weibull, data, **QUICK).save(tmp_path / "fit.json")
    life = fw.Posterior.load(tmp_path / "fit.json")
    rate = np.exp(0.03 * (x["heat"] - 40) + 0.7 * (x["climate"] == "hot"))
    chances = -np.expm1(rate * ((age / 12) ** 1.5 - ((age + 4) / 12) ** 1.5))
    ahead = fw.forecast(life, data, 4, 4, seed=1)
    assert ahead.expected[0] == pytest.approx(chances[~failed].sum(), rel=0.025)


def test_covariates_that_cannot_be_fitted_are_named():
    age, failed, x = sample(stats.weibull_min(1.5, scale=12), 300)

    def data(**more):
        return fw.LifeData(age, failed, covariates=x | more)

    with pytest.raises(fw.InputError, match="'plant' is constant"):
        fw.mle(fw.Weibull, data(plant=np.ones(300)))
    with pytest.raises(fw.InputError, match="'heat', 'kelvin' are collinear"):
        fw.fit(fw.Weibull, data(kelvin=x["heat"] + 273.15))
    spared = data(spared=~failed & (age > 12))
    with pytest.raises(fw.InputError, match="'spared' separates"):
        fw.mle(fw.Weibull, spared)
    with pytest.warns(fw.FitWarning, match="'spared' separates"):
        life = fw.fit(fw.Weibull, spared, **QUICK)
    with pytest.warns(fw.ExtrapolationWarning, match="'heat' was fitted from 20 to 59"):
        life.given(covariates={"heat": 200})
    with pytest.raises(fw.InputError, match="'climate' is 'wet'.*'cold'"):
        life.given(covariates={"climate": "wet"})


def test_lines_and_ages_with_no_dates():
    random = np.random.default_rng(4)
    line, scales = random.integers(3, size=30_000), np.array([8.0, 12, 20])
    age, end = scales[line] * random.weibull(1.5, line.size), random.uniform(2, 15, line.size)
    data = fw.LifeData(np.minimum(age, end), age < end, group=line)
    life, times = fw.fit(fw.Weibull, data, effects=["age"], **QUICK), np.array([2.0, 6, 12])
    for k, scale in enumerate(scales):
        np.testing.assert_allclose(life.given(k).cdf(times), fw.Weibull(scale, 1.5).cdf(times), 0.1)
    assert fw.check(life, data).fits
