"""Layouts are known by their shape, under headings that no list holds."""

import numpy as np
import pytest
from readings import assert_it_repeats, told

SALES = {"sales": "Month,Sold / 2023-01,400 / 2023-02,350 / 2023-03,450"}
DATED = {"as_of": "2024-06-30"}
JOINED = SALES | DATED | {"cover": 730}
BUILT = JOINED | {"sales": "Production month,Qty built / 2023-01,400 / 2023-02,350"}
ORDERS = "Bestellung,Datum / B-1,2023-01-05 / B-2,2023-01-19 / B-3,2023-02-03"
TRIANGLE = (2450, 21), [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "options", "tally", "ages", "said"),
    [
        # Nevada charts
        ("Lot,Fleet,a,b,c / x,800,3,5,4 / y,950,,2,6 / z,700,,,1", {}, *TRIANGLE, ""),
        ("Lot,Fleet,a,b,c / x,800,3,5,4 / y,950,2,6, / z,700,1,,", {}, *TRIANGLE, ""),
        ("Los,1,2,3,Stamm / x,3,5,4,800 / y,2,6,,950 / z,1,,,700", {}, *TRIANGLE, ""),
        (
            ",Parc,mai,juin,juil. / avril,800,3,5,4 / mai,950,0,2,6 / juin,700,0,0,1",
            {},
            *TRIANGLE,
            "",
        ),
        ("2021,2022,2023 / 800,950,700 / 3,2,1 / 5,6, / 4,,", {}, *TRIANGLE, ""),
        ("A,B,C / 3,, / 5,2, / 4,6,1 / 800,950,700", {}, *TRIANGLE, ""),
        (",Jan-24,Feb-24,Mar-24 / Base,800,950,700 / 1,3,2,1 / 2,5,6, / 3,4,,", {}, *TRIANGLE, ""),
        # tallies
        ("From,To,Leaks,Censored / 0,6,5,0 / 6,12,8,140", {}, (153, 13), [12], "count failures"),
        ("From,To,Failed,Fine / 0,6,5,3 / 6,12,8,140", {}, (156, 13), [6, 12], "suspensions"),
        ("From,To,Still fine,Outages / 0,6,3,5 / 6,12,140,8", {}, (156, 13), [6, 12], "Outages"),
        ("Weeks,At risk,Seized / 6,50,5 / 12,40,8", {}, (50, 13), [6, 12], "count failures"),
        ("Hours,Seized,Suspensions / 6,5,5 / 12,8,32", {}, (50, 13), [6, 12], "count failures"),
        ("From,To,Stoppages,Withdrawn / 0,6,5,2 / 6,12,8,140", {}, (155, 13), [6, 12], "count"),
        ("Start,End,Deaths,Alive / 0,6,5,0 / 6,12,8,140", {}, (153, 13), [12], ""),
        # spells
        (
            "id,tstart,tstop,status / 1,0,9,1 / 1,9,20,1 / 1,20,30,0 / 2,0,25,0",
            {},
            (2, 2),
            [25],
            "",
        ),
        ("VIN,From,To,Failed / A,9,20,1 / B,0,25,0 / A,0,9,1 / A,20,30,0", {}, (2, 2), [25], ""),
        ("Pump,a,b,Failed / P,0,9,1 / P,9,30,0 / Q,0,25,0", {}, (2, 1), [25], "spells of each"),
        ("id,start,stop,event / 1,4,9,1 / 1,9,20,0 / 2,0,25,0", {}, (3, 1), [20, 25], "too many"),
        (
            "Serial,Start date,End date,Failed / A,2023-01-01,2023-03-01,1 / "
            "A,2023-03-01,2023-04-11,1 / A,2023-04-11,2023-12-31,0 / B,2023-01-01,2023-04-11,0",
            {},
            (2, 2),
            [100],
            "",
        ),
        # windows
        (
            "Unit,Age,Type / A,0,Begin / A,5,Repair / A,7,Repair / A,9,End / B,0,Begin / B,8,End",
            {},
            (2, 2),
            [8],
            "",
        ),
        (
            "Serial,Hours,Event / A,10,Entered / A,15,Failed / B,20,Entered / B,31,Suspended",
            {},
            (2, 1),
            [31],
            "",
        ),
        ("Serial,Age,Event / A,2,Ouvert / A,5,Failed / A,9,End", {}, (2, 1), [9], "'Ouvert'"),
        ("Serial,Days,Event / A,5,(1) / B,8,(1) / C,2,1 / C,6,(1)", {}, (3, 1), [5, 8], "'1'"),
        # events with a code of their own
        ("Asset,Days,Code / A,5,R / A,9,T / B,8,T / C,2,R / C,4,R / C,6,T", {}, (3, 3), [8], "'R'"),
        ("Serial,Days,Status / A,5,1 / A,9,-1 / B,8,-1 / C,2,1 / C,6,-1", {}, (3, 2), [8], "'1'"),
        # one date beside a status
        (
            "Sale date,Last seen,Failed / 2023-01-01,2023-03-01,yes / 2023-01-01,2023-04-11,no",
            {},
            (2, 1),
            [100],
            "dates alone",
        ),
        (
            "Sale date,Failed on,Status / 2023-01-01,2023-03-01,F / 2023-01-01,2023-04-11,S",
            {},
            (2, 1),
            [100],
            "",
        ),
        (
            "Serial,Date,Event / A,2023-01-01,Installed / B,2024-03-22,Installed / "
            "A,2023-03-01,Failed",
            DATED,
            (2, 1),
            [100],
            "",
        ),
        ("Alpha,Omega / 2023-01-01,2023-03-01 / 2024-03-22,", DATED, (2, 1), [100], "dates alone"),
        # a flag for each cause
        ("Hours,Mode A,Mode B / 5,x, / 7,,x / 9,,", {}, (3, 2), [9], ""),
        (
            "Hours,Belt,Motor,Fan / 5,Y,N,N / 7,N,Y,Y / 9,N,N,N" + " / 9,N,N,Y" * 9,
            {},
            (12, 11),
            [9],
            "cause",
        ),
        ("Hours,Km,Fault: a,Fault: b / 5,50,1,0 / 9,90,0,0", {}, (2, 1), [9], ""),
        # claims with an age
        ("Build month,Months in service / 2023-01,5 / 2023-02,9", BUILT, (750, 2), None, "as they"),
        ("Prod date,Claim date,MIS / 2023-01-09,2023-08-01,5", BUILT, (750, 1), None, ""),
        ("Sale date,Days to failure / 2023-01-09,50 / 2023-03-02,7", JOINED, (1200, 2), None, ""),
        ("Claim date,Age (weeks) / 2023-03-20,10", JOINED, (1200, 1), None, ""),
        # claims joined to orders
        (
            "Auftrag,Claim date / B-2,2023-08-04 / B-2,2023-09-04",
            JOINED | {"sales": ORDERS},
            (3, 2),
            [513, 542],
            "dated by",
        ),
        (
            "Order no,Claim date / 7002,2023-08-04 / 7002,2023-09-04",
            JOINED | {"sales": "Order no,Order date,Qty / 7001,2023-01-05,2 / 7002,2023-02-03,6"},
            (8, 2),
            [513, 542],
            "",
        ),
        (
            "Serial,PO,Claim date / S9,B-2,2023-08-04 / S9,B-2,2023-09-04",
            JOINED | {"sales": ORDERS.replace("Bestellung", "PO")},
            (3, 2),
            [513, 542],
            "",
        ),
        # other headings and codes
        ("Age at repair,Miles,Failed / 14,900,1 / 30,800,0", {}, (2, 1), [30], ""),
        ("Mois;Panne / 5;O / 9;N", {"age": "Mois"}, (2, 1), [9], ""),
        ("Meses;Falha / 5;Sim / 9;Não", {"status": "Falha"}, (2, 1), [9], ""),
    ],
    ids=lambda x: x[:30] if isinstance(x, str) else "",
)
def test_a_layout(text, options, tally, ages, said):
    found = told(text, **options)
    assert found.tally == tally
    assert ages is None or found.survivor_ages == ages
    assert said in found.text if said else not found.text
    assert_it_repeats(found, text, **options)


