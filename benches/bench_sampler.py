"""Time for an effective draw: the smallest bulk or tail ESS over the five parameters.

Our time is all of `fit`, tuning and diagnostics included. The peers are handed the posterior's
mean and covariance, and are not charged for compiling, warming up or diagnostics.
"""

from functools import cache, partial

import numpy as np
import pytest
from tables import LARGER, OURS
from workloads import engines

import fastwarranty as fw

DRAWS = 32_768
SIZES = [40, 2000]


def path(size):
    return f"effective draw, {size:,} units"


def fit(size, seed=1, threads=1):
    data = fw.UsageData(*engines(size), survivors="independent")  # as the peers' likelihood is
    return fw.fit(fw.MEWeibull, data, draws=DRAWS, seed=seed, threads=threads)


def smallest_ess(life):
    return min(min(row["ess_bulk"], row["ess_tail"]) for row in life.summary().values())


def as_posterior(z):
    """From (chains, n, 5) logarithms of the parameters, with a logit for theta."""
    values = np.exp(np.moveaxis(np.asarray(z), -1, 0))
    values[4] /= 1 + values[4]
    return fw.Posterior.from_draws(
        fw.MEWeibull, dict(zip(fw.MEWeibull.__match_args__, values, strict=True))
    )


@cache
def problem(size):
    """The log times of failures and of survivors and the priors; a mean; a covariance's root."""
    life, (age, usage, failed) = fit(size), engines(size)
    z = np.log([x.ravel() for x in life.draws.values()])
    z[4] -= np.log1p(-np.exp(z[4]))
    priors = np.array([(prior.mu, prior.sigma) for prior in list(life.priors.values())[:4]]).T
    anchors = np.log([life.priors[name].age for name in ("age_scale", "usage_scale")])
    logs = [np.log(x[rows]) for rows in (failed, ~failed) for x in (age, usage)]
    return (*logs, *priors, anchors), z.mean(axis=1), np.linalg.cholesky(np.cov(z))


def log_posterior(xp, z, failed_t, failed_u, running_t, running_u, mu, sigma, anchors):
    """For one point or a batch of them, in NumPy or JAX."""
    column = xp.moveaxis(z, -1, 0)[..., None]
    theta = 1 / (1 + xp.exp(-column[4]))

    def parts(t, u):
        x, y = (
            xp.exp(column[1]) / theta * (t - column[0]),
            xp.exp(column[3]) / theta * (u - column[2]),
        )
        log_s = xp.maximum(x, y) + xp.log(1 + xp.exp(-xp.abs(x - y)))
        return x + y, log_s, xp.exp(theta * log_s)

    both, log_s, hazard = parts(failed_t, failed_u)
    terms = both + (theta - 2) * log_s - hazard + xp.log(hazard + (1 - theta) / theta)
    total = terms.sum(-1) + failed_t.size * (z[..., 1] + z[..., 3])
    # A scale's prior is on the log hazard at its anchor, whose Jacobian is the shape.
    shapes = z[..., 1:4:2]
    hazards = xp.exp(shapes) * (anchors - z[..., 0:4:2])
    squares = ((hazards - mu[::2]) / sigma[::2]) ** 2 + ((shapes - mu[1::2]) / sigma[1::2]) ** 2
    prior = xp.log(theta * (1 - theta))[..., 0] + (shapes - squares / 2).sum(-1)
    return total - parts(running_t, running_u)[2].sum(-1) + prior


