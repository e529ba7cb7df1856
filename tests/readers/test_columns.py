"""No column that changes the answer passes in silence: `where`, money, sales and `strict`."""

import fleets
import numpy as np
import pandas as pd
import pytest
from readings import assert_it_repeats, told

import fastwarranty as fw
from fastwarranty._readers.past_amounts import past_amounts

SALES = "Month,Sold / 2023-01,400 / 2023-02,350 / 2023-03,450"
OPTIONS = {"sales": SALES, "as_of": "2024-06-30", "cover": 730}
CLAIMS = {
    "Serial": ["A", "B", "C"],
    "In service": ["2023-01-15", "2023-02-03", "2023-03-04"],
    "Failed on": ["2023-08-02", "2023-11-20", "2024-01-20"],
}


def with_sales(more=(), **options):
    return told(CLAIMS | dict(more), **OPTIONS | options)


@pytest.mark.parametrize(
    ("name", "values", "option"),
    [
        ("Entscheid", ["anerkannt", "abgelehnt", "anerkannt"], '{"Entscheid": "anerkannt"}'),
        ("Status", ["Repaired", "Rejected", "Replaced"], '{"Status": ["Repaired", "Replaced"]}'),
        ("Rejected", ["Y"] * 3, "ignore="),
        ("Void", ["N", "Y", "N"], 'where={"Void": "N"}'),
        ("Approved", [True, False, True], "where="),
        ("Outcome", ["Denied"] * 3, "ignore="),
        ("Assembly", ["pump", "seal", "lid"], 'part="Assembly"'),
        ("Part no", [4711, 4712, 815], 'part="Part no"'),
        ("Freight", ["$12", "$7", "$30"], 'cost="Freight"'),
        ("Handling fee", [25, 25, 25], 'cost="Handling fee"'),
        ("Xq", [1.5, 2.25, 7.1], "cost="),
        ("Logged", ["2023-08-09", "2023-11-21", "2024-02-20"], 'reported_on="Logged"'),
    ],
)
def test_a_column_of_the_claims_is_named_with_its_option(name, values, option):
    text = with_sales({name: values}).text
    assert repr(name) in text
    assert option in text
    assert not with_sales({name: values}, ignore=name).text


@pytest.mark.parametrize(
    ("name", "values", "option"),
    [
        ("Trim", "LX,LX,GT", "by="),
        ("Term", "24,24,36", 'cover="Term"'),
        ("Expires", "2025-01-01,2025-02-01,2026-03-01", 'cover="Expires"'),
        ("Revenue", "9.5,8.5,7.25", "ignore="),
    ],
)
def test_a_column_of_the_sales_is_too(name, values, option):
    lines = zip(SALES.split(" / "), [name, *values.split(",")], strict=True)
    text = with_sales(sales=" / ".join(map(",".join, lines))).text
    assert repr(name) in text
    assert option in text


def test_harmless_columns_pass():
    harmless = {"Claim no": ["C-1", "C-9", "C-4"], "Row": [1, 2, 3], "Empty": [None] * 3}
    harmless |= {"Comments": ["Leaks.", "", "Noisy fan"], "Country": ["DE"] * 3}
    harmless |= {"Exported": ["2024-07-01"] * 3, "Customer": ["Abe", "Bo", "Cy"]}
    harmless |= {"Parts": [10, 20, 5], "Labour": [1.5, 2, 3], "Total cost": [11.5, 22, 8]}
    assert not with_sales(harmless).text


def test_one_warning_lists_those_of_both_tables():
    sales = pd.DataFrame({"Month": ["2023-01", "2023-02", "2023-03"], "Sold": 99, "Trim": [*"aab"]})
    more = {f"X{k}": ["p", "q", "q"] for k in range(9)}
    with pytest.warns(fw.DataWarning) as doubts:
        fw.read(CLAIMS | more, **OPTIONS | {"sales": sales})
    assert len(doubts) == 1
    assert all(repr(name) in str(doubts[0].message) for name in (*more, "Trim"))


