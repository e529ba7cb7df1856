"""Quotes against formulas and quadrature, over every draw."""

import itertools
import math

import numpy as np
import pytest
import repair_fleets
from plan_cases import AMOUNTS, posterior
from scipy import integrate, stats

import fastwarranty as fw

AGES, REPAIRS = np.array([0, 0.01, 8, 24, 31.5, 59.9, 70]), np.array([0, 0, 2, 0, 5, 1, 3])
UNITS, FORCE = fw.InForce(AGES, repairs=REPAIRS), math.log(1.07) / 12
MONEY = {"discount": 0.07, "year": 12}
FRAIL = {"scale": (45, 0.1), "shape": (1.3, 0.06), "frailty": (0.9, 0.25)}
LIFE, DRAWS = posterior(fw.repaired(fw.Weibull), size=1024, **FRAIL)
V = DRAWS["frailty"]


def hazard(age):
    return (age / DRAWS["scale"]) ** DRAWS["shape"]


def counts(age, repairs, opens, closes):
    """Each draw's negative binomial."""
    ahead = (hazard(closes) - hazard(max(opens, age))).clip(0) / (1 + V * hazard(age))
    return stats.nbinom(1 / V + repairs, 1 / (1 + V * ahead))


def chances(*state):
    return counts(*state).pmf(np.arange(400)[:, None]).mean(axis=1)


def by_unit(formula):
    return np.array([formula(*unit) for unit in zip(AGES, REPAIRS, strict=True)])


def assert_exact(quotes, exact):
    """And the stated error is neither too small nor idle."""
    assert quotes.expected == pytest.approx(exact, rel=1e-5, abs=1e-12)
    assert np.all(np.abs(quotes.expected - exact) <= quotes.error + 1e-9 * np.abs(exact))
    assert np.all(quotes.error <= 2e-4 * quotes.expected)


def test_the_claims_their_spread_and_their_quantiles(isa):
    quotes = fw.Pricer(LIFE, 84, claim_cost=180).quote(fw.Plan(60, after=24, deductible=30), UNITS)
    pmf, n = by_unit(lambda *unit: chances(*unit, 24, 60)), np.arange(400)
    assert_exact(quotes, 150 * pmf @ n)
    assert quotes.claims == pytest.approx(pmf @ n, rel=1e-5)
    assert quotes.sd == pytest.approx(150 * np.sqrt(pmf @ n**2 - (pmf @ n) ** 2), rel=1e-5)
    for q in (0.3, 0.9, 0.995):
        assert quotes.quantile(q).tolist() == (150 * (pmf.cumsum(axis=1) < q).sum(axis=1)).tolist()
    so_far = by_unit(lambda age, repairs: chances(age, repairs, 24, min(age + 20, 60)) @ n)
    assert quotes.earned(20)[:-1] == pytest.approx(so_far[:-1] / (pmf @ n)[:-1], abs=1e-6)
    assert quotes.earned([0, 100]).tolist() == [[0, 1]] * 6 + [[1, 1]]


@pytest.mark.parametrize(("most", "limit"), [(2, math.inf), (None, 500), (3, 400), (1, 100)])
def test_limits_on_a_fixed_cost(most, limit):
    plan = fw.Plan(60, after=24, deductible=30, total_limit=limit, max_claims=most)
    quotes = fw.Pricer(LIFE, 60, claim_cost=180).quote(plan, UNITS)
    pmf, n = by_unit(lambda *unit: chances(*unit, 24, 60)), np.arange(400).clip(0, most)
    paid = np.minimum(150 * n, limit)
    assert_exact(quotes, pmf @ paid)
    assert quotes.claims == pytest.approx(pmf @ n, rel=1e-5)
    assert quotes.sd == pytest.approx(np.sqrt(pmf @ paid**2 - (pmf @ paid) ** 2), rel=1e-5)


@pytest.mark.parametrize("amounts", [[40, 100, 200, 600], [41.07, 99.5, 230 / 3, 612.19]])
def test_a_total_limit_on_past_amounts(amounts):
    """Every order of up to five claims is listed, and each unit has a limit of its own."""
    limits = np.array([300, 150, 450, 1000, 333.3, 90, np.inf])
    plan = fw.Plan(60, deductible=50, claim_limit=400, total_limit=limits, max_claims=5)
    quotes = fw.Pricer(LIFE, 60, claim_cost=amounts).quote(plan, UNITS)
    pays = np.clip(np.subtract(amounts, 50), 0, 400)
    sums = [np.array(list(map(sum, itertools.product(pays, repeat=n)))) for n in range(6)]
    pmf = by_unit(lambda *unit: chances(*unit, 0, 60))
    first, second = (
        np.array([[np.mean(np.minimum(x, top) ** k) for x in sums] for top in limits])
        for k in (1, 2)
    )
    first, second = ((pmf * x[:, np.arange(400).clip(0, 5)]).sum(axis=1) for x in (first, second))
    assert_exact(quotes, first)
    assert quotes.sd == pytest.approx(np.sqrt(second - first**2), rel=1e-5)


