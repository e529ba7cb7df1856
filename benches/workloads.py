"""The problems that every contender solves."""

from functools import cache
from importlib.resources import files

import numpy as np

import fastwarranty as fw

# Close to a fit of Rust's (1987) bus engines, in months and miles.
VALUES = (85.0, 2.7, 276_000.0, 3.5, 0.3)
MODEL = fw.MEWeibull(*VALUES)
MARKET = fw.Market(250, 75)
TERMS = (15.0, 45.0, 37_000.0, 170_000.0)
WARRANTY = fw.Warranty2D(fw.Warranty(*TERMS[:2]), fw.Warranty(*TERMS[2:]))


@cache
def points(size):
    return MODEL.rvs(size, seed=1)


@cache
def engines(size):
    """Age, usage and whether each failed: about a third are still running."""
    age, usage = MODEL.rvs(size, seed=2)
    watched = np.minimum(np.random.default_rng(2).uniform(40, 140, size) / age, 1)
    return age * watched, usage * watched, watched == 1


@cache
def _posterior(draws):
    data = fw.UsageData(*engines(150), survivors="independent")
    return fw.fit(fw.MEWeibull, data, draws=draws, seed=1).draws


def draws(size=4096):
    return np.array([values.ravel() for values in _posterior(size).values()])


def posterior(size=4096):
    """A new one each time, so that no table is left over from an earlier call."""
    return fw.Posterior.from_draws(fw.MEWeibull, _posterior(size))


@cache
def censored(size):
    random = np.random.default_rng(3)
    life, watched = 100 * random.weibull(1.8, size), random.uniform(10, 150, size)
    return np.minimum(life, watched), life < watched


@cache
def fleet(size):
    """Age, usage and whether each failed, as on a maker's books: about a ninth have, and each
    survivor has a reading."""
    age, usage = MODEL.rvs(size, seed=4)
    watched = np.minimum(np.random.default_rng(4).uniform(1, 60, size) / age, 1)
    return age * watched, usage * watched, watched == 1


@cache
def bundled_claims():
    path, sales = (files("fastwarranty") / "_examples" / x for x in ("claims.csv", "sales.csv"))
    return fw.read(path, sales=sales, cover=(36, 36_000), unit="months", as_of="2024-12-31")
