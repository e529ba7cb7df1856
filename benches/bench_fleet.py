"""Fits and forecasts for a million distinct rows, beside one pass of NumPy over them."""

import time
from functools import cache, partial

import numpy as np
import pytest
from bench_density import formulas
from conftest import peak_memory
from tables import OURS, duration, markdown
from workloads import VALUES, WARRANTY, fleet

import fastwarranty as fw
from fastwarranty._data import experience_of

pytestmark = pytest.mark.filterwarnings("ignore::fastwarranty.FastwarrantyWarning")

SIZE = 1_000_000
FAMILIES = {"Weibull": fw.Weibull, "auto": "auto", "MEWeibull": fw.MEWeibull}


@cache
def data_for(name, size=SIZE):
    age, usage, failed = fleet(size)
    return fw.UsageData(age, usage, failed) if name == "MEWeibull" else fw.LifeData(age, failed)


def fit(name, size=SIZE, threads=1):
    return fw.fit(FAMILIES[name], data_for(name, size), seed=1, threads=threads)


def forecast(name, life, size=SIZE):
    terms = WARRANTY if name == "MEWeibull" else WARRANTY.age
    return fw.forecast(life, data_for(name, size), period=12, warranty=terms, price=250, seed=1)


def weibull_logpdf(t, u):
    scale, shape = VALUES[:2]
    x = np.log(t * (1 / scale))
    return np.log(shape / scale) + (shape - 1) * x - np.exp(shape * x)


def me_logpdf(t, u):
    return formulas(np)["log-density"](t, u, *VALUES)


@pytest.mark.parametrize("axes", ["one axis", "two axes"])
def test_numpy_pass(measure, axes):
    (age, usage, _), model = fleet(SIZE), fw.MEWeibull(*VALUES)
    logpdf = weibull_logpdf if axes == "one axis" else me_logpdf
    blocks = [slice(start, start + 8192) for start in range(0, SIZE, 8192)]
    total = measure(
        f"NumPy pass, {axes}", "NumPy", lambda: sum(logpdf(age[k], usage[k]).sum() for k in blocks)
    )
    ours = model.age.logpdf(age) if axes == "one axis" else model.logpdf(age, usage)
    assert total == pytest.approx(ours.sum(), rel=1e-12)


@pytest.mark.guarded
@pytest.mark.parametrize("name", FAMILIES)
def test_fit(measure, name):
    measure(f"{name} fit, a million rows", OURS, partial(fit, name))


@pytest.mark.parametrize("size", [SIZE // 10, SIZE])
@pytest.mark.parametrize("name", FAMILIES)
def test_fit_on_two_threads(two_threads, name, size):
    two_threads(f"{name} fit, {size:,} rows", lambda n: fit(name, size, n))


@pytest.mark.guarded
@pytest.mark.parametrize("name", FAMILIES)
def test_forecast(measure, name):
    measure(f"{name} forecast, a million rows", OURS, partial(forecast, name, fit(name)))


def test_larger_and_smaller(note):
    rows = []
    for name in ("Weibull", "MEWeibull"):
        for size in (SIZE // 10, SIZE, 10 * SIZE):
            own = sum(x.nbytes for x in experience_of(data_for(name, size)).columns.values())
            rows.append([name, f"{size:,}", f"{own / 1e6:.3g} MB"])
            for job in (partial(fit, name, size), partial(forecast, name, fit(name, size), size)):
                peak, start = peak_memory(job), time.perf_counter()
                job()
                rows[-1] += [duration(time.perf_counter() - start), f"{peak / own:.1f}x"]
                assert peak < 5 * own + 10e6
        data_for.cache_clear()
    fleet.cache_clear()
    header = ["family", "rows", "data", "fit", "its peak", "forecast", "its peak"]
    note("\n".join([*markdown("Fleets of three sizes", header, rows), ""]))
