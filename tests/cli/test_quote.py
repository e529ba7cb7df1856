"""The quote command."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastwarranty as fw
from fastwarranty._cli import main

TABLE = pd.DataFrame(
    {
        "Serial": ["007", "=1+1", "-12", "12345678901234567890"],
        "Age (months)": [0, 8.5, 20, 23],
        "Prior claims": [0, 2, None, 1],
        "Price": [450, 600, 900, 300],
    }
)
UNITS = fw.InForce([0, 8.5, 20, 23], repairs=[0, 2, 0, 1])
TERMS = "--cover 48 --after 24 --deductible 50 --total-limit Price --claim-cost 140"
PLAN = fw.Plan(48, 24, 50, total_limit=TABLE["Price"])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "fit.json"
    assert main(["fit", "--example", "repairs", "--effects", "none", "--save", str(path)]) == 0
    return path


@pytest.fixture
def quote(saved, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("units.csv", index=False)

    def run(line, status=0, fit=saved):
        capsys.readouterr()
        assert main(["quote", *shlex.split(line), "--fit", str(fit), "--json"]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return run


def expected(saved, plan=PLAN, units=UNITS, **money):
    pricer = fw.Pricer(fw.Posterior.load(saved), 48, **{"claim_cost": 140} | money)
    return pytest.approx(pricer.quote(plan, units).expected, rel=1e-6)


@pytest.mark.parametrize("name", ["units.csv", "european.csv", "units.xlsx", "units.parquet"])
def test_the_same_rows_come_out_with_prices(quote, saved, name):
    text = TABLE.to_csv(index=False, sep=";", decimal=",")
    Path("european.csv").write_text(f"Units in force\n\n{text}", "utf-16")
    options = {"options": {"strings_to_formulas": False}}
    TABLE.to_excel("units.xlsx", index=False, engine="xlsxwriter", engine_kwargs=options)
    TABLE.to_parquet("units.parquet")
    fields = quote(f"{name} {TERMS} --csv out.csv --parquet out.parquet")
    assert (fields["expected"], fields["warnings"]) == (expected(saved), [])
    stored, written = pd.read_parquet("out.parquet"), pd.read_csv("out.csv", dtype={"Serial": str})
    assert list(stored) == list(written) == [*TABLE, "expected_cost", "expected_claims", "sd"]
    assert stored["Serial"].tolist() == TABLE["Serial"].tolist()
    assert written["Serial"].tolist() == ["007", "'=1+1", "-12", "12345678901234567890"]
    assert stored["Price"].tolist() == written["Price"].tolist() == [450, 600, 900, 300]
    assert stored["expected_cost"].tolist() == fields["expected"]
    assert written["expected_cost"].tolist() == pytest.approx(fields["expected"], rel=1e-12)


def test_the_book_is_the_librarys(quote, saved):
    Path("paid.csv").write_text(
        'Serial,Failed on,Amount\nA,2024-01-05,"$1,200.50"\nB,2024-01-05,$100\nC,2024-02-01,\n'
        "A,2024-03-09,$610\nB,2024-01-05,($20)\n"
    )
    terms = TERMS.replace("--claim-cost 140", "--amounts paid.csv --discount 0.05")
    fields = quote(f"units.csv {terms} --runs 3000 --period 6 --seed 4 --plot book.png")
    money = {"claim_cost": [1200.5, 80, 610], "discount": 0.05}
    assert fields["expected"] == expected(saved, **money)
    book = fw.simulate(fw.Posterior.load(saved), PLAN, None, UNITS, 3000, 4, period=6, **money)
    found = fields["simulation"]
    assert found["capital"] == pytest.approx(book.quantile(0.995) - sum(fields["expected"]))
    assert found["cash_flows"]["expected"] == pytest.approx(book.cash_flows.mean(axis=0))
    assert found["cash_flows"]["earned"][-1] == 1
    assert Path("book.png").stat().st_size > 10_000


def test_dates_in_service_and_units_not_yet_sold(quote, saved):
    Path("dated.csv").write_text("Sale date,Units,Repairs\n2024-01-01,3,1\n2025-03-02,10,0\n")
    fields = quote(
        "dated.csv --as-of 2024-12-31 --cover 12 --free 6 --measured-from purchase --claim-cost 140"
    )
    days = np.array([[365, 0], [0, 61]]) * 12 / 365.25
    units = fw.InForce(days[0], repairs=[1, 0], starts=days[1])
    plan = fw.Plan(fw.Warranty(6, 12), measured_from="purchase")
    assert fields["expected"] == expected(saved, plan, units)
    assert fields["expected_total"] == pytest.approx(np.dot([3, 10], fields["expected"]))


def test_lines_covariates_and_usage_are_found(quote):
    age, usage = fw.by_usage_rate(fw.Weibull)(7, 0.4, 0.6, 40, 1.5).rvs(300, seed=1)
    traits = {"group": np.tile(["A", "B"], 150), "covariates": {"Heat": np.arange(300) % 7}}
    life = fw.fit(
        fw.by_usage_rate(fw.Weibull), fw.UsageData(age, usage, **traits), draws=1024, seed=1
    )
    life.save("lines.json")
    Path("cars.csv").write_text("Model,Age,Odometer,heat\nB,10,9000,2\nA,5,,6\n")
    fields = quote("cars.csv --cover 36 40000 --claim-cost 90", fit="lines.json")
    units = fw.InForce([10, 5], [9000, np.nan], group=["B", "A"], covariates={"Heat": [2, 6]})
    quotes = fw.Pricer(life, (36, 40_000), claim_cost=90).quote(fw.Plan((36, 40_000)), units)
    assert fields["expected"] == pytest.approx(quotes.expected, rel=1e-5)
    Path("cars.csv").write_text("Model,Age,Odometer,heat\nB,10,9000,2\nC,5,,6\n")
    said = quote("cars.csv --cover 36 --claim-cost 90", 2, "lines.json")
    assert "cars.csv, line 3: group is 'C'. The fit does not know it. Choose from 'A', 'B'" in said


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("Age,Repairs\n3,0\n-2,0\n", "", "line 3: age is -2"),
        ("Age,Repairs\n3,0\n,1\n", "", "line 3, column 'Age': the empty cell leaves the unit"),
        ("Age,Repairs,Last claim\n3,1,2\n4,1,5\n", "", "line 3: last_claim is 5"),
        ("Age,Repairs,D\n3,1,2\n4,1,-5\n", "--deductible D", "line 3: deductible is -5"),
        ("Age (days),Repairs\n3,0\n", "", "fitted in months, but these data are in days"),
        ("Serial,Repairs\nA,0\n", "", "no column that plainly holds the units' ages"),
        ("Sale date,Repairs\n2024-01-01,0\n", "", "--as-of 2024-12-31"),
        ("Age,Repairs\n3,0\n", "--deductible Excess", "no column 'Excess' for deductible"),
        ("Age,Repairs\n3,0\n", "--parquet t.csv", "would overwrite"),
        ("Age,Repairs\n3,0\n", "--period 3", "no effect without --runs"),
        ("Age,Repairs\n3,0\n", "--runs 99 --period 0", "period is 0"),
        ("Age,Repairs\n3,0\n", "--year 365", "have 12 to a year"),
    ],
)
def test_a_fault_is_named_where_it_is(quote, table, options, message):
    Path("t.csv").write_text(table)
    assert message in quote(f"t.csv --cover 48 --claim-cost 9 {options}", 2)


def test_a_column_that_would_change_the_price_is_not_passed_over(quote):
    Path("t.csv").write_text("Age,Visits,Excess\n3,2,50\n")
    history, unused = quote("t.csv --cover 48 --claim-cost 9")["warnings"]
    assert "--repairs NAME" in history
    assert "--deductible Excess" in unused
    assert not quote("t.csv --cover 48 --claim-cost 9 --repairs Visits --deductible Excess")[
        "warnings"
    ]


def test_an_empty_limit_is_none_and_is_said_to_be(quote):
    Path("t.csv").write_text("Age,Repairs,Cap\n3,0,9999\n3,0,\n")
    fields = quote("t.csv --cover 48 --claim-cost 9 --total-limit Cap")
    assert fields["expected"][0] == pytest.approx(fields["expected"][1])
    assert "line 3 has nothing under 'Cap', so it has no total limit" in fields["warnings"][0]
