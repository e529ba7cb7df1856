"""Books of plans: what their runs share, and forecasts and reserves under a plan."""

import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import repair_fleets
from fleets import AS_OF, DAYS
from plan_cases import AMOUNTS, posterior

import fastwarranty as fw

LIFE, _ = posterior(
    fw.repaired(fw.Weibull), size=1024, scale=(60, 0.12), shape=(1.3, 0.05), frailty=(0.8, 0.2)
)
RANDOM = np.random.default_rng(3)
AGES = RANDOM.uniform(0, 30, 3000)
REPAIRS = RANDOM.poisson(AGES / 60)
UNITS, PLAN = fw.InForce(AGES, repairs=REPAIRS), fw.Plan(60, 24, deductible=50, total_limit=400)


def assert_agree(book, expected):
    assert abs(book.mean - expected) < 4 * book.standard_error


def test_all_the_units_of_a_run_have_one_draw(isa):
    """So the book's variance is that of its draws' means, and the units' own besides."""
    book = fw.simulate(LIFE, PLAN, units=UNITS, claim_cost=180, runs=3000, seed=1)
    quotes = fw.Pricer(LIFE, 60, claim_cost=180).quote(PLAN, UNITS)
    assert_agree(book, quotes.expected.sum())
    draws = {name: x.ravel()[:40] for name, x in LIFE.draws.items()}
    models = (
        LIFE.family(**dict(zip(draws, x, strict=True))) for x in zip(*draws.values(), strict=True)
    )
    means = [fw.Pricer(x, 60, claim_cost=180).quote(PLAN, UNITS).expected.sum() for x in models]
    assert book.totals.std() == pytest.approx(np.std(means), rel=0.3)
    assert book.totals.std() > 3 * np.sqrt(np.sum(quotes.sd**2))


def test_few_amounts_leave_the_cost_uncertain():
    """Under the Bayesian bootstrap, their mean has the variance of one over their number plus 1."""
    amounts, life = AMOUNTS[:150], fw.repaired(fw.Exponential(10))
    book = fw.simulate(
        life, fw.Plan(20, 10), None, fw.InForce([0], count=3000), 3000, 1, claim_cost=amounts
    )
    variance = 3000**2 * amounts.var() / 151 + 3000 * np.mean(amounts**2)
    assert_agree(book, 3000 * amounts.mean())
    assert book.totals.std() == pytest.approx(variance**0.5, rel=0.06)


def test_plans_share_their_claims_at_any_number_of_runs():
    plans = [fw.Plan(60), fw.Plan(24), fw.Plan(60, after=24), fw.Plan(60, deductible=10)]
    units = fw.InForce([0, 10], count=[5, 3], starts=[4, 0])
    whole, early, late, less = fw.simulate(LIFE, plans, None, units, 40_000, 1, claim_cost=AMOUNTS)
    assert early.totals + late.totals == pytest.approx(whole.totals)
    assert np.all(less.totals <= whole.totals)
    assert np.std(whole.totals - less.totals) < 0.07 * whole.totals.std()


def test_one_seed_pairs_the_draws_of_separate_calls_at_any_number_of_runs():
    short, long = (fw.simulate(LIFE, fw.Warranty(x), 1, 10**6, 70_000, seed=1) for x in (24, 30))
    assert np.corrcoef(short.totals[-20_000:], long.totals[-20_000:])[0, 1] > 0.99


def test_cash_flows_follow_the_earning_curves_of_old_units_and_future_sales():
    units = fw.InForce([30, 0, 0], count=[400, 300, 300], starts=[0, 6, 20], repairs=[1, 0, 0])
    money = {"claim_cost": 180, "discount": 0.1, "year": 12}
    book = fw.simulate(LIFE, PLAN, units=units, period=2, runs=3000, seed=1, **money)
    assert book.cash_flows.shape == (3000, 40)
    discounted = book.cash_flows * 1.1 ** -(np.arange(1, 80, 2) / 12)
    assert discounted.sum(axis=1) == pytest.approx(book.totals, rel=2e-3)
    quotes = fw.Pricer(LIFE, 60, **money).quote(PLAN, units)
    earned = units.count * quotes.expected @ quotes.earned(np.arange(2, 81, 2))
    assert discounted.mean(axis=0).cumsum() == pytest.approx(earned, rel=0.02)


