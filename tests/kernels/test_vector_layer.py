import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from fastwarranty._kernels import runtime

RANDOM = np.random.default_rng(0)
SMALL = RANDOM.choice([-1, 1], 500) * 10 ** RANDOM.uniform(-20, -0.01, 500)
ARGUMENTS = {
    "exp": [*RANDOM.uniform(-708, 709, 1000), *SMALL],
    "expm1": [*RANDOM.uniform(-3, 3, 1000), *RANDOM.uniform(-50, 700, 200), *SMALL],
    "log": [*10 ** RANDOM.uniform(-320, 308, 500), *RANDOM.uniform(0.5, 2, 1000), *1 + SMALL],
    "log1p": [*RANDOM.uniform(-0.99, 3, 1000), *10 ** RANDOM.uniform(0, 300, 200), *SMALL],
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_elementary_functions_are_within_their_stated_ulp(isa, name):
    x = np.array(ARGUMENTS[name])
    with mp.workdps(40):
        for argument, value in zip(x, runtime.apply(name, x), strict=True):
            exact = getattr(mp, name)(mp.mpf(argument))
            assert abs(mp.mpf(value) - exact) <= 2.5 * np.spacing(abs(float(exact))), argument


def test_ends_of_the_range(isa):
    x = np.array([-np.inf, -746, -740, 0, 710, np.inf, np.nan])
    with np.errstate(over="ignore", divide="ignore"):
        np.testing.assert_array_equal(runtime.apply("exp", x), np.exp(x))
        ends = np.array([0, 1, np.inf, np.nan])
        np.testing.assert_array_equal(runtime.apply("log", ends), np.log(ends))


def test_normal_quantile(isa):
    q = np.concatenate([10 ** RANDOM.uniform(-300, 0, 500), RANDOM.random(500)])
    np.testing.assert_allclose(runtime.apply("normal_quantile", q), special.ndtri(q), 1e-13, 1e-14)


def test_philox_gives_its_published_first_block(isa):
    # Random123's known answer for a zero counter and key.
    words = [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]
    expected = [(((hi << 32 | lo) >> 12) + 0.5) / 2**52 for hi, lo in (words[:2], words[2:])]
    assert runtime.uniform(0, 0, 16)[[0, 8]].tolist() == expected


def test_streams_are_uniform_independent_and_alike_on_every_instruction_set(isa):
    first, second = (runtime.uniform(7, stream, 50_001) for stream in (0, 1))
    assert stats.kstest(first, "uniform").pvalue > 0.01
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.015
    runtime.select("baseline")
    np.testing.assert_array_equal(first, runtime.uniform(7, 0, 50_001))
