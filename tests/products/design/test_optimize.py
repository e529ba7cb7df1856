from itertools import product

import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import optimize

import fastwarranty as fw
from fastwarranty._kernels.grid_search import Domain
from fastwarranty._products.design.optimize import space_of
from fastwarranty._products.design.search import Search
from fastwarranty._products.design.valuation import Setting
from fastwarranty._terms import no_limits

OBJECTIVES = ["expected", "wu-huang"]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_reference_optima(isa, reference, objective):
    case = reference("optimum_2d.json")
    market = fw.Market(**case["market"])
    found = fw.compare(fw.MEWeibull(**case["model"]), market, objective)
    expected = {
        tuple(o["kind"]): o["utility"] for o in case["optima"] if o["objective"] == objective
    }
    assert {k: v.utility for k, v in found.items()} == pytest.approx(
        expected, abs=1e-6 * market.price
    )


def random_market(random):
    q1 = random.uniform(0, 1)
    profit, retention = 10 ** random.uniform(-2, 0), random.uniform(0.55, 0.98)
    return fw.Market(1, profit, q1=q1, q2=q1 * random.random(), retention=retention)


def free_space(setting):
    return space_of(setting, no_limits(len(setting.axes)))[1]


def brute_force(setting, kind, seed):
    """Differential evolution on the utility alone, which other tests have checked."""
    regions = free_space(setting).goal

    def loss(x):
        terms = []
        for name, (until, share) in zip(kind, x.reshape(-1, 2), strict=True):
            terms += [until**2 * {"frw": 1, "prw": 0, "combined": share}[name], until**2]
        benefit, (chance, refund, goodwill) = regions.parts([*terms, 1, 1][:4])
        weights = chance if setting.objective == "wu-huang" else 1
        return (weights * (refund + goodwill)).sum() - setting.market.profit * benefit

    return -optimize.differential_evolution(
        loss, [(0, 1)] * 2 * len(kind), seed=seed, maxiter=40, tol=1e-6
    ).fun


@pytest.mark.parametrize("seed", range(16))
def test_two_axes_beat_brute_force(seed):
    random = np.random.default_rng(seed)
    shapes = 0.5 * 10 ** random.random(2)
    model = fw.MEWeibull(3, shapes[0], 900, shapes[1], 0.05 * 20 ** random.random())
    market, objective = random_market(random), OBJECTIVES[seed % 2]
    found = fw.compare(model, market, objective)
    for kind in [("combined", "combined"), list(found)[seed % 8]]:
        assert (
            found[kind].utility >= brute_force(Setting(model, market, objective), kind, seed) - 1e-8
        )
    for age, usage in product(["frw", "prw", "combined"], repeat=2):
        assert (
            found["combined", usage].utility
            >= found[age, usage].utility
            <= found[age, "combined"].utility
        )
        for name, terms in zip(
            (age, usage), vars(found[age, usage].warranty).values(), strict=True
        ):
            assert {"frw": terms.free == terms.until, "prw": terms.free == 0}.get(name, True)


@pytest.mark.parametrize("seed", range(20))
def test_one_axis_beats_brute_force(seed):
    random = np.random.default_rng(seed)
    shape = 0.3 * 50 ** random.random()
    model = [
        fw.Weibull(3, shape),
        fw.Pareto(shape),
        fw.LogNormal(0, 1 / shape),
        fw.Bathtub(9, 0.3, 2, 1 + shape),
    ][seed % 4]
    market, objective = random_market(random), OBJECTIVES[seed // 4 % 2]
    for kind, best in fw.compare(model, market, objective).items():
        assert best.utility >= brute_force(Setting(model, market, objective), (kind,), seed) - 1e-9
        assert fw.optimize(model, market, kind, objective).warranty == best.warranty


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("x", [[0.2, 0.3, 0.5, 0.6], [0.3, 0, 0.1, 1], [0.02, 0.5, 0.4, 0]])
def test_the_analytic_gradient(two_axes, objective, x):
    regions = free_space(Setting(two_axes, fw.Market(250, 75), objective)).goal
    domain = Domain(regions, [(0, 1, 0, 1, False)] * 2)
    steps = np.where(np.array(x) < 0.5, 1e-7, -1e-7)
    expected = optimize.approx_fprime(x, lambda point: domain.loss_and_gradient(point)[0], steps)
    np.testing.assert_allclose(domain.loss_and_gradient(np.array(x))[1], expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_another_minimiser_gains_nothing_from_the_optimum(seed):
    random = np.random.default_rng(seed)
    shapes = 0.5 * 10 ** random.random(2)
    model = fw.MEWeibull(3, shapes[0], 900, shapes[1], 0.1 * 10 ** random.random())
    search = Search(free_space(Setting(model, random_market(random), OBJECTIVES[seed % 2])))
    best = search.best(("combined", "combined"))
    free, until = np.reshape(best.shares, (2, 2)).T
    x = np.column_stack([free, (until - free) / (1 - free + 1e-300)]).ravel()
    loss = Domain(search.space.goal, [(0, 1, 0, 1, False)] * 2).loss_and_gradient
    options = {"ftol": 1e-16, "gtol": 1e-12}
    found = optimize.minimize(loss, x, jac=True, bounds=[(0, 1)] * 4, options=options)
    assert -found.fun == pytest.approx(best.score, abs=1e-12)


def test_an_optimum_at_the_expected_life_says_so():
    model, market = fw.Weibull(10, 3), fw.Market(100, 50, expected_life=1.5)
    best = fw.optimize(model, market, "frw")
    assert (best.at_limit, best.warranty) == (True, fw.Warranty(1.5))
    inner = fw.optimize(model, fw.Market(100, 50), "frw")
    assert not inner.at_limit
    pdf, free = oracles.scipy_twin(model).pdf, inner.warranty.free
    around = [
        oracles.value_one_axis(pdf, w, w, inner.market, "expected")[0]
        for w in (free - 1e-3, free + 1e-3)
    ]
    assert max(around) < inner.utility


@pytest.mark.parametrize(
    ("survivors", "figures"),
    [("steady", (2.16, 32.01, 24.48, 46.59)), ("independent", (2.22, 32.36, 24.08, 46.12))],
)
def test_the_published_criterion_understates_the_cost(outside, survivors, figures):
    first = pd.read_csv(outside("bus_engines_2d.csv")).query("engine_no == 1")
    data = fw.UsageData(first.age_months, first.miles, first.replaced, survivors=survivors)
    model, market = fw.mle(fw.MEWeibull, data).model, fw.Market(250, 75)
    published = fw.optimize(model, market, objective="wu-huang")
    real = fw.evaluate(model, published.warranty, market).utility
    found = (
        published.warranty_cost,
        published.expected_payout,
        real,
        fw.optimize(model, market).utility,
    )
    assert found == pytest.approx(figures, abs=0.006)
