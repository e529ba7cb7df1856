"""Plans and units that have no meaning, and what is said of them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastwarranty as fw

FIRST = fw.Weibull(60, 1.5)
REPAIRED, REPLACED = fw.repaired(FIRST, 0.5), fw.replaced(FIRST)
BY_USE = fw.by_usage_rate(fw.replaced(fw.Weibull))(7, 0.5, 0.8, 30, 2)
PRICER = fw.Pricer(REPAIRED, 60, claim_cost=[50, 100, 400], discount=0.05, year=12)


def quote(life, plan, up_to=60, **units):
    return fw.Pricer(life, up_to, claim_cost=100).quote(
        plan, fw.InForce(**units) if units else None
    )


REFUSALS = {
    r"age\[1\] is -2.*starts=": lambda: fw.InForce([3, -2]),
    r"age\[0\] is nan": lambda: fw.InForce([np.nan]),
    "age is -1": lambda: fw.InForce(-1),
    "age is 'old'": lambda: fw.InForce("old"),
    r"last_claim\[1\] is 9.*unit's own": lambda: fw.InForce([9, 8], None, 1, [9, 9]),
    "last_claim is 9": lambda: fw.InForce(8, None, 1, 9),
    r"repairs\[1\] is 1.5": lambda: fw.InForce(8, repairs=[1, 1.5]),
    r"repairs\[0\] is -1": lambda: fw.InForce(8, repairs=np.array([-1, 1])),
    r"repairs\[0\] is 2.*age 0": lambda: fw.InForce([0, 1], repairs=2),
    r"usage\[1\] is 0": lambda: fw.InForce(8, [5, 0]),
    r"count\[0\] is 0.5": lambda: fw.InForce([8], count=[0.5]),
    r"starts is -1": lambda: fw.InForce(0, starts=-1),
    "lengths age 2, repairs 3": lambda: fw.InForce([1, 2], repairs=[0, 0, 0]),
    "lengths age 0": lambda: fw.InForce([]),
    r"group\[1\].*Give every row one": lambda: fw.InForce(1, group=["a", None]),
    r"deductible\[1\] is -5": lambda: fw.Plan(24, deductible=[0, -5]),
    "deductible is inf": lambda: fw.Plan(24, deductible=np.inf),
    "total_limit is nan": lambda: fw.Plan(24, total_limit=np.nan),
    "max_claims is 0": lambda: fw.Plan(24, max_claims=0),
    "max_claims is 1.5": lambda: fw.Plan(24, max_claims=1.5),
    "would never pay.*cover=36": lambda: fw.Plan(12, after=24),
    "A tuple is": lambda: fw.Plan((12, 24, 36)),
    "differ in length: cover 2, deductible 3": lambda: fw.Plan([1, 2], deductible=[1, 2, 3]),
    "both shares and a pro-rata": lambda: fw.Plan(fw.Warranty(6, 24), shares={24: 1}),
    "shares end at 12": lambda: fw.Plan(24, shares={12: 1}),
    r"shares\[12\] is 80": lambda: fw.Plan(12, shares={12: 80}),
    "cannot follow a maker's": lambda: fw.Plan(24, 12, renewing=True),
    "'new', 'purchase'": lambda: fw.Plan(24, measured_from="sale"),
    "renewing is 'no'": lambda: fw.Plan(24, renewing="no"),
    "row 1 the plan runs to the age 64.*up_to": lambda: quote(
        REPAIRED, fw.Plan(24, measured_from="purchase"), age=[36, 40]
    ),
    "row 0 the plan runs to the age 64": lambda: PRICER.quote(
        fw.Plan(24, measured_from="purchase"), fw.InForce(40)
    ),
    "row 0 the plan runs to the age 72": lambda: PRICER.quote(fw.Plan(72, max_claims=2)),
    "row 2 the plan runs to the usage 9": lambda: quote(BY_USE, fw.Plan((5, [1, 2, 9])), (9, 8)),
    "terms for 2 units, and there are 3": lambda: quote(FIRST, fw.Plan([1, 2]), age=[1, 2, 3]),
    "limit of usage, but this life has one": lambda: quote(FIRST, fw.Plan((24, 36))),
    "have a usage, but this life has one": lambda: quote(FIRST, fw.Plan(24), age=3, usage=9),
    r"group\[0\] is 'A'.*no lines": lambda: quote(FIRST, fw.Plan(24), age=3, group="A"),
    "A covariate is 'heat'": lambda: quote(FIRST, fw.Plan(24), age=3, covariates={"heat": 1}),
    r"not all replaced. Give replaced\(life\)": lambda: quote(FIRST, fw.Plan(24, renewing=True)),
    "not all replaced": lambda: fw.simulate(REPAIRED, fw.Plan(24, renewing=True), 1, 1),
    r"last_claim\[1\] is None.*last replaced": lambda: quote(
        REPLACED, fw.Plan(24), age=9, repairs=[0, 1]
    ),
    r"usage\[0\] is None": lambda: quote(BY_USE, fw.Plan(24), (60, 9), age=9, last_claim=3),
    "never ends": lambda: quote(BY_USE, fw.Plan(24, renewing=True), (60, 9)),
    "never ends. Give it max_claims": lambda: fw.simulate(BY_USE, fw.Plan(24, renewing=True), 1, 9),
    r"age\[1\] is 59.*no chance": lambda: quote(fw.Weibull(5, 20), fw.Plan(60), age=[3, 59]),
    r"age\[0\] is 59.*no chance": lambda: quote(fw.Weibull(5, 20), fw.Plan(60), age=59),
    "Prepare one with claim_cost": lambda: fw.Pricer(FIRST, 60).quote(fw.Plan(24, deductible=5)),
    "Give year=": lambda: fw.Pricer(FIRST, 60, discount=0.05),
    "discount is 5": lambda: fw.simulate(FIRST, fw.Plan(24), 1, 1, discount=5, year=12),
    "plan is 24. Give a Plan": lambda: PRICER.quote(24),
    "units is 5. Give an InForce": lambda: PRICER.quote(fw.Plan(24), 5),
    "q is 1": lambda: PRICER.quote(fw.Plan(24)).quantile(1),
    r"times\[0\] is -1": lambda: PRICER.quote(fw.Plan(24)).earned([-1]),
    "number of plans is 0": lambda: fw.simulate(FIRST, [], 1, 1),
    "a limit of age": lambda: fw.simulate(FIRST, fw.Plan(np.inf), 1, 1, period=1),
    "plan holds arrays": lambda: fw.forecast(FIRST, None, 9, 1, 5, fw.Plan([1, 2])),
    "no last date": lambda: fw.forecast(REPLACED, None, None, 1, [5], fw.Plan(9, renewing=True)),
    "are not all replaced": lambda: fw.forecast(FIRST, None, 9, 1, 5, fw.Plan(9, renewing=True)),
    "or be measured from purchase": lambda: fw.forecast(
        FIRST, fw.LifeData([3], [False]), warranty=fw.Plan(9, measured_from="purchase")
    ),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal(message):
    with pytest.raises(fw.InputError, match=message):
        REFUSALS[message]()


def test_later_changes_to_an_array_reach_neither_units_nor_plans():
    values = np.array([10.0, 20])
    units, plan = fw.InForce(values), fw.Plan(60, deductible=values)
    values[:] = -1
    assert units.age.tolist() == plan.deductible.tolist() == [10, 20]


AMOUNT = st.sampled_from([0, 30, 100, 399.99, 1e4])


@given(st.floats(0, 70), st.integers(0, 4), st.floats(0, 59), AMOUNT, AMOUNT, st.integers(1, 5))
def test_a_term_never_raises_the_price_and_spans_add_up(age, repairs, after, money, limit, most):
    units = fw.InForce(age, repairs=repairs * (age > 0))

    def cost(cover=60, **terms):
        return PRICER.quote(fw.Plan(cover, **terms), units).expected[0]

    whole = cost()
    assert cost(after) + cost(after=after) == pytest.approx(whole, rel=2e-6)
    prices = [whole, cost(deductible=money), cost(deductible=money, max_claims=most)]
    prices.append(cost(deductible=money, max_claims=most, total_limit=limit))
    assert np.all(np.diff([*prices, 0]) <= 2e-6 * whole)
    assert prices[-1] <= limit
