"""Survivors that keep their rate of use."""

import fleets
import numpy as np
import oracles
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import fastwarranty as fw
from fastwarranty import Warranty, Warranty2D
from fastwarranty._data import experience_of
from fastwarranty._inference.evidence import Evidence
from fastwarranty._inference.problem import Problem
from fastwarranty._kernels import rays
from fastwarranty._models import family_of


def loglik(model, data):
    """Through the kernel that fits use, with every parameter held."""
    fixed = {name: getattr(model, name) for name in model.__match_args__}
    return Problem(
        family_of(type(model)), Evidence(experience_of(data)), fixed, None
    ).target.log_density(np.empty((0, 1)))[0]


def term(model, age, usage):
    rows = fw.UsageData([age, 1], [usage, 1], [False, True])
    return loglik(model, rows) - loglik(model, fw.UsageData([1], [1]))


def test_terms_match_the_reference(isa, reference):
    for case in reference("field.json")["steady_survivors"]:
        found = loglik(
            fw.MEWeibull(**case["model"]), fw.UsageData([case["age"]], [case["usage"]], 0)
        )
        assert found == pytest.approx(case["log_term"], abs=1e-8)


def test_hard_rays_against_brute_force(isa):
    random = np.random.default_rng(1)
    for _ in range(30):
        shapes, theta = np.exp(random.uniform(-1.2, 2.3, 2)), np.exp(random.uniform(-4.6, 0))
        shapes[1] = shapes[random.integers(2)] * random.choice([1, 1, 1.001])
        p = (1, shapes[0], 1, shapes[1], random.choice([theta, theta, 1]))
        logs = (random.uniform(-16, 4, 9) + random.normal(0, 1.5, (2, 9))) / shapes[:, None]
        length = np.where(random.random(9) < 0.5, np.inf, np.exp(random.uniform(-7, 2, 9)))
        found = rays.log_integrals(fw.MEWeibull(*p)._weighted, np.array([*logs, length])) - logs[1]
        exact = [oracles.me_steady(p, *row) for row in zip(*np.exp(logs), length, strict=True)]
        np.testing.assert_allclose(found, exact, 1e-12, 1e-8)


@given(st.floats(0.01, 1), st.floats(0.5, 6), st.floats(0.5, 6), st.floats(0.01, 1.5))
def test_all_readings_add_up_to_the_chance_of_survival(theta, age_shape, usage_shape, age):
    model, x = fw.MEWeibull(1, age_shape, 1, usage_shape, theta), np.linspace(-1, 1, 40_001)
    y = np.log(age) + 70 * np.sinh(9 * x) / np.sinh(9)
    segments = np.array([np.full(y.size, np.log(age)), y, np.full(y.size, np.inf)])
    total = integrate.trapezoid(np.exp(rays.log_integrals(model._weighted, segments)), y)
    assert total == pytest.approx(model.age.sf(age), rel=2e-5)


def test_survivors_with_no_rate_say_less(isa):
    model = fw.MEWeibull(5, 2, 100, 1.5, 0.4)
    assert term(model, 0, 30) == term(model, 0, 0) == 0
    for usage in (0, np.nan):
        assert term(model, 3, usage) == pytest.approx(-((3 / 5) ** 2))
    assert term(model, np.nan, 30) == pytest.approx(-(0.3**1.5))


def test_the_bus_engines(isa, outside, reference):
    expected = reference("field.json")["bus_engines"]["MEWeibull"]
    table = pd.read_csv(outside("bus_engines_2d.csv")).query("age_months > 0 and miles > 0")
    data = fw.UsageData(table.age_months, table.miles, table.replaced)
    found = fw.mle(fw.MEWeibull, data)
    assert loglik(fw.MEWeibull(**expected["model"]), data) == pytest.approx(
        expected["loglik"], abs=1e-6
    )
    assert expected["loglik"] - 1e-6 < found.loglik < expected["loglik"] + 1e-5
    for name, value in expected["model"].items():
        assert abs(getattr(found.model, name) - value) < 0.003 * found.standard_errors[name]


def test_a_fleet_with_readings_is_fitted_without_bias():
    random = np.random.default_rng(1)
    age, usage = fleets.lifetimes(random, 40_000)
    seen = np.minimum(random.uniform(1, 1500, age.size) / age, 1)
    rows, truth = (age * seen, usage * seen, seen == 1), np.mean((age < 730) & (usage < 24_000))
    steady = fw.mle(fw.MEWeibull, fw.UsageData(*rows)).model
    independent = fw.mle(fw.MEWeibull, fw.UsageData(*rows, survivors="independent")).model
    assert steady.cdf(730, 24_000) == pytest.approx(truth, rel=0.04)
    assert independent.cdf(730, 24_000) < 0.92 * truth


@pytest.mark.parametrize("theta", [0.1, 0.5, 1])
def test_a_forecast_follows_each_survivor_along_its_ray(isa, theta):
    life, random = (5, 2, 100, 1.5, theta), np.random.default_rng(2)
    t, u = fleets.lifetimes(random, 3_000_000, life)
    t = t[(t > 2) & (np.abs(np.log(u / t / 22.5)) < 0.02)]
    warranty = Warranty2D(Warranty(3, 5.5), Warranty(60, 110))
    claims = np.histogram(t[22.5 * t < 110], [2, 3, 4, 5, 6])[0] / t.size
    paid = oracles.refund_share(t, warranty.age) * oracles.refund_share(22.5 * t, warranty.usage)

    data = fw.UsageData([2], [45], False, 400)
    result = fw.forecast(fw.MEWeibull(*life), data, 4, warranty=warranty, price=1, seed=1)
    np.testing.assert_allclose(result.expected / 400, claims, atol=0.006)
    assert result.reserve / 400 == pytest.approx(paid.mean(), abs=0.005)
    tails = np.exp(
        [oracles.me_steady(life, x, 22.5 * x) + np.log(x) for x in (2, 3, 4, 110 / 22.5)]
    )
    np.testing.assert_allclose(result.expected[:3] / 400, -np.diff(tails) / tails[0], 1e-7)
    limits = stats.binom(400, result.expected / 400).ppf([[0.05], [0.95]])
    np.testing.assert_allclose(result.interval(0.9), limits, atol=2)


def test_assumed_readings_are_doubted():
    age, usage = fleets.lifetimes(np.random.default_rng(1), 200, (5, 2, 100, 1.5, 0.4))
    failed = age < 4
    data = fw.UsageData(np.minimum(age, 4), np.where(failed, usage, 80), failed)
    with pytest.warns(fw.FastwarrantyWarning, match="same rate of use.*independent"):
        fw.mle(fw.MEWeibull, data)