@pytest.mark.parametrize(
    ("text", "tally"),
    [
        ("Plant,From,To,Failed,n / A,0,5,1,2 / A,5,9,1,3 / B,0,5,1,4 / B,5,9,1,1", (10, 10)),
        ("Unit,Left,Right,Failed / A,5,5,1 / A,7,7,1 / B,6,6,1 / B,9,,0", (4, 3)),
        ("Serial,Last inspected,Hours,Status / A,0,5,F / B,5,9,F", (2, 2)),
        ("From,To,n / 0,5,2 / 5,9,4 / 9,12,6 / 12,inf,4", (16, 12)),
        ("Failures,Sealed,Suspensions,Hours / 2,1,16,62 / ,1,21,82 / ,,46,273", (85, 2)),
        ("Hours,Temp,Volts / 500,20,3 / 700,25,5 / 900,30,4", (3, 3)),
    ],
)
def test_a_likeness_is_not_enough(text, tally):
    found = told(text)
    assert (found.tally, found.rows.repeats) == (tally, 0)


def test_a_second_word_for_a_survivor_is_doubted():
    assert "'Moved'" in told("Hours,Event / 5,Leak / 7,Moved / 9,End", failed_value="Leak").text


def test_a_table_in_a_fence_or_with_its_labels_last():
    assert told("```csv / Hours,Failed / 5,1 / 9,0 / ```").tally == (2, 1)
    assert told("Hours,Unit / 120,A1 / 300,A2 / 240,A3 / 220,Average").tally == (3, 3)


