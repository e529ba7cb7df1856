"""Reserves and lives of whole companies, against what their simulated units went on to claim."""

import pickle
import re
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from companies import EXAMPLE, TRAITS, TWO_PARTS, Traits, simulate

import fastwarranty as fw

REPAIRED = fw.repaired(fw.Weibull)
QUICK = {"seed": 1, "draws": 512}
CLOSING = {"since": "2020-01-01", **QUICK}
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*The draws may not represent",
    "ignore:.*dead on arrival",
    "ignore::fastwarranty.ExtrapolationWarning",
)


def read(company, **options):
    return fw.read(company.claims, **company.options | options)


@pytest.fixture(scope="module")
def company():
    return simulate(replace(EXAMPLE, batch_jump=None), 2)


@pytest.fixture(scope="module")
def data(company):
    return read(company)


@pytest.fixture(scope="module")
def books(data):
    return fw.reserve(REPAIRED, data, **QUICK)


@pytest.mark.parametrize("trait", [name for name in TRAITS if name != "twelve lines"])
@pytest.mark.filterwarnings("ignore:.*does not fit")  # by chance, in one of so many fits
def test_the_reserve_is_what_is_later_paid(trait):
    """The errors are in each reserve's own standard deviations."""
    errors = []
    for seed in range(500, 506):
        company = simulate(TRAITS[trait], seed)
        books, paid = fw.reserve(REPAIRED, read(company), **CLOSING), company.to_come.Amount.sum()
        sd = np.ptp(books.quantile([0.16, 0.84])) / 2
        errors.append((books.closing - paid) / sd)
        assert sd < 0.2 * books.closing
    assert abs(np.mean(errors)) < 3 / 6**0.5
    assert np.abs(errors).max() < 3.5


@pytest.mark.parametrize(
    ("trait", "warning", "finding"),
    [
        ("redesign", "periods of sale differ", r"^Units sold from July 2023 claim [45]\d% less"),
        ("batches", "periods of sale differ", r"^Units sold in \w+ 202\d claim \d\.\d times"),
        ("season", "follow the seasons", r"^Claims follow the seasons, and are [45]\d% higher"),
        ("rush", "rush in", r"^In the last month of their cover, units claim [23]\.\d times"),
        ("costs", "costs rise over the years", r"^Costs rise [4-8]% a year"),
    ],
)
def test_a_plain_fit_warns_and_a_reserve_explains(trait, warning, finding):
    data = read(simulate(replace(TRAITS[trait], sold=5000), 11))
    with pytest.warns(fw.FitWarning) as caught:
        fw.fit(REPAIRED, data, **QUICK)
    assert any(warning in str(w.message) and "effects" in str(w.message) for w in caught)
    found = fw.reserve(REPAIRED, data, **CLOSING).findings
    assert any(re.match(finding, text) for text in found), found


def test_nothing_is_found_where_there_is_nothing():
    for seed in range(4):
        data = read(simulate(TRAITS["none"], seed))
        fw.fit(REPAIRED, data, **QUICK)
        assert fw.reserve(REPAIRED, data, **CLOSING).findings == {}


def test_a_finding_adds_what_its_absence_would_save():
    with_it, without = (simulate(Traits(sold=6000, redesign=x), 3) for x in (0.5, 1))
    (added,) = fw.reserve(REPAIRED, read(with_it), **CLOSING).findings.values()
    assert added == pytest.approx(with_it.to_come.Amount.sum() - without.to_come.Amount.sum(), 0.15)


