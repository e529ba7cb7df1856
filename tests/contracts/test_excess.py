import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastwarranty.contracts import expected_excess


def random_contracts():
    random = np.random.default_rng(1)
    for k in range(400):
        size, n = 10 ** random.uniform(-4, 7), int(10 ** random.uniform(0, 3.3))
        z = int(random.integers(0, n if k % 2 else min(n, 8)))
        mean = 10 ** random.uniform(-4, 7) if k % 3 else (z + 1) * 10 ** random.normal(0, 0.3)
        yield size, size / (size + mean), z, n


AWKWARD = [
    (1e4, 0.5, 9000, 11_000),  # the first term underflows
    (1e4, 0.999, 200, 300),  # a far upper tail
    (300, 0.3, 2, 100),  # a far lower tail
    (4.2e-4, 5.4e-10, 0, 1),  # a heavy tail, where the incomplete betas cancel
    (10, 1e-6, 0, 600),
    (30, 2e-6, 0, 2000),
    (0.01, 1e-9, 700, 2500),
    (1e-200, 0.3, 1, 9),
]
HUGE = [
    (0.01, 1e-12, 5, 10**9),
    (0.5, 1e-8, 10**7, 10**9),
    (2, 1e-13, 1, 10**9),
    (1e4, 1e-5, 10**9 - 1, 10**9),
    (1e4, 1e-5, 98 * 10**7, 10**9),
    (1e4, 2e-5, 55 * 10**7, 10**9),
    (1e9, 0.5, 10**9 - 50_000, 10**9),
]


@pytest.fixture(scope="module")
def exact():
    small = [(*c, *oracles.excess_by_terms(*c)) for c in (*random_contracts(), *AWKWARD)]
    return np.array(small + [(*c, *oracles.excess_by_quadrature(*c)) for c in HUGE]).T


def test_the_sums_match_mpmath(isa, exact):
    for tail, expected in zip(("cap", "drop"), exact[4:], strict=True):
        np.testing.assert_allclose(expected_excess(*exact[:4], tail), expected, 1e-9, 1e-290)


def test_large_counts_on_both_sides_of_the_series_range(isa):
    random, cases = np.random.default_rng(2), []
    for _ in range(40):
        size, mean = 10 ** random.uniform(1.1, 4), 10 ** random.uniform(1.2, 3)
        p = size / (size + mean)
        z = max(int(mean + np.sqrt(mean / p) * random.uniform(-7, 7)), 0)
        cases.append((size, p, z, z + int(10 ** random.uniform(0, 3))))
    found = expected_excess(*np.transpose(cases))
    np.testing.assert_allclose(found, [oracles.excess_by_terms(*c)[0] for c in cases], 1e-10)
    assert list(found) == [expected_excess(*case) for case in cases]


def test_limits(isa):
    size, p, z = [0, 0, 3, 3, 3, np.inf], [0.5, 0, 1, 0, 0.5, 0.5], [1, 1, 0, 1, 7, 1]
    assert expected_excess(size, p, z, 5).tolist() == [0, 0, 0, 4, 0, 4]
    assert expected_excess(size, p, z, 5, "drop").tolist() == [0] * 6


def test_broadcasting_and_scalars_agree():
    size, z = np.linspace(0.5, 9, 1400)[::2], np.arange(3)[:, None]
    table = expected_excess(size, 0.6, z, 10)
    assert table.shape == (3, 700)
    assert table[2, 600] == pytest.approx(expected_excess(size[600], 0.6, 2, 10), rel=1e-14)
    assert expected_excess([], 0.5, 1, 5).shape == (0,)


def test_any_valid_input_stays_within_bounds(isa):
    random = np.random.default_rng(2)
    size = 10 ** np.concatenate([random.uniform(-300, 300, 20_000), random.uniform(-5, 18, 20_000)])
    p, n = (
        10 ** -(10 ** random.uniform(-16, 2.5, 40_000)),
        np.floor(10 ** random.uniform(0, 15, 40_000)),
    )
    z = np.floor(n * random.random(40_000) ** random.choice([1e-4, 1, 30], 40_000))
    cap, drop = (expected_excess(size, p, z, n, tail) for tail in ("cap", "drop"))
    assert np.all((drop >= 0) & (drop <= cap * (1 + 1e-9) + 1e-290) & (cap <= (n - z) * (1 + 1e-9)))


@given(
    st.floats(0.01, 1e4),
    st.floats(1e-4, 0.9999),
    st.lists(st.integers(0, 10**9), min_size=3, max_size=3),
)
def test_capped_layers_add_up(size, p, cuts):
    a, b, c = sorted(cuts)
    layers = expected_excess(size, p, [a, b, a], [b, c, c])
    assert layers[0] + layers[1] == pytest.approx(layers[2], rel=1e-9, abs=1e-290)
