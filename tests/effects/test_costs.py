import numpy as np
import pytest
from companies import TWO_PARTS, Traits, simulate

import fastwarranty as fw
from fastwarranty._effects.cost_ratios import Ratios

pytestmark = pytest.mark.filterwarnings("ignore::fastwarranty.FastwarrantyWarning")


@pytest.mark.parametrize(
    "amounts",
    [
        lambda random, size: random.gamma(2, size=size),
        lambda random, size: random.lognormal(0, 2, size),
        lambda random, size: random.pareto(2.5, size),
    ],
    ids=["gamma", "lognormal", "Pareto"],
)
def test_intervals_for_later_amounts_hold(amounts):
    random, held = np.random.default_rng(1), []
    for _ in range(200):
        ratios, chosen = Ratios(amounts(random, 600), np.ones(600), 256, random), np.arange(256)
        totals = ratios.mean * ratios.factors(np.full(256, 600), chosen, random)
        low, high = np.quantile(totals, [0.05, 0.95])
        held.append(low < amounts(random, 600).sum() < high)
    assert 0.83 < np.mean(held) < 0.96


def test_a_claim_may_cost_more_than_any_so_far():
    random = np.random.default_rng(2)
    seen, chosen = random.lognormal(0, 1.5, 200), np.arange(100_000) % 256
    ratios = Ratios(seen, np.ones(200), 256, random)
    amounts = ratios.mean[chosen] * ratios.factors(np.ones(chosen.size, int), chosen, random)
    assert 0.2 / 201 < np.mean(amounts > seen.max()) < 4 / 201


def test_costs_by_line_and_age():
    company = simulate(Traits(lines=3, sold=4000, ageing=0.3), 1)
    data = fw.read(company.claims, **company.options)
    books = fw.reserve(fw.repaired(fw.Weibull), data, since="2020-01-01", seed=1, draws=512)
    for line, mean in company.to_come.groupby("Model").Amount.mean().items():
        assert books.by_group[line].claim_cost == pytest.approx(mean, rel=0.1)
    assert any(text.endswith("with each year of a unit's age.") for text in books.findings)


def test_the_lags_own_uncertainty_widens_the_claims_unreported():
    company = simulate(Traits(months=6, sold=60_000, lag=60), 1)

    def width(**lag):
        data = fw.read(company.claims, **company.options, **lag)
        asked = {"since": "2020-01-01", "effects": ["batch"], "fixed": {"shape": 1.25}, "seed": 1}
        books = fw.reserve(fw.repaired(fw.Weibull), data, claim_cost=1, **asked)
        return np.ptp(books.quantile([0.05, 0.95])) / books.closing

    assert width() > 1.2 * width(report_lag=fw.LogNormal(np.log(60 / 30.4375), 0.8))


def test_a_part_that_costs_nothing():
    company = simulate(Traits(parts=TWO_PARTS), 1)
    claims = company.claims.assign(Amount=lambda table: table.Amount * table.Part.ne("display"))
    books = fw.reserve(fw.repaired(fw.Weibull), fw.read(claims, **company.options), seed=1)
    assert books.by_part["display"].closing == 0
    paid = company.to_come.query("Part == 'battery'").Amount.sum()
    assert books.quantile(0.005) < paid < books.quantile(0.995)
