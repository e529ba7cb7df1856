import csv
from functools import cache
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import fastwarranty as fw
from fastwarranty.priors import Gamma


def test_the_papers_tables(isa, paper_sample):
    with (Path(__file__).parents[1] / "reference" / "pareto_tables.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 75
    for row in rows:
        prior = Gamma(float(row["prior_shape"]), float(row["prior_rate"]))
        life = fw.fit(fw.Pareto, paper_sample, {"shape": prior})
        best = fw.optimize(life, fw.Market(250, 75), row["policy"], "wu-huang")
        assert best.utility == pytest.approx(float(row["utility"]), abs=1e-5)
        found = (
            best.warranty.free,
            best.warranty.until,
            best.market.expected_life,
            best.market.standard,
        )
        assert found == pytest.approx([float(row[k]) for k in ("w1", "w2", "L", "tw")], abs=2e-4)


@pytest.mark.parametrize("prior", [Gamma(5, 5), Gamma(0.5, 0.01), Gamma(2000, 300)], ids=str)
@pytest.mark.parametrize(("unseen", "first"), [(0, 1.2), (10, 1.02), (300, 1.0001), (500, 1.3)])
@pytest.mark.filterwarnings("ignore:.*does not fit")
def test_the_predictive_matches_the_alternating_sum_in_high_precision(isa, prior, unseen, first):
    times, removed = [first, 1.4, 1.9, 2.4], [2, 0, 1, 3]
    life = fw.fit(fw.Pareto, fw.LifeData.progressive(times, removed, unseen), {"shape": prior})
    points = [1.000001, first, 2, 50]
    np.testing.assert_allclose(
        life.sf(points), exact_sf(prior, unseen, first, tuple(points)), 1e-10
    )
    assert life.cdf([0.5, 1]).tolist() == [0, 0]
    assert life.cdf(life.ppf([0.1, 0.5])) == pytest.approx([0.1, 0.5], abs=1e-10)


@cache
def exact_sf(prior, unseen, first, points):
    with mp.workdps(60 + int(unseen * (1 - np.log10(np.log(first))))):
        logs = [mp.log(x) for x in (first, 1.4, 1.9, 2.4)]
        base = prior.rate + mp.fdot([3, 1, 2, 4], logs)
        power = -(4 + mp.mpf(prior.shape))

        def total(shift):
            terms = (
                mp.binomial(unseen, j) * (base + j * logs[0] + shift) ** power
                for j in range(unseen + 1)
            )
            return mp.fsum((-1) ** j * term for j, term in enumerate(terms))

        whole = total(0)
        return [float(total(mp.log(t)) / whole) for t in points]


@pytest.mark.filterwarnings("ignore:The data say little")
@pytest.mark.parametrize("shape", [0.001, 0.3, 4])
def test_no_failures_leave_a_gamma_posterior(shape):
    life = fw.fit(fw.Pareto, fw.LifeData([6], False, 10), {"shape": Gamma(shape, 2)}, {"scale": 3})
    rate, t = 2 + 10 * np.log(2), np.array([3.1, 9, 1e30])
    np.testing.assert_allclose(
        life.cdf(t), -np.expm1(-shape * np.log1p(np.log(t / 3) / rate)), 1e-9
    )


def test_the_predictive_ignores_the_seed_and_the_draws_follow_the_posterior():
    data = fw.LifeData([1.5, 2, 4])
    first, second = (fw.fit(fw.Pareto, data, {"shape": Gamma(2, 1)}, seed=seed) for seed in (1, 2))
    assert first.cdf(1.7) == second.cdf(1.7)
    posterior = stats.gamma(5, scale=1 / (1 + np.log(12)))
    assert stats.kstest(first.draws["shape"].ravel(), posterior.cdf)[0] < 1e-3


def test_a_failure_below_the_scale_is_refused():
    with pytest.raises(fw.InputError, match="failed by 0.5.*Fix the scale lower"):
        fw.fit(fw.Pareto, fw.LifeData([0.5, 2, 3]))
