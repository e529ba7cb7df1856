import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

import fastwarranty as fw
from fastwarranty._contracts.extremes import Counts, peak_bracket
from fastwarranty.contracts import (
    AnyMean,
    Box,
    Contract,
    History,
    KnownRate,
    Triangle,
    expected_excess,
    quote,
    smallest_tolerance,
    sweep,
)
from fastwarranty.priors import Gamma

CONTRACT = Contract(items=100, price=20, cost=16, tolerated=1)
HISTORY = History([0, 1, 1], [1, 1, 1])
EITHER = ("cap", "drop")


@pytest.mark.parametrize(
    ("prior", "tails", "excess", "most"),
    [
        (KnownRate(2 / 3), EITHER, (0.1800838,) * 2, (2221.19,) * 2),
        (2 / 3, EITHER, (0.1800838,) * 2, (2221.19,) * 2),
        (Gamma(1, 1), EITHER, (0.262,) * 2, (1526.72,) * 2),
        (AnyMean(1), ["drop"], (0, 77.11493), (5.18706, math.inf)),
        (AnyMean(1), ["cap"], (0.14, 99), (4.0404, 2857.14)),
        (Triangle(1, 1), EITHER, (0.14, 0.421875), (948.148, 2857.14)),
        (Box(1, 1), EITHER, (0.14, 0.421875), (948.148, 2857.14)),
    ],
)
def test_the_papers_examples_as_corrected(isa, prior, tails, excess, most):
    for tail in tails:
        result = quote(CONTRACT, HISTORY, prior, tail)
        assert result.excess == pytest.approx(excess, rel=1e-7)
        assert result.max_compensation == pytest.approx(most, rel=2e-6)
        assert result.profit(100) == pytest.approx([400 - 100 * q for q in excess[::-1]], rel=1e-6)


def test_where_the_papers_bounds_are_reached():
    assert quote(CONTRACT, HISTORY, AnyMean(1), "drop").worst_prior == pytest.approx(
        (329.275, 1), abs=5e-4
    )
    sizes = peak_bracket(Counts(2, 3, 1, 1, 100, False), rate=1)
    assert np.subtract(sizes, 2) == pytest.approx([6.4906, 398.4998], abs=5e-5)
    for tail in EITHER:
        result = quote(CONTRACT, HISTORY, Triangle(1, 1), tail)
        assert (result.best_prior, result.worst_prior) == ((0, 1), (1, 0))


@pytest.mark.parametrize("tail", EITHER)
@pytest.mark.parametrize("seed", range(45))
def test_bounds_enclose_a_dense_grid_and_are_reached(seed, tail):
    random = np.random.default_rng(seed)
    n = int(random.choice([2, 3, 5, 12, 400, 10**6]))
    contract = Contract(n, 2, 1, int(random.integers(n)), period=10 ** random.uniform(-1, 1))
    time = random.choice([0, 0.3, 4])
    failures = int(random.integers(0, 2 * n)) * (time > 0) * (seed % 2)
    shape, rate = n * 10 ** random.uniform(-1, 1.5), 10 ** random.uniform(-1, 1)
    a, b = np.meshgrid(np.linspace(0, shape, 150), np.linspace(0, rate, 150))
    prior = [Box(shape, rate), Triangle(shape, rate), AnyMean(rate)][seed % 3]
    if isinstance(prior, Triangle):
        b = b * (1 - a / shape)
    if isinstance(prior, AnyMean):
        a, b = np.append(0, np.geomspace(1e-3, 1e4 * n, 20_000)), rate

    def excess(a, b):
        p = (b + time) / (b + time + contract.period)
        return expected_excess(a + failures, p, contract.tolerated, n, tail)

    result, grid = quote(contract, History(failures, time), prior, tail), excess(a, b)
    assert (
        result.excess.low * (1 - 1e-9)
        <= grid.min()
        <= grid.max()
        <= result.excess.high * (1 + 1e-9)
    )
    for point, bound in zip((result.best_prior, result.worst_prior), result.excess, strict=True):
        assert excess(*point) == pytest.approx(bound, rel=1e-7, abs=1e-280)
        shares = point.shape / shape, point.rate / rate
        size = {Box: max(shares), Triangle: sum(shares), AnyMean: shares[1]}[type(prior)]
        assert 0 <= min(shares) <= size <= 1 + 1e-12


