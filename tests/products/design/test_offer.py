"""Price and warranty together, against Glickman and Berger's example and plain searches."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize

import fastwarranty as fw
from fastwarranty._terms import join_warranty, single_terms

LIFE, PAIR = fw.Weibull(60, 1.8), fw.MEWeibull(90, 1.4, 160_000, 1.6, 0.35)
TODAY = fw.Demand(250, 1000, fw.Warranty(12), 120, 2, 0.3, 3)
ON_TWO = fw.Demand(250, 1000, (24, 40_000), 120, 2.5, (0.15, 0.1), (3, 5000))


@pytest.mark.parametrize("at_most", [None, 20])
@pytest.mark.parametrize("mend", [fw.repaired, fw.replaced])
def test_the_worked_example(mend, at_most):
    demand = fw.Demand(200, 1000, fw.Warranty(1), 100, 2, 0.143, 1)
    best = fw.best_offer(mend(fw.Exponential(1)), demand, claim_cost=2.5, at_most=at_most)
    assert best.warranty.free == pytest.approx(5.507585, abs=5e-7 if mend is fw.repaired else 1e-6)
    assert best.price == pytest.approx(227.5379, abs=5e-5)
    assert best.units == pytest.approx(1000 * (best.price / 200) ** -2 * (6.507585 / 2) ** 0.143)
    assert best.profit == pytest.approx(best.units * (best.price - 100 - 2.5 * 5.507585))
    assert not best.at_limit


def profit(demand, terms, share, price, claim_cost):
    today = (24, 40_000) if len(terms) == 2 else (12,)
    ratios = (np.mean(terms, axis=1) + demand.offset) / np.add(today, demand.offset)
    units = 1000 * (price / 250) ** -demand.price_elasticity
    each = price if claim_cost is None else claim_cost
    return units * np.prod(ratios**demand.warranty_elasticity) * (price - 120 - each * share)


def at_best_price(demand, terms, pricer, claim_cost, budget):
    """A search over the prices, with no formula for the best."""
    share = pricer.payout(join_warranty(terms))
    if claim_cost and claim_cost * share > budget:
        return -np.inf
    highest = 2000 if claim_cost or not share else min(2000, budget / share)
    found = optimize.minimize_scalar(
        lambda price: -profit(demand, terms, share, price, claim_cost),
        bounds=(min(100, highest / 2), highest),
    )
    return max(-found.fun, profit(demand, terms, share, highest, claim_cost))


@pytest.mark.parametrize("budget", [np.inf, 6])
@pytest.mark.parametrize("claim_cost", [None, 150])
@pytest.mark.parametrize(
    ("life", "demand", "kind", "steps", "ends"),
    [
        (LIFE, TODAY, "frw", [2], [48]),
        (fw.repaired(LIFE), TODAY, "combined", [4], [48]),
        (PAIR, ON_TWO, ("prw", "frw"), [6, 10_000], [60, 100_000]),
    ],
)
def test_against_a_plain_search(life, demand, kind, steps, ends, claim_cost, budget):
    def own(values):
        return tuple(values) if len(values) == 2 else values[0]

    kinds, pricer = kind if len(ends) == 2 else [kind], fw.Pricer(life, ends)
    allowed = [
        [
            (a, b)
            for a, b in product(range(0, end + 1, step), repeat=2)
            if {"frw": a == b, "prw": a == 0, "combined": a <= b}[name]
        ]
        for name, step, end in zip(kinds, steps, ends, strict=True)
    ]
    most = max(at_best_price(demand, t, pricer, claim_cost, budget) for t in product(*allowed))
    asked = {"kind": kind, "claim_cost": claim_cost, "at_most": own(ends), "budget": budget}
    stepped = fw.best_offer(life, demand, steps=own(steps), **asked)
    assert stepped.profit == pytest.approx(most, rel=1e-7)

    best = fw.best_offer(life, demand, **asked)
    terms = np.array(single_terms(best.warranty, len(ends)))
    assert best.profit >= most * (1 - 1e-9)
    assert best.expected_payout / best.units <= budget * (1 + 1e-12)
    for scales in product([0.99, 1, 1.01], repeat=len(ends)):
        near = np.minimum(terms.T * scales, ends).T.tolist()
        found = at_best_price(demand, near, pricer, claim_cost, budget * (1 + 1e-9))
        assert found <= best.profit * (1 + 1e-7)
    free = fw.best_offer(life, demand, **asked | {"budget": None})
    assert stepped.profit + stepped.limits_cost == pytest.approx(free.profit)


def test_a_posterior(two_axes):
    demand = fw.Demand(250, 1000, (2, 40), 120, 2.5, 0.1, (0.2, 4))
    best = fw.best_offer(two_axes, demand)
    same = fw.evaluate(two_axes, best.warranty, fw.Market(best.price, 1, best.units))
    assert best.expected_payout == pytest.approx(same.expected_payout)
    assert best.payout_interval() == pytest.approx(same.payout_interval())


@pytest.mark.parametrize("life", [LIFE, fw.repaired(fw.Exponential(60))])
def test_profit_that_never_peaks_stops_at_the_median(life):
    best = fw.best_offer(life, fw.Demand(250, 1000, 12, 120, 2, 1.5), claim_cost=20)
    assert best.at_limit
    assert best.warranty.until == pytest.approx(life.ppf(0.5))


def test_buyers_who_ignore_the_warranty_get_none():
    best = fw.best_offer(LIFE, fw.Demand(250, 1000, 12, 120, 3, 0))
    assert (best.warranty.until, best.price) == pytest.approx((0, 180), abs=1e-4)


@pytest.mark.parametrize(
    ("life", "changes", "limits", "message"),
    [
        (LIFE, {"price_elasticity": 1}, {}, "no best price.*higher price always"),
        (LIFE, {"price_elasticity": -2}, {}, "minus sign"),
        (fw.repaired(LIFE), {}, {"at_least": fw.Warranty(70)}, "no best price.*1.32 times"),
        (LIFE, {}, {"at_least": fw.Warranty(24), "budget": 10}, "no best price.*at_least.*budget"),
        (
            LIFE,
            {},
            {"at_least": fw.Warranty(24), "budget": 1, "claim_cost": 50},
            "at_least.*budget",
        ),
        (LIFE, {"warranty": 0, "offset": 0}, {}, "offset above 0"),
        (LIFE, {"offset": (1, 2)}, {}, "one axis"),
        (PAIR, {}, {}, "demand's warranty.*two axes"),
        (fw.defective(fw.Weibull)(0.1, 9, 2), {}, {}, "no median.*at_most"),
    ],
)
def test_refusals_say_why(life, changes, limits, message):
    with pytest.raises(fw.InputError, match=message):
        fw.best_offer(life, fw.Demand(**vars(TODAY) | changes), **limits)
