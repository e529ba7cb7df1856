"""Steps and limits, against every allowed point valued one by one."""

import dataclasses
import pickle
import warnings
from itertools import product

import numpy as np
import pytest
from scipy import integrate, optimize

import fastwarranty as fw
from fastwarranty._kernels.grid_search import Domain
from fastwarranty._products.design import lattice
from fastwarranty._products.design.optimize import space_of
from fastwarranty._products.design.valuation import Setting
from fastwarranty._terms import check_limits, join_warranty, single_terms

OBJECTIVES = ["expected", "wu-huang"]
LIFE, MARKET = fw.Weibull(60, 1.8), fw.Market(250, 75)
PAIR = fw.MEWeibull(90, 1.4, 160_000, 1.6, 0.35)


def random_problem(seed, axes):
    """A life, a market, and limits of about so many steps, which may end beyond L."""
    random = np.random.default_rng([seed, axes])
    shapes, q1 = 0.6 * 8 ** random.random(2), random.random() ** 2
    if axes == 2:
        life = fw.MEWeibull(3, shapes[0], 900, shapes[1], random.uniform(0.2, 1))
        medians = np.array([life.age.ppf(0.5), life.usage.ppf(0.5)])
    else:
        lives = fw.Weibull(3, shapes[0]), fw.Pareto(shapes[0]), fw.LogNormal(0, 1 / shapes[0])
        life = [*lives, fw.repaired(lives[0])][seed // 2 % (4 - seed % 2)]
        medians = np.array([life.ppf(0.5)])
    cost = 10 ** random.uniform(-1.5, 0)
    market = fw.Market(1, random.uniform(0.1, 1), 3, q1, q1 * random.random(), claim_cost=cost)
    ends = medians * random.uniform(0.4, 2.5, axes)
    least = [tuple(np.sort(random.random(2)) * end * 0.4 * (seed % 3 == 1)) for end in ends]
    pays = fw.evaluate(life, join_warranty([(t, t) for t in ends * 0.7]), market).expected_payout
    limits = {"at_most": tuple(ends) if axes == 2 else ends[0], "at_least": join_warranty(least)}
    limits["budget"] = (
        pays / 3 * (1 if seed % 3 == 1 else random.random()) if seed % 5 < 3 else None
    )
    return life, market, limits | {"budget": limits["budget"] or None}, ends, least


def with_steps(limits, steps):
    return limits | {"steps": tuple(steps) if len(steps) == 2 else steps[0]}


def kinds_of(terms):
    names = (["combined"] + ["frw"] * int(a == b) + ["prw"] * int(a == 0) for a, b in terms)
    return [kind if len(kind) == 2 else kind[0] for kind in product(*names)]


@pytest.mark.parametrize("axes", [1, 2])
@pytest.mark.parametrize("seed", range(15))
def test_the_best_allowed_point(seed, axes):
    life, market, limits, ends, least = random_problem(seed, axes)
    steps, objective, best = ends / (16.5 if axes == 1 else 5.5), OBJECTIVES[seed % 2], {}
    allowed = [
        [(a, b) for a, b in product(np.arange(0, end, step), repeat=2) if free <= a <= b >= until]
        for end, step, (free, until) in zip(ends, steps, least, strict=True)
    ]
    for terms in product(*allowed):
        value = fw.evaluate(life, join_warranty(terms), market, objective)
        if value.expected_payout / 3 <= (limits["budget"] or np.inf):
            for kind in kinds_of(terms):
                best[kind] = max(best.get(kind, -np.inf), value.utility)
    found = fw.compare(life, market, objective, **with_steps(limits, steps))
    assert {kind: v.utility for kind, v in found.items()} == pytest.approx(best, abs=1e-6)
    for kind, value in found.items():
        terms = single_terms(value.warranty, axes)
        counts = np.array(terms) / steps[:, None]
        assert counts == pytest.approx(np.rint(counts), abs=1e-12)
        assert kind in kinds_of(terms)
        assert value.at_limit == any(counts[:, 1] + 1 > ends / steps)


@pytest.mark.parametrize("axes", [1, 2])
@pytest.mark.parametrize("seed", range(15))
def test_branching_finds_what_trying_every_point_does(seed, axes, monkeypatch):
    life, market, limits, ends, _ = random_problem(seed, axes)
    limits = with_steps(limits, ends / (150.5 if axes == 1 else 24.5))
    every = fw.compare(life, market, OBJECTIVES[seed % 2], **limits)
    monkeypatch.setattr(lattice, "_MOST_POINTS", 0)
    branched = fw.compare(life, market, OBJECTIVES[seed % 2], **limits)
    assert {k: v.utility for k, v in branched.items()} == pytest.approx(
        {k: v.utility for k, v in every.items()}, abs=1e-8
    )


@pytest.mark.parametrize("axes", [1, 2])
@pytest.mark.parametrize("seed", range(15))
def test_limits_with_no_steps(seed, axes):
    life, market, limits, ends, least = random_problem(seed, axes)
    objective, budget = OBJECTIVES[seed % 2], limits["budget"] or np.inf
    best = fw.optimize(life, market, objective=objective, **limits)
    terms = np.array(single_terms(best.warranty, axes))
    assert best.expected_payout / 3 <= budget
    assert (terms >= least).all()
    assert (terms <= ends[:, None]).all()
    stepped = fw.optimize(life, market, "combined", objective, **with_steps(limits, ends / 30))
    assert best.utility >= stepped.utility - 1e-9

    def value(x):
        own = np.clip(x.reshape(-1, 2) * ends[:, None], least, ends[:, None])
        return fw.evaluate(life, join_warranty([(min(a, b), b) for a, b in own]), market, objective)

    slack = {"type": "ineq", "fun": lambda x: 1 - value(x).expected_payout / 3 / budget}
    start = (terms / ends[:, None]).ravel()
    other = value(optimize.minimize(lambda x: -value(x).utility, start, constraints=slack).x)
    assert other.utility < best.utility + 1e-6 or other.expected_payout / 3 > budget


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("x", [[0.2, 0.7, 0.1, 0.2], [0.6, 0.4, 0.3, 0.8], [0.1, 0, 0.7, 0]])
@pytest.mark.parametrize("axes", [1, 2])
def test_the_gradient_beyond_the_expected_life(objective, x, axes):
    setting = Setting([LIFE, PAIR][axes - 1], MARKET, objective)
    ends = tuple(2 * life for life in setting.lives)
    limits = check_limits(axes, None, None, ends if axes == 2 else ends[0], None)
    loss = Domain(space_of(setting, limits)[1].goal, [(0, 1, 0, 1, False)] * 2).loss_and_gradient
    expected = optimize.approx_fprime(x, lambda point: loss(point)[0], 1e-7)
    np.testing.assert_allclose(loss(np.array(x))[1], expected, atol=1e-5)


def test_steps_on_one_axis_alone():
    best = fw.optimize(PAIR, MARKET, "frw", steps=(12, None), at_most=(48, np.inf))

    def loss(miles, months):
        warranty = fw.Warranty2D(fw.Warranty(months), fw.Warranty(miles))
        return -fw.evaluate(PAIR, warranty, MARKET).utility

    others = [optimize.minimize_scalar(loss, bounds=(0, 1e5), args=(m,)) for m in (12, 24, 36, 48)]
    assert best.utility == pytest.approx(-min(other.fun for other in others), abs=1e-7)
    assert best.warranty.age.free % 12 == 0


def test_very_fine_steps_are_whole():
    best = fw.optimize(PAIR, MARKET, steps=(0.1, 1), budget=5)
    assert best.warranty.age.until == round(best.warranty.age.until, 1)
    assert best.warranty.usage.until.is_integer()
    assert best.utility == pytest.approx(fw.optimize(PAIR, MARKET, budget=5).utility, rel=1e-5)


def test_what_the_limits_cost():
    free, best = (fw.optimize(LIFE, MARKET, "frw", steps=steps) for steps in (None, 6))
    assert free.limits_cost == 0
    assert best.limits_cost == pytest.approx(free.utility - best.utility)
    assert best.limits_cost > 0.1


def test_a_budget_may_be_met_exactly():
    today = fw.evaluate(LIFE, fw.Warranty(24), MARKET)
    for steps in (None, 6):
        limits = {"at_least": today.warranty, "budget": today.expected_payout, "steps": steps}
        assert fw.optimize(LIFE, MARKET, **limits).warranty == today.warranty
    assert fw.optimize(LIFE, MARKET, steps=6, budget=1e-30).warranty == fw.Warranty(0)
    before = [
        fw.optimize(fw.Pareto(2), MARKET, **one) for one in ({"budget": 1e-9}, {"at_most": 1})
    ]
    assert before[0].utility == pytest.approx(before[1].utility)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"at_least": fw.Warranty(30), "at_most": 24}, "at_least.* 30 .*at_most is 24"),
        ({"at_least": fw.Warranty(60)}, "at_least.* 60 .*L, is 48.9.*at_most"),
        ({"at_least": fw.Warranty(24), "budget": 10}, r"at_least.* pays out 43.71.*budget.* 10"),
        ({"at_least": fw.Warranty(13), "budget": 20, "steps": 12}, "at_least.*steps.*budget"),
        ({"at_least": fw.Warranty(0, 24), "budget": 20, "kind": "frw"}, "this kind.*budget"),
        ({"at_least": fw.Warranty(6), "kind": "prw"}, 'at_least.*"prw"'),
        ({"at_least": fw.Warranty(13), "at_most": 23, "steps": 12}, "steps.*at_least.*at_most"),
        ({"steps": 12, "at_most": 10}, "steps.*at_most is 10"),
        ({"steps": 1e-200}, "one unit"),
        ({"at_most": 1e200}, "one unit"),
        ({"steps": 0}, "steps is 0"),
        ({"steps": (6, 1000)}, "one axis"),
        ({"at_least": 12}, "at_least is 12.*Warranty"),
        ({"at_least": fw.Warranty(np.inf)}, "at_least has no end"),
        ({"budget": -1}, "budget is -1"),
    ],
)
def test_clashes_are_named(limits, message):
    with pytest.raises(fw.InputError, match=message):
        fw.optimize(LIFE, MARKET, **limits)


