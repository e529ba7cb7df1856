"""Every column is used, plainly beside the point, or named, in other programs' exports."""

import io
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_read import INF, read, rows

import fastwarranty as fw

AS_OF = {"as_of": "2024-06-30"}
TWO = [(1, 120, 120), (1, 300, INF)]
GROUPED = [(2, 120, 120), (30, 300, INF)]
INSPECTED = [(2, 0, 10), (8, 0, 20), (38, 10, INF), (22, 20, INF)]
DATED = [(1, 199, 199), (1, 513, INF)]


def lines(text):
    return text.replace(" / ", "\n") + "\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Time,Censor,Frequencies / 120,F,2 / 300,C,30", GROUPED),
        ("time,delta,wt / 120,1,2 / 300,0,30", GROUPED),
        ("Betriebsstunden;Zustand;Anzahl / 120;ausgefallen;2 / 300;intakt;30", GROUPED),
        ("Durée (h);Panne;Effectif / 120;oui;2 / 300;non;30", GROUPED),
        ("Run time [h],Result,Number of items / 120,Failure,2 / 300,Suspension,30", GROUPED),
        ("Hours,Failures,Suspensions / 120,2,0 / 300,0,30", GROUPED),
        ("Hours,No. failed,No. removed / 120,2, / 300,,30", GROUPED),
        ("time,n.risk,n.event / 120,32,2 / 300,30,0", GROUPED),
        ('"","time","status","sex" / "1",120,1,1 / "2",300,0,1', TWO),
        ("Hours,Returned / 120,X / 300,", TWO),
        ("ID,Plant,Hours,Status,Cost,Dealer no / 7,1,120 h,F,12.5,3 / 9,1,300 hrs,S,,4", TWO),
        ("Hours,Status / 120:00:00,F / 12 days 12:00:00,S", TWO),
        ("Hours,State,Status / 120,TX,F / 300,TX,S", TWO),
        ("L,R / 120,120 / 300,NA", TWO),
        ("time1,time2 / 120,120 / 300,Inf", TWO),
        ("Time Left,Time Right / 120,120 / 300,.", TWO),
        ("Start,End,Censoring / 120,120,Exact / *,300,Right", TWO),
        ("Weeks,Tested,Cracked / 10,40,2 / 20,30,8", INSPECTED),
        ("Weeks,n,failures / 10,40,2 / 20,30,8", INSPECTED),
        ("Weeks,Failed,Passed / 10,2,38 / 20,8,22", INSPECTED),
        ("age,censor,n / 10,L,2 / 10,R,38 / 20,L,8 / 20,R,22", INSPECTED),
        ("from,to,n / -1,10,2 / 10,-1,38 / *,20,8 / 20,*,22", INSPECTED),
        (
            "From,To,Failed,Censored / 0,10,2,5 / 10,20,3,40",
            [(2, 0, 10), (3, 10, 20), (5, 10, INF), (40, 20, INF)],
        ),
        (
            "Previous inspection,Hours,Status / 100,120,F / 200,300,S",
            [(1, 100, 120), (1, 300, INF)],
        ),
    ],
)
def test_read_without_a_doubt(text, expected):
    assert rows(read(lines(text))) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Verkaufsdatum;Ausfalldatum / 15.01.2023;02.08.2023 / 03.02.2023;00.00.0000",
        "Date de vente;Date de panne / 15 janv. 2023;2 août 2023 / 3 févr. 2023;",
        "Sale date;Claim date / 15. Januar 2023;Mi., 2. Aug. 2023 / 3. Februar 2023;31.12.9999",
        "Sale date;Claim date / 15 de enero de 2023;2 de agosto de 2023 / 3 feb 2023;-",
        "Sale date;Claim date / 15 stycznia 2023;2 sierpnia 2023 / 3 lutego 2023;",
        "Sale date,Claim date / 15JAN2023,02AUG23:10:00:00 / 03FEB2023,.",
        "Sale date,Claim date / 20230115,20230802 / 20230203,0",
        "Sale date,Claim date / 20230115,20230802 / 20230203,99991231",
        "Sale date,Claim date / 2023-01-15,2023-08-02 / 2023-02-03,1900-01-01 00:00:00",
        "Sale date,Claim date / 1/15/2023,8/2/2023 / 2/3/2023,1/0/1900",
        "Start,End / 2023-01-15,2023-08-02 / 2023-02-03,9999-12-31",
        "Shipped,Returned / 2023-01-15,2023-08-02 / 2023-02-03,",
        "Sale date,End date,Claim / 2023-01-15,2023-08-02,Y / 2023-02-03,2024-06-30,N",
        "Sale date,Claim date,Days / 2023-01-15,2023-08-02,199 / 2023-02-03,,",
        "Sale date,Claim date,Export date / 2023-01-15,2023-08-02,2024-07-01 / "
        "2023-02-03,,2024-07-01",
    ],
)
def test_dates_without_a_doubt(text):
    assert rows(read(lines(text), **AS_OF)) == DATED


