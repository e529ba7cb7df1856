"""Units watched from a later age, and units listed only because they failed."""

from pathlib import Path

import numpy as np
import oracles
import pytest
from scipy import integrate

import fastwarranty as fw

INF = np.inf
MODELS = [
    fw.Weibull(3, 1.7),
    fw.LogNormal(1, 0.7),
    fw.LogLogistic(3, 2.5),
    fw.Exponential(3),
    fw.Rayleigh(3),
    fw.Pareto(1.2),
    fw.Bathtub(20, 0.5, 5, 4),
]


def twin_sf_pdf(model):
    if not isinstance(model, fw.Bathtub):
        return oracles.scipy_twin(model).sf, oracles.scipy_twin(model).pdf
    a = oracles.scipy_twin(fw.Weibull(model.early_scale, model.early_shape))
    b = oracles.scipy_twin(fw.Weibull(model.wear_scale, model.wear_shape))
    return lambda t: a.sf(t) * b.sf(t), lambda t: a.pdf(t) * b.sf(t) + a.sf(t) * b.pdf(t)


def every_kind_of_row(model, size):
    random, life = np.random.default_rng(1), model.rvs(size, seed=1)
    kind = random.integers(3, size=size)
    entry = random.uniform(0, 2.5, size) * random.integers(2, size=size)
    end = np.where(
        (kind < 2) & (random.random(size) < 0.4), entry + random.uniform(2, 6, size), INF
    )
    watched = np.where(kind == 2, entry + 2, INF)
    lower = np.where(kind == 1, np.floor(life), np.minimum(life, watched))
    upper = np.where(kind == 1, np.ceil(life), np.where(life < watched, life, INF))
    seen = (life > entry) & (life <= end)
    return [column[seen] for column in (lower, upper, entry, end)]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")
def test_every_family_and_kind_of_row_against_scipy(isa, model):
    lower, upper, entry, end = every_kind_of_row(model, 20_000)
    found = fw.mle(type(model), fw.LifeData.intervals(lower, upper, entry=entry, seen_until=end))
    sf, pdf = twin_sf_pdf(found.model)
    inside = sf(np.maximum(lower, entry)) - sf(np.minimum(upper, end))
    terms = np.where(lower == upper, pdf(np.maximum(lower, 1e-99)), inside) / (sf(entry) - sf(end))
    assert found.loglik == pytest.approx(np.log(terms).sum(), rel=1e-11)
    for name, error in found.standard_errors.items():
        assert abs(getattr(found.model, name) - getattr(model, name)) < 3.5 * error


def test_the_published_circuit_breakers(isa, outside):
    data = fw.read(outside("circuit_breaker.csv"))
    model = fw.mle(fw.Weibull, data).model
    assert (model.shape, model.scale) == (
        pytest.approx(3.726745, abs=1e-6),
        pytest.approx(81.147, abs=5e-4),
    )
    ignored = fw.mle(fw.Weibull, fw.read(outside("circuit_breaker.csv"), entry=False)).model
    assert ignored.shape == pytest.approx(5.08, abs=0.005)


def test_a_small_file_with_late_entry(isa):
    data = fw.read(Path(__file__).parents[1] / "cases" / "late_entry.csv")
    model = fw.mle(fw.Weibull, data).model
    assert (model.scale, model.shape) == pytest.approx((20.423, 1.4052), rel=4e-5)


@pytest.mark.parametrize("family", [fw.Exponential, fw.Pareto])
def test_the_posterior_against_quadrature(family):
    time, entry = np.array([2, 3, 4.5, 5, 7, 9]), np.array([0, 1.5, 4, 2, 6, 3])
    failed, (name,) = np.array([1, 1, 1, 0, 1, 0]), {fw.Pareto: ["shape"]}.get(family, ["scale"])
    data = fw.LifeData(time, failed, entry=entry)
    life = fw.fit(family, data, {name: fw.priors.Gamma(3, 1)}, draws=16_384, seed=1)

    def density(x):
        twin = oracles.scipy_twin(family(x))
        logs = np.where(failed, twin.logpdf(time), twin.logsf(time)) - twin.logsf(entry)
        return np.exp(logs.sum() - x) * x**2

    mean = integrate.quad(lambda x: x * density(x), 0, 40)[0] / integrate.quad(density, 0, 40)[0]
    assert life.draws[name].mean() == pytest.approx(mean, rel=0.01)