@pytest.mark.parametrize("amounts", [[180.0], [60, 150, 400, 390, 120], AMOUNTS], ids=len)
@pytest.mark.parametrize("most", [None, 2])
def test_a_discounted_pro_rata_share_less_a_deductible(amounts, most):
    plan = fw.Plan(fw.Warranty(20, 60), deductible=35, claim_limit=200, max_claims=most)
    quotes = fw.Pricer(LIFE, 60, claim_cost=amounts, **MONEY).quote(plan, UNITS)

    def exact(age, repairs):
        """By the midpoints of fine steps, which are finest at the start."""
        ages = age + max(60 - age, 0) * np.linspace(0, 1, 2001)[:, None] ** 2
        ahead = (hazard(ages) - hazard(age)) / (1 + V * hazard(age))
        met = (1 + repairs * V) * ahead
        if most:
            none = (1 + V * ahead) ** -(1 / V + repairs)
            met = 2 - none * (2 + met / (1 + V * ahead))
        middle = (ages[1:] + ages[:-1]) / 2
        pays = np.clip(amounts * np.clip((60 - middle) / 40, 0, 1) - 35, 0, 200).mean(axis=1)
        return (pays * np.exp(-FORCE * (middle[:, 0] - age))) @ np.diff(met.mean(axis=1))

    assert_exact(quotes, by_unit(exact))


def test_first_failures_with_steps_from_purchase():
    model, shares = stats.lognorm(0.9, scale=50), {6: 1, 12: 0.5, 18: 0.2}
    plan = fw.Plan(18, after=1, shares=shares, total_limit=70, measured_from="purchase")
    pricer = fw.Pricer(fw.LogNormal(math.log(50), 0.9), 90, claim_cost=100, **MONEY)

    def exact(age, repairs, power=1):
        def worth(time, share):
            return (min(100 * share, 70) * math.exp(-FORCE * time)) ** power * model.pdf(age + time)

        parts = zip([1, 6, 12], shares.items(), strict=True)
        whole = sum(integrate.quad(worth, a, b, (share,))[0] for a, (b, share) in parts)
        return whole / model.sf(age) * (repairs == 0)

    quotes, second = pricer.quote(plan, UNITS), by_unit(lambda *unit: exact(*unit, 2))
    assert_exact(quotes, by_unit(exact))
    assert quotes.sd == pytest.approx(np.sqrt(second - by_unit(exact) ** 2), rel=1e-5)


@pytest.mark.parametrize("copies", [1, 2000])
def test_a_replaced_erlang_unit(copies):
    """Its renewals are every second event of a Poisson process. Very many take another way."""
    life, last = fw.replaced(fw.from_scipy(stats.gamma(2, scale=9))), AGES * (REPAIRS > 0) / 3

    def claims(age, until):
        since = age - last
        half_way = since / (9 + since)
        events = np.maximum(until - age, 0) / 9
        return events / 2 + (2 * half_way - 1) * -np.expm1(-2 * events) / 4

    age, repairs, renewed = (np.tile(x, copies) for x in (AGES, REPAIRS, last))
    quotes = fw.Pricer(life, 84).quote(fw.Plan(60, 24), fw.InForce(age, None, repairs, renewed))
    assert_exact(quotes, np.tile(claims(AGES, 60) - claims(AGES, 24), copies))


@pytest.mark.parametrize("most", [1, 2, 4])
def test_limits_on_replaced_units_that_do_not_age(most):
    pricer = fw.Pricer(fw.replaced(fw.Exponential(20)), 60, claim_cost=100)
    quotes = pricer.quote(fw.Plan(48, after=10, max_claims=most), fw.InForce([10, 30]))
    pmf, n = stats.poisson([[38 / 20], [18 / 20]]).pmf(np.arange(60)), np.arange(60).clip(0, most)
    assert_exact(quotes, 100 * pmf @ n)
    assert quotes.sd == pytest.approx(100 * np.sqrt(pmf @ n**2 - (pmf @ n) ** 2), rel=1e-4)
    # Replacements under the maker's warranty put a jump in the paths, which converge more slowly.
    new = pricer.quote(fw.Plan(48, after=10, max_claims=most))
    assert abs(new.expected[0] - 100 * pmf[0] @ n) <= new.error[0] < 1e-3 * new.expected[0]