@pytest.mark.parametrize(
    ("text", "doubt", "settled", "expected"),
    [
        ("time,event,weight / 120,1,2 / 300,0,30", "weight.*count=", {"count": "weight"}, GROUPED),
        ("time,event,k / 120,1,2 / 300,0,30", "'k'.*count=", {"count": "k"}, GROUPED),
        ("Hours,State,Status / 120,TX,F / 300,CA,S", "'State'.*by=", {"ignore": "State"}, TWO),
        ("time,event,k / 120,1,2 / 300,0,30", "'k'.*ignore=", {"ignore": "k"}, TWO),
        ("Hours,x / 120,1 / 300,0", "every row is read as a failure", {"status": "x"}, TWO),
        ("Hours,Failed,Rejected / 120,1,N / 300,0,Y", "'Rejected'", {"ignore": ["rejected"]}, TWO),
        ("Hours,Failed,Laufleistung / 120,1,9000 / 300,0,800", "usage=", {"age": "Hours"}, TWO),
        ("Hours,Failed,Start / 120,1,0 / 300,0,20", "'Start'.*entry=", {"ignore": "Start"}, TWO),
        (
            "Hours,Failed,No of repairs / 120,1,2 / 300,0,0",
            "repairs",
            {"ignore": "No of repairs"},
            TWO,
        ),
        ("Hours,Paid out / 120,Y / 300,N", "'Paid out'", {"status": "Paid out"}, TWO),
        ("km,Failed,Month / 120,1,3 / 300,0,11", "'Month'", {"ignore": "Month"}, TWO),
        ("Weeks,n,failures / 120,2,1 / 300,30,0", "'inspected'", {"status": "failures"}, GROUPED),
        ("dis,status / 120,1 / 300,0", "only measure", {"age": "dis"}, TWO),
        ("120,F / 300,S", "no header", {"age": "column 1"}, TWO),
        ("120;1 / 300;0", "no header", {"age": "column 1", "status": "column 2"}, TWO),
        (
            "Hours,Failure mode / 120,wear / 300,",
            "names no mode",
            {"status": False},
            [(1, 120, 120), (1, 300, 300)],
        ),
        (
            "Serial,Hours,Failed,Qty / A,120,1,2 / B,300,0,30",
            "If it counts parts",
            {"count": False},
            TWO,
        ),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, doubt, settled, expected):
    with pytest.warns(fw.FastwarrantyWarning, match=doubt):
        read(lines(text))
    assert rows(read(lines(text), **settled)) == expected


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Sale date,Claim date,Duration / 2023-01-15,2023-08-02,24 / 2023-02-03,,36", "'Duration'"),
        (
            "Sale date,Claim date,Scrapped / 2023-01-15,2023-08-02, / 2023-02-03,,2024-01-09",
            "'Scrapped' .* holds '2024-01-09'",
        ),
    ],
)
def test_a_second_date_or_duration(text, doubt):
    with pytest.warns(fw.FastwarrantyWarning, match=doubt):
        assert rows(read(lines(text), **AS_OF)) == DATED


def test_counts_of_failures_alone_are_doubted():
    with pytest.warns(fw.FastwarrantyWarning, match="no survivors"):
        assert rows(read("Hours,Failures\n5,2\n9,3\n")) == [(2, 5, 5), (3, 9, 9)]


def test_a_rare_flag_is_found_among_many_rows():
    text = "hours,q\n" + "".join(f"{k + 1},{'NY'[k == 7]}\n" for k in range(20_000))
    with pytest.warns(fw.FastwarrantyWarning, match="'q' .* holds 'N', 'Y'"):
        read(text)


@pytest.mark.parametrize("role", ["usage", "status", "count", "serial", "mode"])
@pytest.mark.parametrize("names", ["km,failed,qty,vin,cause", "km,Claimed,Menge,vin,cause"])
def test_a_role_given_as_false_is_not_guessed(role, names):
    text = f"hours,{names}\n1,5,1,1,A,x\n2,6,0,1,B,y\n"
    options = {"usage": False} if role == "mode" else {}
    with warnings.catch_warnings(action="ignore"):
        source = read(text, **options | {role: False}).source
    assert role not in source.columns
    assert {*source.columns.values(), *source.left_out} == {"hours", *names.split(",")}


