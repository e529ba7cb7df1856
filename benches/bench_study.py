"""One sample of the Pareto study under one prior: fit it, and optimise all three policies."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from math import exp, expm1, log

import numpy as np
import pytest
from scipy import integrate, optimize
from tables import LARGER, OURS
from workloads import MARKET

import fastwarranty as fw
from fastwarranty.priors import Gamma

PATH = "study sample"
MODEL, REMOVED, UNSEEN = fw.Pareto(2), np.array([2, 2, 0, 0, 1, 1, 1, 1]), 4
PRIORS = [{"shape": Gamma(shape, rate)} for shape in range(5, 30, 5) for rate in range(5, 30, 5)]


def with_scipy(times, prior):
    """The means of F over bands are closed forms given the shape, so no integral is nested."""
    power, first = times.size + prior.shape - 1, log(times[0])
    rate = prior.rate + float((REMOVED + 1) @ np.log(times))
    centre = (power + UNSEEN) / rate

    def integral(f):
        def weighted(s):
            return (
                f(s)
                * exp(power * log(s / centre) - rate * (s - centre))
                * (-expm1(-s * first)) ** UNSEEN
            )

        return integrate.quad(weighted, 0, 5 * centre, epsabs=0, epsrel=1e-9)[0]

    total = integral(lambda s: 1)

    def cdf(t):
        return 1 - integral(lambda s: t**-s) / total if t > 1 else 0

    def mean_cdf(a, b):
        if b - a < 1e-9 or b <= 1:
            return cdf(b)
        low = max(a, 1)
        span = log(b / low)
        survival = integral(lambda s: low ** (1 - s) * expm1((1 - s) * span) / (1 - s)) / total
        return (b - low - survival) / (b - a)

    standard, life = (optimize.brentq(lambda t, q=q: cdf(t) - q, 1, 20) for q in (0.1, 0.5))

    def loss(free, until):
        early, late = cdf(free), cdf(until)
        falling, rest = mean_cdf(free, until) - early, mean_cdf(until, life) - late
        middle = (1 + MARKET.q1 - MARKET.q2) * falling + MARKET.q2 * (late - early)
        cost = (
            (1 + MARKET.q1) * early**2 + (late - early) * middle + (0.5 - late) * MARKET.q2 * rest
        )
        return MARKET.price * cost + MARKET.profit * expm1(-log(4) / standard * (free + until))

    frw = optimize.minimize_scalar(lambda w: loss(w, w), bounds=(1, life))
    prw = optimize.minimize_scalar(lambda w: loss(0, w), bounds=(1, life))
    combined = optimize.minimize(
        lambda x: loss(x[0], x[0] + x[1] * (life - x[0])), [frw.x, 0.05], bounds=[(1, life), (0, 1)]
    )
    return [-result.fun for result in (frw, prw, combined)]


def ours(samples, **options):
    scheme = {"removed": REMOVED, "unobserved": UNSEEN, "priors": PRIORS, "objective": "wu-huang"}
    return fw.study(MODEL, MARKET, **scheme, samples=samples, seed=1, **options)


def test_ours(measure, isa):
    measure(PATH, OURS, lambda: ours(4), 4 * len(PRIORS), memory=True)


@pytest.mark.filterwarnings("ignore:.*does not fit")  # the priors are the paper's, right or wrong
def test_scipy(measure):
    data = fw.LifeData.sample_progressive(MODEL, REMOVED, UNSEEN, seed=1)
    times, priors = data.lower[data.lower == data.upper], PRIORS[::6]
    found = measure(
        PATH, "SciPy", lambda: [with_scipy(times, p["shape"]) for p in priors], len(priors)
    )
    for utilities, prior in zip(found, priors, strict=True):
        best = fw.compare(fw.fit(fw.Pareto, data, prior), MARKET, "wu-huang").values()
        assert utilities == pytest.approx([valuation.utility for valuation in best], abs=1e-5)


def test_two_processes(two_threads):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        two_threads("study, on processes", lambda n: ours(32, executor=pool if n == 2 else None))


def test_larger(measure):
    measure(PATH + LARGER, OURS, lambda: ours(40), memory=True)
