"""Early warning, on companies whose troubles are known."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from companies import HEALTHY, TWO_PARTS, Jump, Traits, simulate
from scipy import stats

import fastwarranty as fw
from fastwarranty._products.monitoring.excesses import excesses
from fastwarranty._products.monitoring.level_filter import LevelFilter, Series

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*The draws may not represent", "ignore:.*dead on arrival"
)
THREE = replace(HEALTHY, lines=3, sold=1200, parts=TWO_PARTS)


def watch(company, claims=None, **options):
    data = fw.read(company.claims if claims is None else claims, **company.options)
    return fw.monitor(data, seed=1, draws=512, **options)


def keys(result):
    return [(x.kind, x.group, x.part, x.period, x.until) for x in result.alerts]


@cache
def bad_batch():
    company = simulate(replace(HEALTHY, sold=4000, batch_jump=Jump(3, 32, 32)), 3)
    return company, watch(company)


def healthy_series(seed, rows=40, size=60.0):
    random = np.random.default_rng(seed)
    logs = random.normal(0, 0.03, (rows, 48)).cumsum(axis=1) + random.normal(0, 0.15, (rows, 48))
    exposures = size * random.lognormal(0, 1, (rows, 1)) + 0 * logs
    return Series(random.poisson(exposures * np.exp(logs)).astype(float), exposures, 0 * logs)


def test_p_values_of_healthy_periods_are_nearly_uniform():
    p = np.concatenate([LevelFilter(healthy_series(k)).first_judgement().p_value for k in range(3)])
    assert stats.kstest(p.ravel(), "uniform").statistic < 0.06
    assert 0.002 < (p < 0.01).mean() < 0.012


def test_bad_periods_do_not_widen_the_yardstick():
    series = healthy_series(1, rows=8, size=300)
    is_bad = np.random.default_rng(2).random(series.counts.shape) < 0.08
    spoiled = series._replace(counts=series.counts * np.where(is_bad, 3, 1))
    before, after = (LevelFilter(x).first_judgement() for x in (series, spoiled))
    assert after.scatter.mean() == pytest.approx(before.scatter.mean(), rel=0.08)
    assert np.median(after.rate[is_bad] / before.rate[is_bad]) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("periods", [[0], [47], [20, 21, 22], list(range(36, 48))])
def test_tripled_periods_are_found_at_the_ends_and_together(periods):
    series = healthy_series(5, rows=4, size=400)
    series.counts[1, periods] *= 3
    found, _ = excesses(series, 0.05, 0.2, 1)
    assert {(x.row, k) for x in found for k in range(x.first, x.last + 1)} == {
        (1, k) for k in periods
    }


def test_a_redesign_is_no_trouble():
    series = healthy_series(6, rows=6, size=400)
    for row, period in enumerate([8, 20, 30, 40, 46, 47]):
        series.exposures[row, period:] *= 2
    assert excesses(series, 0.05, 0.2, 1)[0] == []


def test_healthy_companies_seldom_alarm():
    results = [watch(simulate(HEALTHY, seed), false_alarms=0.02) for seed in range(12)]
    assert sum(bool(result.alerts) for result in results) <= 2


def test_a_bad_batch_is_counted_and_costed():
    company, result = bad_batch()
    assert keys(result) == [("batch", None, None, "2023-09", "2023-09")]
    (alert,), later = result.alerts, company.to_come

    def own(claims):
        return claims[claims["In service"].dt.strftime("%Y-%m") == "2023-09"]

    assert alert.observed == len(own(company.claims))
    assert alert.ratio == alert.observed / alert.expected == pytest.approx(3, rel=0.3)
    extra = 1 - 1 / alert.ratio
    assert alert.extra_cost == pytest.approx(extra * own(later)["Amount"].sum(), rel=0.2)
    assert alert.cost_so_far == pytest.approx(extra * own(company.claims)["Amount"].sum(), rel=0.2)
    assert str(alert).startswith(f"Units sold in 2023-09 have made {alert.observed:.0f} claims")
    assert str(pickle.loads(pickle.dumps(result)).alerts[0]) in result._repr_html_()


def test_without_amounts_costs_are_in_claims():
    company, priced = bad_batch()
    counted, given = (
        watch(company, company.claims.drop(columns="Amount"), claim_cost=x) for x in (None, 50)
    )
    assert (priced.has_money, counted.has_money, given.has_money) == (True, False, True)
    assert "extra claims" in str(counted.alerts[0])
    assert given.alerts[0].extra_cost == pytest.approx(50 * counted.alerts[0].extra_cost)


@pytest.mark.parametrize(
    ("trouble", "told", "goes_on"),
    [
        (
            {"batch_jump": Jump(4, 26, 26, "M02", "display")},
            ("batch", "M02", "display", "2023-03", "2023-03"),
            True,
        ),
        ({"rate_jump": Jump(2.2, 40, 40)}, ("calendar", None, None, "2024-05", "2024-05"), False),
        (
            {"rate_jump": Jump(3, 40, 40, None, "display")},
            ("calendar", None, "display", "2024-05", "2024-05"),
            False,
        ),
        (
            {"rate_jump": Jump(3, 46, 60, "M01")},
            ("calendar", "M01", None, "2024-11", "2024-12"),
            True,
        ),
        (
            {"cost_jump": Jump(1.6, 40, 99, None, "battery")},
            ("cost", None, "battery", "2024-05", "2024-12"),
            True,
        ),
    ],
)
def test_trouble_is_put_on_its_own_line_and_part(trouble, told, goes_on):
    result = watch(simulate(replace(THREE, **trouble), 4), false_alarms=0.01)
    assert keys(result) == [told]

    assert (result.alerts[0].extra_cost > 0) == goes_on


def test_a_dearer_part_is_costed():
    company = simulate(Traits(cost_jump=Jump(1.5, 38)), 1)
    (alert,), claims = watch(company).alerts, company.claims
    assert alert.observed == pytest.approx(
        claims["Amount"][claims["Failed on"] >= "2024-03"].mean()
    )
    assert alert.ratio == pytest.approx(1.5, rel=0.08)
    assert alert.extra_cost == pytest.approx(company.to_come["Amount"].sum() / 3, rel=0.2)


def test_a_nevada_chart_has_batches_too():
    random, shipped = np.random.default_rng(1), np.full(18, 4000)
    rates = 0.004 * np.where(np.arange(18) == 6, 3, 1)[:, None] * np.triu(np.ones((18, 18)))
    returns = np.where(rates > 0, random.poisson(4000 * rates), np.nan)
    result = fw.monitor(fw.LifeData.nevada(shipped, returns), seed=1, draws=512)
    assert keys(result) == [("batch", None, None, "period 7", "period 7")]
    assert "in the next 12 periods" in str(result.alerts[0])


def test_the_drive_that_failed_stands_out(outside):
    data = fw.read(outside("backblaze_dated.csv"), as_of="2016-03-31", by="model", departed=True)
    result = fw.monitor(data, seed=1, draws=512)
    assert max(result.alerts, key=lambda x: x.cost_so_far).group == "ST3000DM001"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"false_alarms": 0}, "false_alarms"),
        ({"false_alarms": 5}, "false_alarms"),
        ({"claim_cost": -1}, "claim_cost"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(fw.InputError, match=message):
        watch(simulate(Traits(sold=100), 1), **options)


def test_ages_alone_are_refused(ages):
    with pytest.raises(fw.InputError, match="needs the dates"):
        fw.monitor(ages)


@pytest.mark.filterwarnings("ignore::fastwarranty.FastwarrantyWarning")
@pytest.mark.parametrize("months", [2, 5])
def test_a_young_product_has_no_alerts(months):
    company = simulate(Traits(), 1).until(months)
    assert watch(company).alerts == []
