"""A redesign, in every layout and process: units built in the last 18 months last longer."""

from dataclasses import replace

import fleets
import numpy as np
import pandas as pd
import pytest
import repair_fleets
from fleets import AS_OF, DAYS, DELAY, LAG, dates
from repair_fleets import repaired, replaced

import fastwarranty as fw

REPAIRED, REPLACED = fw.repaired(fw.Weibull), fw.replaced(fw.Weibull)
REDESIGN, QUICK = 546, {"seed": 1, "draws": 512}
TWO_AXES = {"cover": (730, 24_000)}
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*The draws may not represent",
    "ignore:.*dead on arrival",
    "ignore::fastwarranty.ExtrapolationWarning",
)


def once(scale):
    def ages(random, size, until):
        age = scale * random.weibull(1.3, size)
        return np.flatnonzero(age < until), age[age < until]

    return ages


def redesigned(process, scale, size=40_000, **world):
    old, new = (repair_fleets.simulate(process(x), size, 1, **world) for x in (scale, 1.7 * scale))
    kept = old.built[old.unit] < REDESIGN, new.built[new.unit] >= REDESIGN
    names = ["unit", "failed", "reported", "cost"] + ["usage"] * (old.usage is not None)
    return replace(
        old, **{n: np.append(vars(old)[n][kept[0]], vars(new)[n][kept[1]]) for n in names}
    )


def assert_holds(result, claims):
    low, high = (ends[-1] for ends in result.interval(0.99, cumulative=True))
    assert low < claims < high < 1.6 * low


@pytest.mark.parametrize(
    ("family", "process", "scale", "world"),
    [
        (fw.Weibull, once, 1200, {}),
        (fw.Weibull, once, 3000, {"lag": LAG, "delay": DELAY}),
        ("auto", once, 3000, {"lag": LAG}),
        (fw.MEWeibull, once, 3000, TWO_AXES),
        (fw.by_usage_rate(fw.Weibull), once, 2000, {"lag": LAG, **TWO_AXES}),
        (REPAIRED, repaired, 1500, {"lag": LAG, "delay": DELAY}),
        ("auto", repaired, 3000, {}),
        (REPLACED, replaced, 1100, {"lag": LAG}),
        (fw.by_usage_rate(REPAIRED), repaired, 1500, {"lag": LAG, **TWO_AXES}),
    ],
)
def test_claims_beside_sales(family, process, scale, world):
    fleet = redesigned(process, scale, **world)
    data = fw.read(fleet.claims(), sales=fleet.sales(), cover=world.get("cover", 730), as_of=AS_OF)
    books = fw.reserve(family, data, claim_cost=1, since="2020-01-01", **QUICK)
    later = fleet.to_come().sum()
    assert books.closing == pytest.approx(later, rel=0.15)
    assert books.quantile(0.005) < later < books.quantile(0.995)
    assert any(text.startswith("Units sold from") for text in books.findings)
    assert fw.check(books.life, data).fits


def test_a_nevada_chart():
    def months(days):
        return dates(days).dt.strftime("%Y-%m").to_numpy()

    ever = repair_fleets.simulate(once(2000), 40_000, 1, (5000, None))
    is_new = ever.built[ever.unit] >= REDESIGN
    sold = ever.sold[ever.unit]
    failed = sold + (ever.failed - sold) * np.where(is_new, 1.7, 1)
    # A chart's units enter service as their month starts.
    starts = (pd.to_datetime(months(sold)) - pd.Timestamp("2022-01-01")).days.to_numpy()
    failed, labels = failed - sold + starts, np.unique(months(ever.sold))
    is_seen = failed < DAYS + 1
    chart = pd.crosstab(months(sold[is_seen]), months(failed[is_seen]))
    chart = chart.reindex(index=labels, columns=labels, fill_value=0)
    chart = chart.where(labels[:, None] <= labels)
    chart.insert(0, "Shipped", np.unique(months(ever.sold), return_counts=True)[1])
    data = fw.read(chart.rename_axis(index="Month").reset_index())
    life = fw.fit(fw.Weibull, data, effects="auto", **QUICK)
    assert "July 2023" in life.findings[0]
    assert_holds(fw.forecast(life, data, 12, seed=1), (~is_seen & (failed < DAYS + 366)).sum())


def units_of(fleet, removed):
    """A row for each unit. Those `removed` left the field on that day, if they lasted."""
    failed = np.full(fleet.sold.size, np.inf)
    failed[fleet.unit] = fleet.failed
    end = np.minimum(np.minimum(failed, removed), DAYS + 0.5)
    table = {"in_service": dates(fleet.sold), "end_date": dates(end), "failed": failed == end}
    return pd.DataFrame(table), (failed > end) & (failed < DAYS + 183) & (removed > DAYS + 0.5)


@pytest.mark.parametrize("effects", [(), "auto"], ids=["plain", "effects"])
@pytest.mark.filterwarnings("ignore:.*does not fit these data")
def test_units_that_have_left_are_not_forecast(effects):
    random, world = np.random.default_rng(2), {"cover": (5000, None)}
    fleet = redesigned(once, 3000, **world) if effects else None
    fleet = fleet or repair_fleets.simulate(once(3000), 40_000, 1, **world)
    table, later = units_of(fleet, fleet.sold + random.exponential(900, fleet.sold.size))
    data = fw.read(table, as_of=AS_OF, departed=True)
    life = fw.fit(fw.Weibull, data, effects=effects, **QUICK)
    left = fw.forecast(life, data, 182, 182, seed=1)
    assert_holds(left, later.sum())

    stayed = fw.forecast(life, fw.read(table, as_of=AS_OF, departed=False), 182, 182, seed=1)
    assert stayed.expected[0] > 1.5 * left.expected[0]
    with pytest.warns(fw.DataWarning, match="departed"):
        unsaid = fw.forecast(life, fw.read(table, as_of=AS_OF), 182, 182, seed=1)
    assert unsaid.expected == stayed.expected


def test_parts_together_on_two_axes():
    fleet = repair_fleets.simulate(repaired(), 20_000, 1, **TWO_AXES)
    claims = fleet.claims()
    claims["Part"] = np.random.default_rng(1).choice(["pump", "pump", "seal"], len(claims))
    data = fw.read(claims, sales=fleet.sales(), part="Part", as_of=AS_OF, **TWO_AXES)
    life = fw.fit(fw.by_usage_rate(REPAIRED), data, effects="auto", **QUICK).given()
    age = fleet.failed - fleet.sold[fleet.unit]
    for limits in [(100, 24_000), (730, 10_000), (730, 24_000)]:
        seen = np.count_nonzero((age < limits[0]) & (fleet.usage < limits[1]))
        assert 20_000 * life.claims(*limits) == pytest.approx(seen, rel=0.12)


def test_one_claim_as_the_first_cover_ends_is_no_rush():
    cover = 1096, 36_000
    fleet = fleets.simulate(12_000, 102, LAG, life=(6500, 1.4, 200_000, 1.4, 0.3), cover=cover)
    data = fw.read(fleet.claims(), sales=fleet.sales(), cover=cover, as_of=AS_OF)
    books = fw.reserve(fw.MEWeibull, data, claim_cost=1, since="2020-01-01", **QUICK)
    assert books.closing == pytest.approx(fleet.to_come.sum(), rel=0.2)
