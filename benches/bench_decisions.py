"""Valuations, designs and quotes over 4,096 draws, against one valuation in NumPy."""

import resource
import time

import numpy as np
import pytest
from tables import LARGER, OURS, duration
from workloads import MARKET, TERMS, WARRANTY, draws, posterior

import fastwarranty as fw

QUOTES = 100_000
NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)
DEMAND = fw.Demand(250, 1000, (24, 80_000), 120, 2.5, (0.15, 0.1), (3, 5000))
SEARCHES = {
    "free search, nine kinds": lambda life, steps: fw.compare(life, MARKET),
    "round terms, nine kinds": lambda life, steps: fw.compare(life, MARKET, steps=steps),
    "free search, frw": lambda life, steps: fw.optimize(life, MARKET, "frw"),
    "best offer, frw": lambda life, steps: fw.best_offer(life, DEMAND),
    "free search, combined": lambda life, steps: fw.optimize(life, MARKET),
    "best offer, combined": lambda life, steps: fw.best_offer(life, DEMAND, "combined"),
}


def numpy_valuation(values, terms, market):
    """By parts, with 16 nodes a band: only the 457 points needed, and each power taken once."""
    theta, lines = values[4], []
    for axis in (0, 1):
        (free, until), life = terms[2 * axis : 2 * axis + 2], market.expected_life[axis]
        inner = [a + (b - a) * (NODES + 1) / 2 for a, b in ((free, until), (until, life))]
        logs = np.log(np.concatenate([[free, until, life], *inner]))[:, None]
        log_hazard = values[2 * axis + 1] * (logs - np.log(values[2 * axis]))
        lines.append((np.exp(log_hazard / theta), np.exp(-np.exp(log_hazard)).mean(axis=1)))
    (x, age_sf), (y, usage_sf) = lines
    cdf = np.zeros((35, 35))
    for i in range(35):
        for j in range(35 if i < 3 else 19 if i < 19 else 3):
            cdf[i, j] = np.exp(-np.exp(theta * np.log(x[i] + y[j]))).sum()
    cdf = cdf / theta.size + 1 - age_sf[:, None] - usage_sf

    inside = np.eye(35)[2]
    refund, rest = np.zeros((2, 35))
    refund[3:19] = rest[19:] = WEIGHTS / 2
    goodwill = (market.q1 - market.q2) * refund + market.q2 * rest
    loss = refund @ cdf @ refund + (goodwill @ cdf @ inside + inside @ cdf @ goodwill) / 2
    rates = np.log(market.retention / (1 - market.retention)) / np.array(market.standard)
    benefit = market.profit * np.prod(-np.expm1(-rates * np.reshape(terms, (2, 2)).sum(axis=1)))
    return benefit - market.price * loss


def many_warranties(size):
    shares = np.sort(np.random.default_rng(1).random((2, 2, size)), axis=1)
    return fw.Warranty2D(fw.Warranty(*75 * shares[0]), fw.Warranty(*250_000 * shares[1]))


@pytest.fixture
def pricer():
    return fw.Pricer(posterior(), up_to=(75, 250_000))


def test_numpy(measure):
    ours, values = fw.evaluate(posterior(), WARRANTY, MARKET), draws()
    utility = measure(
        "NumPy valuation", "NumPy", lambda: numpy_valuation(values, TERMS, ours.market)
    )
    assert utility == pytest.approx(ours.utility, abs=1e-7 * MARKET.price)


@pytest.mark.guarded
def test_first_valuation(measure):
    measure("valuation", OURS, lambda: fw.evaluate(posterior(), WARRANTY, MARKET))


@pytest.mark.guarded
def test_later_valuation(measure):
    life = posterior()
    fw.evaluate(life, WARRANTY, MARKET)
    measure(
        "valuation, prepared",
        OURS,
        lambda: [fw.evaluate(life, WARRANTY, MARKET) for _ in range(50)],
        50,
    )


@pytest.mark.guarded
def test_nine_kinds(measure):
    measure("nine kinds", OURS, lambda: fw.compare(posterior(), MARKET), memory=True)


@pytest.mark.guarded
@pytest.mark.parametrize("path", SEARCHES)
def test_searches_on_one_table(measure, path):
    life = posterior()
    steps = tuple(end / 20 for end in fw.optimize(life, MARKET).market.expected_life)
    measure(path, OURS, lambda: SEARCHES[path](life, steps))


def test_nine_kinds_larger(measure):
    measure("nine kinds" + LARGER, OURS, lambda: fw.compare(posterior(40_960), MARKET), memory=True)


@pytest.mark.guarded
def test_quotes(measure, pricer):
    warranties = many_warranties(QUOTES)
    measure("quote in an array", OURS, lambda: pricer.payout(warranties), QUOTES, memory=True)


def test_quotes_larger(measure, pricer):
    warranties = many_warranties(10 * QUOTES)
    measure("quote in an array" + LARGER, OURS, lambda: pricer.payout(warranties), memory=True)


def test_a_million_single_quotes(pricer, note):
    many = many_warranties(10_000)
    columns = [x.tolist() for part in (many.age, many.usage) for x in (part.free, part.until)]
    singles = [
        fw.Warranty2D(fw.Warranty(a, b), fw.Warranty(c, d))
        for a, b, c, d in zip(*columns, strict=True)
    ]
    seconds, resident = np.ones((100, len(singles))), []
    for row in seconds:
        for k, warranty in enumerate(singles):
            start = time.perf_counter()
            pricer.payout(warranty)
            row[k] = time.perf_counter() - start
        resident.append(resident_bytes())
    median, slow = map(duration, np.quantile(seconds, [0.5, 0.99]))
    growth = resident[-1] - resident[0]
    note(f"A million single quotes: median {median}, 99% under {slow}, {growth:,} bytes grown.")
    assert growth < 1e6


def resident_bytes():
    try:
        with open("/proc/self/statm") as file:
            return int(file.read().split()[1]) * resource.getpagesize()
    except OSError:
        pytest.skip("resident memory is read from /proc")
