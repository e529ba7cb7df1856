import json
from pathlib import Path

import pytest
from companies import Traits, simulate

from fastwarranty._cli import main

EXAMPLE = ["--example=company", "--draws=512"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def fields(*arguments):
        assert main([*arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return fields


def test_a_reserve_says_why_and_its_fit_prices_one_line(run):
    books = run("reserve", *EXAMPLE, "--html=page.html", "--save=fit.json", "--csv=books.csv")
    assert sum(x["closing"] for x in books["by_group"].values()) == pytest.approx(books["closing"])
    redesign, costs = list(books["findings"])[:2]
    assert redesign.startswith("Units sold from July 2023")
    assert books["findings"][redesign] < 0 < books["findings"][costs]
    page = Path("page.html").read_text()
    for text in (redesign, "What each finding adds", "Claims by period of sale", "reserve by line"):
        assert text in page
    assert redesign in Path("books.csv").read_text()

    quote = ["price", "fit.json", "--free=24", "--price=1", "--group=M02"]
    parts = [run(*quote, f"--of-part={part}")["expected_payout"] for part in books["by_part"]]
    assert run(*quote)["expected_payout"] == pytest.approx(sum(parts), rel=0.02)


def test_sales_are_planned_by_line(run):
    usual, more = (
        run("forecast", *EXAMPLE, "--horizon=12", "--period=6", *sales)["by_group"]
        for sales in ([], ["--future-sales", "M01=5000,0", "M09=1000"])
    )
    assert more["M01"]["claims"] > usual["M01"]["claims"] + 30
    assert more["M02"]["claims"] == pytest.approx(usual["M02"]["claims"], rel=0.01)
    assert more["M09"]["claims"] > 10


def test_terms_for_one_line_and_a_check(run):
    market = ["--price=900", "--profit=200", "--kind=frw"]
    assert run("design", *EXAMPLE, *market, "--group=M01")["given"]["group"] == "M01"
    assert run("check", *EXAMPLE, "--plot=check.png")["check"]["fits"]


def test_names_stay_text_and_effects_can_be_left_out(run):
    company, names = simulate(Traits(lines=2, sold=500), 1), {"M01": "=1+1", "M02": "<b>$x^$"}
    company.claims.replace(names).to_csv("claims.csv", index=False)
    company.sales.replace(names).to_csv("sales.csv", index=False)
    files = ["claims.csv", "--sales=sales.csv", "--as-of=2024-12-31", "--unit=months", "--by=Model"]
    files += ["--cover", "=1+1=24", "<b>$x^$=24", "--draws=512", "--effects=none"]
    books = run("reserve", *files, "--html=page.html", "--csv=books.csv")
    assert (books["fit"]["effects"], set(books["by_group"])) == ([], set(names.values()))
    assert "<b>$" not in Path("page.html").read_text()
    assert ",'=1+1," in Path("books.csv").read_text()


def test_covariates(run):
    rows = [f"{(k % 17 + 1) * (200 - heat)},1,{heat}" for k in range(60) for heat in (100, 150)]
    Path("test.csv").write_text("\n".join(["hours,failed,heat", *rows]))
    fitted = run("fit", "test.csv", "--covariates=heat", "--save=fit.json")["mle"]["parameters"]
    quote = ["price", "fit.json", "--free=100", "--price=1"]
    cool, hot = (run(*quote, f"--at=heat={heat}")["expected_payout"] for heat in (100, 150))
    assert hot / cool == pytest.approx(2 ** fitted["shape"], rel=0.1)
    assert main([*quote, "--at=heat"]) == 2
