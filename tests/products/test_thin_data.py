"""Young products and small fleets: no absurd amount, and no refusal without its true cause."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import repair_fleets
from fleets import FIRST

import fastwarranty as fw
from fastwarranty._cli import main

THIN = Path(__file__).parents[1] / "cases" / "thin"
DATES = {"few_repairs": "2022-12-31", "half_a_year": "2022-06-30", "one_report_day": "2024-08-31"}
REPAIRED = fw.repaired(fw.Weibull)
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*The data say little", "ignore::fastwarranty.ExtrapolationWarning"
)


def read(name, **options):
    usual = {"as_of": DATES.get(name, "2023-02-28"), "cover": 24, "unit": "months"}
    return fw.read(THIN / f"{name}.csv", sales=THIN / f"{name}_sales.csv", **usual | options)


@pytest.mark.parametrize("name", ["few_repairs", "half_a_year"])
@pytest.mark.parametrize("family", [fw.repaired(fw.Bathtub), "auto"], ids=["Bathtub", "auto"])
def test_expected_claims_are_finite_and_the_seed_does_not_decide_them(name, family):
    lives = [fw.fit(family, read(name), seed=seed) for seed in (1, 2, 3)]
    claims = [life.claims(24) for life in lives]
    assert 0.05 < min(claims) < max(claims) < min(0.3, 1.15 * min(claims))
    for up_to in (6, 24):
        quote = fw.Pricer(lives[0], up_to).payout(fw.Warranty(6))
        assert quote == pytest.approx(lives[0].claims(6), rel=1e-6)


def test_the_ceiling_is_the_prior_that_it_claims_to_be(tmp_path):
    """Draws under the priors without it, reweighted, have the same mean."""
    data = fw.RepairData(*repair_fleets.events(repair_fleets.repaired(), 60, 3, longest=300))
    life = fw.fit(REPAIRED, data, draws=40_000, seed=1)
    life.save(tmp_path / "fit.json")
    ceilings = json.loads((tmp_path / "fit.json").read_text())["ceilings"]
    plain = fw.fit(REPAIRED, data, life.priors, draws=200_000, seed=2).draws
    counts = [(each["age"] / plain["scale"]) ** plain["shape"] for each in ceilings]
    weights = np.exp(-sum(x / each["claims"] for x, each in zip(counts, ceilings, strict=True)))
    reweighted = np.average(counts[0], weights=weights)
    assert life.claims(ceilings[0]["age"]) == pytest.approx(reweighted, rel=0.03)
    assert counts[0].mean() > 1.15 * reweighted


@pytest.mark.parametrize("shape", [0.7, 6])
def test_a_fit_that_the_data_determine_does_not_move(shape):
    """At shape 6, a unit makes some 250 claims by the end of its cover."""
    process = repair_fleets.repaired(400, shape, 0.5)
    data = fw.RepairData(*repair_fleets.events(process, 4000, 1, longest=400)).within(1000)
    life = fw.fit(REPAIRED, data, seed=1)
    np.testing.assert_equal(life.draws, fw.fit(REPAIRED, data, life.priors, seed=1).draws)


def uneven(odd_draws, odd_scale):
    scales = np.random.default_rng(1).uniform(95, 105, 4000)
    scales[:odd_draws] = odd_scale
    return fw.Posterior.from_draws(REPAIRED, {"frailty": 0, "scale": scales, "shape": 2})


MARKET, TERMS, HELD = fw.Market(250, 75), fw.Warranty(30), {"frailty": 1}


@pytest.mark.parametrize(
    "ask",
    [
        lambda life: life.claims(30),
        lambda life: fw.Pricer(life, 30),
        lambda life: fw.evaluate(life, TERMS, MARKET),
        lambda life: fw.optimize(life, MARKET),
        lambda life: fw.best_offer(life, fw.Demand(250, 10, 30, 150, 2, 0.1), claim_cost=100),
        lambda life: fw.simulate(life, TERMS, 1, 10, seed=1),
        lambda life: fw.forecast(life, fw.LifeData([1, 5], False), warranty=TERMS, seed=1),
    ],
)
def test_a_mean_that_rests_on_a_few_draws_is_no_answer(ask):
    ask(uneven(0, 1))
    for life in (uneven(100, 20), uneven(3, 7.5)):
        with pytest.warns(fw.FitWarning, match="but a median over the draws of .*a few draws"):
            ask(life)


def test_that_warning_has_the_median():
    with pytest.warns(fw.FitWarning, match=r"mean of 0\.144, but a median .* of 0\.090"):
        uneven(100, 20).claims(30)


@pytest.mark.parametrize(
    ("name", "held"), [("young", "1 claim,"), ("young_no_opening", "no claims")]
)
@pytest.mark.parametrize("family", [REPAIRED, "auto"], ids=["Weibull", "auto"])
@pytest.mark.parametrize("effects", [(), "auto"], ids=["plain", "effects"])
def test_a_young_product_has_a_closing_reserve(name, held, family, effects):
    with pytest.warns(fw.FitWarning, match=f"2022-02-28 .* it held {held}.*hindsight"):
        books = fw.reserve(family, read(name), seed=1, effects=effects)
    assert books.is_hindsight
    assert "in hindsight" in books._repr_html_()
    # By then the units had hardly aged, so each stood at nearly a new unit's cost.
    sold, each = 4000 - books.units, books.claim_cost * books.life.claims(24)
    low, high = (0.8, 1.2) if effects else (0.9, 1)  # with effects, the next units differ
    assert low * sold * each < books.opening < high * sold * each
    assert books.quantile(0.05) < books.closing < books.quantile(0.95) < 2 * books.closing


def test_the_command_labels_hindsight(capsys):
    files = [str(THIN / "young.csv"), "--sales", str(THIN / "young_sales.csv")]
    assert main(["reserve", *files, "--as-of=2023-02-28", "--cover=24", "--unit=months"]) == 0
    assert "opening reserve, 2022-02-28, in hindsight" in capsys.readouterr().out


def test_an_opening_with_no_known_sale_delay_takes_the_closings():
    def month(random, size):
        return random.uniform(20, 40, size)

    fleet = repair_fleets.simulate(repair_fleets.repaired(), 20_000, 1, lag=month, delay=month)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*dead on arrival")
        data = fw.read(fleet.claims(200), sales=fleet.sales(200), cover=730, as_of="2022-07-20")
    with pytest.warns(fw.FitWarning, match="no claims.*hindsight"):
        books = fw.reserve(REPAIRED, data, since="2022-02-05", seed=1)
    each = books.claim_cost * books.life.claims(730)
    assert books.opening == pytest.approx((fleet.sold < 36).sum() * each, rel=0.2)


def test_one_report_date_is_the_extracts():
    with pytest.warns(fw.DataWarning, match="'Reported on' is 2024-08-31, .* date of the extract"):
        data = read("one_report_day")
    assert "reported_on" not in data.source.columns
    assert fw.fit(REPAIRED, data, seed=1).claims(24) == pytest.approx(42 / 300, rel=0.05)


def test_a_wait_in_the_wrong_unit_is_named(capsys):
    assert main(["fit", "--example", "repairs", "--report-lag", "45"]) == 2
    assert "so long a report_lag, no claim could be in the file" in capsys.readouterr().err
    with pytest.warns(fw.DataWarning, match="of the 92 claims could not be in the file yet"):
        read("young", report_lag=7)


def test_the_seed_does_not_decide_a_back_test(outside):
    data = fw.read(outside("vehicle_defective.csv"))
    families = [
        fw.defective(fw.Weibull),
        fw.competing(early=fw.defective(fw.Weibull), wear=fw.Weibull),
    ]
    weights = [min(fw.fit(families, data.within(155), seed=k).weights.values()) for k in range(8)]
    assert np.log(weights).std() < 0.04  # the noise that the warning allows for
    with pytest.warns(fw.AccuracyWarning, match="upper end .* by the seed"):
        fw.backtest(families, data, [155], seed=1)


def test_a_few_late_claims_demand_no_steep_wear_out():
    """Six that happen to bunch favour a shape of 4, and so dozens of claims a unit in two years."""
    ages = np.append([50, 71, 71.5, 78, 86, 89], np.linspace(1, 90, 5000))
    life = fw.fit(
        REPAIRED, fw.LifeData(ages, np.arange(ages.size) < 6).within(730), None, HELD, seed=1
    )
    assert life.claims(730) < 2


@pytest.mark.parametrize(("day", "is_young"), [(150, True), (1095, False)])
def test_auto_warns_until_the_data_rule_repeats_out(day, is_young):
    fleet = repair_fleets.simulate(repair_fleets.repaired(2500, 1.1), 8000, 2)
    claims = fleet.claims(day).drop_duplicates("Serial")
    with warnings.catch_warnings(action="ignore"):
        data = fw.read(claims, sales=fleet.sales(day), cover=730, as_of=FIRST + day)
        doubts = fw.fit("auto", data, draws=512, seed=1).warnings
    assert any("too young to rule repeats out" in doubt for doubt in doubts) == is_young