def test_cover_that_renews_goes_draw_by_draw():
    life, draws = posterior(fw.replaced(fw.Weibull), size=512, scale=(30, 0.15), shape=(1.7, 0.1))
    model = stats.weibull_min(draws["shape"], scale=draws["scale"])
    pricer = fw.Pricer(life, 40, claim_cost=100)
    assert_exact(pricer.quote(fw.Plan(24, renewing=True)), [100 * np.mean(1 / model.sf(24) - 1)])
    refunded = integrate.quad_vec(model.cdf, 6, 24)[0] / 18
    quotes = pricer.quote(fw.Plan(fw.Warranty(6, 24), renewing=True))
    assert_exact(quotes, [100 * np.mean(refunded / model.sf(24))])
    twice = pricer.quote(fw.Plan(24, renewing=True, max_claims=2))
    assert_exact(twice, [100 * np.mean(model.cdf(24) + model.cdf(24) ** 2)])


def test_a_known_rate_of_use_and_an_unknown_one():
    life = fw.by_usage_rate(fw.repaired(fw.Weibull))(7, 0.6, 0.8, 50, 1.4, frailty=0.7)
    plan, usages = fw.Plan((60, 70_000), after=(24, 30_000)), [5000, 45_000, np.nan]
    quotes = fw.Pricer(life, (60, 70_000)).quote(plan, fw.InForce(20, usages, 2))

    def exact(log_rate):
        """The claims to come, and the density of this rate with two claims so far."""
        rate, pace = math.exp(log_rate), math.exp(0.8 * (log_rate - 7))
        ages = np.array([20, max(min(24, 30_000 / rate), 20), max(min(60, 70_000 / rate), 20)])
        known, opens, closes = (pace * ages / 50) ** 1.4
        chance = stats.nbinom.pmf(2, 1 / 0.7, 1 / (1 + 0.7 * known))
        claims = 2.4 * (closes - opens) / (1 + 0.7 * known)
        return np.array([claims, 1]) * chance * stats.norm.pdf(log_rate, 7, 0.6)

    kinks = np.log([30_000 / 24, 1500, 70_000 / 60, 3500])
    sums = [
        exact(math.log(250)),
        exact(math.log(2250)),
        integrate.quad_vec(exact, 2, 12, points=kinks)[0],
    ]
    assert_exact(quotes, np.divide(*np.transpose(sums)))


def test_a_ray_of_the_bivariate_weibull():
    model = fw.MEWeibull(60, 1.5, 70_000, 1.8, 0.4)

    def along(low, high):
        return integrate.quad(lambda age: age * model.pdf(age, 1500 * age), low, high)[0]

    quotes = fw.Pricer(model, (60, 1e5)).quote(fw.Plan((60, 60_000), 24), fw.InForce(10, 15_000))
    assert_exact(quotes, [along(24, 40) / along(10, 600)])


@pytest.mark.parametrize("name", ["MEWeibull", "by_usage_rate(Weibull)", "average"])
def test_a_new_unit_is_a_warrantys_payout(name, two_axes, fleet):
    families = {"by_usage_rate(Weibull)": [fw.by_usage_rate(fw.Weibull)]}
    families["average"] = [fw.MEWeibull, fw.by_usage_rate(fw.LogLogistic)]
    life = fw.fit(families[name], fleet, draws=2048, seed=1) if name in families else two_axes
    pricer = fw.Pricer(life, (4, 80))
    for terms in ([3, 3, 60, 60], [1, 4, 20, 80], [0.5, 0.5, 80, 80]):
        warranty = fw.Warranty2D(fw.Warranty(*terms[:2]), fw.Warranty(*terms[2:]))
        assert_exact(pricer.quote(warranty), [pricer.payout(warranty)])


def test_an_average_is_the_mean_of_its_families():
    data = fw.RepairData(*repair_fleets.events(repair_fleets.repaired(700, 1.1, 0.1), 150, 3))
    life = fw.fit([fw.repaired(fw.Weibull), fw.replaced(fw.Weibull)], data, draws=2048, seed=1)
    assert min(life.weights.values()) > 0.05
    units = fw.InForce([0, 300, 500], repairs=[0, 0, 2], last_claim=[0, 0, 410])

    def quote(life):
        return fw.Pricer(life, 1000, claim_cost=100).quote(fw.Plan(900, 365, deductible=10), units)

    parts = [weight * quote(life.parts[name]).expected for name, weight in life.weights.items()]
    assert_exact(quote(life), sum(parts))


def test_hundreds_of_claims_on_one_unit():
    pricer = fw.Pricer(fw.repaired(fw.Exponential(0.05)), 60, claim_cost=10)
    quotes = pricer.quote(fw.Plan(60, total_limit=12_005), fw.InForce([0, 1]))
    pmf = stats.poisson([[1200], [1180]]).pmf(np.arange(2000))
    assert_exact(quotes, pmf @ np.minimum(10 * np.arange(2000), 12_005))


