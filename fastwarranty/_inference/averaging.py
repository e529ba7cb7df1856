"""Which families an average holds, and their weights."""

import numpy as np

from .._data import Experience
from .._models import (
    Bathtub,
    Family,
    LogLogistic,
    LogNormal,
    MEWeibull,
    Model,
    Weibull,
    by_usage_rate,
    competing,
    defective,
    family_of,
    parse_families,
    repaired,
    replaced,
)
from .._support.arguments import Floats, shown
from .._support.errors import InputError
from .._support.parallel import in_order
from .._support.recombination import thinned
from .goodness_of_fit import check_rows
from .posterior import Posterior
from .problem import Problem
from .single_family import Fitted

_MOST_NODES = 127  # what the kernels' tree holds, less the node that chooses
_SCORED_DRAWS, _MOST_SCORED, _STEP = 256, 2**15, 1e-4
_CONTENDING = 4.5  # below the best score: a weight of 1%, which can decide an interval's end
_PRICE = 1.25  # of a parameter: a little over Akaike's 1, since idle ones widen forecasts
# Where even the best family misfits, all are wrong, and more data would only hand it all the
# weight and narrow intervals. The scores then count as if there were this many failures.
_DOUBTED_FAILURES = 10
_NEGLIGIBLE = 1e-4


def usual_families(axes: int, repeats: int) -> list[Family]:
    plain: list[type[Model]] = [Weibull, LogNormal, LogLogistic]
    if repeats:
        plain = [repaired(Weibull), repaired(LogLogistic), replaced(Weibull), replaced(LogNormal)]
        others = [repaired(defective(Weibull)), repaired(Bathtub)]
        return list(map(family_of, map(by_usage_rate, plain) if axes == 2 else plain + others))
    if axes == 2:
        return list(map(family_of, [MEWeibull, *map(by_usage_rate, [*plain, defective(Weibull)])]))
    limited = competing(early=defective(Weibull), wear=Weibull)
    return list(
        map(family_of, [*plain, defective(Weibull), defective(LogNormal), Bathtub, limited])
    )


def default_family(axes: int, repeats: int) -> type[Model]:
    if not repeats:
        return MEWeibull if axes == 2 else Weibull
    return by_usage_rate(repaired(Weibull)) if axes == 2 else repaired(Weibull)


def is_auto(families: object) -> bool:
    return isinstance(families, str) and families.strip().lower() == "auto"


def check_families(families: object, axes: int, repeats: int) -> list[Family]:
    """From a class, a list of classes, "auto", or names as commands take them."""
    if isinstance(families, str):
        listed = usual_families(axes, repeats) if is_auto(families) else parse_families(families)
    elif isinstance(families, list | tuple):
        listed = [family_of(family, "One of the families") for family in families]
    else:
        listed = [family_of(families)]
    listed = list(dict.fromkeys(listed))
    if not 0 < sum(family.process.nodes for family in listed) <= _MOST_NODES:
        raise InputError(
            f"family is {shown(families)}. Give at least one family, and at most {_MOST_NODES} "
            "parts in all."
        )
    if len({family.process.repeats for family in listed}) > 1:
        raise InputError(
            "Some of the families count every claim, and some the first alone, so they cannot be "
            "averaged. Wrap them all in repaired or replaced, or none."
        )
    return listed


def score(fitted: Fitted, is_contender: bool) -> float:
    """Nearly the highest log-likelihood, less a price for each parameter.

    Unlike the evidence, it does not depend on how vague the priors are.
    """
    values = fitted.values.reshape(len(fitted.values), -1)
    some = values[:, :: values.shape[1] // _SCORED_DRAWS + 1]
    loglik = fitted.problem.loglik(some)
    if is_contender:
        loglik += _mean_loglik(fitted.sampled, fitted.z) - fitted.sampled.loglik(some)
    # A posterior's mean lies half a unit for each parameter below the peak.
    mean = float(loglik.mean()) + fitted.basis.offset + fitted.settled.offset
    return mean + (0.5 - _PRICE) * len(fitted.problem.free)


def _mean_loglik(problem: Problem, z: Floats) -> float:
    """Over all the draws. The log posterior's slope away from their centre has the mean -d and
    moves with the log-likelihood, so as a control variate it takes out most of the noise."""
    z = thinned(z, _MOST_SCORED)
    heights, outwards = problem.target.log_density(z), z - z.mean(axis=1, keepdims=True)
    slopes = (problem.target.log_density(z + _STEP * outwards) - heights) / _STEP + len(z)
    loglik = heights - problem.on([]).target.log_density(z)
    if not np.isfinite(slopes).all() or abs(slopes.mean()) > slopes.std() / 5:  # as at a hard edge
        return float(loglik.mean())
    return float(loglik.mean() - np.cov(loglik, slopes)[0, 1] / slopes.var() * slopes.mean())


def weigh(fits: list[Fitted], rows: Experience, threads: int) -> Floats:
    scores = np.array(list(in_order(score, ((one, False) for one in fits), threads)))
    if (contenders := np.flatnonzero(scores > scores.max() - _CONTENDING)).size > 1:
        scores[contenders] = list(in_order(score, ((fits[k], True) for k in contenders), threads))
    scores -= scores.max()
    best = Posterior([(1.0, fits[scores.argmax()].record)])
    failures = rows.failures + rows.repeats * fits[0].record.family.process.repeats
    is_checked = rows.axes == 1 and failures > _DOUBTED_FAILURES and not rows.segments
    if is_checked and not check_rows(best, rows).fits:
        scores *= _DOUBTED_FAILURES / failures
    weights = np.exp(scores)
    weights[weights < _NEGLIGIBLE * weights.sum()] = 0
    return weights / weights.sum()