def test_flags_name_the_modes():
    found = told("Weeks,Cause: pump,Cause: seal / 12,1,0 / 27,0,1 / 31,0,0 / 40,0,1")
    assert found.data.mode.tolist() == ["pump", "seal", "", "seal"]


def test_windows_give_each_row_its_entry():
    found = told(
        "Serial,Hours,Event / G,50,Start / G,60,Fail / G,70,End / G,10,Start / G,20,End",
        failed_value="Fail",
    )
    assert (found.data.entry.tolist(), found.data.lower.tolist()) == ([10, 50, 60], [20, 60, 70])
    refused = told("Serial,Hours,Event / G,5,Start / G,6,End / G,7,Fail", failed_value="Fail")
    assert "line 4, column 'Event': 'Fail' follows no 'Start'" in refused.text


def test_a_claims_age_is_the_one_given():
    options = BUILT | {"unit": "months", "cover": 36}
    found = told("Build date,Repair date,MIS / 2023-01-12,2023-08-20,5", **options)
    assert found.rows.age[found.rows.failed] == pytest.approx(5, abs=0.02)
    found = told("Build month,MIS / 2023-01,5 / 2023-02,16", **options, sale_delay=1)
    assert np.sort(found.rows.age[found.rows.failed]) == pytest.approx([5, 16], abs=0.05)


@pytest.mark.parametrize(
    ("text", "options", "is_doubted"),
    [
        ("Ticket,Months in service / T1,5 / T2,9", {}, True),
        ("Days,Cost / 5,12.5 / 9,80", {}, True),
        ("Days,Failed / 5,1 / 9,1", {"cover": 30}, True),
        ("Days,Cost / 5,12.5 / 9,80", {"sales": False}, False),
        ("Hours / 5 / 9", {}, False),
    ],
)
def test_claims_in_ages_lack_their_survivors(text, options, is_doubted):
    assert ("survivors are missing" in told(text, **options).text) == is_doubted
