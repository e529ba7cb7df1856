import numpy as np
import pytest

from fastwarranty._kernels import delimited
from fastwarranty._kernels.ordering import distinct

COLUMNS = [
    lambda random, n: random.integers(0, 30, n).astype(float),
    lambda random, n: random.integers(-9, 9, n) / 30.4375,
    lambda random, n: random.integers(1, 10**9, n).astype(float),
    lambda random, n: random.choice([np.nan, 0.0, -0.0, 1, np.inf, -np.inf, 5e-324], n),
    lambda random, n: 1 + random.integers(0, 3, n) * 2.0**-52,
    lambda random, n: np.full(n, random.choice([np.nan, 2.0])),
]


@pytest.mark.parametrize("seed", range(60))
def test_distinct_rows_are_lexsorts(seed):
    random = np.random.default_rng(seed)
    n = random.choice([1, 2, 50, 3000])
    columns = [COLUMNS[k](random, n) for k in random.integers(len(COLUMNS), size=1 + seed % 6)]
    ranks = [np.where(x == x, np.unique(x, return_inverse=True)[1], -1) for x in columns]
    rows, index = np.unique(np.transpose(ranks), axis=0, return_inverse=True)
    kept, sums = distinct(columns, count := random.integers(1, 9, n).astype(float))
    assert np.array_equal(np.transpose(ranks)[kept], rows)
    assert np.array_equal(sums, np.bincount(index.ravel(), count))


@pytest.mark.parametrize("size", [0, 1, 127, 128, 129, 1000])
def test_line_ends_of_any_system_are_counted(size):
    content = bytes(np.random.default_rng(size).choice(list(b"a\r\n"), size).tolist())
    assert delimited.count_lines(content) == len((content + b"a").splitlines()) - 1