@pytest.mark.parametrize(
    "plan",
    [
        fw.Plan(60, after=24, deductible=50),
        fw.Plan(60, after=24, deductible=50, total_limit=400),
        fw.Plan(fw.Warranty(6, 24), max_claims=2, measured_from="purchase"),
    ],
    ids=["flat", "limited", "pro rata"],
)
def test_one_a_few_and_very_many_get_the_same(plan):
    """They are looked up on different tables, or not at all."""
    random = np.random.default_rng(5)
    age = np.append([0, 1e-7, 24, 59.999, 60], random.uniform(0, 60, 250_000))
    repairs = random.poisson(age / 40)
    pricer = fw.Pricer(LIFE, 84, claim_cost=AMOUNTS, **MONEY)
    many = pricer.quote(plan, fw.InForce(age, repairs=repairs))
    few = pricer.quote(plan, fw.InForce(age[:60], repairs=repairs[:60]))
    ones = [pricer.quote(plan, fw.InForce(age[i], repairs=repairs[i])) for i in range(60)]
    assert many.expected[:60] == pytest.approx(few.expected, rel=1e-6)
    assert np.concatenate([x.expected for x in ones]) == pytest.approx(few.expected, rel=1e-6)
    assert many.claims[:60] == pytest.approx(few.claims, rel=1e-6)
    assert ones[9].sd == pytest.approx(few.sd[9], rel=1e-3)


@pytest.mark.parametrize(
    ("frozen", "life", "until"),
    [
        (stats.weibull_min(25, scale=20), fw.Weibull(20, 25), 48),
        (stats.weibull_min(2, scale=30), fw.Weibull(30, 2), math.inf),
        (stats.pareto(2, scale=14), fw.Pareto(2, 14), 48),
        (stats.lognorm(0.02, scale=27), fw.LogNormal(math.log(27), 0.02), 48),
    ],
    ids=["long overdue", "no limit", "threshold", "narrow"],
)
def test_lives_that_one_rule_would_not_span(frozen, life, until):
    ages, free = [0, 13.9, 19, 24, 29], 10 if until < math.inf else until
    plan = fw.Plan(fw.Warranty(free, until), max_claims=1)
    quotes = fw.Pricer(life, until, **MONEY).quote(plan, fw.InForce(ages))

    def exact(age):
        """By parts, on spans that close in on the unit's age."""
        end = min(until, 400)

        def worth(t):
            return math.exp(-FORCE * (t - age)) * (min((48 - t) / 38, 1) if until == 48 else 1)

        def lost(t):
            falling = FORCE * worth(t) + math.exp(-FORCE * (t - age)) * (t > free) / 38
            return falling * -math.expm1(frozen.logsf(t) - frozen.logsf(age))

        cuts = [age + 10.0**k for k in range(-6, 1)] + [x for x in (10, 14, 20, 27) if x > age]
        return integrate.quad(lost, age, end, points=cuts, limit=200)[0] + worth(end)

    assert_exact(quotes, np.array(list(map(exact, ages))))


@pytest.mark.parametrize("up_to", [6, 600, 1e6])
def test_a_short_plan_does_not_depend_on_up_to(up_to):
    pricer = fw.Pricer(LIFE, up_to, claim_cost=1)
    for cover in (0.03, 6):
        exact = [counts(age, 0, 0, cover).mean().mean() for age in (0, cover / 3)]
        assert_exact(pricer.quote(fw.Plan(cover), fw.InForce([0, cover / 3])), exact)
        many = pricer.quote(fw.Plan(cover), fw.InForce(np.linspace(0, cover / 3, 6000)))
        assert np.all(np.abs(many.expected[[0, -1]] - exact) <= many.error[[0, -1]])


@pytest.mark.parametrize("amounts", [180, AMOUNTS], ids=["fixed", "past amounts"])
def test_many_units_with_limits_of_their_own(amounts):
    random = np.random.default_rng(2)
    age, limit = random.uniform(0, 50, 8000), random.uniform(100, 1200, 8000)
    repairs, deductible = random.integers(3, size=8000), random.choice([0, 50.0], 8000)
    pricer = fw.Pricer(LIFE, 60, claim_cost=amounts, **MONEY)

    def quote(rows):
        plan = fw.Plan(60, 24, deductible[rows], total_limit=limit[rows], max_claims=6)
        return pricer.quote(plan, fw.InForce(age[rows], repairs=repairs[rows])).expected

    assert quote(slice(None))[:50] == pytest.approx(quote(slice(50)), rel=1e-6)
