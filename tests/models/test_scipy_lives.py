"""Lives from SciPy, against SciPy."""

import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import fastwarranty as fw

LIVES = {
    "gamma": stats.gamma(2.5, scale=12),
    "early gamma": stats.gamma(0.3, scale=1e6),
    "exponential": stats.expon(scale=3),
    "inverse Gaussian": stats.invgauss(0.4, scale=80),
    "Birnbaum-Saunders": stats.fatiguelife(0.6, scale=40),
    "Gompertz": stats.gompertz(0.05, scale=20),
    "shifted": stats.weibull_min(1.7, loc=5, scale=30),
    "narrow": stats.lognorm(0.01, scale=1e-4),
    "Lomax": stats.lomax(0.8, scale=10),
    "Pareto": stats.pareto(2.2, scale=4),
    "uniform": stats.uniform(2, 50),
    "beta": stats.beta(0.7, 3, scale=90),
    "triangle": stats.triang(0.3, scale=60),
    "truncated normal": stats.truncnorm(-2, np.inf, 40, 20),
    "histogram": stats.rv_histogram(([5, 0, 3, 9], [0, 10, 20, 30, 40])),
}
SHARES = np.concatenate([[1e-9, 1e-5], np.linspace(0.003, 0.997, 41), [1 - 1e-6]])


@pytest.mark.parametrize("name", LIVES)
def test_its_curves(name, isa):
    frozen = LIVES[name]
    life, times = fw.from_scipy(frozen), frozen.ppf(SHARES)
    assert life.cdf(times) == pytest.approx(frozen.cdf(times), rel=1e-5)
    assert life.cdf(times[2:]) == pytest.approx(frozen.cdf(times[2:]), rel=1e-8)
    assert life.sf(times) == pytest.approx(frozen.sf(times), rel=1e-6)
    assert life.pdf(times[1:]) == pytest.approx(frozen.pdf(times[1:]), rel=1e-5)
    assert life.ppf(SHARES[1:]) == pytest.approx(times[1:], rel=1e-7)
    low, high = frozen.support()
    assert life.cdf([0, 0.999 * low, 1.001 * high, np.inf]).tolist() == [0, 0, 1, 1]
    assert life.pdf([0.5 * low - 1e-9, 1.001 * high]).tolist() == [0, 0]
    assert stats.kstest(life.rvs(4000, seed=1), frozen.cdf).pvalue > 1e-3


@pytest.mark.parametrize("name", LIVES)
def test_a_pro_rata_refund(name):
    frozen = LIVES[name]
    free, until = frozen.ppf([0.1, 0.7])
    exact = integrate.quad(frozen.cdf, free, until, epsabs=0, limit=200)[0] / (until - free)
    life, terms = fw.from_scipy(frozen), fw.Warranty(free, until)
    pricer = fw.Pricer(life, until)
    assert pricer.payout(terms) == pytest.approx(exact, rel=1e-6)
    quote = pricer.quote(fw.Plan(terms))
    assert abs(quote.expected[0] - exact) <= max(1e-5 * exact, min(quote.error[0], 1e-4))
    runs = fw.simulate(life, terms, 1, 100, runs=2000, seed=1)
    assert abs(runs.mean - 100 * exact) < 4 * runs.standard_error


def test_it_stands_in_for_our_own_family_everywhere():
    ours, theirs = fw.Weibull(60, 1.8), fw.from_scipy(stats.weibull_min(1.8, scale=60))
    theirs, market = pickle.loads(pickle.dumps(theirs)), fw.Market(250, 75)
    assert fw.optimize(theirs, market).utility == pytest.approx(fw.optimize(ours, market).utility)
    plan, units = fw.Plan(70, 24, total_limit=300), fw.InForce([3, 40], None, [0, 1], [0, 22])
    for wrap in (lambda life: fw.repaired(life, 0.6), fw.replaced):
        lives = wrap(ours), wrap(theirs)
        assert lives[1].claims(150) == pytest.approx(lives[0].claims(150), rel=1e-6)
        quotes = [fw.Pricer(x, 70, claim_cost=170).quote(plan, units).expected for x in lives]
        assert quotes[1] == pytest.approx(quotes[0], rel=1e-6)
        books = [fw.simulate(x, plan, 170, units, 500, seed=1).totals for x in lives]
        assert books[1] == pytest.approx(books[0])
        ahead = [fw.forecast(x, None, 24, 12, [100], seed=1).expected for x in lives]
        assert ahead[1] == pytest.approx(ahead[0], rel=1e-4)


@pytest.mark.skipif(not hasattr(stats, "make_distribution"), reason="needs SciPy 1.15")
def test_scipys_newer_distributions():
    life = fw.from_scipy(12 * stats.make_distribution(stats.gamma)(a=2.5))
    assert life.cdf(20.0) == pytest.approx(LIVES["gamma"].cdf(20), rel=1e-8)


def test_a_density_that_is_not_the_slope_is_warned_of():
    class Careless(stats.rv_continuous):
        def _cdf(self, x):
            return np.round(-np.expm1(-x), 5)

        def _pdf(self, x):
            return np.exp(-x)

    with pytest.warns(fw.AccuracyWarning, match="too rough"):
        fw.from_scipy(Careless(a=0)())


@pytest.mark.parametrize(
    ("frozen", "message"),
    [
        (stats.norm(40, 5), "can be negative.*truncnorm"),
        (stats.poisson(3), "continuous SciPy"),
        (stats.gamma, "with its parameters"),
        (stats.gamma([1, 2]), "arrays"),
        (stats.gamma(-1), "invalid parameters"),
        (fw.Weibull(1, 2), "continuous SciPy"),
        ("gamma", "continuous SciPy"),
    ],
)
def test_what_is_no_life_is_refused(frozen, message):
    with pytest.raises(fw.InputError, match=message):
        fw.from_scipy(frozen)
