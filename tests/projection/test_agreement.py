"""Every product asks one engine, so any two must agree: on any life, from thin data to thick."""

import numpy as np
import pytest
import repair_fleets
from scipy import integrate, stats

import fastwarranty as fw
from fastwarranty import Warranty, Warranty2D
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