def test_a_small_batch_has_its_dropped_extreme_inside_an_edge():
    result = quote(Contract(3, 2, 1, 1), History(1, 1), Box(30, 1), "drop")
    assert 0 < result.worst_prior.shape < 30


def test_periods_count_by_the_items_tested():
    uneven = History([0, 1, 1], [2, 1, 0.5], items=[50, 100, 200])
    assert quote(CONTRACT, uneven, Gamma(1, 1)).excess == pytest.approx((0.262, 0.262))


def test_risk_against_scipy():
    result, k = quote(CONTRACT, HISTORY, Triangle(1, 1)), np.arange(101)
    ends = [stats.nbinom(2, 0.8), stats.nbinom(3, 0.75)]
    for y in (50, 200, 333, 401):
        assert result.loss_probability(y) == pytest.approx(
            [n.pmf(k) @ (y * (k - 1) > 400) for n in ends]
        )
    for q in (0, 0.5, 0.95, 0.9999):
        assert result.payout_quantile(7, q) == pytest.approx(
            [7 * max(n.ppf(q) - 1, 0) for n in ends]
        )
    assert result.loss_probability(4) == (0, 0)
    assert quote(CONTRACT, None, 3).loss_probability(100).low == pytest.approx(
        stats.poisson(3).sf(5)
    )
    assert quote(CONTRACT, HISTORY, AnyMean(1)).payout_quantile(2, 0.5) == (0, 198)


@pytest.mark.parametrize("prior", [Triangle(1, 1), AnyMean(1), 5.0])
@pytest.mark.parametrize("y", [0, 9, 949, 1e6])
def test_the_smallest_tolerance(prior, y):
    quotes = sweep(CONTRACT, HISTORY, prior, "z", range(101), target=50).quotes
    first = next(z for z, q in enumerate(quotes) if q.profit(y).low >= 50)
    assert smallest_tolerance(CONTRACT, HISTORY, prior, y, target=50) == first


def test_sweeps_are_quotes():
    prior = Triangle(1, 1)
    assert sweep(CONTRACT, HISTORY, prior, "s", [2]).quotes == [
        quote(CONTRACT, HISTORY, Triangle(2, 2))
    ]
    assert sweep(CONTRACT, HISTORY, prior, "T", [9]).quotes == [
        quote(CONTRACT, History(6, 9), prior)
    ]
    assert sweep(CONTRACT, HISTORY, AnyMean(2), "alpha", [3]).quotes == [
        quote(CONTRACT, HISTORY, Gamma(6, 2))
    ]


def test_edge_cases():
    for history in (None, History([], [])):
        assert quote(CONTRACT, history, Triangle(1, 1)).excess == (0, 99)
        assert quote(CONTRACT, history, Triangle(1, 1)).max_compensation.high == math.inf
    assert quote(CONTRACT, History(0, 5), AnyMean(0)).max_compensation == (math.inf, math.inf)
    none_tolerated = dataclasses.replace(CONTRACT, tolerated=0)
    assert quote(none_tolerated, HISTORY, Gamma(1, 1)).excess.low == pytest.approx(0.75)
    for z, tail in ((100, "cap"), (250, "drop")):
        result = quote(dataclasses.replace(CONTRACT, tolerated=z), HISTORY, AnyMean(1), tail)
        assert (result.excess, result.max_compensation.low, result.loss_probability(9)) == (
            (0, 0),
            math.inf,
            (0, 0),
        )
    assert quote(dataclasses.replace(CONTRACT, price=16), HISTORY, Box(1, 1)).max_compensation == (
        0,
        0,
    )
    with pytest.raises(fw.InputError, match="earns -100 .* Raise the price"):
        quote(dataclasses.replace(CONTRACT, price=15), HISTORY, Box(1, 1))
