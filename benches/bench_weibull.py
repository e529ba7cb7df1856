"""Weibull maximum likelihood on right-censored rows, from plain arrays to the estimate."""

import pytest
from scipy import stats
from tables import LARGER, OURS
from workloads import censored

import fastwarranty as fw

SIZES = [1000, 100_000]


def path(size):
    return f"Weibull fit, {size:,} rows"


def ours(time, failed):
    model = fw.mle(fw.Weibull, fw.LifeData(time, failed)).model
    return model.scale, model.shape


def with_scipy(time, failed):
    data = stats.CensoredData.right_censored(time, ~failed)
    shape, _, scale = stats.weibull_min.fit(data, 1, floc=0, scale=time.sum() / failed.sum())
    return scale, shape


def with_lifelines(time, failed):
    return tuple(pytest.importorskip("lifelines").WeibullFitter().fit(time, failed).params_)


def with_surpyval(time, failed):
    return tuple(pytest.importorskip("surpyval").Weibull.fit(time, 1 - failed).params)


@pytest.mark.parametrize("size", SIZES)
def test_ours(measure, isa, size):
    measure(path(size), OURS, lambda: ours(*censored(size)), memory=True)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("who", ["SciPy", "lifelines", "surpyval"])
def test_peers(measure, who, size):
    fit = {"SciPy": with_scipy, "lifelines": with_lifelines, "surpyval": with_surpyval}[who]
    found = measure(path(size), who, lambda: fit(*censored(size)))
    assert found == pytest.approx(ours(*censored(size)), rel=1e-3)


def test_larger(measure):
    measure(path(100_000) + LARGER, OURS, lambda: ours(*censored(1_000_000)), memory=True)
