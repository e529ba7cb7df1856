"""Families with parts by maximum likelihood, and an average of seven beside one Weibull."""

import contextlib
import io
import warnings
from functools import cache, partial

import numpy as np
import pytest
from scipy import stats
from tables import OURS
from workloads import censored

import fastwarranty as fw

FAMILIES = {"defective": fw.defective(fw.Weibull), "mixture": fw.mixture(fw.Weibull, fw.Weibull)}
SIZE = 2000


def path(kind):
    return f"{kind} fit, {SIZE:,} rows"


@cache
def sample(kind):
    random = np.random.default_rng(4)
    rest = np.inf if kind == "defective" else 120 * random.weibull(4, SIZE)
    life = np.where(random.random(SIZE) < 0.25, 25 * random.weibull(1.5, SIZE), rest)
    watched = random.uniform(10, 200, SIZE)
    return np.minimum(life, watched), life < watched


def loglik(kind, share, *values):
    """One yardstick for every contender's estimate."""
    time, failed = sample(kind)
    first = stats.weibull_min(values[1], scale=values[0])
    terms = share * np.where(failed, first.pdf(time), first.sf(time))
    if kind == "defective":
        return np.log(terms + (1 - share) * ~failed).sum()
    second = stats.weibull_min(values[3], scale=values[2])
    return np.log(terms + (1 - share) * np.where(failed, second.pdf(time), second.sf(time))).sum()


def ours(kind):
    model = fw.mle(FAMILIES[kind], fw.LifeData(*sample(kind))).model
    return [getattr(model, name) for name in model.__match_args__]


def with_surpyval(kind):
    surpyval, (time, failed) = pytest.importorskip("surpyval"), sample(kind)
    if kind == "defective":
        model = surpyval.Weibull.fit(time, 1 - failed, lfp=True)
        return model.lfp_p, *model.params
    model = surpyval.MixtureModel(dist=surpyval.Weibull, m=2)
    model.fit(x=time, c=1 - failed)
    return model.w[0], *np.ravel(model.params)


def with_reliability(kind):
    fitters, (time, failed) = pytest.importorskip("reliability.Fitters"), sample(kind)
    quiet = {"show_probability_plot": False, "print_results": False}
    if kind == "defective":
        fit = fitters.Fit_Weibull_DS(time[failed], time[~failed], **quiet)
        return fit.DS, fit.alpha, fit.beta
    fit = fitters.Fit_Weibull_Mixture(time[failed], time[~failed], **quiet)
    return fit.proportion_1, fit.alpha_1, fit.beta_1, fit.alpha_2, fit.beta_2


@pytest.mark.parametrize("kind", FAMILIES)
def test_ours(measure, isa, kind):
    measure(path(kind), OURS, lambda: ours(kind))


@pytest.mark.parametrize("kind", FAMILIES)
@pytest.mark.parametrize("who", ["surpyval", "reliability"])
def test_peers(measure, who, kind):
    fit = {"surpyval": with_surpyval, "reliability": with_reliability}[who]
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        found = measure(path(kind), who, lambda: fit(kind))
    assert loglik(kind, *ours(kind)) >= loglik(kind, *found) - 1e-7


@pytest.mark.guarded
@pytest.mark.parametrize("family", ["Weibull", "auto"])
def test_average(measure, family):
    data = fw.LifeData(*censored(10_000))
    measure(f"{family} posterior, 10,000 rows", OURS, lambda: fw.fit(family, data, seed=1))


def test_average_on_two_threads(two_threads):
    fit = partial(fw.fit, "auto", fw.LifeData(*censored(10_000)), seed=1)
    two_threads("auto posterior, 10,000 rows", lambda n: fit(threads=n))