@pytest.mark.parametrize("terms", [(3, 3), (0, 4), (2, 5)])
def test_the_payouts_interval_is_that_of_the_draws(one_axis, terms):
    scale, shape = (x.ravel() for x in one_axis.draws.values())
    cdf = integrate.quad_vec(
        lambda x: -np.expm1(-(((terms[0] + x * (terms[1] - terms[0])) / scale) ** shape)), 0, 1
    )[0]
    value = fw.evaluate(one_axis, fw.Warranty(*terms), fw.Market(250, 75, 10, claim_cost=90))
    assert value.payout_interval(0.8) == pytest.approx(900 * np.quantile(cdf, [0.1, 0.9]))
    assert pickle.loads(pickle.dumps(value)).payout_interval() == value.payout_interval()
    assert "_basis" not in dataclasses.asdict(value)


def test_the_interval_on_two_axes_and_with_repeats(two_axes, one_axis):
    both = fw.Warranty2D(fw.Warranty(1, 4), fw.Warranty(0, 70))
    for life, warranty in [(two_axes, both), (fw.replaced(one_axis), both.age)]:
        draws = {name: x[:2, :30] for name, x in life.draws.items()}
        with warnings.catch_warnings(action="ignore"):  # of so few draws
            few = fw.Posterior.from_draws(life.family, draws)
        models = (life.family(*x) for x in zip(*(x.ravel() for x in draws.values()), strict=True))
        each = [fw.evaluate(model, warranty, MARKET).expected_payout for model in models]
        assert fw.evaluate(few, warranty, MARKET).payout_interval() == pytest.approx(
            np.quantile(each, [0.05, 0.95]), rel=1e-3
        )
    known = fw.optimize(LIFE, MARKET)
    assert known.payout_interval() == (known.expected_payout,) * 2
    with pytest.raises(fw.InputError, match="level is 90"):
        known.payout_interval(90)
