"""Quotes for used, repaired units, and a book of them, over 4,096 draws of repaired(Weibull)."""

from functools import cache

import numpy as np
import pytest
from tables import OURS

import fastwarranty as fw

MILLION, BOOK, PEER_UNITS, RUNS, PEER_RUNS = 10**6, 20_000, 512, 1000, 100
AFTER, COVER, DEDUCTIBLE, LIMIT, COST = 24.0, 60.0, 50.0, 400.0, 180.0
PLAN = fw.Plan(COVER, after=AFTER)
LIMITED = fw.Plan(COVER, after=AFTER, deductible=DEDUCTIBLE, total_limit=LIMIT)
MANY, OWN_ENDS = "quote for a used unit", "the same, each with its own term"
ONE, SIMULATED = "one quote, from Python", "simulated used unit, by month, with a total limit"

_random = np.random.default_rng(1)
SCALE, SHAPE, FRAILTY = [[60], [1.4], [0.9]] * _random.lognormal(
    0, [[0.08], [0.05], [0.2]], (3, 4096)
)
AMOUNTS = _random.lognormal(np.log(COST) - 0.32, 0.8, 2000)
AGES, REPAIRS = _random.uniform(0, 36, MILLION), _random.poisson(0.4, MILLION)
ENDS = AGES + _random.uniform(12, 36, MILLION)
LOG_SCALE = np.log(SCALE)
AT_AFTER, AT_COVER = ((end / SCALE) ** SHAPE for end in (AFTER, COVER))


@cache
def life():
    draws = {"scale": SCALE, "shape": SHAPE, "frailty": FRAILTY}
    return fw.Posterior.from_draws(fw.repaired(fw.Weibull), draws)


@cache
def pricer(is_fixed=True):
    return fw.Pricer(life(), 84, claim_cost=COST if is_fixed else AMOUNTS)


def hazard(age):
    return np.exp(SHAPE * (np.log(age) - LOG_SCALE))


def formula(age, repairs, end=None):
    """The hazards at the plan's two ends are worked out once, where they are the same for all."""
    known = hazard(age)
    ahead = AT_COVER - np.maximum(AT_AFTER, known) if end is None else hazard(end) - known
    return COST * (ahead * (1 + repairs * FRAILTY) / (1 + FRAILTY * known)).mean(axis=-1)


def in_blocks(*columns):
    """That stay in the cache."""
    blocks = zip(*(x[:PEER_UNITS].reshape(-1, 4, 1) for x in columns), strict=True)
    return np.concatenate([formula(*block) for block in blocks])


@pytest.mark.guarded
@pytest.mark.parametrize(("path", "plan"), [(MANY, PLAN), (OWN_ENDS, fw.Plan(ENDS))])
def test_a_million(measure, path, plan):
    units, ours = fw.InForce(AGES, repairs=REPAIRS), pricer()
    found = measure(path, OURS, lambda: ours.quote(plan, units).expected, MILLION)
    exact = in_blocks(AGES, REPAIRS, *[ENDS] * (path == OWN_ENDS))
    assert found[:PEER_UNITS] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("path", [MANY, OWN_ENDS])
def test_a_million_in_numpy(measure, path):
    columns = AGES, REPAIRS, *[ENDS] * (path == OWN_ENDS)
    measure(path, "NumPy", lambda: in_blocks(*columns), PEER_UNITS)


@pytest.mark.guarded
@pytest.mark.parametrize("is_fixed", [True, False])
def test_a_million_with_limits(measure, is_fixed):
    units, ours = fw.InForce(AGES, repairs=REPAIRS), pricer(is_fixed)
    path = "the same, with a deductible and a total limit" + ", on past amounts" * (not is_fixed)
    measure(path, OURS, lambda: ours.quote(LIMITED, units).expected, MILLION)


def one_at_a_time(quote):
    units = list(zip(AGES[:PEER_UNITS].tolist(), REPAIRS[:PEER_UNITS].tolist(), strict=True))
    return lambda: [quote(age, repairs) for age, repairs in units]


