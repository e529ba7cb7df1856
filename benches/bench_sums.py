"""The negative binomial sums for 100,000 contracts."""

import numpy as np
import pytest
from scipy.special import betainc
from tables import LARGER, OURS

from fastwarranty.contracts import expected_excess

SIZE = 100_000
CASES = {
    "sums, z to 5": 5,
    "sums, z near 50": 50,
    "sums, z near 1,000": 1000,
    "sums, z near 1e6": 10**6,
}


def contracts(path, size=SIZE):
    random, scale = np.random.default_rng(1), CASES[path]
    if scale == 5:
        shape, p = random.uniform(0.5, 10, size), random.uniform(0.5, 0.9, size)
        return shape, p, np.floor(random.uniform(0, 6, size)), np.full(size, 1000.0)
    # The costly case for everyone: z within two deviations of the mean.
    mean, shape = scale * random.uniform(0.8, 1.25, size), scale ** random.uniform(0.5, 1, size)
    p = shape / (shape + mean)
    z = np.floor(np.maximum(mean + np.sqrt(mean / p) * random.uniform(-2, 2, size), 1))
    return shape, p, z, np.full(size, 1000.0 * scale)


def closed_form(size, p, z, n):
    """Two incomplete betas for each contract, and two more only if the batch's size matters."""

    def beyond(size, q, k):
        return size * q / (1 - q) * betainc(np.maximum(k, 1e-300), size + 1, q) - k * betainc(
            k + 1, size, q
        )

    q = 1 - p
    value, near = beyond(size, q, z), (size * q + 40 * np.sqrt(size * q) + 40) / p > n
    value[near] -= beyond(size[near], q[near], n[near])
    return value


@pytest.mark.parametrize("path", CASES)
def test_ours(measure, isa, path):
    arrays = contracts(path)
    measure(path, OURS, lambda: expected_excess(*arrays), SIZE, memory=True)


@pytest.mark.parametrize("path", CASES)
def test_scipy(measure, path):
    arrays = contracts(path)
    values = measure(path, "SciPy", lambda: closed_form(*arrays), SIZE)
    # At a million the closed form itself loses the ninth digit; the tests hold ours to mpmath.
    np.testing.assert_allclose(values, expected_excess(*arrays), 1e-8)


def test_larger(measure):
    arrays = contracts("sums, z to 5", 10 * SIZE)
    measure("sums, z to 5" + LARGER, OURS, lambda: expected_excess(*arrays), memory=True)
