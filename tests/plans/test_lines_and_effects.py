"""Plans under a fit with lines, parts, covariates and effects."""

from dataclasses import replace

import companies
import numpy as np
import pandas as pd
import pytest

import fastwarranty as fw

PLAN = fw.Plan(30, after=6, deductible=20, total_limit=250)


def company_of(traits, seed):
    company = companies.simulate(replace(traits, lag=0.01), seed)
    claims = company.claims.drop(columns="Reported on")
    claims = claims[claims["Failed on"] > claims["In service"]]
    return company, fw.read(claims, **company.options, cost="Amount")


def in_force(company):
    """Each month's sales in three parts, and apart from those the units that have claimed."""
    today, keys = pd.Timestamp(company.as_of), ["Model"] * ("Model" in company.sales)
    claimed = company.claims.groupby([*keys, "Serial", "In service"]).size().reset_index(name="n")
    claimed["Month"] = claimed["In service"].dt.strftime("%Y-%m")
    sales = company.sales.set_index([*keys, "Month"])["Sold"]
    left = sales.sub(claimed.groupby([*keys, "Month"]).size(), fill_value=0).reset_index(
        name="count"
    )
    thirds = [
        left.assign(day=pd.to_datetime(left["Month"]) + pd.Timedelta(days=5 + 10 * k), n=0).assign(
            count=(left["count"] + k) // 3
        )
        for k in range(3)
    ]
    rows = pd.concat([*thirds, claimed.assign(day=claimed["In service"], count=1)])
    age = ((today - rows["day"]).dt.days + 0.5) / companies.MONTH
    return fw.InForce(age, repairs=rows["n"], count=rows["count"], group=rows.get("Model"))


@pytest.mark.parametrize("trait", ["redesign", "season", "lines and parts"])
def test_a_book_has_each_units_own_batch_and_the_dates_to_come(trait):
    parts = tuple((name, part._replace(cost=100)) for name, part in companies.TWO_PARTS)
    several = companies.Traits(lines=3, parts=parts, batch_sd=0.2, calendar_sd=0.1)
    traits = replace(
        companies.TRAITS.get(trait, several),
        months=42,
        sold=3000 if trait in companies.TRAITS else 600,
    )
    company, data = company_of(traits, 11)
    life = fw.fit(fw.repaired(fw.Weibull), data, effects="auto", seed=1)
    units, plan = in_force(company), fw.Plan(24)
    book = fw.simulate(life, plan, 1, units, 1500, seed=1, period=3)
    quotes, ahead = fw.Pricer(life, 24).quote(plan, units), fw.forecast(life, data, 24, 3, seed=1)

    assert abs(units.count @ quotes.expected - book.mean) < 4 * book.standard_error
    assert book.mean == pytest.approx(ahead.expected.sum(), rel=0.025)
    assert book.cash_flows.mean(axis=0)[:6] == pytest.approx(ahead.expected[:6], rel=0.05)
    low, high = (ends[-1] for ends in ahead.interval(cumulative=True))
    assert np.ptp(book.quantile([0.05, 0.95])) == pytest.approx(high - low, rel=0.15)
    assert book.quantile(0.005) < len(company.to_come) < book.quantile(0.995)


def test_very_many_units_are_looked_up_within_their_batches():
    _, data = company_of(companies.Traits(months=24, batch_sd=0.3, season=0.3), 3)
    pricer = fw.Pricer(
        fw.fit(fw.repaired(fw.Weibull), data, effects="auto", seed=1), 30, claim_cost=100
    )
    age = np.random.default_rng(1).uniform(0, 22, 20_000)
    repairs = (np.arange(age.size) % 7 == 0).astype(int)
    many, few = (pricer.quote(PLAN, fw.InForce(age[:n], repairs=repairs[:n])) for n in (None, 100))
    assert many.expected[:100] == pytest.approx(few.expected, rel=2e-3)


def test_future_sales_have_batches_of_their_own():
    _, data = company_of(companies.Traits(months=36, batch_sd=0.3), 2)
    life = fw.fit(fw.repaired(fw.Weibull), data, effects=["batch"], seed=1)
    spread, together = (
        fw.simulate(life, fw.Plan(24), 1, fw.InForce(0, count=4000, starts=starts), 2000, 1)
        for starts in (np.arange(9) + 0.5, np.full(9, 0.5))
    )
    assert spread.mean == pytest.approx(together.mean, rel=0.05)
    assert 0.3 < spread.totals.std() / together.totals.std() < 0.65


