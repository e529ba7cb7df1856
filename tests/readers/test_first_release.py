"""Tables that the first release read properly, and that later guesses must not refuse."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import fastwarranty as fw


def read(text, **options):
    return fw.read(io.StringIO(text.replace(" / ", "\n")), **options)


def test_times_between_failures_are_lives():
    path = Path(__file__).parents[1] / "cases" / "hours_between_failures.csv"
    with pytest.warns(fw.DataWarning, match="'serial' repeats, but each row is read as a life"):
        data = fw.read(path, age="hours", status="failed")
    assert data.lower.tolist() == [80, 300, 410, 650, 900, 1200]
    assert (data.units, data.failures) == (6, 4)
    assert fw.read(path, age="hours", status="failed", ignore="serial").units == 6
    with pytest.raises(fw.InputError, match="after its unit's record has ended"):
        fw.read(path, age="hours", status="failed", serial="serial")


@pytest.mark.parametrize(
    ("text", "column", "units", "failures"),
    [
        ("VIN,months,miles,failed / A,9,900,1 / A,4,500,0 / B,7,300,0", "VIN", 3, 1),
        ("lower,upper,failures / 1,2,3 / 4,,1 / 5,9,2", "failures", 3, 2),
        ("lower,upper,returned / 1,2,no / 4,,yes / 5,9,no", "returned", 3, 2),
    ],
)
def test_a_guess_that_contradicts_the_table_is_dropped(text, column, units, failures):
    with pytest.warns(fw.DataWarning, match=f"So '{column}' .* ignore="):
        data = read(text)
    assert (data.units, data.failures) == (units, failures)


def test_a_wide_table():
    names = ",".join(f"c{k}" for k in range(21_000))
    rows = " / ".join("," * 21_000 + cells for cells in ("5,1", "7,0"))
    assert read(f"{names},hours,failed / {rows}").lower.tolist() == [5, 7]


def test_a_nevada_chart_of_over_a_thousand_periods():
    returns = np.random.default_rng(1).integers(3, size=1100)
    header = ",".join(f"P{k + 1}" for k in range(returns.size))
    rows = [f"9000,{',' * k}{','.join(map(str, returns[k:]))}" for k in range(2)]
    assert read(" / ".join([f"shipped,{header}", *rows])).failures == 2 * returns.sum() - returns[0]


def test_a_sheet_that_is_mostly_empty():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["hours", "failed"])
    for k in range(40):
        book.active.cell(1, 3 + 90 * k, f"note {k}")
    for k in range(2):
        book.active.cell(2 + 1500 * k, 1, 5 + k)
        book.active.cell(2 + 1500 * k, 2, k)
    book.save(file)
    file.seek(0)
    assert fw.read(file).units == 2
