"""Quotes, designs, simulations and forecasts with repeat claims, against units simulated singly."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import repair_fleets
from scipy import integrate, optimize, stats

import fastwarranty as fw
from fastwarranty import Warranty, Warranty2D

RATES = dict(zip(("rate_mu", "rate_sigma", "power"), repair_fleets.RATE, strict=True))
AGE, USAGE = Warranty(300, 900), Warranty(15_000, 30_000)


@pytest.fixture(params=["repaired", "replaced", "repaired, two axes", "replaced, two axes"])
def world(request):
    """A life, terms, and the same life for the simulator of single units."""
    name, values = request.param[:8], {"scale": 700, "shape": 1.4}
    values |= {"frailty": 1.5} if name == "repaired" else {}
    family, process = getattr(fw, name)(fw.Weibull), getattr(repair_fleets, name)(**values)
    if "two" in request.param:
        return fw.by_usage_rate(family)(**RATES, **values), Warranty2D(AGE, USAGE), process
    return family(**values), AGE, process


def refund(times, terms):
    return np.clip((terms.until - times) / (terms.until - terms.free), 0, 1)


def refunds_by_unit(process, terms, size):
    is_2d = isinstance(terms, Warranty2D)
    limits = AGE.until, USAGE.until if is_2d else None
    unit, age, usage, _ = repair_fleets.claims_of(process, np.random.default_rng(1), size, *limits)
    return np.bincount(unit, refund(age, AGE) * (refund(usage, USAGE) if is_2d else 1), size)


def test_quotes_and_valuations(world):
    life, terms, process = world
    units = refunds_by_unit(process, terms, 400_000)
    quote = fw.Pricer(life, up_to=terms).payout(terms)
    assert abs(quote - units.mean()) < 4 * stats.sem(units)
    valued = fw.evaluate(life, terms, fw.Market(250, 75, units=10, claim_cost=140))
    assert valued.expected_payout == pytest.approx(1400 * quote, rel=1e-6)


@pytest.mark.parametrize("units", [1, 40])
def test_simulated_totals(world, units):
    life, terms, process = world
    totals = fw.simulate(life, terms, claim_cost=1, units=units, runs=8000, seed=1).totals
    singly = refunds_by_unit(process, terms, 8000 * units).reshape(-1, units).sum(axis=1)
    assert stats.ks_2samp(totals.round(9), singly.round(9)).pvalue > 0.001


def test_one_seed_gives_one_answer(world):
    life, terms, _ = world
    asked = life, terms, 250, 20_000, 300, 1
    alone = fw.simulate(*asked)
    assert abs(alone.mean / 5e6 - fw.Pricer(life, terms).payout(terms)) < alone.standard_error / 1e6
    with ThreadPoolExecutor(2) as pool:
        for other in (fw.simulate(*asked, threads=2), fw.simulate(*asked, executor=pool)):
            assert np.array_equal(other.totals, alone.totals)


def test_the_best_free_replacement():
    life = fw.repaired(fw.Weibull(60, 1.5), frailty=2)
    best = fw.optimize(life, fw.Market(250, 75, claim_cost=140), "frw")
    standard, end = 60 * ((np.array([0.9, 0.5]) ** -2.0 - 1) / 2) ** (1 / 1.5)
    assert (best.market.standard, best.market.expected_life) == pytest.approx((standard, end))

    def count(age):
        return (age / 60) ** 1.5

    def loss(term):
        later = integrate.quad(count, term, end)[0] / (end - term)
        goodwill = 0.1 * count(term) + 0.1 * later
        return 140 * count(term) + 250 * goodwill + 75 * math.expm1(-math.log(16) * term / standard)

    found = optimize.minimize_scalar(loss, bounds=(0, end - 1e-6), options={"xatol": 1e-9})
    assert (best.warranty.until, best.utility) == pytest.approx((found.x, -found.fun), rel=1e-6)


def test_a_claim_cost_scales_refunds_and_not_goodwill(two_axes):
    terms = Warranty2D(Warranty(1, 3), Warranty(20, 60))
    usual, cheaper = (
        fw.evaluate(two_axes, terms, fw.Market(250, 75, claim_cost=cost)) for cost in (None, 100)
    )
    assert cheaper.expected_payout == pytest.approx(0.4 * usual.expected_payout)
    assert (cheaper.dissatisfaction, cheaper.benefit) == (usual.dissatisfaction, usual.benefit)


def test_past_amounts_are_resampled_with_an_uncertain_mean():
    random = np.random.default_rng(1)
    amounts, life = random.lognormal(4, 1, 300), fw.repaired(fw.Exponential(1))
    ours = fw.simulate(life, Warranty(1), claim_cost=amounts, units=200, runs=6000, seed=1).totals
    chances = random.dirichlet(np.ones(300), 6000)
    singly = random.multinomial(random.poisson(200, 6000), chances) @ amounts
    assert stats.ks_2samp(ours, singly).pvalue > 0.001
    with pytest.warns(fw.FastwarrantyWarning, match="One amount, 90,000.00, is"):
        fw.simulate(life, Warranty(1), claim_cost=[*amounts, 9e4], units=9, runs=9)


@pytest.mark.parametrize("cost", [-1, [5, -1], [], [[1, 2]], math.nan, "dear"])
def test_bad_costs_are_refused(cost):
    with pytest.raises(fw.InputError, match="claim_cost"):
        fw.simulate(fw.Exponential(1), Warranty(1), claim_cost=cost, units=1)


def test_a_unit_that_has_claimed_often_will_claim_more():
    life = fw.repaired(fw.Weibull(10, 1.5), frailty=0.8)
    for claims in (0, 1, 6):
        data = fw.RepairData([1] * (claims + 1), [*range(1, claims + 1), 8], [1] * claims + [0])
        result = fw.forecast(life, data, horizon=12, period=12, runs=20_000, seed=1)
        mean = (1 + 0.8 * claims) / (1 + 0.8 * 0.8**1.5) * (2**1.5 - 0.8**1.5)
        size = 1 / 0.8 + claims
        assert result.expected == pytest.approx([mean], rel=1e-9)
        limits = stats.nbinom(size, size / (size + mean)).ppf([0.1, 0.9])
        assert np.ravel(result.interval(0.8)) == pytest.approx(limits, abs=1)


@pytest.mark.parametrize("size", [1500, 60_000])
def test_forecasts_follow_each_units_history(world, size):
    life, terms, process = world
    random, is_2d = np.random.default_rng(2), isinstance(terms, Warranty2D)
    now = random.uniform(1, 800, size)
    unit, age, usage, rates = repair_fleets.claims_of(
        process, random, size, 900, math.inf if is_2d else None
    )
    past = age <= now[unit]
    data = fw.RepairData(
        np.append(unit[past], np.arange(size)),
        np.append(age[past], now),
        np.arange(past.sum() + size) < past.sum(),
        np.append(usage[past], now * rates) if is_2d else None,
    )
    result = fw.forecast(life, data, period=300, warranty=terms, claim_cost=10, seed=1, runs=2000)
    shares = refund(age, AGE) * (refund(usage, USAGE) if is_2d else 1) * ~past
    claims = np.histogram((age - now[unit])[shares > 0], [0, *result.ends])[0]
    low, high = result.interval(0.995)
    assert np.all((low <= claims) & (claims <= high))
    assert result.expected.sum() == pytest.approx(claims.sum(), rel=7 / claims.sum() ** 0.5)
    low, high = result.reserve_quantile([0.0025, 0.9975])
    assert low < 10 * shares.sum() < high < 10 * shares.sum() + 100 * claims.sum() ** 0.5


def test_planned_sales_have_the_spread_of_a_batch(world):
    life, terms, _ = world
    asked = {"warranty": terms, "claim_cost": 1, "seed": 1, "runs": 4000}
    batch = fw.simulate(life, units=30_000, **asked)
    planned = fw.forecast(life, None, period=900, future_sales=[30_000], **asked)
    assert planned.reserve == pytest.approx(batch.mean, rel=0.005)
    widths = np.ptp(planned.reserve_quantile([0.05, 0.95])), np.ptp(batch.quantile([0.05, 0.95]))
    assert widths[0] == pytest.approx(widths[1], rel=0.12)


@pytest.mark.parametrize("is_free", [True, False])
@pytest.mark.parametrize("axes", [1, 2])
@pytest.mark.parametrize("wrapper", [fw.repaired, fw.replaced])
@pytest.mark.parametrize(
    ("family", "values"),
    [
        (fw.Weibull, {"scale": 400, "shape": 0.7}),
        (fw.LogNormal, {"mu": 6, "sigma": 0.4}),
        (fw.defective(fw.Weibull), {"share": 0.3, "scale": 200, "shape": 3}),
    ],
)
def test_a_batch_is_as_its_units_walked_one_by_one(isa, family, values, wrapper, axes, is_free):
    """Its units are counted at once, and followed in single precision; a book's are not."""
    family, values = wrapper(family), values | ({"frailty": 2} if wrapper is fw.repaired else {})
    life = family(**values) if axes == 1 else fw.by_usage_rate(family)(**RATES, **values)
    bands = [Warranty(x.until) if is_free else x for x in (AGE, USAGE)]
    terms = bands[0] if axes == 1 else Warranty2D(*bands)
    batch = fw.simulate(life, terms, 1, 300, 4000, seed=1)
    (walked,) = fw.simulate(life, [terms], 1, 300, 4000, seed=2)
    assert stats.ks_2samp(batch.totals.round(3), walked.totals.round(3)).pvalue > 1e-4
    assert abs(batch.mean - 300 * fw.Pricer(life, terms).payout(terms)) < 4 * batch.standard_error


@pytest.mark.parametrize("wrapper", [fw.repaired, fw.replaced])
def test_a_margin_cannot_be_simulated_with_repeats(wrapper):
    values = {"scale": 700, "shape": 1.4} | ({"frailty": 1} if wrapper is fw.repaired else {})
    life = fw.by_usage_rate(wrapper(fw.Weibull))(**RATES, **values)
    with pytest.raises(fw.InputError, match="lost the rates of use"):
        fw.simulate(life.age, AGE, 1, 100, seed=1)
