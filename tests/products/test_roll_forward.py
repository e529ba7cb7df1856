"""The lines that an auditor reads, the triangle and the back-tests, against known futures."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from companies import ALL, TWO_PARTS, Jump, Traits, simulate

import fastwarranty as fw
from fastwarranty._products.reserving.triangle import chain_ladder

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*The draws may not represent", "ignore:.*dead on arrival"
)
REPAIRED, QUICK = fw.repaired(fw.Weibull), {"seed": 1, "draws": 512, "runs": 1000}
ADDITIVE = "opening issued preexisting unwinding paid closing accrued revision payable ibnr"
ADDITIVE += " goodwill future_goodwill recoveries"
PAYMENTS = {"paid_on": "Paid on", "recovered": "Recovered"}


def read(company, claims=None, **options):
    return fw.read(company.claims if claims is None else claims, **company.options | options)


@cache
def with_payments():
    """Paid some weeks after the report; and covers of 22 months leave the rest to goodwill."""
    company = simulate(Traits(lines=2, sold=700, parts=TWO_PARTS, inflation=0.05), 1)
    claims, random = company.claims.copy(), np.random.default_rng(1)
    paid = claims["Reported on"] + pd.to_timedelta(random.integers(0, 60, len(claims)), "D")
    claims["Paid on"] = paid.where(paid <= company.as_of)
    claims["Recovered"] = (0.3 * claims["Amount"]).where(claims["Part"] == "battery")
    return company, claims, read(company, claims, cover=22, ignore="Cover", **PAYMENTS)


@cache
def plain():
    company = simulate(Traits(), 1)
    return company, read(company)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"discount": 0.06, "goodwill": True},
        {"discount": 0.06, "opening": {"M01": 9e4, "m02": 0}},
    ],
)
def test_the_identities_hold_for_all_and_for_each(options):
    books = fw.reserve(REPAIRED, with_payments()[2], **QUICK, **options)
    for own in (books, *books.by_group.values(), *books.by_part.values()):
        exactly = pytest.approx(own.closing, rel=1e-12)
        assert own.opening + own.issued + own.preexisting + own.unwinding - own.paid == exactly
        assert own.opening + own.accrued + own.revision - own.paid == exactly
        assert sum(own.by_sale.values()) == exactly
        assert sum(own.by_payment.values()) == exactly
        assert sum(own.revision_by_cause.values()) == pytest.approx(own.revision, abs=1e-6)
        assert (own.unwinding > 0) == bool(options)
        assert 0 < own.ibnr + own.payable < own.closing
    for split in (books.by_group, books.by_part):
        for name in ADDITIVE.split():
            total = sum(getattr(own, name) for own in split.values())
            assert total == pytest.approx(getattr(books, name), abs=1e-6)
    if "opening" in options:
        assert [own.opening for own in books.by_group.values()] == pytest.approx([9e4, 0])


def test_payments_goodwill_and_recoveries_are_the_files_own():
    company, claims, data = with_payments()
    books, fuller = (fw.reserve(REPAIRED, data, goodwill=x, **QUICK) for x in (False, True))
    paid = claims[claims["Paid on"] >= "2024-01-01"]
    assert books.paid == pytest.approx(paid["Amount"].sum())
    assert books.recoveries == pytest.approx(paid["Recovered"].sum())
    assert books.payable == pytest.approx(claims["Amount"][claims["Paid on"].isna()].sum())

    def is_outside(claims):
        return (claims["Failed on"] - claims["In service"]).dt.days > 22 * 365.25 / 12

    assert books.goodwill == pytest.approx(paid["Amount"][is_outside(paid)].sum())
    later = company.to_come
    assert books.future_goodwill == pytest.approx(
        later["Amount"][is_outside(later)].sum(), rel=0.25
    )
    assert fuller.closing == pytest.approx(books.closing + books.future_goodwill)
    assert pickle.loads(pickle.dumps(books)).differences == books.differences


def test_a_booked_opening_moves_only_the_preexisting_warranties():
    ours, booked = (fw.reserve(REPAIRED, plain()[1], opening=x, **QUICK) for x in (None, 200_000))
    gap = ours.opening - 200_000
    assert (booked.opening, booked.issued, booked.closing) == (200_000, ours.issued, ours.closing)
    assert booked.preexisting == pytest.approx(ours.preexisting + gap)
    assert booked.revision_by_cause["booked opening"] == pytest.approx(gap)


def test_the_unwinding_is_a_years_interest_on_the_reserve():
    books = fw.reserve(REPAIRED, plain()[1], discount=0.05, effects=(), **QUICK)
    assert books.unwinding == pytest.approx(
        np.log(1.05) * (books.opening + books.closing) / 2, rel=0.05
    )


def test_issued_ibnr_and_the_accrual_are_unbiased():
    found = np.zeros((2, 3))
    for seed in range(6):
        company = simulate(Traits(sold=4000), seed)
        books = fw.reserve(REPAIRED, read(company), effects=(), **QUICK)
        ever, later = company.ever, company.to_come
        issued = ever["Amount"][ever["In service"] >= "2024-01-01"].sum()
        ibnr = later["Amount"][later["Failed on"] <= company.as_of].sum()
        found += [[books.issued, books.ibnr, books.per_unit], [issued, ibnr, 9 * np.exp(0.32)]]
    assert found[0] == pytest.approx(found[1], rel=0.04)


@pytest.mark.parametrize(("jump", "cause"), [("cost_jump", "cost"), ("rate_jump", "frequency")])
def test_a_jump_is_put_on_its_cause(jump, cause):
    company = simulate(Traits(sold=4000, **{jump: Jump(1.6, 36)}), 2)
    books = fw.reserve(REPAIRED, read(company), **QUICK)
    own = [x for name, x in books.revision_by_cause.items() if cause in name]
    assert min(own) > 0
    assert sum(own) == pytest.approx(books.revision, rel=0.2)


def test_the_chain_ladder_gives_the_published_values(outside):
    table = pd.read_csv(outside("triangle_ukmotor.csv"))
    table["year"] -= table["origin"]
    reserves = chain_ladder(table.pivot(index="origin", columns="year").to_numpy(float))
    published = [0, 350.902, 1037.537, 2044.860, 3663.404, 7162.151, 14396.919]
    assert reserves == pytest.approx(published, abs=1e-3)


@pytest.mark.parametrize(("period", "code"), [("month", "M"), ("quarter", "Q"), ("year", "Y")])
def test_the_triangle_is_the_files_own(period, code, tmp_path):
    _, claims, data = with_payments()
    found, paid = fw.triangle(data, period), claims.dropna(subset="Paid on")
    sold, when = (paid[name].dt.to_period(code).astype(int) for name in ("In service", "Paid on"))
    size = len(found.origins)
    sums = np.zeros((size, size))
    np.add.at(sums, (sold - sold.min(), when - sold), paid["Amount"])
    is_past = np.add.outer(range(size), range(size)) < size
    assert found.cumulative == pytest.approx(np.where(is_past, sums.cumsum(1), np.nan), nan_ok=True)
    found.save(tmp_path / "triangle.csv")
    saved = pd.read_csv(tmp_path / "triangle.csv")
    assert saved["paid"].to_numpy() == pytest.approx(found.cumulative[is_past], abs=1e-6)
    assert saved["development"].max() == "2024-12-31"


@pytest.mark.filterwarnings("ignore")  # the other package's own
@pytest.mark.parametrize("period", ["month", "quarter", "year"])
def test_chainladder_loads_our_triangle_and_agrees(period, tmp_path):
    peer = pytest.importorskip("chainladder")
    (ours := fw.triangle(with_payments()[2], period)).save(path := tmp_path / "triangle.csv")
    columns = {"origin": "origin", "development": "development", "columns": "paid"}
    theirs = peer.Chainladder().fit(peer.Triangle(pd.read_csv(path), **columns, cumulative=True))
    assert np.nansum(theirs.ibnr_.values) == pytest.approx(ours.chain_ladder.sum(), rel=1e-6)


def test_the_cross_checks_agree_where_nothing_changes():
    company, data = plain()
    books = fw.reserve(REPAIRED, data, effects=(), **QUICK)
    assert books.cross_checks["chain ladder"] == pytest.approx(fw.triangle(data).chain_ladder.sum())
    assert books.cross_checks["cost per unit"] == pytest.approx(
        company.to_come["Amount"].sum(), rel=0.1
    )


@pytest.mark.parametrize(
    ("traits", "cause"),
    [(Traits(later_cover=36), "the cover's length"), (Traits(redesign=0.5), "July 2023 claim")],
)
def test_a_cross_check_that_differs_is_accounted_for(traits, cause):
    books = fw.reserve(REPAIRED, read(simulate(traits, 1)), **QUICK)
    assert cause in books.differences["cost per unit"].split("That comes from")[1].split("(")[0]


@pytest.mark.parametrize("effects", [(), "auto"])
def test_a_back_test_is_the_reserve_of_its_day(effects):
    company, data = plain()
    tests = fw.backtest(REPAIRED, data, ["2023-06-30", "2024-09-30"], effects=effects, seed=1)
    for test, month in zip(tests, (29, 44), strict=True):
        then = company.until(month)
        since = then.to_come[then.to_come["Reported on"] <= company.as_of]
        assert (str(test.cut), test.units) == (then.as_of, then.sales["Sold"].sum())
        assert test.observed == pytest.approx(len(since), abs=3)  # less any on the cover's last day
        assert test.paid == pytest.approx(since["Amount"].sum(), rel=0.005)
        assert test.interval(0.99)[0] < test.observed < test.interval(0.99)[1]
        assert test.paid_interval(0.99)[0] < test.paid < test.paid_interval(0.99)[1]
        assert test.expected == pytest.approx(test.observed, rel=0.12)
    booked = fw.reserve(REPAIRED, read(then), since="2020-01-01", effects=effects, **QUICK)
    assert test.reserve == pytest.approx(booked.closing, rel=0.02)


def test_a_back_test_sees_nothing_after_its_cut():
    company = simulate(replace(ALL, sold=600), 1)
    dearer = company.claims.copy()
    dearer.loc[dearer["Reported on"] > "2023-12-31", "Amount"] *= 2
    first, second = (
        fw.backtest(REPAIRED, read(company, claims), ["2023-12-31"], seed=1)[0]
        for claims in (company.claims, dearer)
    )
    assert (second.expected_paid, second.paid) == (first.expected_paid, 2 * first.paid)


def test_quarters_are_the_last_eight():
    tests = fw.backtest(REPAIRED, plain()[1], "quarters", effects=(), seed=1)
    ends = pd.period_range("2022Q4", "2024Q3", freq="Q").end_time.date
    assert [test.cut for test in tests] == list(ends)


def test_a_payment_before_its_report_names_the_row():
    company, claims, _ = with_payments()
    claims = claims.reset_index(drop=True)
    claims.loc[4, "Paid on"] = claims.loc[4, "Reported on"] - pd.Timedelta(days=1)
    with pytest.raises(fw.InputError, match=r"[Rr]ow [456]\b.*Paid on|Paid on.*[Rr]ow [456]\b"):
        read(company, claims, **PAYMENTS)


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        (fw.reserve, {"opening": -1}, "opening"),
        (fw.reserve, {"opening": {"M01": 5}}, "opening.*one number"),
        (fw.reserve, {"goodwill": "yes"}, "goodwill"),
        (fw.backtest, {"cuts": ["2020-06-30"]}, "cuts.*2020-06-30.*nothing to fit"),
        (fw.backtest, {"cuts": ["2025-06-30"]}, "cuts.*nothing follows"),
        (fw.backtest, {"cuts": ["2023-06-30", "soon"]}, "soon"),
        (fw.backtest, {"cuts": [6], "claim_cost": 5}, "claim_cost is for a back-test by dates"),
    ],
)
def test_bad_options_are_named(call, options, message):
    with pytest.raises(fw.InputError, match=message):
        call(REPAIRED, plain()[1], **options)