@pytest.mark.parametrize(("split", "column"), [("by_group", "Model"), ("by_part", "Part")])
def test_lines_and_parts_add_up(company, books, split, column):
    parts = getattr(books, split)
    for name in ("opening", "accrued", "paid", "revision", "closing", "claims"):
        assert sum(getattr(x, name) for x in parts.values()) == pytest.approx(getattr(books, name))
    lately = company.claims[company.claims["Reported on"] > "2023-12-31"]
    later = company.to_come.groupby(column).Amount.sum()
    for name, own in parts.items():
        assert own.paid == pytest.approx(lately.Amount[lately[column] == name].sum())
        assert own.quantile(0.005) < later[name] < own.quantile(0.995)
        assert sum(own.by_sale.values()) == pytest.approx(own.closing)


def test_totals_keep_the_dependence_of_lines(books):
    widths = np.array([np.ptp(x.quantile([0.05, 0.95])) for x in books.by_group.values()])
    assert 1.05 * np.linalg.norm(widths) < np.ptp(books.quantile([0.05, 0.95])) < widths.sum()


def test_a_forecast_agrees_with_the_reserve(data, books):
    ahead = fw.forecast(books.life, data, period=3, seed=1)
    assert ahead.reserve == pytest.approx(books.closing, rel=2e-3)
    assert ahead.expected.sum() + ahead.unreported == pytest.approx(books.claims, rel=2e-3)
    np.testing.assert_allclose(sum(x.expected for x in ahead.by_part.values()), ahead.expected)


def test_a_young_line_borrows():
    """Alone, three months of a small line would say next to nothing of its wear."""
    company = simulate(Traits(lines=8, sold=400), 4)
    is_old = company.sales.Model.eq("M01") & company.sales.Month.lt("2024-10")
    ever = company.ever[company.ever.Model.ne("M01") | (company.ever["In service"] >= "2024-10")]
    young = replace(company, sales=company.sales[~is_old], ever=ever)
    own = fw.reserve(REPAIRED, read(young), **CLOSING).by_group["M01"]
    low, high = own.quantile([0.025, 0.975])
    assert low < young.to_come.query("Model == 'M01'").Amount.sum() < high < 12 * low


def test_a_line_not_yet_launched(books):
    sales = {"M01": [10_000], "M09": [10_000]}
    with pytest.warns(fw.DataWarning, match="'M09', which is taken for a new one"):
        ahead = fw.forecast(books.life, None, 30, 30, sales, fw.Warranty(30), seed=1)
    known, new = (np.ravel(ahead.by_group[name].interval()) for name in sales)
    assert new[1] / new[0] > known[1] / known[0]
    usual = books.life.given().claims(30)
    assert ahead.by_group["M09"].expected[0] == pytest.approx(10_000 * usual, rel=0.1)


def test_given_is_the_life_of_the_next_units():
    traits = Traits(sold=8000, parts=TWO_PARTS, redesign=0.5)
    fitted = fw.fit(REPAIRED, read(simulate(traits, 5)), effects="auto", **QUICK)
    ages = np.array([3.0, 12, 24])
    truths = {name: 0.5 * part.claims * (ages / 24) ** part.shape for name, part in TWO_PARTS}
    for name, truth in truths.items():
        np.testing.assert_allclose(fitted.given(part=name).claims(ages), truth, 0.15)
    np.testing.assert_allclose(fitted.given().claims(ages), sum(truths.values()), 0.12)


def test_given_is_an_ordinary_life(books, tmp_path):
    life, warranty = books.life.given("m02"), fw.Warranty(24)
    ages = np.array([0.2, 1, 6, 12, 24, 30, 40, 60])
    parts = [books.life.given("M02", part).claims(ages) for part in books.by_part]
    assert np.all(np.abs(life.claims(ages) / sum(parts) - 1) < np.where(ages <= 30, 0.01, 0.05))
    quote = fw.Pricer(life, 30).payout(warranty)
    assert quote == pytest.approx(life.claims(24), rel=1e-3)
    assert fw.simulate(life, warranty, 1, 5000, seed=1).mean == pytest.approx(5000 * quote, 0.03)
    assert fw.optimize(life, fw.Market(900, 200, claim_cost=200), "frw").warranty.until > 0
    life.save(tmp_path / "line.json")
    assert fw.Posterior.load(tmp_path / "line.json").claims(24) == life.claims(24)