@pytest.mark.parametrize(
    ("text", "advice", "never"),
    [
        ("hours,event / 1,Left / 2,Interval", "lower=", "failed_value"),
        ("hours,status / 1,Paid / 2,Open / 3,Rejected", "status=False", "failed_value"),
        ("hours,failed / 1,1 / 2,0 / 3,maybe", "Correct it", "delete"),
        ("start,end,event / 0,5,1 / 2,9,0", 'entry="start".*upper="end"', "delete"),
        ("hours,failed / 1 h,1 / 2 days,0", "is in days, but the column is in hours", "delete"),
        ("miles,failed / 1 km,1", "is in km, but the column is in miles", "delete"),
        ("hours,miles,event / 1,2,Left / 1,2,Right", "one axis", "failed_value"),
        ("Sale date,Claim date / 23-Jan,24-Feb", "plainly|not a date", "delete"),
    ],
)
def test_advice_is_right(text, advice, never):
    with pytest.raises(fw.InputError, match=advice) as refusal:
        read(lines(text))
    assert never not in str(refusal.value)


@pytest.mark.parametrize(
    "footer",
    ["Gesamtergebnis,420,", "Total général,420,1", ",670,", "Yhteensä,670,", "(3 rows affected)"],
)
def test_footers(footer):
    with pytest.warns(fw.FastwarrantyWarning, match="line 5 is a row of totals"):
        assert read(f"Serial,Hours,Failed\nA1,120,1\nA2,300,0\nA3,250,0\n{footer}\n").units == 3


def test_row_twenty_million_and_one():
    with pytest.raises(fw.InputError, match="more than the limit of 20,000,000 rows"):
        read(b"time\n" + b"1\n" * 20_000_001)


@pytest.mark.parametrize("name", ["shock_absorber", "device_g"])
def test_real_tables_raise_no_false_alarm(outside, name):
    with warnings.catch_warnings(record=True, action="always") as doubts:
        fw.read(outside(f"{name}.csv"))
    assert [str(d.message) for d in doubts if "not used" in str(d.message)] == []


HEADINGS = {
    "age": ["Hours", "time", "Age (h)", "Time to failure", "Betriebsstunden"],
    "status": ["Status", "Failed", "Event", "Ausgefallen"],
    "count": ["Count", "Qty", "Frequencies", "Anzahl", "weights"],
}
STATUSES = [("0", "1"), ("S", "F"), ("no", "yes"), ("Censored", "Failed"), ("nein", "ja")]
UNITS = st.lists(
    st.tuples(st.integers(1, 99_999), st.integers(0, 40), st.integers(0, 4000)),
    min_size=2,
    max_size=12,
    unique_by=lambda row: row[0],
)


@given(UNITS, st.randoms())
def test_one_table_in_many_layouts_has_one_reading(table, random):
    table = [(time / 4, failed + 2, running + 2) for time, failed, running in table]
    expected = sorted([(f, t, t) for t, f, _ in table] + [(s, t, INF) for t, _, s in table])
    age, status, count = map(random.choice, HEADINGS.values())
    no, yes = random.choice(STATUSES)
    layouts = [
        [[age, status, count], *([t, (yes, no)[u == INF], n] for n, t, u in expected)],
        [[age, "Failures", "Suspensions"], *table],
        [["Left", "Right", count], *([t, u if u < INF else "*", n] for n, t, u in expected)],
        [
            [count, "Last Inspected", "State F or S", "State End Time"],
            *([n, t, "FS"[u == INF], t] for n, t, u in expected),
        ],
    ]
    for header, *body in layouts:
        body = [[*row, "P1", f"a, {k}"] for k, row in enumerate(body)]
        random.shuffle(body)
        order = random.sample(range(len(header) + 2), len(header) + 2)
        separator, mark = random.choice([",.", ";,", "\t.", "|."])
        text = random.choice(["", "Life test\n\n"]) + random.choice(["\n", "\r\n"]).join(
            separator.join(
                f'"{row[k]}"' if isinstance(row[k], str) else str(row[k]).replace(".", mark)
                for k in order
            )
            for row in [[*header, "Plant", "Note"], *body]
        )
        encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        np.testing.assert_equal(sorted(rows(fw.read(io.BytesIO(text.encode(encoding))))), expected)
