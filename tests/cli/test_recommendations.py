"""What `design` advises beside its exact optimum, and results as a notebook shows them."""

import csv
import json
import re
import sys
from itertools import product
from xml.etree import ElementTree

import pytest

import fastwarranty as fw
from fastwarranty._cli import main
from fastwarranty._cli.rounding import round_step
from fastwarranty._support.measures import units_of
from fastwarranty._support.notebook import html_table

MONEY = "--price 250 --profit 75"


@pytest.fixture
def design(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(["design", *line.split()]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in line else " ".join(out.split())

    return run


def test_the_bus_engines_get_terms_for_a_card(design, outside):
    text = design(f"{outside('bus_engines_2d.csv')} {MONEY} --csv kinds.csv")
    assert "In round terms, offer free replacement up to 48 months or 100,000 miles" in text
    table = text.partition("months free until miles free until")[2].partition("Offer")[0]
    assert table.count("frw") + table.count("prw") + table.count("combined") == 2 * 4
    with open("kinds.csv", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    assert (header[0], len(rows)) == ("age_months", 9)


def test_round_near_and_varied_terms_are_the_librarys(design):
    answer = design(f"--example --age months {MONEY} --save fit.json --json")
    life, market = fw.Posterior.load("fit.json"), fw.Market(250, 75)
    (step,), exact = answer["round"]["steps"], fw.optimize(life, market)
    assert answer["best"] == answer["policies"][0]
    assert answer["best"]["warranty"] == pytest.approx(vars(exact.warranty))
    assert answer["payout_interval"] == pytest.approx(exact.payout_interval())

    times = [k * step for k in range(int(exact.market.expected_life / step) + 1)]
    every = [
        fw.evaluate(life, fw.Warranty(*t), market) for t in product(times, times) if t[0] <= t[1]
    ]
    best = max(every, key=lambda value: value.utility)
    assert answer["round"]["warranty"] == vars(best.warranty)
    near = [value for value in every if value.utility >= 0.99 * best.utility]
    ends, payouts = [v.warranty.until for v in near], [v.expected_payout for v in near]
    assert answer["near_best"]["count"] == len(near) > 2
    assert answer["near_best"]["until"] == [[min(ends), max(ends)]]
    assert answer["near_best"]["cheapest"]["expected_payout"] == pytest.approx(min(payouts))

    assert {one["name"] for one in answer["sensitivity"]} == {"retention", "standard", "q1", "q2"}
    for one in answer["sensitivity"]:
        other = fw.optimize(life, fw.Market(250, 75, **{one["name"]: one["value"][0]}), steps=step)
        assert one["warranty"] == vars(other.warranty)
        assert one["expected_payout"] == pytest.approx(other.expected_payout)


def test_limits_and_their_cost(design):
    free = design(f"--example {MONEY} --json")["best"]["utility"]
    limits = (
        "--steps 12 10000 --at-least 12 0 --at-least-until 24 10000 --at-most 48 9e4 --budget 9"
    )
    answer = design(f"--example {MONEY} {limits} --json")
    best = answer["best"]
    assert best["warranty"]["age"]["free"] in (12, 24, 36, 48)
    assert best["expected_payout"] <= 9
    assert answer["round"] is None
    assert len(answer["policies"]) == 6
    assert answer["limits"]["cost"] == pytest.approx(free - best["utility"])
    plain = design(f"--example {MONEY} --kind frw --json")
    shown = [*plain["policies"], plain["round"], *plain["sensitivity"]]
    assert {tuple(one["kind"]) for one in shown} == {("frw", "frw")}


def test_the_files_own_amounts_cost_the_claims(design):
    assert "A claim costs 143.30" in design(f"--example repairs {MONEY}")


def test_a_price_on_the_command_line(design):
    demand = "--units 500 --price-elasticity 3 --warranty-elasticity 0.1 --offset 2 --warranty 18"
    answer = design(f"--example --age months {MONEY} {demand} --claim-cost 90 --save f.json --json")
    today = fw.Demand(250, 500, 18, 175, 3, 0.1, 2)
    best = fw.best_offer(fw.Posterior.load("f.json"), today, claim_cost=90)
    assert (answer["offer"]["price"], answer["offer"]["profit"]) == (best.price, best.profit)
    assert answer["round"]["warranty"]["free"] % 3 == 0
    assert "today 18 250.00 500" in design(f"--fit f.json {MONEY} {demand} --html page.html")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--steps 6", "--steps has 1 of them"),
        ("--at-least 36 50000 --budget 1", "at_least (--at-least) pays out"),
        ("--at-least 36 5 --at-least-until 24 5", "--at-least-until is before"),
        ("--offset 1", "--offset needs --price-elasticity"),
        ("--price-elasticity 2 --warranty-elasticity 0.1", "Give --warranty, or a --cover"),
        ("--price-elasticity 2 --warranty-elasticity 0.1 --q1 0.3", "--q1 has no effect"),
        ("--price-elasticity 0.8 --warranty-elasticity 0.1 --warranty 9 9", "no best price"),
        ("--html fit.json --save fit.json", "--html would overwrite"),
    ],
)
def test_bad_requests(design, options, message):
    assert message in design(f"--example {MONEY} {options}", 2)


def test_a_page_needs_its_extra(design, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    assert "'html' extra" in design(f"--example {MONEY} --html page.html", 2)


@pytest.mark.parametrize(
    ("names", "units"),
    [
        (["age_months", "Odometer (km)"], ["months", "km"]),
        (["days in service", "engineHrs"], ["days", "hours"]),
        (["Age", "Mileage"], ["Age", "Mileage"]),
        (["hours x 100", "thousand_miles"], ["hours x 100", "thousand_miles"]),
        (["calendar hours", "flight hours"], ["calendar hours", "flight hours"]),
    ],
)
def test_only_a_plain_unit_replaces_a_name(names, units):
    assert units_of(names) == units


def test_round_steps():
    terms = [("months", 51), ("months", 2.5), ("miles", 99_531), ("days", 700), ("years", 2.7)]
    assert [round_step(*one) for one in terms] == [12, 1, 10_000, 90, 0.5]


def test_results_are_tables_in_a_notebook(one_axis, ages):
    market, terms = fw.Market(250, 75), fw.Warranty(3)
    contract = fw.contracts.Contract(100, 20, 16, 1)
    shown = {
        one_axis: one_axis.summary()["shape"]["mean"],
        (best := fw.optimize(one_axis, market)): best.utility,
        (offer := fw.best_offer(one_axis, fw.Demand(250, 9, 2, 99, 2, 0.1))): offer.price,
        (batch := fw.simulate(one_axis, terms, 250, 99, 50, seed=1)): batch.mean,
        (ahead := fw.forecast(one_axis, ages, 3, price=250, seed=1)): ahead.reserve,
        (checked := fw.check(one_axis, ages)): checked.expected[0],
        (tested := fw.backtest(fw.Weibull, ages, [3], seed=1)[0]): tested.expected,
    }
    others = [
        (fw.compare(one_axis, market), best.utility),
        (estimate := fw.mle(fw.Weibull, ages), estimate.model.scale),
        (quote := fw.contracts.quote(contract, None, 2.0), quote.excess.low),
    ]
    for result, number in [*shown.items(), *others]:
        cells = ElementTree.fromstring(f"<p>{result._repr_html_()}</p>").iter("td")
        texts = [cell.text for cell in cells if re.fullmatch(r"[\d,.]+", cell.text or "")]
        assert pytest.approx(number, rel=1e-4) in [float(x.replace(",", "")) for x in texts]


def test_a_notebook_keeps_text_as_text():
    table = ElementTree.fromstring(html_table("<b>", [["$x$ & <i>"]]))
    assert "".join(table.itertext()) == "<b>$x$ & <i>"