def test_fits_and_results_keep(data, books, tmp_path):
    books.life.save(tmp_path / "company.json")
    for copy in (
        fw.Posterior.load(tmp_path / "company.json"),
        pickle.loads(pickle.dumps(books.life)),
    ):
        assert (copy.findings, copy.effects) == (books.life.findings, books.life.effects)
        assert copy.given("M03").claims(20) == books.life.given("M03").claims(20)
        ours, usual = (fw.forecast(x, data, 12, 6, seed=1, runs=200) for x in (copy, books.life))
        np.testing.assert_array_equal(ours.interval(), usual.interval())
    assert pickle.loads(pickle.dumps(books)).findings == books.findings


def test_threads_and_executors_change_nothing(data):
    usual = fw.reserve(REPAIRED, data, **CLOSING)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for work in ({"threads": 3}, {"executor": pool}):
            other = fw.reserve(REPAIRED, data, **CLOSING, **work)
            assert other.closing == pytest.approx(usual.closing, rel=1e-9)


def test_inflation_replaces_the_trend():
    data = read(simulate(TRAITS["costs"], 6))
    usual, flat, same = (
        fw.reserve(REPAIRED, data, inflation=rate, **CLOSING) for rate in (None, 0, 0.06)
    )
    assert same.closing == pytest.approx(usual.closing, rel=0.02)
    # The usual claim to come is about eight months off.
    assert same.closing / flat.closing == pytest.approx(1.06 ** (8 / 12), abs=0.005)


def test_a_cover_for_each_line():
    lines = simulate(Traits(lines=2, sold=2000), 7)
    age = (lines.ever["Failed on"] - lines.ever["In service"]).dt.days / 30.4375
    cut = replace(lines, ever=lines.ever[(age <= 12) | lines.ever.Model.eq("M02")])
    books = fw.reserve(REPAIRED, read(cut, cover={"M01": 12, "M02": 24}, ignore="Cover"), **CLOSING)
    for name, paid in cut.to_come.groupby("Model").Amount.sum().items():
        assert books.by_group[name].quantile(0.005) < paid < books.by_group[name].quantile(0.995)


def test_a_claim_of_an_unknown_line_names_its_row(company):
    claims = company.claims.reset_index(drop=True)
    claims.loc[4, "Model"] = "M77"
    with pytest.raises(fw.InputError, match=r"[Rr]ow \d.*M77.*is not in"):
        fw.read(claims, **company.options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda life, data: life.given("M77"), "'M77', which the fit does not know.*'M01'"),
        (lambda life, data: life.given(part="wheel"), "'wheel'.*'battery'"),
        (lambda life, data: fw.fit(REPAIRED, data, effects=["moon"]), "'moon'.*season"),
        (lambda life, data: fw.forecast(life, data, claim_cost={"battery": 1}), "'display'"),
        (lambda life, data: fw.forecast(life, data, inflation=6), "inflation"),
        (lambda life, data: fw.fit(fw.Weibull, fw.LifeData([1, 2]), effects=["batch"]), "dates"),
    ],
)
def test_bad_requests(data, books, call, message):
    with pytest.raises(fw.InputError, match=message):
        call(books.life, data)


def test_too_many_lines_are_refused_at_once():
    data = fw.LifeData(np.arange(1.0, 1002), group=np.arange(1001))
    with pytest.raises(fw.InputError, match="1,001 lines, and the limit is 1,000"):
        fw.fit(fw.Weibull, data)


def test_spellings_of_one_name_are_one_line():
    names = ["Cl\u00e9 2", "cle\u0301  2", "\uff23l\u00e9 2", "07", "7"]
    assert fw.LifeData([1, 2, 3, 4, 5], group=names).groups == ("07", "Cl\u00e9 2")
