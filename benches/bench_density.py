"""The density and the CDF at a million points. Peers use the formulas that keep their digits."""

import ctypes
import subprocess
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from conftest import IS_HELD_TO_AVX2
from tables import LARGER, OURS
from workloads import MODEL, VALUES, points

SIZE = 1_000_000
METHODS = {"density": MODEL.pdf, "CDF": MODEL.cdf}


def formulas(xp):
    """For arrays of NumPy or JAX, or for Numba's scalars."""

    def density(t, u, age_scale, age_shape, usage_scale, usage_shape, theta):
        x = age_shape / theta * xp.log(t * (1 / age_scale))
        y = usage_shape / theta * xp.log(u * (1 / usage_scale))
        log_s = xp.maximum(x, y) + xp.log(1 + xp.exp(-xp.abs(x - y)))
        hazard = xp.exp(theta * log_s)
        factor = age_shape * usage_shape * (hazard + (1 - theta) / theta) / (t * u)
        return factor * xp.exp(x + y + (theta - 2) * log_s - hazard)

    def log_density(t, u, age_scale, age_shape, usage_scale, usage_shape, theta):
        t, u = xp.log(t * (1 / age_scale)), xp.log(u * (1 / usage_scale))
        x, y = age_shape / theta * t, usage_shape / theta * u
        log_s = xp.maximum(x, y) + xp.log(1 + xp.exp(-xp.abs(x - y)))
        hazard, shapes = xp.exp(theta * log_s), age_shape * usage_shape / (age_scale * usage_scale)
        factor = shapes * (hazard + (1 - theta) / theta)
        return xp.log(factor) + x + y - t - u + (theta - 2) * log_s - hazard

    def cdf(t, u, age_scale, age_shape, usage_scale, usage_shape, theta):
        x, y = age_shape * xp.log(t * (1 / age_scale)), usage_shape * xp.log(u * (1 / usage_scale))
        high, low = xp.maximum(x, y), xp.minimum(x, y)
        a, b = xp.exp(high), xp.exp(low)
        e = a * xp.expm1(theta * xp.log1p(xp.exp((low - high) * (1 / theta))))
        return xp.expm1(-a) * xp.expm1(-b) - xp.exp(-a - e) * xp.expm1(e - b)

    return {"density": density, "log-density": log_density, "CDF": cdf}


def with_numpy(path, t, u):
    """In blocks, so that the temporaries stay in cache."""
    formula, out = formulas(np)[path], np.empty(t.size)
    for start in range(0, t.size, 8192):
        block = slice(start, start + 8192)
        out[block] = formula(t[block], u[block], *VALUES)
    return out


@cache
def peer(who, path):
    if who == "NumPy":
        return partial(with_numpy, path)
    if who == "Numba":
        numba = pytest.importorskip("numba")
        compiled = numba.vectorize([f"f8({'f8,' * 7})"], fastmath=True)(formulas(np)[path])
        return lambda t, u: compiled(t, u, *VALUES)
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    compiled, on_device = jax.jit(formulas(jax.numpy)[path]), jax.device_put(points(SIZE))
    return lambda t, u: compiled(*on_device, *VALUES).block_until_ready()


@pytest.mark.parametrize("path", METHODS)
def test_ours(measure, isa, path):
    measure(path, OURS, partial(METHODS[path], *points(SIZE)), SIZE, memory=True)


@pytest.mark.parametrize("path", METHODS)
@pytest.mark.parametrize("who", ["NumPy", "Numba", "JAX"])
def test_peers(measure, who, path):
    values = measure(path, who, partial(peer(who, path), *points(SIZE)), SIZE)
    np.testing.assert_allclose(values, METHODS[path](*points(SIZE)), 1e-11)


def test_libmvec(measure, tmp_path):
    source, target = (
        Path(__file__).with_name("density.c"),
        "haswell" if IS_HELD_TO_AVX2 else "native",
    )
    # Linked apart, as -ffast-math would make the library flush this process's subnormals.
    script = (
        f'cc -O3 -ffast-math -march={target} -mprefer-vector-width=512 -fPIC -c "$0" '
        "&& cc -shared density.o -o density.so -lmvec -lm"
    )
    if subprocess.run(["sh", "-c", script, source], cwd=tmp_path, capture_output=True).returncode:
        pytest.skip("needs glibc's libmvec on x86-64")
    density, (t, u) = ctypes.CDLL(tmp_path / "density.so").density, points(SIZE)
    density.argtypes = [ctypes.c_long, *[np.ctypeslib.ndpointer(float, flags="C")] * 4]

    def run():
        density(SIZE, t, u, np.array(VALUES), out := np.empty(SIZE))
        return out

    np.testing.assert_allclose(measure("density", "libmvec", run, SIZE), MODEL.pdf(t, u), 1e-11)


@pytest.mark.parametrize("path", METHODS)
def test_two_threads(two_threads, path):
    two_threads(path, lambda n: METHODS[path](*points(SIZE), threads=n))


@pytest.mark.parametrize("path", METHODS)
def test_larger(measure, path):
    larger = [np.tile(x, 10) for x in points(SIZE)]
    measure(path + LARGER, OURS, partial(METHODS[path], *larger), 10 * SIZE, memory=True)
