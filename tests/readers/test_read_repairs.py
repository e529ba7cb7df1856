"""Tables in which serials repeat, and the amounts in them."""

import io

import numpy as np
import pytest

import fastwarranty as fw
from fastwarranty._data import experience_of

HEAD = "Serial;In service;Failed on;Cost\n"


def claims(*lines, **options):
    table = io.StringIO(HEAD + "".join(f"{line}\n" for line in lines))
    sales = {"Year": [2023], "Sold": [9]}
    return fw.read(table, sales=sales, cover=730, as_of="2024-06-30", **options)


def costs(data):
    return sorted(experience_of(data).costs.amounts.tolist())


def test_lines_of_one_repair_are_one_claim():
    data = claims(
        "A1;2023-01-15;2023-05-01;100",
        "B2;2023-02-01;2023-05-01;7",
        "a1 ;2023-01-15;2023-05-01;-30",
        "A1;2023-01-15;2023-09-01;50",
    )
    assert isinstance(data, fw.RepairData)
    assert (data.units, data.failures, data.repairs) == (9, 2, 3)
    assert costs(data) == [7, 50, 70]


@pytest.mark.parametrize(
    ("amount", "credit"),
    [
        ("$1,234.50", "($34.50)"),
        ("$1,234.50", "-$34.50"),
        ("1.234,50 €", "34,50- €"),
        ("EUR 1 234,50", "EUR \N{MINUS SIGN}34,50"),
        ("CHF 1'234.50", "CHF 34.50 CR"),
        ("1234.5", "(34.5)"),
    ],
)
def test_amounts_as_they_are_exported(amount, credit):
    lines = (f"A1;2023-01-15;2023-05-01;{cell}" for cell in (amount, credit))
    assert costs(claims(*lines)) == [1200]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("A1;2023-01-15;2023-05-01;($150)", "line [23].*negative total cost"),
        ("A1;2023-01-15;2023-06-01;-$5", "line 3.*negative total cost"),
        ("A1;2023-01-15;2023-06-01;€5", "line 3.*one currency"),
        ("A1;2023-01-15;2023-06-01;$5k", "line 3.*abbreviated"),
        ("A1;2023-01-15;2023-06-01;about five", "line 3.*not an amount"),
    ],
)
def test_bad_amounts_name_their_line(second, message):
    with pytest.raises(fw.InputError, match=message):
        claims("A1;2023-01-15;2023-05-01;$100", second, cost="Cost")


def test_a_cost_displaces_the_price_only_if_it_is_named():
    lines, life = ["A1;2023-01-15;2023-05-01;100"], fw.Exponential(900)

    def each(data, **options):
        result = fw.forecast(life, data, period=730, runs=10, **options)
        return result.reserve / result.expected.sum()

    assert each(claims(*lines), price=250) == pytest.approx(250)
    assert (
        each(claims(*lines)) == each(claims(*lines, cost="Cost"), price=250) == pytest.approx(100)
    )
    assert each(claims(*lines, cost="Cost"), claim_cost=30) == pytest.approx(30)


def test_a_table_of_events():
    text = "unit,days,event\nA,5,repair\nB,7,end\nA,9,repair\nA,9,repair\nA,12,end\n"
    data = fw.read(io.StringIO(text))
    assert (data.units, data.failures, data.repairs, data.lower.tolist()) == (2, 1, 3, [5, 7])
    assert data.within(8).repairs == 1
    with pytest.raises(fw.InputError, match="line 7.*after its unit's record has ended"):
        fw.read(io.StringIO(text + "B,8,repair\n"))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"age": [9, 5, 4]}, r"age\[0\].*after its unit's record has ended"),
        ({"cost": [-1, 0, 0]}, r"cost\[0\].*negative total cost"),
        ({"serial": ["A", None, "B"]}, r"serial\[1\]"),
        ({"repaired": [2, 0, 0]}, r"repaired\[0\]"),
        ({"usage": [1, 2]}, "usage"),
    ],
)
def test_bad_columns(columns, message):
    good = {"serial": ["A", "A", "B"], "age": [2, 5, 4], "repaired": [1, 0, 0]}
    assert fw.RepairData(**good, cost=[3, np.nan, np.nan]).repairs == 1
    with pytest.raises(fw.InputError, match=message):
        fw.RepairData(**good | columns)


def test_records_with_no_end_are_doubted():
    data = fw.RepairData([1, 1, 2, 2, 3], [2, 5, 4, 9, 7], [1, 1, 1, 0, 0])
    with pytest.warns(fw.FastwarrantyWarning, match="no end"):
        fw.mle(fw.repaired(fw.Exponential), data, {"frailty": 0})


@pytest.mark.parametrize(
    ("events", "others"),
    [
        (["repair", "REPAIR ", "end", "Replaced", "End.", "end"], {}),
        (["repair", "repair", "end", "repair", "end", "end"], {"count": [1] * 6}),
        (["yes", "Y", "no", "1", "No", "0"], {}),
    ],
)
def test_events_are_known_in_any_spelling(events, others):
    data = fw.read({"unit": [*"AAABBC"], "days": [5, 8, 20, 9, 30, 25], "event": events} | others)
    assert (data.units, data.repairs) == (3, 3)