def test_each_unit_may_have_terms_of_its_own():
    plan = fw.Plan(
        RANDOM.choice([12, 24], 3000),
        deductible=RANDOM.choice([0, 80], 3000),
        total_limit=RANDOM.uniform(100, 600, 3000),
        max_claims=RANDOM.integers(1, 4, 3000),
        measured_from="purchase",
    )
    model = fw.repaired(fw.Weibull(30, 1.2), 0.5)
    pricer = fw.Pricer(model, 60, claim_cost=AMOUNTS)
    expected = pricer.quote(plan, UNITS).expected
    assert_agree(fw.simulate(model, plan, None, UNITS, 1500, 1, claim_cost=AMOUNTS), expected.sum())
    for row in (0, 1, 2999):
        names = ("cover", "deductible", "total_limit", "max_claims")
        own = fw.Plan(**{x: getattr(plan, x)[row] for x in names}, measured_from="purchase")
        one = pricer.quote(own, fw.InForce([AGES[row]], repairs=REPAIRS[row]))
        assert one.expected == pytest.approx(expected[row], rel=1e-7)


@pytest.mark.parametrize("usage", [None, 1.3])
def test_the_bivariate_weibull(two_axes, usage):
    age = np.linspace(0, 2.5, 6)
    units = fw.InForce(age, usage and usage * 20 * age, count=50)
    plans = [fw.Plan((4, 70), (1, 15), 20), fw.Plan((1.5, 25), measured_from="purchase")]
    pricer = fw.Pricer(two_axes, (4, 100), claim_cost=90)
    for plan, book in zip(plans, fw.simulate(two_axes, plans, 90, units, 6000, 1), strict=True):
        assert_agree(book, 50 * pricer.quote(plan, units).expected.sum())


def test_memory_does_not_grow_with_runs_times_units():
    def peak(runs):
        tracemalloc.start()
        fw.simulate(LIFE, PLAN, units=UNITS, claim_cost=180, runs=runs, seed=1)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(4000) - peak(400) < 100 * 3600


def in_a_fork(pricer, results):
    results.put(pricer.quote(PLAN, UNITS).expected)


@pytest.mark.filterwarnings("ignore:This process.*is multi-threaded")
def test_a_pricer_is_the_same_in_threads_pickles_and_forks():
    pricer = fw.Pricer(LIFE, 60, claim_cost=AMOUNTS)
    fresh = pickle.loads(pickle.dumps(pricer))

    def quotes(pricer, order=1):
        ones = [pricer.quote(PLAN, fw.InForce(x)).expected[0] for x in AGES[:40][::order]]
        return [*pricer.quote(PLAN, UNITS).expected, *ones[::order]]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(quotes, [pricer] * 4, [1, -1, 1, -1]))
    assert together == [quotes(fresh)] * 4 == [quotes(pickle.loads(pickle.dumps(pricer)))] * 4
    context = multiprocessing.get_context("fork")
    results = context.Queue()
    (child := context.Process(target=in_a_fork, args=(pricer, results))).start()
    assert results.get(timeout=60).tolist() == together[0][:3000]
    child.join()
    for thing, name in ((pricer, "up_to"), (PLAN, "cover"), (UNITS, "age")):
        with pytest.raises(AttributeError):
            setattr(thing, name, 1)
    assert pickle.loads(pickle.dumps(PLAN)) == PLAN != fw.Plan(60, 24)


FORECAST = {
    "extended": fw.Plan(60, after=24),
    "deductible": fw.Plan(fw.Warranty(20, 60), deductible=50, claim_limit=250),
    "steps": fw.Plan(48, shares={24: 1, 48: 0.4}, max_claims=2),
    "total limit": fw.Plan(60, after=12, deductible=20, total_limit=300),
}


