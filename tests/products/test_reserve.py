"""The roll-forward, against fleets whose every later claim is known."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import repair_fleets
from fleets import AS_OF, DAYS, DELAY, LAG, dates
from repair_fleets import repaired, replaced

import fastwarranty as fw
from fastwarranty._cli import main

REPAIRED, REPLACED = fw.repaired(fw.Weibull), fw.replaced(fw.Weibull)
OPENED = DAYS - 366
QUICK = {"seed": 1, "draws": 512, "runs": 1000}
# The fits are short, and a fleet may hold a failure on the day of a sale.
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*The draws may not represent", "ignore:.*dead on arrival"
)


def read(fleet, claims=None, cover=730):
    claims = fleet.claims() if claims is None else claims
    return fw.read(claims, sales=fleet.sales(), cover=cover, as_of=AS_OF)


@pytest.fixture(scope="module")
def small():
    return repair_fleets.simulate(repaired(), 3000, 1, lag=LAG)


@pytest.mark.parametrize(
    ("family", "process", "world"),
    [
        (REPAIRED, repaired(), {}),
        (REPAIRED, repaired(), {"lag": LAG, "delay": DELAY}),
        (REPLACED, replaced(), {"lag": LAG}),
        (fw.by_usage_rate(REPAIRED), repaired(), {"lag": LAG, "cover": (730, 24_000)}),
        (fw.by_usage_rate(REPLACED), replaced(), {"cover": (730, 24_000)}),
        ("auto", repaired(frailty=3), {"spread": 1.2}),
    ],
)
def test_the_reserve_is_what_is_later_paid(family, process, world):
    fleet = repair_fleets.simulate(process, 20_000, 1, **world)
    data = read(fleet, cover=world.get("cover", 730))
    result = fw.reserve(family, data, effects=(), **QUICK)
    later = fleet.cost * fleet.to_come()
    usual = fw.reserve(family, data, since="2020-01-01", **QUICK)  # whose effects find nothing
    assert usual.closing == pytest.approx(result.closing, rel=0.05)
    assert usual.quantile(0.005) < later.sum() < usual.quantile(0.995)
    assert not usual.findings
    assert result.closing == pytest.approx(later.sum(), rel=0.12)
    assert result.quantile(0.005) < later.sum() < result.quantile(0.995)
    assert result.opening == pytest.approx(fleet.cost[fleet.to_come(OPENED)].sum(), rel=0.12)
    filed = (fleet.reported >= OPENED + 1) & (fleet.reported < DAYS + 1)
    assert result.paid == pytest.approx(fleet.cost[filed].sum(), rel=1e-12)
    sold = (fleet.sold >= OPENED + 1) & (fleet.sold < DAYS + 1)
    assert result.units == pytest.approx(sold.sum(), rel=0.02)
    assert result.accrued == pytest.approx(fleet.cost[sold[fleet.unit]].sum(), rel=0.12)

    moved = result.opening + result.accrued - result.paid + result.revision
    assert moved == pytest.approx(result.closing, rel=1e-14)
    days = fleet.sold[fleet.unit], np.minimum(fleet.reported, 1e4)
    for ours, day in zip((result.by_sale, result.by_payment), days, strict=True):
        truth = pd.Series(later).groupby(dates(day).dt.to_period("Q").dt.strftime("%Y-Q%q")).sum()
        assert sum(ours.values()) == pytest.approx(result.closing, rel=1e-12)
        missed = pd.Series(ours).sub(truth, fill_value=0).abs().sum()
        assert missed < 0.12 * later.sum()


def test_pro_rata_terms_and_interest():
    fleet = repair_fleets.simulate(repaired(), 40_000, 2)
    result = fw.reserve(REPAIRED, read(fleet), fw.Warranty(200, 730), 100, discount=0.3, **QUICK)
    share = np.clip((730 - (fleet.failed - fleet.sold[fleet.unit])) / 530, 0, 1)
    worth = 100 * share * 1.3 ** ((DAYS + 1 - fleet.reported) / 365.25)
    assert result.closing == pytest.approx(worth[fleet.to_come()].sum(), rel=0.05)
    assert result.quantile(0.5) == pytest.approx(result.closing, rel=0.01)


def test_an_ordinary_family_reserves_for_first_claims(small):
    with pytest.warns(fw.FastwarrantyWarning, match="first claims alone.*repaired"):
        result = fw.reserve(fw.LogLogistic, read(small), claim_cost=1, effects=(), **QUICK)
    is_first = np.diff(small.unit, prepend=-1) > 0
    assert result.closing == pytest.approx((is_first & small.to_come()).sum(), rel=0.15)


@pytest.mark.filterwarnings("ignore:For the opening reserve.*longest age observed")
def test_the_opening_sees_nothing_reported_later(small):
    claims = small.claims()
    before = fw.reserve(REPAIRED, read(small), **QUICK)
    is_later = claims["Reported on"] > "2023-12-31"
    changed = claims.assign(Cost=claims.Cost.where(~is_later, 9999))
    after = fw.reserve(REPAIRED, read(small, changed[~is_later | (claims.index % 3 > 0)]), **QUICK)
    assert (after.opening, after.accrued) == (before.opening, before.accrued)
    assert after.closing > 2 * before.closing

    then = fw.read(small.claims(OPENED), sales=small.sales(OPENED), cover=730, as_of="2023-12-31")
    assert fw.reserve(REPAIRED, then, **QUICK).closing == pytest.approx(before.opening, rel=1e-3)


def test_a_row_for_each_unit_gives_the_same_books(small):
    claims, others = small.claims(), np.setdiff1d(np.arange(3000), small.unit[~small.to_come()])
    rest = pd.DataFrame(
        {"Serial": [f"U{k}" for k in others], "In service": dates(small.sold[others])}
    )
    listed = fw.read(pd.concat([claims, rest]), cover=730, as_of=AS_OF)
    ours, usual = (fw.reserve(REPAIRED, data, **QUICK) for data in (listed, read(small)))
    assert ours.paid == pytest.approx(usual.paid)
    assert (ours.opening, ours.closing) == pytest.approx((usual.opening, usual.closing), rel=0.02)


def test_an_opening_before_the_first_sale_is_nothing(small):
    result = fw.reserve(REPAIRED, read(small), since="2021-06-30", **QUICK)
    assert (result.opening, result.units) == (0, 3000)
    assert result.paid == pytest.approx(small.claims().Cost.sum())
    assert f"<td>paid</td><td>{result.paid:,.0f}</td>" in result._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": "2025-01-01"}, r"since \(--since\) is 2025-01-01, after the closing date"),
        ({"since": "last year"}, "since is 'last year'"),
        ({"warranty": fw.Warranty(np.inf)}, "real age limit"),
        ({"period": "week"}, "period"),
        ({"discount": 5}, "discount"),
    ],
)
def test_bad_requests(small, options, message):
    with pytest.raises(fw.InputError, match=message):
        fw.reserve(REPAIRED, read(small), **options, **QUICK)


def test_it_needs_dates_and_costs(small, ages):
    with pytest.raises(fw.InputError, match="needs the dates"):
        fw.reserve(fw.Weibull, ages, fw.Warranty(3), 100)
    with pytest.raises(fw.InputError, match="No claim has a known cost"):
        fw.reserve(REPAIRED, read(small, small.claims().drop(columns="Cost")))


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    line = "reserve --example repairs --period year --csv books.csv --plot books.png --json"
    assert main(line.split()) == 0
    answer = json.loads(capsys.readouterr().out)
    assert list(answer["by_sale"]) == ["2022", "2023", "2024"]  # late reports, for the first
    assert answer["quantiles"]["0.95"] > answer["closing"]
    with open("books.csv", encoding="utf-8-sig") as file:
        cents = [round(100 * float(row[2])) for row in csv.reader(file) if row[0] == "roll-forward"]
    assert sum(cents[:4]) == cents[4] == round(100 * answer["closing"])
    assert Path("books.png").stat().st_size > 20_000
