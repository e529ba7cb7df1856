"""One whole job: a CSV file of ages, to the best terms of three kinds.

The peers find a point estimate and climb from one start. We also check the file and the fit,
average over the posterior and search all terms.
"""

import math

import numpy as np
import pytest
from scipy import optimize, special
from tables import OURS
from workloads import MARKET, censored

import fastwarranty as fw

SIZES = [10_000, 1_000_000]


@pytest.fixture(scope="module", params=SIZES, ids=["small", "larger"])
def job(request, tmp_path_factory):
    file, (time, failed) = tmp_path_factory.mktemp("job") / "units.csv", censored(request.param)
    lines = (f"{t + 0.001:.3f},{int(f)}\n" for t, f in zip(time, failed, strict=True))
    file.write_text("months,failed\n" + "".join(lines))
    return f"file to terms, {request.param:,} rows", file


def ours(file):
    best = fw.compare(fw.fit(fw.Weibull, fw.read(file), seed=1), MARKET)
    return [valuation.utility for valuation in best.values()]


def with_peers(file):
    table = pytest.importorskip("polars").read_csv(file)
    time, failed = (table[name].to_numpy() for name in ("months", "failed"))
    scale, shape = pytest.importorskip("surpyval").Weibull.fit(time, 1 - failed).params
    standard, life = (scale * (-math.log1p(-q)) ** (1 / shape) for q in (0.1, 0.5))
    rate = math.log(MARKET.retention / (1 - MARKET.retention)) / standard

    def mean_cdf(a, b):
        if b - a < 1e-6:
            return -math.expm1(-((b / scale) ** shape))
        low, high = special.gammainc(1 / shape, (np.array([a, b]) / scale) ** shape)
        return 1 - scale * math.gamma(1 + 1 / shape) * (high - low) / (b - a)

    def loss(free, until):
        cost = (1 + MARKET.q1 - MARKET.q2) * mean_cdf(free, until)
        cost += MARKET.q2 * mean_cdf(until, life)
        return MARKET.price * cost + MARKET.profit * math.expm1(-rate * (free + until))

    frw = optimize.minimize_scalar(lambda w: loss(w, w), bounds=(0, life))
    prw = optimize.minimize_scalar(lambda w: loss(0, w), bounds=(0, life))
    combined = optimize.minimize(
        lambda x: loss(x[0], x[0] + x[1] * (life - x[0])), [frw.x, 0.05], bounds=[(0, life), (0, 1)]
    )
    return [-result.fun for result in (frw, prw, combined)]


@pytest.mark.guarded
def test_ours(measure, job):
    measure(job[0], OURS, lambda: ours(job[1]))


def test_peers(measure, job):
    utilities = measure(job[0], "Polars, surpyval and SciPy", lambda: with_peers(job[1]))
    assert utilities == pytest.approx(ours(job[1]), rel=2e-3)