def test_a_remedy_that_would_fail_is_not_offered():
    """Lines must be in the sales too, and a claim is not reported before it happens."""
    text = with_sales({"Trim": [*"aab"], "Stamp": ["2023-01-01", "2023-01-02", "2023-01-03"]}).text
    assert "by=" not in text
    assert "reported_on=" not in text


def test_where_picks_the_rows_of_both_tables():
    sales = "Month,Line,Sold / 2023-01,1,40 / 2023-01,2,7 / 2023-02,1,35 / 2023-03,2,9"
    for where in ({"Line": 1}, {"line": ["1"]}, {"Line": np.array([1.0])}):
        found = with_sales({"Line": [1, 1, 2]}, sales=sales, where=where)
        assert (found.tally, found.text, found.data.source.rows_left_out) == ((75, 2), "", 1)
    assert with_sales({"Line": [1, 1, 1]}, sales=sales, where={"Line": 2}).tally == (16, 0)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"Tier": "a"}, "no column 'Tier'"),
        ({"Trim": "z"}, "holds only 'a', 'b'. Choose"),
        ({"Trim": ["a", "z"]}, "Check the spelling"),
        ({"Trim": []}, "picks nothing"),
        ("Trim=a", "Give a dict"),
    ],
)
def test_a_slip_in_where(where, message):
    assert message in with_sales({"Trim": [*"aab"]}, where=where).text


def test_a_claim_that_is_turned_down_leaves_its_unit():
    ages = "Hours,Failed,Decision / 5,1,Paid / 7,1,Refused / 9,0,"
    found = told(ages, where={"Decision": "Paid"})
    assert (found.tally, found.survivor_ages) == ((3, 1), [7, 9])


def test_where_keeps_the_status_that_it_picks_by():
    assert told("Hours,Status / 5,F / 7,X / 9,S", where={"Status": ["F", "S"]}).tally == (2, 1)


def test_a_column_that_is_no_status_may_still_matter():
    assert "'Rejected'" in told("Hours,Status / 1,Paid / 2,Open / 3,Rejected", status=False).text


def test_several_costs_are_added():
    found = with_sales({"A": [1, None, None], "B": ["$2", "$3", ""]}, cost=["A", "B"])
    assert (found.rows.costs.amounts.tolist(), found.text) == ([3, 3], "")


@pytest.mark.parametrize(
    ("more", "cost"),
    [
        ({"Amount": ["A$5", "$6", "$7"]}, None),
        ({"Amount": ["$5 CAD", "$6 USD", "$7 USD"]}, None),
        ({"Amount": ["R$ 5", "US$ 6", "US$ 7"]}, None),
        ({"Amount": ["5 SEK", "6 NOK", "7 SEK"]}, None),
        ({"Amount": [5, 6, 7], "Whg": ["EUR", "CHF", "EUR"]}, None),
        ({"Amount": [5, 6, 7], "Währung": ["Euro", "Franken", "Euro"]}, None),
        ({"Amount": [5, 6, 7], "Sign": ["£", "$", "$"]}, None),
        ({"Parts EUR": [5, 6, 7], "Labour USD": [1, 2, 3]}, ["Parts EUR", "Labour USD"]),
        ({"A": ["€5", "€6", "€7"], "B": ["$1", "$2", "$3"]}, ["A", "B"]),
    ],
)
def test_two_currencies_are_never_added(more, cost):
    found = with_sales(more, cost=cost)
    assert found.data is None
    assert "currenc" in found.text


def test_past_amounts_alone_are_held_to_the_same():
    with pytest.raises(fw.InputError, match="currencies"):
        past_amounts({"Amount": [5, 6], "Currency": ["EUR", "USD"]}, None, {})
    with pytest.warns(fw.DataWarning, match="'Decision' .* turned down"):
        past_amounts({"Amount": [5, 6], "Decision": ["Paid", "Denied"]}, None, {})


def test_one_currency_has_many_spellings():
    assert with_sales({"Amount": ["US$5", "$6", "7 USD"]}).spent == 18
    assert with_sales({"Amount": [5, None, 7], "Ccy": ["EUR", "USD", "eur"]}).spent == 12