def test_a_forecast_takes_late_entrants_at_their_age():
    late = fw.LifeData([5, 6], False, 100, entry=[4, 6])
    expected = fw.forecast(fw.Weibull(10, 2), late, 1, seed=1).expected
    assert expected == pytest.approx([-100 * np.expm1([-0.11, -0.13]).sum()])


def early_failures(cut):
    life = fw.Weibull(100, 2).rvs(20_000, seed=1)
    return fw.LifeData(life[life < cut], seen_until=cut)


def test_failures_alone_fix_the_shape_but_not_the_rate():
    with pytest.warns(fw.FastwarrantyWarning) as caught:
        life = fw.fit(fw.Weibull, early_failures(20), seed=1)
    assert any("almost nothing of the rate" in str(w.message) for w in caught)
    assert abs(life.draws["shape"].mean() - 2) < 3 * life.draws["shape"].std() < 0.35
    with pytest.warns(fw.FastwarrantyWarning, match="almost nothing of the rate"):
        fw.mle(fw.Weibull, early_failures(50))
    with pytest.raises(fw.InputError, match="without their survivors"):
        fw.mle(fw.Exponential, early_failures(20))
    with pytest.warns(fw.FastwarrantyWarning, match="leaves them out"):
        fw.forecast(fw.Weibull(100, 2), early_failures(20), 1, future_sales=1)
    assert fw.mle(fw.Weibull, early_failures(150)).model.scale == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"entry": [0, 3]}, r"entry\[1\] is 3.0. That is after"),
        ({"entry": [np.nan, 0]}, r"entry\[0\] is nan"),
        ({"entry": [0, 0, 0]}, "one value for each row"),
        ({"seen_until": [0.5, INF]}, r"seen_until\[0\] is 0.5. That is before"),
        ({"seen_until": 5}, r"seen_until\[1\] is 5.0. That row is a survivor"),
    ],
)
def test_impossible_windows_name_the_row(options, message):
    with pytest.raises(fw.InputError, match=message):
        fw.LifeData([1, 2], [1, 0], **options)


@pytest.mark.parametrize("name", ["entry", "Entry age", "age_at_entry", "Left truncation (hours)"])
def test_readers_find_the_entry(name):
    ages = fw.read({"time": [5, 9], "failed": [1, 0], name: [2, None]})
    bounds = fw.read({"lower": [1, 9], "upper": [5, None], name: [2, 0]})
    assert ages.entry.tolist() == bounds.entry.tolist() == [2, 0]
    assert bounds.lower.tolist() == [2, 9]


def test_entry_as_a_date():
    table = {"installed": ["2020-01-01", "2024-01-10"], "failed on": ["2024-01-31", None]}
    data = fw.read(table | {"watched from": ["2024-01-01"] * 2}, as_of="2024-02-01")
    assert (data.lower.tolist(), data.entry.tolist()) == ([22, 1491], [0, 1461])


@pytest.mark.parametrize(
    "columns",
    [
        {"entry": [9, 9, 9, 9]},
        {"entry": list("abcd")},
        {"entry": [1, 2, 3, 4]},
        {"entry": [1] * 4, "miles": [1] * 4},
    ],
)
def test_a_guess_that_makes_no_sense_is_left_out(columns):
    table = {"time": [5, 6, 7, 8], "failed": [1, 0, 1, 0], **columns}
    with pytest.warns(fw.FastwarrantyWarning, match="not used as entry"):
        assert "entry" not in fw.read(table).source.columns
    assert "entry" not in fw.read(table, entry=False).source.columns
    if columns["entry"] != [1, 2, 3, 4]:
        with pytest.raises(fw.InputError, match="'entry'"):
            fw.read(table, entry="entry")
