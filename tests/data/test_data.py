import numpy as np
import pytest
from scipy import stats

import fastwarranty as fw
from fastwarranty._data import experience_of
from fastwarranty._data.censoring import within

NAN, INF = np.nan, np.inf


def rows(data):
    return sorted(zip(data.lower.tolist(), data.upper.tolist(), data.count.tolist(), strict=True))


def test_tallies_and_independence_from_the_callers_arrays():
    time = np.array([1.0, 2, 3])
    data = fw.LifeData(time, [True, False, True], [2, 5, 0])
    time[0] = 9
    assert rows(data) == [(1, 1, 2), (2, INF, 5)]
    assert (data.units, data.failures, data.survivors) == (7, 2, 5)
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = 4


def test_a_progressive_sample_is_three_kinds_of_row():
    data = fw.LifeData.progressive([2, 3], [0, 4], unobserved=5)
    assert rows(data) == [(0, 2, 5), (2, 2, 1), (3, 3, 1), (3, INF, 4)]


def test_generated_progressive_samples_match_a_literal_experiment():
    model, removed, random = fw.Pareto(2), [2, 0, 3], np.random.default_rng(1)
    literal, generated = [], []
    for seed in range(1500):
        alive, seen = sorted(stats.pareto(2).ppf(random.random(10)))[2:], []
        for count in removed:
            seen.append(alive.pop(0))
            alive = sorted(random.permutation(alive)[count:])
        literal.append(seen)
        data = fw.LifeData.sample_progressive(model, removed, 2, seed=seed)
        generated.append(data.lower[data.lower == data.upper])
    assert data.units == 10
    assert stats.ks_2samp(literal, generated).pvalue.min() > 0.001


@pytest.mark.parametrize(
    "returns",
    [
        [[3, 3, 5], [NAN, 2, 4], [None, None, 4]],
        [[3, 3, 5], [0, 2, 4], [0, 0, 4]],
        [[3, 3, 5], [2, 4], [4]],
        [[3, 3, 5], [2, 4, NAN], [4, NAN, NAN]],
        [[NAN, 3, 3, 5], [NAN, NAN, 2, 4], [NAN, NAN, NAN, 4]],
    ],
)
def test_nevada_charts(returns):
    survivors = [(1, INF, 146), (2, INF, 134), (3, INF, 89)]
    within = fw.LifeData.nevada([100, 140, 150], returns)
    assert rows(within) == sorted([(0, 1, 9), (1, 2, 7), (2, 3, 5), *survivors])
    at_end = fw.LifeData.nevada([100, 140, 150], returns, ages="end")
    assert rows(at_end) == sorted([(1, 1, 9), (2, 2, 7), (3, 3, 5), *survivors])


def test_dead_on_arrival():
    with pytest.warns(fw.FastwarrantyWarning, match="3 failures at age 0 .* placed at 1,"):
        data = fw.LifeData([0, 0, 2, 5], [1, 0, 0, 1], [3, 1, 1, 1])
    assert rows(data) == [(0, INF, 1), (1, 1, 3), (2, INF, 1), (5, 5, 1)]
    with pytest.warns(fw.FastwarrantyWarning, match="1 failure at usage 0"):
        data = fw.UsageData([1, 2, 3], [0, 50, NAN], ["failed", "no-claim", "running"])
    np.testing.assert_array_equal(data.usage, [25, 50, NAN])
    assert data.status.tolist() == ["failed", "no-claim", "running"]


def test_further_columns_go_wherever_their_rows_go():
    seen = experience_of(fw.LifeData([9, 2, 2, 2], [1, 1, 1, 1]))
    marks = {
        "group": np.array([0.0, 1, 0, 1]),
        "part": np.ones(4),
        "load": np.array([7.0, 8, 8, 8]),
    }
    covered = within(seen.with_rows(seen.columns | marks), 5).undated().merged()
    found = [covered[name].tolist() for name in ("count", "age", "group", "part", "load")]
    assert found == [[1, 2, 1], [2, 2, 5], [0, 1, 0], [1, 1, -1], [8, 8, 7]]
    assert covered.without("group").count.tolist() == [3, 1]
