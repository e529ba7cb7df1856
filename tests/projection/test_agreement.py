"""Every product asks one engine, so any two must agree: on any life, from thin data to thick."""

import numpy as np
import pytest
import repair_fleets
from fleets import AS_OF, LAG
from scipy import integrate, stats

import fastwarranty as fw
from fastwarranty import Warranty, Warranty2D
from fastwarranty._projection.engine import Projection
from fastwarranty._terms import Cover

pytestmark = pytest.mark.filterwarnings(
    "ignore::fastwarranty.FitWarning", "ignore::fastwarranty.ExtrapolationWarning"
)

REPAIRED, REPLACED = fw.repaired(fw.Weibull), fw.replaced(fw.LogNormal)
ON_ONE_AXIS = [
    fw.Weibull,
    fw.Bathtub,
    fw.defective(fw.LogNormal),
    fw.mixture(fw.Weibull, fw.Exponential),
    fw.competing(fw.LogLogistic, fw.Rayleigh),
    [fw.Weibull, fw.LogNormal, fw.defective(fw.Weibull)],
    REPAIRED,
    fw.repaired(fw.Bathtub),
    REPLACED,
    [REPAIRED, fw.repaired(fw.LogLogistic), REPLACED],
]
ON_TWO_AXES = [
    fw.MEWeibull,
    fw.by_usage_rate(fw.Weibull),
    [fw.MEWeibull, fw.by_usage_rate(fw.LogLogistic)],
    fw.by_usage_rate(REPAIRED),
]
RELATIVE = {1: 1e-6, 2: 2e-5}  # a quote's error, as the manual states it
OF_FORECASTS = {1: 1e-4, 2: 5e-4}


def fleet_with(claims, axes, random):
    """About a tenth of its units claim."""
    process = repair_fleets.repaired(4000, random.uniform(0.9, 1.6), 1)
    for seed in random.integers(2**32, size=100):
        data = fw.RepairData(
            *repair_fleets.events(process, 14 * claims, seed, 1000, axes == 2 or None)
        )
        if max(claims / 4, 5) <= data.repairs <= 3 * claims:
            return data
    raise AssertionError("no fleet of that size")


def terms(ends, free):
    bands = [Warranty(share * end, end) for share, end in zip(free, ends, strict=True)]
    return bands[0] if len(bands) == 1 else Warranty2D(*bands)


