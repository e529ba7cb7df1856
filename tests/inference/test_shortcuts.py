"""A large fit's shortcuts, against the sum over every row."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fastwarranty as fw
from fastwarranty._inference import condensing, fewer_rows, mcmc
from fastwarranty._kernels.ordering import distinct
from fastwarranty._support.recombination import in_cells, with_moments

SIZE = 40_000


def ages(model, longest=60, size=SIZE):
    life, watched = model.rvs(size, seed=1), np.random.default_rng(1).uniform(1, longest, size)
    return np.minimum(life, watched), life < watched


def pairs(theta, longest=60, size=SIZE // 2):
    age, usage = fw.MEWeibull(85, 2.7, 276e3, 3.5, theta).rvs(size, seed=1)
    share = np.minimum(np.random.default_rng(1).uniform(1, longest, size) / age, 1)
    return age * share, usage * share, share == 1


def heavy_ties():
    age, usage, failed = pairs(0.3)
    return fw.MEWeibull, fw.UsageData(np.ceil(age), 500 * np.ceil(usage / 500), failed)


def outliers():
    age, failed = ages(fw.Weibull(80, 2))
    age[:6], failed[:6] = [1e-9, 1e-5, 1e-3, 500, 900, 2000], [1, 1, 1, 1, 0, 0]
    return fw.Weibull, fw.LifeData(age, failed)


def usage_outliers():
    age, usage, failed = pairs(0.2)
    usage[:40] *= np.tile([1e-3, 10], 20)
    return fw.MEWeibull, fw.UsageData(age, usage, failed)


def late_entry():
    age, failed = ages(fw.LogNormal(4, 0.7), 100)
    entry = np.random.default_rng(2).uniform(0, 40, SIZE)
    seen = entry < age
    return fw.LogNormal, fw.LifeData(age[seen], failed[seen], entry=entry[seen])


def failures_only():
    life, until = fw.Weibull(50, 2).rvs(SIZE, seed=1), np.linspace(10, 90, SIZE)
    return fw.Weibull, fw.LifeData(life[life < until], seen_until=until[life < until])


def inspections():
    life, gap = fw.Weibull(50, 2).rvs(SIZE, seed=1), np.linspace(2, 12, SIZE)
    return fw.Weibull, fw.LifeData.intervals(life // gap * gap, (life // gap + 1) * gap)


def narrow_part():
    model = fw.mixture(batch=fw.Weibull, rest=fw.Weibull)
    life = np.hstack([fw.Weibull(10, 60).rvs(400, seed=1), fw.Weibull(50, 2).rvs(SIZE, seed=2)])
    return model, fw.LifeData(life)


CASES = {
    "strong dependence": lambda: (fw.MEWeibull, fw.UsageData(*pairs(0.03))),
    "strong dependence, independent": lambda: (
        fw.MEWeibull,
        fw.UsageData(*pairs(0.01), survivors="independent"),
    ),
    "no dependence": lambda: (fw.MEWeibull, fw.UsageData(*pairs(1))),
    "rare failures": lambda: (fw.Weibull, fw.LifeData(*ages(fw.Weibull(3000, 2)))),
    "rare failures, two axes": lambda: (fw.MEWeibull, fw.UsageData(*pairs(0.3, 10))),
    "steep": lambda: (fw.LogLogistic, fw.LifeData(*ages(fw.LogLogistic(40, 80)))),
    "by usage rate": lambda: (fw.by_usage_rate(fw.Weibull), fw.UsageData(*pairs(0.3))),
} | {
    case.__name__: case
    for case in (
        heavy_ties,
        outliers,
        usage_outliers,
        late_entry,
        failures_only,
        inspections,
        narrow_part,
    )
}


@pytest.fixture
def sampled(monkeypatch):
    """The problems that chains were run on, in order."""
    problems, run = [], mcmc._sample

    def spy(*arguments):
        problems.append((chains := run(*arguments)).problem)
        return chains

    monkeypatch.setattr(mcmc, "_sample", spy)
    return problems


def some_draws(life, problem):
    draws = {name: x.ravel()[::16] for name, x in life.draws.items()}
    names = problem.family.parameters
    return np.array([draws.get(name, np.full(256, problem.fixed.get(name))) for name in names])


def largest_shift(values, errors):
    """Of a posterior mean, in standard deviations, when the errors are put right."""
    free, weights = values[values.std(axis=1) > 0], np.exp(errors - errors.mean())
    white = (free - free.mean(axis=1, keepdims=True)) / free.std(axis=1, keepdims=True)
    return np.abs(white @ weights / weights.sum()).max()


@pytest.mark.parametrize("case", CASES)
@pytest.mark.filterwarnings(
    "ignore:The draws may not represent", "ignore:.*does not fit", "ignore:The data say little"
)
def test_no_mean_moves_on_hard_data(case, sampled):
    life = fw.fit(*CASES[case](), seed=1)
    few = sampled[-1]
    every = few.on(few.evidence.terms)
    assert few.target.rows < every.target.rows / 2
    values = some_draws(life, few)
    errors = every.loglik(values) - few.loglik(values)
    assert largest_shift(values, errors) <= errors.std() * 1.1 + 1e-9 < 0.02


def test_against_scipy(sampled):
    age, failed = ages(fw.Weibull(80, 2))
    life = fw.fit(fw.Weibull, fw.LifeData(age, failed), seed=1)
    values = some_draws(life, sampled[-1])[:, :32]
    exact = [
        model.logpdf(age[failed]).sum() + model.logsf(age[~failed]).sum()
        for model in (stats.weibull_min(shape, scale=scale) for scale, shape in values.T)
    ]
    assert sampled[-1].target.rows < 500
    assert np.ptp(exact - sampled[-1].loglik(values)) < 0.02


def test_rows_that_misstate_the_likelihood_are_dropped(sampled, monkeypatch):
    data = fw.LifeData(*ages(fw.Weibull(80, 2)))
    right = fw.fit(fw.Weibull, data, seed=1).draws["shape"]
    honest = condensing.in_cells

    def tilted(*arguments):
        numbers, weights = honest(*arguments)
        return numbers, weights * np.linspace(0.97, 1.03, weights.size)

    monkeypatch.setattr(condensing, "in_cells", tilted)
    monkeypatch.setattr(fewer_rows, "_IGNORED", 1e3)
    found = fw.fit(fw.Weibull, data, draws=1024, seed=1).draws["shape"]
    assert sampled[-1].terms is sampled[-1].evidence.terms
    assert abs(found.mean() - right.mean()) < 0.15 * right.std()


@pytest.mark.parametrize("family", [fw.MEWeibull, "auto"])
@pytest.mark.filterwarnings("ignore:The draws may not represent", "ignore:.*does not fit")
def test_threads_change_nothing(family):
    size = 150_000
    two = family is fw.MEWeibull
    data = fw.UsageData(*pairs(0.3, size=size)) if two else fw.LifeData(*ages(fw.LogNormal(4, 1)))
    one, three = (fw.fit(family, data, draws=256, seed=1, threads=n) for n in (1, 3))
    np.testing.assert_equal(dict(one.draws), dict(three.draws))


@pytest.mark.parametrize(("columns", "degree"), [(1, 7), (2, 7), (3, 4), (5, 3)])
@pytest.mark.parametrize("digits", [0, 12])
def test_recombined_points_keep_every_moment(isa, columns, degree, digits):
    random = np.random.default_rng(1)
    points, weights = random.normal(size=(columns, 3000)).round(digits), random.random(3000)
    powers = np.array([p for p in product(range(degree + 1), repeat=columns) if sum(p) <= degree])
    terms = np.prod(points ** powers[:, :, None], axis=1)
    edges = [np.array([-1.0, 0.5])] * columns
    for numbers, kept in (
        with_moments(points, weights, degree),
        in_cells(list(points), list(points), edges, weights, degree),
    ):
        assert kept.min() > 0
        assert np.all(
            np.abs(terms[:, numbers] @ kept - terms @ weights) < 1e-9 * abs(terms) @ weights
        )
    assert with_moments(points, weights, degree).numbers.size <= len(powers)


AWKWARD = [0.0, 5e-324, 1.0, 1 + 2e-16, 1 + 1e-9, -1.0, -3.5, 1e300, np.inf]


@given(st.integers(1, 4), st.integers(1, 3000), st.integers(0, 99))
def test_distinct_rows_are_numpys(columns, size, seed):
    random = np.random.default_rng(seed)
    rows = np.where(
        random.random((size, columns)) < seed / 80,
        random.choice(AWKWARD, (size, columns)),
        random.normal(size=(size, columns)),
    )
    count = random.integers(1, 5, size).astype(float)
    first, total = distinct(list(rows.T.copy()), count)
    expected, index = np.unique(rows, axis=0, return_inverse=True)
    order = np.lexsort(rows[first].T[::-1])
    np.testing.assert_array_equal(rows[first][order], expected)
    np.testing.assert_array_equal(total[order], np.bincount(index.ravel(), count))
