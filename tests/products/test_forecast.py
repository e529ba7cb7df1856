import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import stats

import fastwarranty as fw
from fastwarranty import Warranty, Warranty2D


def plug_in(data, **options):
    return fw.forecast(fw.mle(fw.Weibull, data).model, data, seed=1, **options)


def test_the_published_forecasts(isa, outside):
    compressors = plug_in(fw.read(outside("compressor_minitab.csv")), horizon=5, future_sales=1000)
    published = pd.read_csv(outside("compressor_minitab_forecast.csv")).cumulative_predicted
    np.testing.assert_allclose(compressors.expected.cumsum(), published, 0, 6e-5)
    cages = plug_in(fw.read(outside("bearing_cage.csv")), horizon=300, period=300)
    assert cages.expected == pytest.approx([5.058], abs=5e-4)
    for ages, expected, error in (("end", 28.59, 0.005), ("interval", 15.4, 0.05)):
        result = plug_in(fw.read(outside("nevada_reliasoft.csv"), ages=ages), horizon=1)
        assert (result.ages, result.expected[0]) == (ages, pytest.approx(expected, abs=error))


def test_survivors_sales_limits_and_discount_by_hand(isa):
    life = fw.Posterior.from_draws(fw.Weibull, {"scale": [9, 12], "shape": [2, 1.3]})
    data = fw.LifeData([1, 4.5, 7, 2], [0, 0, 0, 1], [300, 200, 100, 5])
    result = fw.forecast(life, data, 5, 2, [50, 80], Warranty(6), price=10, discount=0.03, seed=1)
    twins, edges = stats.weibull_min([[2], [1.3]], scale=[[9], [12]]), np.array([0, 2, 4, 5])
    expected = 0
    for count, age, sold in [(300, 1, 0), (200, 4.5, 0), (50, 0, 0), (80, 0, 2)]:
        surviving = twins.sf(np.minimum(age + np.maximum(edges - sold, 0), 6)) / twins.sf(age)
        expected = expected - count * np.diff(surviving).mean(axis=0)
    np.testing.assert_allclose(result.expected, expected, 1e-12)
    assert result.ends.tolist() == [2, 4, 5]
    assert result.reserve == pytest.approx(
        10 * expected @ 1.03 ** -np.array([0.5, 1.5, 2.25]), rel=1e-12
    )
    assert result.reserve_standard_error == 0


@pytest.mark.parametrize("age", [0, 3, 2000])
def test_intervals_of_a_known_model_are_binomial(isa, age):
    result = fw.forecast(fw.Exponential(2), fw.LifeData([age], False, 1000), 2, price=1, seed=1)
    each = stats.binom(1000, -np.diff(np.exp([0, -0.5, -1])))
    np.testing.assert_allclose(result.interval(0.9), each.ppf([[0.05], [0.95]]), atol=2)
    total = stats.binom(1000, 1 - np.exp(-1))
    assert result.interval(0.8, cumulative=True)[1][-1] == pytest.approx(total.ppf(0.9), abs=2)
    assert result.reserve_quantile(0.95) == pytest.approx(total.ppf(0.95), abs=2)


@pytest.mark.parametrize("theta", [0.1, 0.5, 1])
@pytest.mark.parametrize(
    ("usage", "status"), [(np.nan, "running"), (45, "running"), (45, "no-claim")]
)
def test_two_axes_against_a_simulated_fleet(isa, theta, usage, status):
    model = fw.MEWeibull(5, 2, 100, 1.5, theta)
    warranty = Warranty2D(Warranty(3, 5.5), Warranty(60, 110))
    t, u = model.rvs(1_000_000, seed=2)
    alive = (t > 2) | (u > usage) if status == "no-claim" else (t > 2) & ~(u <= usage)
    t, u = t[alive], u[alive]
    claims = np.histogram(t[u < 110], [2, 3, 4, 5, 5.5])[0] / t.size
    paid = (t > 2) * oracles.refund_share(t, warranty.age) * oracles.refund_share(u, warranty.usage)

    result = fw.forecast(
        model,
        fw.UsageData([2], [usage], [status], 400, survivors="independent"),
        4,
        warranty=warranty,
        price=1,
        runs=2000,
        seed=1,
    )
    np.testing.assert_allclose(result.expected / 400, claims, atol=0.002)
    assert result.reserve / 400 == pytest.approx(paid.mean(), abs=0.002)
    np.testing.assert_allclose(
        result.interval(0.9), stats.binom(400, claims).ppf([[0.05], [0.95]]), atol=2
    )


@pytest.mark.filterwarnings("ignore::fastwarranty.FitWarning", "ignore:The longest age observed")
@pytest.mark.parametrize("axes", [1, 2])
def test_intervals_cover_simulated_fleets(axes):
    model, covered, narrow = fw.MEWeibull(10, 1.8, 200, 1.5, 0.4), [], []
    warranty = Warranty(7) if axes == 1 else Warranty2D(Warranty(7), Warranty(130))
    for seed in range(200):
        age, usage = model.rvs(900, seed=seed)
        now = np.resize([1.0, 2, 3], 900)
        failed, seen = age < now, np.minimum(age, now)
        data = (
            fw.LifeData(seen, failed)
            if axes == 1
            else fw.UsageData(seen, np.where(failed, usage, np.nan), failed)
        )
        family = fw.Weibull if axes == 1 else fw.MEWeibull
        actual = np.sum(~failed & (age < np.minimum(now + 5, 7)) & ((usage < 130) | (axes == 1)))
        lives = fw.fit(family, data, draws=512, seed=seed), fw.mle(family, data).model
        for life, tally in zip(lives, (covered, narrow), strict=True):
            low, high = fw.forecast(
                life, data, 5, 5, warranty=warranty, runs=400, seed=seed
            ).interval()
            tally.append(low[0] <= actual <= high[0])
    assert np.mean(covered) == pytest.approx(0.9, abs=0.055)
    assert np.mean(narrow) < 0.6  # what ignoring the parameters' uncertainty would give


def test_threads_change_nothing(two_axes, fleet):
    one, two = (
        fw.forecast(two_axes, fleet, 3, future_sales=900, price=1, seed=1, threads=n)
        for n in (1, 2)
    )
    np.testing.assert_equal(vars(one), vars(two))


def test_survivors_without_an_age_are_refused(two_axes):
    with pytest.raises(fw.InputError, match="4 survivors have no age"):
        fw.forecast(two_axes, fw.UsageData([np.nan], [5], False, 4), 3)
