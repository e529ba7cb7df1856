"""Lives in which a unit may claim again: their counts, likelihoods, fits and checks."""

import pickle

import numpy as np
import pandas as pd
import pytest
import repair_fleets
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import fastwarranty as fw
from fastwarranty._data import experience_of
from fastwarranty._inference.mean_cumulative import nelson

REPAIRED, REPLACED = fw.repaired(fw.Weibull), fw.replaced(fw.Weibull)
quietly = pytest.mark.filterwarnings("ignore::fastwarranty.FitWarning")


def renewals(cdf, age):
    """Xie's (1989) Riemann-Stieltjes sums, extrapolated in the step."""

    def solve(n):
        at_ends, at_middles = (cdf(age * (np.arange(1, n + 1) - k) / n) for k in (0, 0.5))
        steps = np.zeros(n)
        for i in range(n):
            known = at_ends[i] + steps[:i] @ at_middles[i:0:-1] - steps[:i].sum()
            steps[i] = known / (1 - at_middles[0])
        return steps.sum()

    return (4 * solve(4000) - solve(2000)) / 3


def test_renewal_functions_of_weibulls(reference, isa):
    for case in reference("field.json")["weibull_renewal"]:
        life = fw.replaced(fw.Weibull(case["scale"], case["shape"]))
        assert life.claims(case["age"]) == pytest.approx(case["claims"], rel=1e-7)


@pytest.mark.parametrize(
    "life",
    [
        fw.LogNormal(0.2, 0.9),
        fw.LogLogistic(0.8, 3),
        fw.Pareto(2.5, 0.5),
        fw.Bathtub(6, 1, 1.2, 4),
        fw.defective(fw.Weibull)(share=0.6, scale=0.7, shape=2),
        fw.mixture(fw.Weibull, fw.LogNormal)(
            share=0.3, x_scale=0.2, x_shape=3, y_mu=0.3, y_sigma=0.4
        ),
    ],
    ids=lambda life: type(life).__name__,
)
def test_renewal_functions_of_other_lives(life):
    for age in (1, 4):
        assert fw.replaced(life).claims(age) == pytest.approx(renewals(life.cdf, age), rel=1e-6)


def test_renewals_far_out_follow_their_asymptote():
    mean, square = special.gamma([1 + 1 / 2.5, 1 + 2 / 2.5])
    line = np.array([30, 500, 1e6]) / mean + square / (2 * mean**2) - 1
    assert fw.replaced(fw.Weibull(1, 2.5)).claims([30, 500, 1e6]) == pytest.approx(line, rel=1e-6)
    assert fw.replaced(fw.Exponential(2)).claims([0, 0.1, 90]) == pytest.approx([0, 0.05, 45])


def test_a_rough_renewal_function_says_so():
    with pytest.warns(fw.FastwarrantyWarning, match="renewal function at 100 may be off"):
        fw.replaced(fw.Weibull(1, 30)).claims(100)


@given(st.floats(0.4, 6), st.floats(0.01, 3), st.floats(0, 5))
def test_counts_are_ordered(shape, age, frailty):
    first = fw.Weibull(1, shape)
    count, chance = fw.replaced(first).claims(age), first.cdf(age)
    assert first.claims(age) == chance
    assert chance * (1 - 1e-9) <= count <= chance / max(first.sf(age), 1e-300) * (1 + 1e-9)
    mended = fw.repaired(first, frailty)
    assert mended.claims(age) == pytest.approx(age**shape, rel=1e-12)
    assert (count - mended.claims(age)) * np.sign(shape - 1) <= 1e-6 * count
    level = np.log1p(frailty * age**shape) / frailty if frailty > 1e-100 else age**shape
    assert mended.cdf(age) == pytest.approx(-np.expm1(-level), rel=1e-11)


def test_counts_on_two_axes(reference, isa):
    for case in reference("field.json")["usage_rate"]:
        family = fw.by_usage_rate(fw.repaired(getattr(fw, case["base"])))
        count = family(frailty=0.7, **case["model"]).claims(case["age"], case["usage"])
        assert count == pytest.approx(case["claims_if_repaired"], rel=1e-8, abs=1e-20)


