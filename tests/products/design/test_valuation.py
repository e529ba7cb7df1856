import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastwarranty as fw
from fastwarranty import Warranty, Warranty2D

OBJECTIVES = ["expected", "wu-huang"]
MARKET = fw.Market(250, 75, units=3, q1=0.3, q2=0.1)


def test_the_reference_values(isa, reference):
    for case in reference("valuation_2d.json"):
        life, market = (
            fw.Posterior.from_draws(fw.MEWeibull, case["draws"]),
            fw.Market(**case["market"]),
        )
        warranty = Warranty2D(Warranty(*case["age"]), Warranty(*case["usage"]))
        for objective in OBJECTIVES:
            value = fw.evaluate(life, warranty, market, objective)
            for name, expected in case[objective].items():
                unit = 1 if name == "region_probabilities" else market.price
                np.testing.assert_allclose(getattr(value, name), expected, 0, 1e-7 * unit)


@pytest.mark.parametrize("theta", [0.01, 0.05, 0.3, 1])
@pytest.mark.parametrize("shapes", [(0.5, 0.5), (0.5, 5), (5, 5), (2.7, 0.8)])
def test_hard_models_against_graded_quadrature(theta, shapes):
    p = [7, shapes[0], 3e4, shapes[1], theta]
    model, random = fw.MEWeibull(*p), np.random.default_rng([int(100 * theta), int(sum(shapes))])
    lives = np.array([model.age.ppf(0.5), model.usage.ppf(0.5)])
    market = fw.Market(1, 0.3, q1=(0.9, 0.5), q2=(0.2, 0.4), retention=(0.7, 0.9))
    # Free cover near 0; then ordinary terms that may run past the expected life.
    for reach, share, objective in (
        (1, 10 ** random.uniform(-12, -2, 2), "expected"),
        (2, random.random(2), "wu-huang"),
    ):
        until = reach * lives * random.uniform(0.2, 1, 2)
        terms = list(zip(share * until, until, strict=True))
        value = fw.evaluate(model, Warranty2D(*(Warranty(*t) for t in terms)), market, objective)
        utility, payout, chances = oracles.value_two_axes(p, terms, value.market, objective)
        assert (value.utility, value.expected_payout) == pytest.approx((utility, payout), abs=1e-7)
        np.testing.assert_allclose(value.region_probabilities, chances, 0, 1e-7)
        assert abs(value.expected_payout - payout) <= value.error + 1e-10


def test_a_wide_posterior_is_tabulated_from_all_its_draws(isa):
    """One draw in a thousand differs, so the sample of draws that lays out the table misses it."""
    usual, odd = [5, 2, 100, 1.5, 0.9], [2, 5, 30, 5, 0.05]
    values = np.tile(usual, (1000, 1))
    values[501] = odd
    life = fw.Posterior.from_draws(
        fw.MEWeibull, dict(zip(fw.MEWeibull.__match_args__, values.T, strict=True))
    )
    pricer, age, usage = (
        fw.Pricer(life, (4, 70)),
        np.linspace(0, 4, 41),
        np.linspace(0, 70, 47)[:, None],
    )
    exact = 0.999 * oracles.me_cdf(usual, age, usage) + 0.001 * oracles.me_cdf(odd, age, usage)
    np.testing.assert_allclose(
        pricer.payout(Warranty2D(Warranty(age), Warranty(usage))), exact, 0, 1e-7
    )


def test_the_definition_by_simulation():
    """Straight from the refund and goodwill of each unit, with no integration by parts."""
    model, terms = fw.MEWeibull(5, 2, 100, 1.5, 0.4), [(1, 6), (20, 50)]
    value = fw.evaluate(model, Warranty2D(*(Warranty(*t) for t in terms)), MARKET)
    (life, distance), (age, usage) = value.market.expected_life, model.rvs(1_000_000, seed=1)
    refund = np.interp(age, [1, 6], [1, 0]) * np.interp(usage, [20, 50], [1, 0])
    lost = np.interp(age, [1, 6], [0.3, 0.1]) + np.interp(usage, [20, 50, distance], [0.3, 0.1, 0])
    assert value.warranty_cost == pytest.approx(750 * refund.mean(), rel=0.005)
    inside = (age < life) & (usage < distance)
    assert value.dissatisfaction == pytest.approx(750 * (lost * inside).mean() / 2, rel=0.005)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    "model",
    [fw.Weibull(3, 0.6), fw.Weibull(3, 8), fw.LogNormal(1, 1.2), fw.Pareto(2, 1.5)],
    ids=repr,
)
def test_one_axis_against_the_density(isa, model, objective):
    pdf, kink = oracles.scipy_twin(model).pdf, 1.5 * isinstance(model, fw.Pareto)
    for free, until in [(0, 0), (0, 1.6), (1.5, 1.5), (0.7, 1.55), (1.52, 1.6), (2, 9), (9, 9)]:
        value = fw.evaluate(model, Warranty(free, until), MARKET, objective)
        expected = oracles.value_one_axis(pdf, free, until, value.market, objective, kink)
        assert (value.utility, value.expected_payout) == pytest.approx(expected, abs=1e-8 * 750)
        assert value.region_probabilities.shape == (3,)


def test_no_limit_on_usage_is_the_age_margin(two_axes):
    both = fw.evaluate(two_axes, Warranty2D(Warranty(1, 3), Warranty(np.inf)), MARKET)
    alone = fw.evaluate(two_axes.age, Warranty(1, 3), MARKET)
    assert (both.expected_payout, both.benefit) == pytest.approx(
        (alone.expected_payout, alone.benefit), abs=7e-5
    )


@given(st.lists(st.floats(0, 1), min_size=4, max_size=4), st.floats(0, 0.5))
def test_longer_cover_costs_more(two_axes, shares, more):
    age, usage = sorted(shares[:2]), sorted(shares[2:])
    payouts = [
        fw.evaluate(
            two_axes,
            Warranty2D(
                Warranty(2 * age[0], 2 * age[1] + x), Warranty(60 * usage[0], 60 * usage[1])
            ),
            MARKET,
        ).expected_payout
        for x in (0, more)
    ]
    assert 0 <= payouts[0] <= payouts[1] + 1e-7 * 750


def test_defaults_are_filled_in(one_axis):
    market = fw.evaluate(one_axis, Warranty(1), MARKET).market
    assert one_axis.cdf([market.standard, market.expected_life]) == pytest.approx(
        [0.1, 0.5], abs=1e-12
    )


def test_extrapolation_is_warned_of(one_axis):
    with pytest.warns(fw.FastwarrantyWarning, match=r"warranty's end \(40\) lies far outside"):
        fw.evaluate(one_axis, Warranty(40), MARKET)
    young = fw.fit(
        fw.Weibull, fw.LifeData([1, 2, 3, 4, 5], [1, 1, 1, 1, 0], [2, 2, 2, 2, 900]), seed=1
    )
    with pytest.warns(fw.FastwarrantyWarning, match="expected life L .* far outside"):
        fw.optimize(young, MARKET)


def test_an_unreachable_tolerance_is_warned_of():
    with pytest.warns(fw.FastwarrantyWarning, match="may be off by"):
        fw.Pricer(fw.MEWeibull(1, 1, 1, 1.3, 1e-5), (1, 1))