@pytest.mark.parametrize(
    ("amounts", "spent", "is_asked"),
    [
        (["€1.250", "€980", "€12.000"], 14_230, True),
        (["1.250", "980", "12.000"], 14_230, True),
        (["1.253", "9.807", "12.001"], 23.06, True),
        (["$1,250", "$980", "$12,000"], 14_230, False),
        (["1.250", "9.5", "12.000"], 22.75, False),
    ],
)
def test_an_amount_that_could_be_a_thousand_times_off(amounts, spent, is_asked):
    found = with_sales({"Amount": amounts})
    assert (found.spent, "decimal=" in found.text) == (spent, is_asked)


@pytest.mark.parametrize(
    ("text", "options", "dropped"),
    [
        ("Hours,Failed / 5,1 / 7,0 / 9,1 / 11,0 / 5,1 / 7,0 / 9,1", {}, (4, 2)),
        ("Ticket,Hours,Failed / T1,5,1 / T2,7,0 / T1,5,1", {}, (2, 1)),
        (CLAIMS, OPTIONS | {"sales": SALES + " / 2023-03,450"}, (1200, 3)),
        ("Hours,Failed / 5,1 / 5,1 / 7,0 / 7,0 / 9,1 / 9,1", {}, None),
        ("Serial,Days,Event / A,5,Repair / A,5,Repair / A,9,End", {}, None),
        (
            CLAIMS,
            OPTIONS | {"sales": SALES.replace("2023-01,400", "2023-01,300 / 2023-01,100")},
            None,
        ),
    ],
)
def test_rows_pasted_twice(text, options, dropped):
    found = told(text, **options)
    assert ("duplicate" in found.text) == bool(dropped)
    if dropped:
        assert told(text, **options | found.remedy("If they were pasted")).tally == dropped
        assert_it_repeats(found, text, **options)


@pytest.mark.parametrize(
    ("sales", "options", "units", "said"),
    [
        ("Month,Units to date / 2023-01,400 / 2023-02,750 / 2023-03,1200", {}, 1200, ""),
        ("Month,Installed base / 2023-03,1200 / 2023-01,400 / 2023-02,750", {}, 1200, ""),
        ("Month,Sold YTD / 2022-12,90 / 2023-01,400 / 2023-02,750 / 2023-03,1200", {}, 1290, ""),
        ("Month,Total sold / 2023-01,400 / 2023-02,750 / 2023-03,1200", {}, 2350, "cumulative"),
        ("Month,Sold / 2023-01,400 / 2023-02,750 / 2023-03,1200", {"cumulative": True}, 1200, ""),
        (
            "Month,Trim,Cum. sold / 2023-01,a,40 / 2023-01,b,5 / 2023-02,a,70 / 2023-02,b,9 / "
            "2023-03,a,80",
            {"ignore": "Trim"},
            89,
            "",
        ),
        (SALES + " / 2023-02,(12) / 2023-01,3-", {}, 1185, ""),
        (SALES + " / 2023-04,-20", {}, 1180, "periods just before"),
        (SALES + " / 2024-08,-20", {}, 1200, ""),
        (
            "Serial,Date,Qty / A,2023-01-15,1 / B,2023-01-20,1 / B,2023-01-25,-1 / B,2023-02-03,1 "
            "/ C,2023-03-04,1 / D,2023-03-04,1 / D,2023-03-09,-1 / E,2023-03-09,1",
            {},
            4,
            "",
        ),
    ],
)
def test_sales_as_ledgers_keep_them(sales, options, units, said):
    found = with_sales(sales=sales, **options)
    assert found.tally == (units, 3)
    assert said in found.text if said else not found.text
    assert_it_repeats(found, CLAIMS, **OPTIONS | {"sales": sales})


