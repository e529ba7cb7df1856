"""Data as a cover shows them."""

import pickle

import fleets
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

import fastwarranty as fw
from fastwarranty import Warranty, Warranty2D
from fastwarranty._data import experience_of

INF, NAN = np.inf, np.nan
LIFE = (5, 2, 100, 1.5, 0.4)


def test_one_axis():
    data = fw.LifeData.intervals([2, 5, 7, 4, 5, 3, 9], [2, 5, 7, 6, 8, INF, INF]).within(5)
    assert data.lower.tolist() == [2, 5, 5, 4, 5, 3, 5]
    assert data.upper.tolist() == [2, 5, INF, 5, INF, INF, INF]
    assert (data.cover, data.within(9).cover) == ((5,), (5,))
    with pytest.raises(fw.InputError, match="these data have one axis"):
        data.within(5, 100)
    cut = fw.LifeData([2, 7, 8], entry=[1, 1, 6], seen_until=[9, 9, INF]).within(5)
    assert (cut.units, cut.entry.tolist(), cut.seen_until.tolist()) == (2, [1, 5], [5, INF])


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ((2, 40, "failed"), (2, 40, "failed")),
        ((2, 100, "failed"), (1, 50, "running")),
        ((NAN, 100, "failed"), (3, 50, "no-claim")),
        ((2, 40, "running"), (2, 40, "running")),
        ((6, 40, "running"), (3, 20, "running")),
        ((6, 200, "running"), (1.5, 50, "running")),
        ((2, NAN, "running"), (2, 50, "no-claim")),
        ((6, 0, "running"), (3, 50, "no-claim")),
        ((NAN, 20, "running"), (3, 20, "no-claim")),
        ((6, 20, "no-claim"), (3, 20, "no-claim")),
    ],
)
def test_two_axes(row, expected):
    data = fw.UsageData(*zip(row, (1, 1, "running"), strict=True)).within(3, 50)
    assert (data.age[0], data.usage[0], data.status[0]) == expected


times = st.sampled_from([0.5, 2, 3, 7, 40, NAN])


@given(
    st.lists(st.tuples(times, times, st.sampled_from(["failed", "running", "no-claim"]))),
    *[st.sampled_from([1.0, 3.0, INF])] * 2,
)
def test_a_cover_loses_no_unit_and_leaves_nothing_outside(rows, age, usage):
    rows = [(1, 1, "failed"), *(row for row in rows if not np.isnan(row[:2]).all())]
    data = fw.UsageData(*zip(*rows, strict=True))
    once = data.within(age, usage)
    assert once.units == data.units
    assert not np.any((once.age > age) | (once.usage > usage) | np.isinf(once.age + once.usage))
    assert not np.any(np.isnan(once.age) & np.isnan(once.usage))
    np.testing.assert_equal(
        experience_of(once.within(age, usage)).columns, experience_of(once).columns
    )


def test_a_claim_with_no_mileage_lay_inside_the_cover(isa):
    age, usage = fleets.lifetimes(np.random.default_rng(1), 80, LIFE)
    claimed = (age < 5) & (usage < 70)
    age, usage = np.where(claimed, age, 5), np.where(claimed, usage, NAN)
    first, second = np.flatnonzero(claimed)[:2]
    usage[first] = age[second] = NAN
    found = fw.mle(fw.MEWeibull, fw.UsageData(age, usage, claimed).within(5, 70))
    p = [getattr(found.model, name) for name in found.model.__match_args__]
    total = oracles.me_logpdf(p, age[age + usage > 0], usage[age + usage > 0]).sum()
    total += np.sum(~claimed) * np.log1p(-oracles.me_cdf(p, np.array(5.0), np.array(70.0)))
    for density, end in (
        (lambda u: np.exp(oracles.me_logpdf(p, age[first], u)), 70),
        (lambda t: np.exp(oracles.me_logpdf(p, t, usage[second])), 5),
    ):
        total += np.log(integrate.quad(density, 0, end, epsabs=0, epsrel=1e-11)[0])
    assert found.loglik == pytest.approx(total, abs=1e-8)


@pytest.mark.parametrize("readings", [False, True])
def test_hidden_failures_bias_neither_the_fit_nor_a_longer_warranty(readings):
    random = np.random.default_rng(1)
    (age, usage), now = fleets.lifetimes(random, 60_000, LIFE), random.integers(1, 9, 60_000) / 2
    claimed = (age < np.minimum(now, 2)) & (usage < 30)
    read = usage / age * now if readings else NAN
    data = fw.UsageData(np.where(claimed, age, now), np.where(claimed, usage, read), claimed)
    model, truth = fw.mle(fw.MEWeibull, data.within(2, 30)).model, np.mean((age < 2) & (usage < 30))
    assert model.cdf(2, 30) == pytest.approx(truth, rel=0.03)
    assert fw.mle(fw.MEWeibull, data).model.cdf(2, 30) < 0.8 * truth

    for warranty, (a, b) in ((None, (2, 30)), (Warranty2D(Warranty(5), Warranty(80)), (5, 80))):
        covered = pickle.loads(pickle.dumps(data.within(2, 30)))
        result = fw.forecast(
            fw.MEWeibull(*LIFE), covered, None, 5, None, warranty, 1, runs=20, seed=1
        )
        to_come = np.sum((age > now) & (age < a) & (usage < b))
        assert result.reserve == pytest.approx(to_come, abs=3 * np.sqrt(to_come))
        assert result._payouts.mean() == pytest.approx(result.reserve, abs=np.sqrt(to_come))


def test_a_forecast_with_no_horizon_runs_to_the_end_of_the_warranty():
    model, data = fw.Exponential(10), fw.LifeData([1], False, 100)
    result = fw.forecast(model, data.within(3), future_sales=[0, 50], seed=1)
    assert result.expected.sum() == pytest.approx(-100 * np.expm1(-0.2) - 50 * np.expm1(-0.3))
    with pytest.raises(fw.InputError, match="no age limit. Give a horizon"):
        fw.forecast(model, data)
    with pytest.raises(fw.InputError, match="sales never end"):
        fw.forecast(model, data.within(3), future_sales=5)