@cache
def numba_walk():
    numba = pytest.importorskip("numba")

    @numba.njit(fastmath=True)
    def score(z, failed_t, failed_u, running_t, running_u, mu, sigma, anchors):
        theta = 1 / (1 + np.exp(-z[4]))
        age_power, usage_power = np.exp(z[1]) / theta, np.exp(z[3]) / theta
        total = (failed_t.size + 1) * (z[1] + z[3]) + np.log(theta * (1 - theta))
        for j in range(4):
            value = z[j] if j % 2 else np.exp(z[j + 1]) * (anchors[j // 2] - z[j])
            total -= ((value - mu[j]) / sigma[j]) ** 2 / 2
        for i in range(failed_t.size):
            x, y = age_power * (failed_t[i] - z[0]), usage_power * (failed_u[i] - z[2])
            log_s = max(x, y) + np.log(1 + np.exp(-abs(x - y)))
            hazard = np.exp(theta * log_s)
            total += x + y + (theta - 2) * log_s - hazard + np.log(hazard + (1 - theta) / theta)
        for i in range(running_t.size):
            x, y = age_power * (running_t[i] - z[0]), usage_power * (running_u[i] - z[2])
            total -= np.exp(theta * (max(x, y) + np.log(1 + np.exp(-abs(x - y)))))
        return total

    @numba.njit(fastmath=True)
    def walk(start, steps, thresholds, data):
        out, z, height = np.empty_like(steps), start.copy(), score(start, *data)
        for i in range(len(steps)):
            for j in range(5):
                out[i, j] = z[j] + steps[i, j]
            proposed = score(out[i], *data)
            if thresholds[i] < proposed - height:
                z[:], height = out[i], proposed
            out[i] = z
        return out

    return walk


def with_numba(size):
    walk, (data, mean, root) = numba_walk(), problem(size)

    def run(seed):
        random = np.random.default_rng(seed)
        steps = random.normal(size=(4, DRAWS // 4, 5)) @ root.T * 2.38 / 5**0.5
        return [walk(mean, s, -random.exponential(size=len(s)), data) for s in steps]

    return run


def with_emcee(size):
    emcee, (data, mean, root) = pytest.importorskip("emcee"), problem(size)
    start = mean + np.random.default_rng(1).normal(size=(32, 5)) @ root.T

    def run(seed):
        np.random.seed(seed)  # noqa: NPY002 (emcee reads the global state)
        sampler = emcee.EnsembleSampler(
            32, 5, lambda z: log_posterior(np, z, *data), moves=emcee.moves.DEMove(), vectorize=True
        )
        sampler.run_mcmc(start, DRAWS // 32)
        return sampler.get_chain().swapaxes(0, 1)

    return run


def with_numpyro(size):
    hmc, jax = pytest.importorskip("numpyro.infer.hmc"), pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    data, mean, root = problem(size)
    start, step = hmc.hmc(lambda z: -log_posterior(jax.numpy, z, *data))
    tuning = {"inverse_mass_matrix": root @ root.T, "dense_mass": True, "adapt_mass_matrix": False}
    state = start(jax.numpy.array(mean), 300, rng_key=jax.random.PRNGKey(1), **tuning)

    @jax.jit(static_argnums=1)
    def advance(state, length):
        return jax.lax.scan(lambda s, _: (s := step(s), s.z), state, length=length)

    state = advance(state, 300)[0]

    def run(seed):
        keyed = state._replace(rng_key=jax.random.PRNGKey(seed))
        return np.array(advance(keyed, 2048)[1]).reshape(4, -1, 5)

    return run


def measure_seeds(measure, size, who, run, to_posterior=lambda life: life, **options):
    """Each round has a seed of its own, and the ESS is their mean."""
    results = []

    def mean_ess(_):
        return np.mean([smallest_ess(to_posterior(result)) for result in results])

    measure(path(size), who, lambda: results.append(run(len(results))), mean_ess, **options)
    return results[-1]


@pytest.mark.parametrize("size", SIZES)
def test_ours(measure, isa, size):
    measure_seeds(measure, size, OURS, lambda seed: fit(size, seed), memory=True)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("who", ["Numba", "emcee", "NumPyro"])
def test_peers(measure, who, size):
    run = {"Numba": with_numba, "emcee": with_emcee, "NumPyro": with_numpyro}[who](size)
    z, (_, mean, root) = measure_seeds(measure, size, who, run, as_posterior), problem(size)
    assert np.all(abs(np.mean(z, axis=(0, 1)) - mean) < 0.2 * np.linalg.norm(root, axis=1))


@pytest.mark.parametrize("draws", [DRAWS, 8 * DRAWS])
def test_two_threads(two_threads, draws):
    sample = partial(fw.fit, fw.MEWeibull, fw.UsageData(*engines(2000)), draws=draws, seed=1)
    two_threads(f"MEWeibull fit, 2,000 rows, {draws:,} draws", lambda n: sample(threads=n))


def test_larger(measure):
    measure(path(2000) + LARGER, OURS, lambda: fit(20_000), memory=True)