@pytest.mark.parametrize("claims", [5, 30, 300])
@pytest.mark.parametrize("number", range(len(ON_ONE_AXIS + ON_TWO_AXES)))
def test_every_way_to_a_new_units_claims_agrees(number, claims):
    random, axes = np.random.default_rng([number, claims]), 1 + (number >= len(ON_ONE_AXIS))
    family, data = (ON_ONE_AXIS + ON_TWO_AXES)[number], fleet_with(claims, axes, random)
    life = fw.fit(family, data, draws=512 // axes**2, seed=random)
    ends = tuple((np.array([700, 25_000]) * random.uniform(0.3, 1.4, 2))[:axes].tolist())
    pricer = fw.Pricer(life, ends)
    market = fw.Market(
        1, 0.3, standard=ends if ends[1:] else ends[0], expected_life=ends if ends[1:] else ends[0]
    )
    assert pricer.payout(terms(ends, [1] * axes)) == pytest.approx(
        life.claims(*ends), RELATIVE[axes]
    )

    for free in ([1] * axes, random.choice([0, 0.4], axes)):
        warranty = terms(ends, free)
        quote = pricer.payout(warranty)
        value = fw.evaluate(life, warranty, market)
        assert abs(value.expected_payout - quote) <= value.error + pricer.error + 1e-14
        ahead = fw.forecast(life, None, None, ends[0] / 3, [1], warranty, 1, seed=1, runs=100)
        assert ahead.expected.sum() == pytest.approx(life.claims(*ends), OF_FORECASTS[axes])
        assert ahead.reserve == pytest.approx(quote, 2 * OF_FORECASTS[axes])
        batch = fw.simulate(life, warranty, 1, 200, 2000, seed=random)
        assert abs(batch.mean - 200 * quote) < 4.5 * batch.standard_error


@pytest.mark.parametrize(
    "life",
    [
        fw.Weibull(100, 6),
        fw.LogNormal(4, 0.4),
        fw.repaired(fw.Weibull(10, 8), frailty=1),
        fw.repaired(fw.Rayleigh(0.5)),
        fw.replaced(fw.Weibull(30, 2.5)),
        fw.MEWeibull(90, 2.4, 120, 1.6, 0.35),
        fw.by_usage_rate(fw.repaired(fw.Weibull))(0.3, 0.4, 0.7, scale=25, shape=3),
    ],
    ids=lambda life: type(life).__name__,
)
def test_a_quote_does_not_depend_on_up_to(life):
    axes = 1 + hasattr(life, "usage")
    ends = np.array([[1.0, 3, 6, 20], [4, 2.5, 9, 30]])[:axes]
    exact = life.claims(*ends)
    assert exact.min() < 1e-3 * exact.max() or exact.min() > 1
    for up_to in (30, 100, 1000):
        pricer = fw.Pricer(life, [up_to] * axes)
        one_by_one = [pricer.payout(terms(each.tolist(), [1] * axes)) for each in ends.T]
        np.testing.assert_allclose(one_by_one, exact, RELATIVE[axes])
        assert pricer.payout(terms(ends, [1] * axes)).tolist() == one_by_one


def test_a_small_valuation_keeps_its_digits():
    life, twin = fw.Weibull(100, 6), stats.weibull_min(6, scale=100)
    value = fw.evaluate(life, Warranty(0.2, 0.5), fw.Market(1, 0.3))
    assert value.expected_payout == pytest.approx(
        integrate.quad(twin.cdf, 0.2, 0.5)[0] / 0.3, 1e-6, 0
    )


@pytest.mark.parametrize("shape", [0.5, 1.7, 9])
def test_a_used_units_pro_rata_refund_against_scipy(shape):
    ages, twin = np.array([0.0, 3, 14, 29]), stats.weibull_min(shape, scale=35)
    result = fw.forecast(
        fw.Weibull(35, shape), fw.LifeData(ages, False), 36, 36, None, Warranty(10, 30), 1
    )

    def refunded(t):
        return min((30 - t) / 20, 1) * twin.pdf(t)

    each = [
        integrate.quad(refunded, age, 30, points=[max(age, 10)])[0] / twin.sf(age) for age in ages
    ]
    assert abs(result.reserve - sum(each)) <= result.reserve_standard_error <= 1e-4 * result.reserve


def test_what_a_cover_pays():
    ages, usages = np.array([5, 20, 20, 31, 20]), np.array([10, 10, 75, 10, np.nan])
    assert Cover(10, 30, 50, 100).share(ages * 1.0, usages).tolist() == [1, 0.5, 0.25, 0, 0.5]


def test_cohorts_by_transforms_agree_with_their_plain_states(monkeypatch):
    """Daily periods are correlated by FFT, and yearly ones directly."""
    fleet = repair_fleets.simulate(repair_fleets.repaired(6000), 5000, 1, lag=LAG)
    data = fw.read(fleet.claims(), sales=fleet.sales(), cover=730, as_of=AS_OF)

    def ahead(period):
        return fw.forecast(fw.Weibull(6000, 1.3), data, 730, period, None, Warranty(200, 730), 1)

    daily, yearly = ahead(1), ahead(365)
    np.testing.assert_allclose(daily.expected.reshape(2, -1).sum(axis=1), yearly.expected, 1e-9)
    monkeypatch.setattr("fastwarranty._projection.book.Projection", without_transforms)
    plain = ahead(365)
    np.testing.assert_allclose(plain.expected, yearly.expected, 1e-3)
    assert plain.reserve == pytest.approx(yearly.reserve, 1e-3)
    assert plain.unreported == pytest.approx(yearly.unreported, 5e-3)  # states take a lag in bands


def without_transforms(life, units, outlook, pipeline, *others):
    return Projection(life, units, outlook, None, *others)


def test_units_known_only_to_their_first_claim_go_on_claiming():
    """A gamma factor of variance v, given n claims and a mean count M, has the mean
    (1 + n v) / (1 + M v)."""
    life, ages, failed = fw.repaired(fw.Weibull(20, 2), 1.5), np.array([4.0, 9, 11]), [1, 0, 1]
    with pytest.warns(fw.DataWarning, match="how old the units that failed are today"):
        result = fw.forecast(life, fw.LifeData(ages, failed), 30, 30, None, Warranty(30))
    so_far = (ages / 20) ** 2
    each = (1 + 1.5 * np.array(failed)) / (1 + 1.5 * so_far) * ((30 / 20) ** 2 - so_far)
    assert result.expected.sum() == pytest.approx(each.sum(), 1e-9)


def test_repeat_claims_need_a_limit_and_their_rates_of_use():
    life = fw.by_usage_rate(REPAIRED)(0.3, 0.4, 0.7, scale=25, shape=3)
    terms = Warranty2D(Warranty(np.inf), Warranty(30))
    assert fw.Pricer(life, terms).payout(terms) == pytest.approx(life.claims(np.inf, 30), 2e-5)
    with pytest.raises(fw.InputError, match="repeat claims never end"):
        fw.Pricer(life, (np.inf, np.inf))
    with pytest.raises(fw.InputError, match="margin has lost the rates of use"):
        fw.forecast(life.age, fw.LifeData([1], False), 1)
