import tracemalloc

import numpy as np
import oracles
import pytest
from scipy import stats

import fastwarranty as fw
from fastwarranty import Warranty, Warranty2D

TWO = {
    "age_scale": [5, 4],
    "age_shape": [2, 1.2],
    "usage_scale": [100, 70],
    "usage_shape": 1.5,
    "theta": [0.2, 0.9],
}
ONE = {"scale": [5, 4], "shape": [2, 1.2]}


@pytest.mark.parametrize(
    "warranty",
    [
        Warranty(2),
        Warranty(0, 3),
        Warranty(1, 4),
        Warranty2D(Warranty(2), Warranty(40)),
        Warranty2D(Warranty(1, 2), Warranty(30, 150)),
        Warranty2D(Warranty(0, 9), Warranty(30)),
        Warranty2D(Warranty(1, 2), Warranty(np.inf)),
    ],
    ids=repr,
)
@pytest.mark.parametrize("units", [3, 400])
def test_mean_and_the_law_of_total_variance(isa, warranty, units):
    family, draws = (fw.Weibull, ONE) if isinstance(warranty, Warranty) else (fw.MEWeibull, TWO)
    life = fw.Posterior.from_draws(family, draws)
    result = fw.simulate(life, warranty, price=10, units=units, runs=20_000, seed=1)
    mean = 10 * units * fw.Pricer(life, warranty).payout(warranty)
    assert abs(result.mean - mean) < 4 * result.standard_error

    shares = []
    for k in (0, 1):
        times = family(**{name: x[0, k] for name, x in life.draws.items()}).rvs(400_000, seed=k)
        if family is fw.Weibull:
            shares.append(oracles.refund_share(times, warranty))
        else:
            shares.append(
                oracles.refund_share(times[0], warranty.age)
                * oracles.refund_share(times[1], warranty.usage)
            )
    variance = units * np.var(shares, axis=1).mean() + units**2 * np.mean(shares, axis=1).var()
    assert result.totals.var() == pytest.approx(100 * variance, rel=0.05)


@pytest.mark.parametrize("theta", [0.01, 0.6, 1])
@pytest.mark.parametrize("shapes", [(0.1, 15), (3, 0.5), (40, 2)])
@pytest.mark.parametrize("chance", [5e-4, 2e-3, 0.9])
def test_both_precisions_at_their_limits(isa, theta, shapes, chance):
    model = fw.MEWeibull(1, shapes[0], 1, shapes[1], theta)
    age, usage = model.age.ppf(chance), model.usage.ppf(chance**0.5)
    warranty = Warranty2D(Warranty(age / 2, age), Warranty(usage / 3, usage))
    units = int(5000 / chance)
    result = fw.simulate(model, warranty, 1, units, runs=300, seed=1)
    mean = units * fw.Pricer(model, warranty).payout(warranty)
    assert abs(result.mean - mean) < 4 * result.standard_error


def test_free_replacement_of_a_known_model_is_binomial():
    result = fw.simulate(fw.Exponential(10), Warranty(1), price=2, units=500, runs=100_000, seed=1)
    claims = stats.binom(500, 1 - np.exp(-0.1))
    assert result.quantile([0.5, 0.99]) == pytest.approx(2 * claims.ppf([0.5, 0.99]), abs=2)
    worst = claims.ppf(np.linspace(0.95, 1, 20_001)[:-1] + 1.25e-6).mean()
    assert result.tail_mean(0.95) == pytest.approx(2 * worst, rel=0.003)
    assert result.tail_mean(0) == pytest.approx(result.mean)
    with pytest.warns(fw.FastwarrantyWarning, match="Fewer than 5"):
        result.quantile(0.99999)


def test_pareto_draws_agree_with_its_exact_predictive(paper_sample):
    life, warranty = fw.fit(fw.Pareto, paper_sample, seed=1), Warranty(0.9, 1.3)
    result = fw.simulate(life, warranty, price=1, units=100, runs=200_000, seed=1)
    assert abs(result.mean - 100 * fw.Pricer(life).payout(warranty)) < 4 * result.standard_error


def test_a_trillion_units_that_rarely_claim_take_no_memory():
    tracemalloc.start()
    result = fw.simulate(
        fw.Exponential(1e9), Warranty(0, 2), price=1, units=10**12, runs=1000, seed=1
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert abs(result.mean - 1000) < 4 * result.standard_error
    assert peak < 1e6


@pytest.mark.parametrize("usage", [None, fw.Warranty(np.inf), fw.Warranty(200)])
def test_pro_rata_refunds_of_past_amounts_scatter_as_units_do(usage):
    """An axis with no limit takes nothing from a claim's share."""
    life, terms = fw.Weibull(30, 1.5), fw.Warranty(6, 18)
    random = np.random.default_rng(1)
    amounts, ages = random.lognormal(4, 1, 20_000), life.rvs(400_000, seed=1)
    paid = np.clip((18 - ages) / 12, 0, 1) * random.choice(amounts, ages.size)
    if usage:
        life, terms = fw.MEWeibull(30, 1.5, 1, 1.5, 0.5), fw.Warranty2D(terms, usage)
    totals = fw.simulate(life, terms, units=100, claim_cost=amounts, seed=1).totals
    assert totals.std() == pytest.approx(10 * paid.std(), rel=0.06)