@pytest.mark.parametrize("name", FORECAST)
@pytest.mark.parametrize("sold", [40, 4000])
def test_a_forecast_of_sales_is_their_quotes(name, sold):
    plan, units = FORECAST[name], fw.InForce(0, starts=[0, 6], count=[sold, sold // 2])
    result = fw.forecast(LIFE, None, None, 6, units.count, plan, seed=1, claim_cost=AMOUNTS)
    quotes = fw.Pricer(LIFE, 60, claim_cost=AMOUNTS).quote(plan, units)
    assert result.reserve == pytest.approx(units.count @ quotes.expected, rel=2e-4)
    assert result.expected.sum() == pytest.approx(units.count @ quotes.claims, rel=2e-4)
    book = fw.simulate(LIFE, plan, units=units, claim_cost=AMOUNTS, runs=4000, seed=2)
    assert result.reserve_quantile([0.1, 0.9]) == pytest.approx(book.quantile([0.1, 0.9]), rel=0.03)


@pytest.mark.parametrize(
    ("kind", "plan"),
    [
        (fw.replaced, fw.Plan(60, after=12, max_claims=2)),
        (fw.replaced, fw.Plan(fw.Warranty(10, 24), deductible=20, renewing=True)),
        (fw.repaired, fw.Plan(48, shares={24: 1, 48: 0.4}, total_limit=250)),
    ],
)
def test_a_forecast_meets_limits_that_counts_cannot(kind, plan):
    life, _ = posterior(
        kind(fw.Weibull),
        size=512,
        scale=(30, 0.1),
        shape=(1.5, 0.05),
        **{"frailty": (0.5, 0.1)} if kind is fw.repaired else {},
    )
    result = fw.forecast(life, None, 600, 20, [300], plan, seed=1, claim_cost=AMOUNTS)
    quote = fw.Pricer(life, 60, claim_cost=AMOUNTS).quote(plan)
    assert 0 < result.reserve_standard_error < 3e-3 * result.reserve
    assert abs(result.reserve - 300 * quote.expected[0]) < 4 * result.reserve_standard_error
    assert result.expected.sum() == pytest.approx(300 * quote.claims[0], rel=5e-3)
    assert result.reserve_quantile(0.5) == pytest.approx(result.reserve, rel=0.03)


@pytest.mark.parametrize("family", [fw.MEWeibull, fw.by_usage_rate(fw.Weibull)])
def test_a_forecast_on_two_axes_is_the_survivors_quotes(family, fleet):
    life = fw.mle(family, fleet).model
    bands = fw.Warranty2D(fw.Warranty(3, 8), fw.Warranty(60, 150))
    for plan in (fw.Plan((8, 150), after=(4, 70)), fw.Plan(bands, after=(3, 50), deductible=30)):
        result = fw.forecast(life, fleet, warranty=plan, claim_cost=100, seed=1)
        units = fw.InForce(fleet.age[fleet.status != "failed"])
        quotes = fw.Pricer(life, (8, 150), claim_cost=100).quote(plan, units)
        assert result.reserve == pytest.approx(quotes.expected.sum(), rel=2e-3)
        assert result.reserve_quantile(0.5) == pytest.approx(result.reserve, rel=0.05)


def paid_by(fleet, after, deductible, total_limit, max_claims):
    """On each claim, unit by unit."""
    pays, unit = np.zeros(fleet.unit.size), None
    for k, age in enumerate(fleet.failed - fleet.sold[fleet.unit]):
        if fleet.unit[k] != unit:
            unit, met, spent = fleet.unit[k], 0, 0
        if age > after and (met := met + 1) <= max_claims:
            pays[k] = min(max(fleet.cost[k] - deductible, 0), total_limit - spent)
            spent += pays[k]
    return pays


@pytest.mark.parametrize(
    ("kind", "effects", "limit", "most"),
    [
        ("repaired", (), np.inf, 1),
        ("repaired", (), 120, 3),
        ("repaired", "auto", np.inf, np.inf),
        ("repaired", "auto", 120, 3),
        ("replaced", (), 120, 2),
    ],
)
def test_a_reserve_under_a_plan_is_what_is_later_paid(kind, effects, limit, most):
    def lag(random, size):
        return random.lognormal(3, 0.6, size)

    fleet = repair_fleets.simulate(getattr(repair_fleets, kind)(700, 1.2), 30_000, 4, lag=lag)
    with pytest.warns(fw.DataWarning, match="dead on arrival"):
        data = fw.read(fleet.claims(), sales=fleet.sales(), as_of=AS_OF, cover=730, cost="Cost")
    plan = fw.Plan(730, after=180, deductible=60, total_limit=limit, max_claims=most)
    result = fw.reserve(
        getattr(fw, kind)(fw.Weibull), data, plan, seed=1, draws=1024, runs=1000, effects=effects
    )
    pays = paid_by(fleet, 180, 60, limit, most)
    assert result.closing == pytest.approx(pays[fleet.to_come()].sum(), rel=0.06)  # three sds
    assert result.quantile(0.005) < pays[fleet.to_come()].sum() < result.quantile(0.995)
    opened = DAYS - (result.as_of - result.since).days
    in_the_year = (fleet.reported >= opened + 1) & (fleet.reported < DAYS + 1)
    assert result.paid == pytest.approx(pays[in_the_year].sum(), rel=3e-3)
    assert abs(result.revision) < 0.12 * result.closing