def test_renewals_on_two_axes():
    life = fw.by_usage_rate(REPLACED)(rate_mu=1, rate_sigma=0.5, power=0.7, scale=2, shape=1.8)
    own = fw.replaced(fw.Weibull(2, 1.8))

    def at(z):
        return stats.norm.pdf(z) * own.claims(min(5, 12 / np.exp(1 + z / 2)) * np.exp(0.35 * z))

    exact = integrate.quad(at, -9, 9, points=[2 * np.log(12 / 5) - 2], epsabs=1e-9)[0]
    assert life.claims(5, 12) == pytest.approx(exact, rel=1e-6)
    assert fw.replaced(fw.by_usage_rate(fw.Weibull)) is type(life)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fw.repaired(fw.MEWeibull), r"Use by_usage_rate\(repaired\(Weibull\)\)"),
        (lambda: fw.replaced(fw.MEWeibull(1, 1, 1, 1, 0.5)), r"by_usage_rate\(replaced"),
        (lambda: fw.replaced(REPAIRED), "has repeat claims already"),
        (lambda: fw.defective(REPAIRED), "repaired"),
        (lambda: fw.repaired(fw.Weibull(1, 1), -1), "frailty"),
        (lambda: fw.repaired(fw.Weibull, 2), "fixed="),
        (
            lambda: fw.optimize(REPLACED(scale=1, shape=2), fw.Market(9, 3), objective="wu-huang"),
            "needs probabilities",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(make, message):
    with pytest.raises(fw.InputError, match=message):
        make()


def log_likelihood(columns, scale, shape, frailty=None, rate_mu=0, rate_sigma=None, power=0):
    """Unit by unit. With no frailty, units are replaced."""
    unit, age, is_repair, *usage = columns
    total = 0
    for k in np.unique(unit):
        ages, end, own = np.sort(age[(unit == k) & is_repair]), age[unit == k].max(), scale
        if usage:
            last = usage[0][unit == k].max()
            total += stats.lognorm.logpdf(last, rate_sigma, scale=np.exp(rate_mu) * end)
            own = scale * (last / end / np.exp(rate_mu)) ** -power
        life = stats.weibull_min(shape, scale=own)
        if frailty is None:
            gaps = np.diff([0, *ages, end])
            total += life.logpdf(gaps[:-1]).sum() + life.logsf(gaps[-1])
        else:
            total += (life.logpdf(ages) - life.logsf(ages)).sum()
            total += np.log1p(frailty * np.arange(ages.size)).sum()
            total -= (1 / frailty + ages.size) * np.log1p(-frailty * life.logsf(end))
    return total


@pytest.mark.parametrize("usage", [None, True])
@pytest.mark.parametrize("name", ["repaired", "replaced"])
def test_the_likelihood_is_the_formula(name, usage, isa):
    columns = repair_fleets.events(getattr(repair_fleets, name)(500), 60, 1, usage=usage)
    family = getattr(fw, name)(fw.Weibull)
    best = fw.mle(fw.by_usage_rate(family) if usage else family, fw.RepairData(*columns))
    values = {key: getattr(best.model, key) for key in best.standard_errors}
    assert best.loglik == pytest.approx(log_likelihood(columns, **values), rel=1e-11)
    for key, value in values.items():
        for step in (-0.05, 0.05):
            moved = values | {key: value + step * best.standard_errors[key]}
            assert log_likelihood(columns, **moved) < best.loglik


@quietly
def test_published_repairs(outside, reference):
    seats, cylinders, machines = (
        fw.read(outside(f"{name}.csv")) for name in ("valve_seats", "cylinders", "machine_h")
    )
    assert (seats.units, seats.failures, seats.repairs) == (41, 24, 48)
    for data, fixed, scale, shape in [
        (seats, {"frailty": 0}, 553.643, 1.399579),
        (cylinders, {"frailty": 0}, 1419.233, 4.059137),
        (machines, None, 312.512, 1.083645),
    ]:
        model = fw.mle(REPAIRED, data, fixed).model
        assert (model.scale, model.shape) == pytest.approx((scale, shape), rel=1e-5)
        assert model.frailty < 1e-5
    assert fw.mle(REPAIRED, seats, {"frailty": 0}).loglik == pytest.approx(-346.4903, abs=1e-4)
    best, known = fw.mle(REPAIRED, seats), reference("field.json")["repairs"]["valve_seats"]
    assert best.loglik == pytest.approx(known["loglik"], abs=1e-8)
    assert best.model.frailty == pytest.approx(known["model"]["frailty"], rel=1e-4)
    counted = nelson(best.model, experience_of(seats))
    assert (counted.ages[-1], counted.claims[-1]) == pytest.approx((653, 1.542688), rel=1e-6)


def test_claims_per_car_are_negative_binomial(outside):
    table = pd.read_csv(outside("claims_per_car.csv"))
    # The last row is "5 or more". Spread as the published fit expects, it must return that fit.
    tail = stats.nbinom(0.1988, 0.1988 / (0.1988 + 0.165489)).pmf(np.arange(5, 40))
    cars = 20 * np.append(table["count"][:5], table["count"][5] * tail / tail.sum())
    each = np.repeat(np.arange(40), np.diff(np.rint(cars.cumsum()), prepend=0).astype(int))
    unit = np.append(np.repeat(np.arange(each.size), each), np.arange(each.size))
    is_repair = np.arange(unit.size) < each.sum()
    age = np.where(is_repair, np.random.default_rng(1).random(unit.size), 1)
    model = fw.mle(fw.repaired(fw.Exponential), fw.RepairData(unit, age, is_repair)).model
    assert (1 / model.frailty, model.claims(1)) == pytest.approx((0.1988, 0.165489), rel=1e-3)


def test_nelsons_estimate_and_its_errors():
    unit, age, is_repair = columns = repair_fleets.events(repair_fleets.repaired(400), 40, 2)
    found = nelson(REPAIRED(frailty=1, scale=400, shape=1), experience_of(fw.RepairData(*columns)))
    watched = age[~is_repair][:, None] >= found.ages
    claims = np.zeros(watched.shape)
    claims[unit[is_repair], np.searchsorted(found.ages, age[is_repair])] = 1
    steps = claims.sum(axis=0) / watched.sum(axis=0)
    residuals = (watched * (claims - steps) / watched.sum(axis=0)).cumsum(axis=1)
    assert found.claims == pytest.approx(steps.cumsum())
    assert found.errors == pytest.approx(np.sqrt((residuals**2).sum(axis=0)))


@pytest.fixture(scope="module")
def mended():
    return fw.RepairData(*repair_fleets.events(repair_fleets.repaired(700), 1500, 3))


@quietly
@pytest.mark.parametrize("name", ["repaired", "replaced"])
def test_auto_finds_how_units_are_mended(name):
    data = fw.RepairData(*repair_fleets.events(getattr(repair_fleets, name)(500), 1500, 4))
    life = fw.fit("auto", data, draws=512, seed=1)
    assert sum(w for part, w in life.weights.items() if part.startswith(name)) > 0.99
    truth = 2**1.3 if name == "repaired" else renewals(fw.Weibull(500, 1.6).cdf, 1000)
    assert life.claims(1000) == pytest.approx(truth, rel=0.08)
    assert fw.check(life, data).fits


def test_the_wrong_way_of_mending_is_noticed(mended):
    for family, fixed in [(REPLACED, None), (REPAIRED, {"frailty": 0})]:
        with pytest.warns(fw.FastwarrantyWarning, match="does not fit"):
            life = fw.fit(family, mended, fixed=fixed, seed=1)
        assert fw.check(life, mended).p_value < 1e-4


def test_an_ordinary_family_fits_the_first_claims(mended):
    left_out = f"leaves out {mended.repairs - mended.failures:,} of the .* repaired"
    with pytest.warns(fw.FastwarrantyWarning, match=left_out):
        best = fw.mle(fw.Weibull, mended)
    firsts = fw.LifeData.intervals(mended.lower, mended.upper, mended.count)
    assert best.loglik == pytest.approx(fw.mle(fw.Weibull, firsts).loglik)


def test_fits_are_saved_and_wrapped(mended, tmp_path, one_axis):
    life = fw.fit(REPAIRED, mended, draws=512, seed=1)
    draws = {name: values.ravel() for name, values in life.draws.items()}
    assert life.claims(900) == pytest.approx(np.mean((900 / draws["scale"]) ** draws["shape"]))
    assert abs(draws["frailty"].mean() - 1) < 3 * draws["frailty"].std()
    for own in (life, fw.replaced(one_axis)):
        own.save(tmp_path / "fit.json")
        for twin in (fw.Posterior.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(own))):
            assert twin.claims(9) == own.claims(9)
    assert pickle.loads(pickle.dumps(mended)).repairs == mended.repairs


def test_backtests_count_every_claim(mended):
    (result,) = fw.backtest(REPAIRED, mended, cuts=[400], seed=1)
    low, high = result.interval(0.99)
    _, age, is_repair = repair_fleets.events(repair_fleets.repaired(700), 1500, 3)
    assert result.observed == (is_repair & (age > 400) & (age <= result.until)).sum()
    truth = np.diff((np.clip([0 * age, age], 400, result.until) / 700) ** 1.3, axis=0)[0]
    assert result.expected == pytest.approx(truth[~is_repair].sum(), rel=0.15)
    assert low <= result.observed <= high


@pytest.mark.parametrize("times", [7.0, [0, 0.01, 2, 9, 30], np.linspace(0, 20, 100)])
def test_a_few_draws_give_the_renewals_of_all(one_axis, times):
    life = fw.replaced(one_axis)
    draws = zip(*(values.ravel() for values in life.draws.values()), strict=True)
    exact = np.mean([life.family(*values).claims(times) for values in draws], axis=0)
    assert life.claims(times) == pytest.approx(exact, rel=3e-7, abs=3e-7)
