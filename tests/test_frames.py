"""Every result with a table gives it to pandas, and a posterior goes to ArviZ."""

import pickle
import sys
from importlib.resources import files

import arviz
import numpy as np
import pytest

import fastwarranty as fw

MARKET = fw.Market(250, 75, expected_life=5)
pytestmark = pytest.mark.filterwarnings("ignore::fastwarranty.FastwarrantyWarning")


def test_fits_and_their_checks(one_axis, ages):
    assert one_axis.to_frame().loc["shape", "median"] == np.median(one_axis.draws["shape"])
    estimate = fw.mle(fw.Weibull, ages)
    assert estimate.to_frame().loc["scale"].tolist() == [
        estimate.model.scale,
        estimate.standard_errors["scale"],
    ]
    cells = fw.check(one_axis, ages).to_frame()
    assert cells.columns.tolist() == ["age_from", "age_to", "observed", "expected"]
    assert cells.observed.sum() == ages.failures
    tests = pickle.loads(pickle.dumps(fw.backtest(fw.Weibull, ages, [2, 3], seed=1)))
    assert tests.to_frame().high.tolist() == [each.interval()[1] for each in tests]
    assert tests[0].to_frame().expected.item() == tests[0].expected


def test_terms(one_axis, two_axes):
    best = fw.compare(one_axis, MARKET)
    assert best.to_frame().loc["prw", "until"] == best["prw"].warranty.until
    terms = fw.Warranty2D(fw.Warranty(1, 2), fw.Warranty(30, 40))
    row = fw.evaluate(two_axes, terms, fw.Market(250, 75)).to_frame().iloc[0]
    assert row[["age_free", "age_until", "usage_free", "usage_until"]].tolist() == [1, 2, 30, 40]
    offer = fw.best_offer(one_axis, fw.Demand(250, 9, 2, 99, 2, 0.1))
    assert offer.to_frame().price.item() == offer.price
    rows = fw.study(fw.Pareto(2, 1), fw.Market(1, 1), removed=[1] * 8, samples=3, seed=1)
    assert rows.to_frame().utility_mean.tolist() == [row.utility_mean for row in rows]


def test_money(one_axis, ages):
    ahead = fw.forecast(one_axis, ages, 3, seed=1)
    assert ahead.to_frame(0.5).loc[2.0].tolist() == [
        ahead.expected[1],
        *(x[1] for x in ahead.interval(0.5)),
    ]
    runs = fw.simulate(one_axis, fw.Plan(2), claim_cost=9, units=50, runs=20, period=1, seed=1)
    frame = runs.to_frame()
    np.testing.assert_allclose(frame[[1, 2]].sum(axis=1), frame.total)
    quotes = fw.Pricer(one_axis, 4, claim_cost=9).quote(fw.Plan(4), fw.InForce([1, 2]))
    assert quotes.to_frame().sd.tolist() == quotes.sd.tolist()


def test_a_company():
    folder = files("fastwarranty") / "_examples"
    options = {"by": "Model", "part": "Part", "cover": "Cover", "unit": "months"}
    data = fw.read(
        folder / "company.csv", sales=folder / "company_sales.csv", as_of="2024-12-31", **options
    )
    books = fw.reserve(fw.repaired(fw.Weibull), data, seed=1)
    frame = books.to_frame()
    for key in ("group", "part"):
        assert frame.closing[frame[key].notna()].sum() == pytest.approx(frame.closing[0])
    assert frame.closing[0] == books.closing
    paid = fw.triangle(data)
    np.testing.assert_equal(paid.to_frame().loc[list(paid.origins)].to_numpy(), paid.cumulative)
    watch = fw.monitor(data, seed=1)
    assert (
        watch.to_frame().extra_cost.tolist() == [alert.extra_cost for alert in watch.alerts] != []
    )


def test_contracts():
    contract = fw.contracts.Contract(100, 20, 16, 1, 1)
    swept = fw.contracts.sweep(contract, None, 2.0, "z", [1, 2])
    assert swept.to_frame().loc[2, "excess_low"] == swept.quotes[1].excess.low
    assert swept.quotes[0].to_frame().max_compensation_high.item() > 0


@pytest.mark.filterwarnings("ignore::RuntimeWarning:arviz")
def test_to_arviz_and_back(one_axis):
    exported = one_axis.to_arviz()
    assert float(arviz.rhat(exported)["scale"]) == pytest.approx(
        one_axis.summary()["scale"]["rhat"]
    )
    np.testing.assert_equal(fw.Posterior.from_draws(fw.Weibull, exported).draws, one_axis.draws)


@pytest.mark.parametrize(("package", "method"), [("pandas", "to_frame"), ("arviz", "to_arviz")])
def test_they_are_optional(one_axis, monkeypatch, package, method):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(fw.InputError, match=f"pip install {package}"):
        getattr(one_axis, method)()
