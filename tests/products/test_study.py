import numpy as np
import pytest

import fastwarranty as fw
from fastwarranty._support.seeds import generator
from fastwarranty.priors import Gamma

MARKET = fw.Market(250, 75)
SCHEME = {"removed": [2, 2, 0, 0, 1, 1, 1, 1], "unobserved": 4}


def test_the_study_is_fit_and_compare_on_each_sample():
    priors, model = [{"shape": Gamma(5, 5)}, {"shape": Gamma(25, 10)}], fw.Pareto(2, scale=3)
    rows = fw.study(model, MARKET, **SCHEME, priors=priors, samples=8, objective="wu-huang", seed=1)
    samples = [
        fw.LifeData.sample_progressive(model, **SCHEME, seed=generator(1, k)) for k in range(8)
    ]
    assert [(row.prior, row.kind) for row in rows] == [
        (p, k) for p in priors for k in ("frw", "prw", "combined")
    ]
    for row in rows:
        lives = [fw.fit(fw.Pareto, data, row.prior, {"scale": 3}) for data in samples]
        best = [fw.optimize(life, MARKET, row.kind, "wu-huang") for life in lives]
        values = np.array([(b.warranty.free, b.warranty.until, b.utility) for b in best])
        assert (row.free_mean, row.until_mean, row.utility_mean) == pytest.approx(
            values.mean(axis=0), abs=1e-6
        )
        assert (row.free_sd, row.until_sd, row.utility_sd) == pytest.approx(
            values.std(axis=0, ddof=1), abs=1e-6
        )


@pytest.mark.parametrize(
    "model",
    [
        fw.Weibull(5, 2),
        fw.LogNormal(1, 0.5),
        fw.Exponential(5),
        fw.Rayleigh(5),
        fw.Bathtub(90, 0.5, 5, 3),
    ],
    ids=repr,
)
def test_large_samples_recover_the_true_optimum(model):
    rows = fw.study(model, MARKET, removed=[0] * 1500 + [300], samples=4, seed=1)
    for row, truth in zip(rows, fw.compare(model, MARKET).values(), strict=True):
        assert row.until_mean == pytest.approx(truth.warranty.until, rel=0.1)
        assert row.utility_mean == pytest.approx(truth.utility, rel=0.03)