@pytest.mark.guarded
@pytest.mark.parametrize("plan", [PLAN, LIMITED])
def test_one(measure, plan):
    def quote(age, repairs, ours=pricer()):  # noqa: B008
        return ours.quote(plan, fw.InForce(age, repairs=repairs)).expected[0]

    path = ONE + ", with those limits" * (plan is LIMITED)
    found = measure(path, OURS, one_at_a_time(quote), PEER_UNITS)
    together = pricer().quote(plan, fw.InForce(AGES[:PEER_UNITS], repairs=REPAIRS[:PEER_UNITS]))
    assert found == pytest.approx(together.expected, rel=1e-6)


def test_one_in_numpy(measure):
    measure(ONE, "NumPy", one_at_a_time(formula), PEER_UNITS)


def book(runs=RUNS, threads=1):
    units = fw.InForce(AGES[:BOOK], repairs=REPAIRS[:BOOK])
    given = {"claim_cost": AMOUNTS, "period": 1, "seed": 1, "threads": threads}
    return fw.simulate(life(), LIMITED, units=units, runs=runs, **given).cash_flows


def book_in_numpy():
    """Each unit's count is drawn at once. Then the units that are left take their next claims."""
    random, flows = np.random.default_rng(1), np.zeros((PEER_RUNS, int(COVER)))
    ages, logs = AGES[:BOOK], np.log(AGES[:BOOK])
    for run, d in enumerate(random.integers(SCALE.size, size=PEER_RUNS)):
        known = np.exp(SHAPE[d] * (logs - LOG_SCALE[d]))
        level = np.maximum(AT_AFTER[d], known)
        own = random.standard_gamma(1 / FRAILTY[d] + REPAIRS[:BOOK]) / (1 / FRAILTY[d] + known)
        now, left = ages, np.full(BOOK, LIMIT)
        while level.size:
            level = level + random.standard_exponential(level.size) / own
            kept = np.flatnonzero((level < AT_COVER[d]) & (left > 0))
            level, own, now, left = level[kept], own[kept], now[kept], left[kept]
            amounts = AMOUNTS[random.integers(AMOUNTS.size, size=kept.size)]
            pays = np.minimum(np.maximum(amounts - DEDUCTIBLE, 0), left)
            ahead, left = np.exp(np.log(level) / SHAPE[d] + LOG_SCALE[d]) - now, left - pays
            flows[run] += np.bincount(ahead.astype(np.intp), pays, flows.shape[1])
    return flows


def unit_by_unit(random, ages, repairs, amounts, log_scales, shapes, frailties):
    flows, logs = np.zeros((PEER_RUNS, int(COVER))), np.log(ages)
    for run in range(PEER_RUNS):
        d = random.integers(0, shapes.size)
        log_scale, shape, size = log_scales[d], shapes[d], 1 / frailties[d]
        opens = np.exp(shape * (np.log(AFTER) - log_scale))
        closes = np.exp(shape * (np.log(COVER) - log_scale))
        for i in range(ages.size):
            known = np.exp(shape * (logs[i] - log_scale))
            gap = (size + known) / random.standard_gamma(size + repairs[i])
            level, left = max(opens, known) + gap * random.standard_exponential(), LIMIT
            while level < closes and left > 0:
                amount = amounts[int(random.random() * amounts.size)]
                pays = min(max(amount - DEDUCTIBLE, 0), left)
                flows[run, int(np.exp(np.log(level) / shape + log_scale) - ages[i])] += pays
                level, left = level + gap * random.standard_exponential(), left - pays
    return flows


def book_in_numba():
    compiled = pytest.importorskip("numba").njit(fastmath=True)(unit_by_unit)
    arrays = AGES[:BOOK], REPAIRS[:BOOK], AMOUNTS, LOG_SCALE, SHAPE, FRAILTY
    return lambda: compiled(np.random.default_rng(1), *arrays)


@pytest.mark.guarded
def test_a_book(measure):
    measure(SIMULATED, OURS, book, BOOK * RUNS, memory=True)


@pytest.mark.parametrize("who", ["NumPy", "Numba"])
def test_a_book_in(measure, who):
    peer = book_in_numpy if who == "NumPy" else book_in_numba()
    totals = measure(SIMULATED, who, peer, BOOK * PEER_RUNS).sum(axis=1)
    assert abs(totals.mean() - book().sum(axis=1).mean()) < 4 * totals.std() / PEER_RUNS**0.5


def test_two_threads(two_threads):
    two_threads("simulating a book of plans", lambda threads: book(4 * RUNS, threads))