def test_a_lines_new_units_are_those_of_given():
    _, data = company_of(companies.Traits(months=30, lines=3, parts=companies.TWO_PARTS), 5)
    life = fw.fit(fw.repaired(fw.Weibull), data, seed=1)
    units = fw.InForce([0, 12, 12], repairs=[0, 1, 0], group=["M02", "m01", "M02"])
    quotes = fw.Pricer(life, 30, claim_cost=100).quote(PLAN, units)
    for row, line in enumerate(["M02", "M01", "M02"]):
        own = fw.InForce(units.age[row], repairs=units.repairs[row])
        alone = fw.Pricer(life.given(line), 30, claim_cost=100).quote(PLAN, own)
        assert quotes.expected[row] == pytest.approx(alone.expected[0], rel=1e-5)
    with pytest.raises(fw.InputError, match=r"group\[1\] is 'M09'.*Choose from 'M01'"):
        fw.simulate(life, PLAN, 100, fw.InForce([1, 2], group=["M01", "M09"]))
    with pytest.warns(fw.DataWarning, match="name no group"):
        fw.simulate(life, PLAN, 100, fw.InForce([1, 2]), runs=10)
    with pytest.warns(fw.FitWarning, match="'battery' makes about .* given one cost"):
        fw.Pricer(life, 45, claim_cost=100)
    with pytest.raises(fw.InputError, match=r"names parts.*given\(group, part\)"):
        fw.Pricer(life, 30, claim_cost={"battery": 400, "display": 30})
    with pytest.raises(fw.InputError, match="cannot share a max_claims"):
        fw.forecast(life, data, warranty=PLAN, claim_cost=100)


def with_covariates(family):
    random = np.random.default_rng(4)
    heat, kind = random.uniform(0, 2, 900), random.choice(["fleet", "home"], 900)
    covariates = {"heat": heat, "kind": kind}
    pace = np.exp((0.6 * heat + 0.5 * (kind == "fleet")) / 1.5)
    if family is fw.MEWeibull:
        age, usage = (x / pace for x in fw.MEWeibull(60, 1.5, 900, 1.5, 0.5).rvs(900, seed=1))
        return fw.UsageData(age, usage, covariates=covariates)
    ages = (60 * random.weibull(1.5, (900, 12)) / pace[:, None]).cumsum(axis=1)
    if family is fw.LogNormal:
        return fw.LifeData(ages[:, 0].clip(max=40), ages[:, 0] < 40, covariates=covariates)
    unit = np.append(np.nonzero(ages < 40)[0], np.arange(900))
    age = np.append(ages[ages < 40], np.full(900, 40))
    return fw.RepairData(
        unit, age, age < 40, covariates={k: x[unit] for k, x in covariates.items()}
    )


@pytest.mark.filterwarnings("ignore::fastwarranty.FitWarning")
@pytest.mark.parametrize(
    "family", [fw.LogNormal, fw.repaired(fw.Weibull), fw.replaced(fw.Weibull), fw.MEWeibull]
)
def test_each_units_covariates_are_those_of_given(family):
    life = fw.fit(family, with_covariates(family), draws=1024, seed=1)
    up_to, plan = (30, 500) if family is fw.MEWeibull else 30, fw.Plan(30, 6, deductible=20)
    heat, kind = np.linspace(0.1, 1.9, 40), np.tile(["home", "fleet"], 20)
    pricer = fw.Pricer(life, up_to, claim_cost=100)
    many = fw.InForce(12, count=30, covariates={"heat": heat, "kind": kind})
    quotes = pricer.quote(plan, many)
    for row in (0, 27):
        own = {"heat": heat[row], "kind": kind[row]}
        alone = fw.Pricer(life.given(covariates=own), up_to, claim_cost=100)
        exact = alone.quote(plan, fw.InForce(12)).expected[0]
        one = pricer.quote(plan, fw.InForce(12, covariates=own))
        assert one.expected[0] == pytest.approx(exact, rel=1e-5)
        assert abs(quotes.expected[row] - exact) <= quotes.error[row] + 1e-6 * exact
    book = fw.simulate(life, plan, 100, many, 1000, seed=1)
    assert abs(book.mean - 30 * quotes.expected.sum()) < 4 * book.standard_error
    with pytest.raises(fw.InputError, match=r"covariates\['kind'\]\[1\] is 'boat'"):
        pricer.quote(plan, fw.InForce(12, covariates={"kind": ["home", "boat"]}))
