"""A large forecast's shortcuts, against every row, every draw and every claim."""

import fleets
import numpy as np
import pytest
from scipy import stats

import fastwarranty as fw
from fastwarranty import Warranty, Warranty2D
from fastwarranty._projection import engine, futures, posterior_mean

TERMS = Warranty2D(Warranty(20, 48), Warranty(40_000, 100_000))


def watched(size):
    random = np.random.default_rng(1)
    age, usage = fleets.lifetimes(random, size, (150, 1.6, 400_000, 1.9, 0.3))
    share = np.minimum(random.uniform(1, 50, size) / age, 1)
    return age * share, usage * share, share == 1


def one_axis():
    age, _, failed = watched(8000)
    return fw.Weibull, fw.LifeData(age, failed), {"warranty": TERMS.age, "future_sales": [300, 99]}


def averaged():
    return "auto", *one_axis()[1:]


def steady():
    return fw.MEWeibull, fw.UsageData(*watched(20_000)), {"warranty": TERMS}


def independent():
    return fw.MEWeibull, fw.UsageData(*watched(5000), survivors="independent"), {"warranty": TERMS}


def some_without_readings():
    age, usage, failed = watched(6000)
    usage = np.where(failed | (np.arange(age.size) % 3 == 0), usage, np.nan)
    return fw.MEWeibull, fw.UsageData(age, usage, failed), {"warranty": TERMS}


def waiting():
    fleet = fleets.simulate(30_000, 1, fleets.LAG, fleets.DELAY)
    data = fw.read(fleet.claims(), sales=fleet.sales(), cover=fleets.COVER, as_of=fleets.AS_OF)
    terms = Warranty2D(Warranty(300, 730), Warranty(24_000))
    return fw.MEWeibull, data, {"warranty": terms, "period": 200}


@pytest.mark.parametrize(
    "case", [one_axis, averaged, steady, independent, some_without_readings, waiting]
)
@pytest.mark.filterwarnings("ignore:The draws may not represent", "ignore:.*dead on arrival")
def test_shortcuts_agree_with_the_long_way(case, monkeypatch):
    family, data, options = case()
    life = fw.fit(family, data, draws=512, seed=1)
    options = {"period": 12, "price": 1, "discount": 0.05, "seed": 1, "runs": 1000} | options
    monkeypatch.setattr(futures, "_MANY_CLAIMS", 0)
    monkeypatch.setattr(posterior_mean, "_WORTH_A_BLEND", 0)
    short, threaded = (fw.forecast(life, data, threads=n, **options) for n in (1, 2))
    np.testing.assert_equal(vars(short), vars(threaded))

    for module, name in [
        (futures, "_MANY_CLAIMS"),
        (posterior_mean, "_WORTH_A_BLEND"),
        (engine, "_MANY_STATES"),
        (engine, "_MANY_TO_SIMULATE"),
    ]:
        monkeypatch.setattr(module, name, np.inf)
    long = fw.forecast(life, data, **options)

    assert 0 < np.abs(short.expected - long.expected).max() < 1e-7 * data.survivors
    assert short.unreported == pytest.approx(long.unreported, abs=1e-7 * data.survivors)
    error = np.hypot(short.reserve_standard_error, long.reserve_standard_error)
    assert abs(short.reserve - long.reserve) < 4 * error < 0.02 * long.reserve
    assert stats.ks_2samp(short._payouts, long._payouts).pvalue > 1e-3
    for ours, theirs in zip(short._claims.cumsum(1).T, long._claims.cumsum(1).T, strict=True):
        assert ours.std() == pytest.approx(theirs.std(), rel=0.1)
        assert ours.mean() == pytest.approx(theirs.mean(), abs=0.15 * theirs.std())


@pytest.mark.parametrize("shape", [0.6, 3, 25])
def test_many_distinct_ages_against_scipy(shape):
    ages = np.random.default_rng(2).uniform(0.01, 40, 250_000)
    twin = stats.weibull_min(shape, scale=45)
    result = fw.forecast(
        fw.Weibull(45, shape),
        fw.LifeData(ages, False),
        period=3,
        warranty=Warranty(48),
        price=1,
        seed=1,
    )
    chances = 1 - twin.sf(np.minimum(ages + result.ends[:, None], 48)) / twin.sf(ages)
    np.testing.assert_allclose(result.expected.cumsum(), chances.sum(axis=1), 0, 1e-7 * ages.size)
    # Even where nearly every unit claims, the total has a sum of Bernoulli variables' spread.
    spread = np.sqrt(chances[-1] @ (1 - chances[-1]))
    width = np.diff(result.reserve_quantile([0.05, 0.95]))[0]
    assert width == pytest.approx(2 * 1.645 * spread, rel=0.1)
