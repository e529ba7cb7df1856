"""Nevada charts in every form, against the ages that their cells stand for."""

import datetime
from collections import Counter

import pandas as pd
import pytest
from babel.dates import format_date
from hypothesis import given
from hypothesis import strategies as st
from test_meaning import lines
from test_read import INF, read, rows, text, workbook

import fastwarranty as fw

CHART = [(5, 0, 1), (9, 1, 2), (7, 2, 3), (1094, 2, INF), (985, 3, INF)]
LANGUAGES = ["en", "de", "fr", "es", "it", "nl", "pt", "pl", "sv", "cs", "fi", "da", "ru", "hu"]
SPELLINGS = [
    "LLL yy",
    "LLLL y",
    "LLL-yy",
    "LLL",
    "y-MM",
    "MM.y",
    "MM/y",
    "yMM",
    "y-MM-dd",
    "dd.MM.y",
    "M/d/y",
    "dd/MM/y",
]


def month(number):
    return datetime.date(2022 + number // 12, number % 12 + 1, 1)


@st.composite
def charts(draw):
    """Shipments by month, the last month, and returns by shipment and month."""
    first, span = draw(st.integers(0, 30)), draw(st.integers(3, 16))
    skipped = draw(st.sets(st.integers(first + 1, first + span - 2), max_size=2))
    shipped = {
        m: draw(st.integers(500, 999)) for m in range(first, first + span) if m not in skipped
    }
    last, random = first + span + draw(st.integers(0, 2)), draw(st.randoms())
    returns = {
        (m, r): random.randint(1, 9) + 9 * ((r - m) % 2)
        for m in shipped
        for r in range(m + 1, last + 1)
    }
    return shipped, last, returns


@given(charts(), st.sampled_from(SPELLINGS), st.sampled_from(LANGUAGES), st.randoms())
def test_one_chart_in_many_forms_has_one_reading(chart, spelling, language, random):
    shipped, last, returns = chart
    ages, left = Counter(), dict(shipped)
    for (m, r), n in returns.items():
        ages[r - m - 1, r - m] += n
        left[m] -= n
    ages.update({(last - m, INF): n for m, n in left.items()})
    expected = sorted((n, *bounds) for bounds, n in ages.items())

    def label(number):
        return format_date(month(number), spelling, language)

    periods, empty = list(range(min(shipped) + 1, last + 1)), random.choice(["", "-", 0])
    months = random.choice([list(shipped), list(shipped)[::-1]])
    periods = random.choice([periods, periods[::-1]])
    body = [[label(m), shipped[m], *(returns.get((m, r), empty) for r in periods)] for m in months]
    wide = [["Month", "Shipped", *map(label, periods)], *body]
    so_far = [
        [
            label(m),
            shipped[m],
            *(sum(returns.get((m, k), 0) for k in range(r + 1)) or empty for r in periods),
        ]
        for m in months
    ]
    spans = range(1, last - min(shipped) + 1)
    forms = {
        "wide": wide,
        "on its side": list(zip(*wide, strict=True)),
        "two rows": [
            ["Month", "Shipped", "Returns", *[""] * (len(periods) - 1)],
            ["", "", *wide[0][2:]],
            *body,
        ],
        "cumulative": [["Cumulative returns"], wide[0], *so_far],
        "by age": [
            ["Month", "Shipped", *(f"MIS {k}" for k in spans)],
            *(
                [label(m), shipped[m], *(returns.get((m, m + k), "") for k in spans)]
                for m in months
            ),
        ],
    }
    if spelling != "LLL":
        listed = [[label(m), shipped[m], label(r), n, r - m] for (m, r), n in returns.items()]
        forms["long"] = [
            ["Ship month", "Shipped", "Return month", "Returns"],
            *(row[:4] for row in listed),
        ]
        forms["long, by age"] = [
            ["Month", "Sold", "Claims", "MIS"],
            *([*r[:2], *r[3:]] for r in listed),
        ]
    for name, cells in forms.items():
        assert (name, sorted(rows(read(text(cells, ";"))))) == (name, expected)


@pytest.mark.parametrize(
    "chart",
    [
        "Quarter,Shipped,Q2 2024,Q3 2024,Q4 2024 / Q1 2024,1000,3,5,7 / Q2 2024,1100,,2,4",
        "Quarter,Shipped,Q4,Q1,Q2 / Q3,1000,3,5,7 / Q4,1100,,2,4",
        "Week,Shipped,2020-W53,2021-W01,2021-W02 / 2020-W52,1000,3,5,7 / 2020-W53,1100,,2,4",
        "Week,Sold,2024-01-08,2024-01-15,2024-01-22 / 2024-01-01,1000,3,5,7 / 2024-01-08,1100,,2,4",
        "Year,Shipped,2021,2022,2023 / 2020,1000,3,5,7 / 2021,1100,,2,4",
        "Month,Sold,2024-02-29,2024-03-31,2024-04-30 / 2024-01,1000,3,5,7 / 2024-02,1100,,2,4",
        "Year,Month,Sold,Jan-24,Feb-24,Mar-24 / 2023,12,1000,3,5,7 / 2024,1,1100,,2,4",
        "Monat;Verkauft;Feb;Mrz;Apr;Summe / Jan;1.000;3;5;7;15 / Feb;1.100;;2;4;6",
        "Month,Units,Jan-24,Feb-24,Mar-24 / Jan-24,1000,3,5,7 / Feb-24,1100,,2,4",
        "Month,Shipped,Jan-24,Feb-24,Mar-24,Apr-24 / Jan-24,1000,,3,5,7 / Feb-24,1100,,,2,4",
        "Month,Shipped,Feb,Apr,Mar / Jan,1000,3,7,5 / Feb,1100,,4,2",
        "Plant,Month,Sold,Feb,Mar,Apr / A,Jan,400,1,2,3 / B,Jan,600,2,3,4 / A,Feb,1100,,2,4",
        "Ship quantity,Month 1,Month 2,Month 3 / 1000,3,5,7 / 1100,*,2,4",
        "Period,Shipped,2,3,4 / 1,1000,3,5,7 / 2,1100,,2,4",
        "Shipped,1,2,3 / 1000,3,5,7 / 1100,2,4,",
        "Month,Shipped,0 MIS,1 MIS,2 MIS / Jan-24,1000,3,5,7 / Feb-24,1100,2,4,",
    ],
)
def test_other_periods_and_headings(chart):
    assert rows(read(lines(chart))) == CHART


@pytest.mark.parametrize(
    ("chart", "doubt"),
    [
        ("Month,Sold,Feb,Mar,Apr,May / Jan,1000,3,5,7, / Feb,1100,,2,4,", "lie in the future"),
        ("Month,Sold,MIS 1,MIS 2,MIS 3 / Jan,1000,3,5,7 / Feb,1100,2,4,0", "have not reached"),
        ("Month,Sold,Feb,Mar,Apr / Jan,1000,3,5,7 / Feb,1100,,2,4 / Total,2100,3,7,11", "totals"),
        ("Month,Sold,Feb,Mar,Apr / Jan,1000,3,5,7 / Fbe,1100,,2,4", "follow each other"),
        ("Month,Sold,Scrapped,Feb,Mar,Apr / Jan,1000,5,3,5,7 / Feb,1100,9,,2,4", "'Scrapped'"),
    ],
)
def test_doubts(chart, doubt):
    with pytest.warns(fw.FastwarrantyWarning, match=doubt):
        assert rows(read(lines(chart))) == CHART


def test_returns_that_start_late_are_late_entries():
    with pytest.warns(fw.FastwarrantyWarning, match="Earlier returns are unknown"):
        data = read(lines("Month,Sold,Mar,Apr / Jan,1000,5,7 / Feb,1100,2,4"))
    assert sorted(zip(data.entry, data.lower, data.count, strict=True))[-3:] == [
        (1, 1, 5),
        (1, 2, 7),
        (1, 3, 988),
    ]


def test_running_totals_with_no_name():
    cells = [["Month", "Sold", *(f"{month(k):%Y-%m}" for k in range(1, 8))]]
    cells += [[f"{month(m):%Y-%m}", 900, *[""] * m, *range(2, 16 - 2 * m, 2)] for m in range(7)]
    with pytest.warns(fw.FastwarrantyWarning, match="cumulative=True"):
        read(text(cells))
    assert read(text(cells), cumulative=True).failures == 56
    assert read(text(cells), cumulative=False).failures == 168


@pytest.mark.parametrize(
    ("chart", "message"),
    [
        ("Month,Sold,Feb-24,Mar-24,Mar-24 / Jan-24,9,1,1,1", "skip a period or repeat one"),
        ("Month,Sold,Feb-23,Mar-24 / Jan-23,9,1,1", "skip a period"),
        ("Month,Sold,Feb-24,Q2 2024 / Jan-24,9,1,1", "mix months and quarters"),
        ("Month,Sold,Q1 2024,Q2 2024 / Jan-24,9,1,1", "by the month, but returns .* quarter"),
        ("Month,Sold,Feb,Mar / Jan,9,1,1 / Mar,9,1,1", "'1' is a return before its shipment"),
        ("Month,Sold,Cum Feb,Cum Mar / Jan,9,3,2", "not cumulative"),
        ("Month,Sold,Feb,Mar / Jan,9,1,1 / ,9,,1", "empty cell is not a period"),
        (
            "Ship month,Sold,Return month,Returns / 2024-01,9,2024-02,1 / 2024-01,8,2024-03,1",
            "not the one number shipped",
        ),
    ],
)
def test_errors(chart, message):
    with pytest.raises(fw.InputError, match=message):
        read(lines(chart))


def test_typed_labels():
    months = [month(k) for k in range(4)]
    cells = [
        ["Month", "Sold", *months[1:]],
        [months[0], 1000, 3, 5, 7],
        [months[1], 1100, "", 2, 4],
    ]
    assert rows(read(workbook(cells))) == CHART
    periods = pd.period_range("2024-01", periods=4, freq="M")
    pivot = pd.DataFrame([[3, 5, 7], [None, 2, 4]], periods[:2], periods[1:])
    assert rows(fw.read(pivot.assign(Shipped=[1000, 1100]))) == CHART