def test_closing_the_books_earlier_is_reading_the_file_of_that_day():
    fleet = fleets.simulate(3000, 1)
    claims, sales = pd.DataFrame(fleet.claims()), pd.DataFrame(fleet.sales())
    day, options = "2023-09-30", {"cover": fleets.COVER}
    closed = told(claims, sales=sales, as_of=day, **options)
    is_sold = pd.to_datetime(sales.iloc[:, 0].astype(str)) <= day
    then = told(
        claims[pd.to_datetime(claims["Failed on"]) <= day],
        sales=sales[is_sold],
        as_of=day,
        **options,
    )
    assert "not yet known" in closed.text
    np.testing.assert_equal(closed.rows.columns, then.rows.columns)


def test_a_table_of_all_units_closes_earlier_too():
    text = (
        "Sale date,Claim date,Miles / 2023-01-01,2023-03-01,900 / 2023-01-01,2023-09-01,5000 / "
        "2023-01-01,,9000 / 2023-08-01,,10"
    )
    found = told(text, as_of="2023-04-11")
    assert (found.tally, found.survivor_ages) == ((3, 1), [100])
    assert not found.rows.has_reading.any()
    assert "after today" in told(text.replace("2023-09", "2923-09"), as_of="2023-04-11").text


@pytest.mark.parametrize(
    "claims",
    [
        "Serial,In service,Failed on,Reported on,Miles,Amount / ",
        "Serial,Claim date / ",
        {name: [] for name in CLAIMS},
        pd.DataFrame(CLAIMS).iloc[:0],
    ],
    ids=lambda x: type(x).__name__,
)
def test_no_claims_yet(claims):
    found = told(claims, **OPTIONS)
    assert (found.tally, found.text) == ((1200, 0), "")
    with pytest.warns(fw.FitWarning):
        ahead = fw.forecast(fw.fit(fw.Weibull, found.data, draws=512, seed=1), found.data, seed=1)
    assert 0 < ahead.expected.sum() < 5


NAMED = {"serial": "Serial", "in_service": "In service", "failed_on": "Failed on"}
NAMED |= {"sales_date": "Month", "shipped": "Sold", "strict": True}


def test_strict_needs_every_column_named_or_ignored():
    assert with_sales(**NAMED).tally == (1200, 3)
    for refused in (with_sales(strict=True), with_sales({"Row": [1, 2, 3]}, **NAMED)):
        assert refused.data is None
    assert with_sales({"Row": [1, 2, 3]}, **NAMED, ignore="Row").tally == (1200, 3)
    assert with_sales(strict=True, **with_sales(strict=True).remedy("To confirm")).data is not None


@pytest.mark.parametrize(
    ("more", "options", "option"),
    [
        ({"Failed on": ["02.08.2023", "20.11.2023", "20.01.2024"]}, {}, "date_order="),
        ({"Cost": ["$1,250", "$9", "$7"]}, {"cost": "Cost"}, "decimal="),
        ({}, {"cover": None}, "cover="),
        (
            {},
            {
                "sales": SALES.replace(",4", "-01,4")
                .replace(",3", "-01,3")
                .replace("Month", "Date"),
                "sales_date": "Date",
            },
            "sales_period=",
        ),
    ],
)
def test_strict_refuses_a_guess_until_it_is_confirmed(more, options, option):
    refused = with_sales(more, **NAMED | options)
    assert refused.data is None
    assert option in refused.text


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Ccy": ["EUR", "USD", "EUR"]}, "currenc"),
        ({"Decision": ["Paid", "Paid", "Refused"]}, "'Refused' is new"),
        ({"Region": [*"NSN"]}, "'Region'"),
        ({"Cost": ["x", "1", "2"]}, "not an amount"),
    ],
)
def test_next_months_export_is_read_the_same_way_or_refused(change, message):
    usual = {"Cost": [1, 2, 3], "Ccy": ["EUR"] * 3, "Decision": ["Paid"] * 3}
    options = with_sales(usual).data.source.options
    assert with_sales(usual | {"Cost": [4, 5, 6]}, **options).spent == 15
    refused = with_sales(usual | change, **options)
    assert refused.data is None
    assert message in refused.text
