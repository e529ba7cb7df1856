"""Quotes and books, against units that are simulated one by one."""

import math

import insured
import numpy as np
import pytest
from plan_cases import AMOUNTS, case, cases, life_of, plan_of

import fastwarranty as fw

COPIES, DISCOUNT, TIMES = 60_000, 0.08, np.array([6, 18, 33.0])


def assert_near(ours, values):
    assert abs(ours - values.mean()) <= 4.2 * values.std() / math.sqrt(values.size)


@pytest.mark.parametrize(("number", "names"), list(enumerate(cases())), ids=str)
def test_a_quote_and_a_book(number, names):
    life, terms, unit = case(*names)
    discount, amounts = DISCOUNT * (number % 3 > 0), AMOUNTS if number % 5 else np.array([180.0])
    money = {"claim_cost": amounts, "discount": discount, "year": 12}
    interest = math.log1p(discount) / 12
    totals, met, times, paid = insured.payments(
        life, terms, unit, amounts, COPIES, number, interest
    )
    up_to = (70, 90_000) if "rates" in life else 70
    plan, model = plan_of(terms), life_of(life)
    quote = fw.Pricer(model, up_to, **money).quote(plan, fw.InForce(**unit))

    assert_near(quote.expected[0], totals)
    assert_near(quote.claims[0], met)
    assert_near(quote.sd[0] ** 2 + quote.expected[0] ** 2, totals**2)
    assert quote.error[0] <= 2e-3 * quote.expected[0]
    for q, value in zip((0.5, 0.9, 0.99), quote.quantile([0.5, 0.9, 0.99])[0], strict=True):
        slack = 4.2 * math.sqrt(q * (1 - q) / COPIES)
        low, high = np.quantile(totals, [q - slack, q + slack])
        assert 0.99 * low <= value <= 1.01 * high
    if paid.any():
        shares = [paid[times <= t].sum() / paid.sum() for t in TIMES]
        assert quote.earned(TIMES)[0] == pytest.approx(shares, abs=5 / math.sqrt(paid.size))

    units = fw.InForce(**unit, count=20)
    book = fw.simulate(model, plan, units=units, runs=6000, seed=number, period=3, **money)
    assert abs(book.mean - 20 * quote.expected[0]) <= 4.2 * book.standard_error
    if amounts.size == 1:  # or else the cost's uncertainty adds to it
        assert book.totals.std() == pytest.approx(20**0.5 * quote.sd[0], rel=0.05)
    if paid.any() and not discount:
        assert book.cash_flows.sum(axis=1) == pytest.approx(book.totals)
        so_far = book.cash_flows.mean(axis=0).cumsum() / book.mean
        assert so_far[[1, 5]] == pytest.approx(quote.earned([6, 18])[0], abs=0.015)
