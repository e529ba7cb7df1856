"""The Bayesian fit."""

from collections.abc import Mapping

from .. import _limits
from .._checks import whole
from .._data import LifeData, UsageData, check_data
from .._errors import warn
from .._models import Model, check_family
from .._parallel import check_threads
from .._random import Seed, generator, settle_seed
from ..priors import Prior
from . import quadrature
from .diagnostics import SHORTEST_CHAIN, Diagnostics
from .doubts import warn_of_assumed_readings, warn_of_data, warn_of_truncation
from .evidence import Evidence
from .posterior import Posterior
from .problem import Problem, check_fixed, check_priors
from .record import Record
from .sampling import sample
from .spread import settle


def fit(
    family: type[Model],
    data: LifeData | UsageData,
    prior: Mapping[str, Prior] | None = None,
    fixed: Mapping[str, float] | None = None,
    draws: int = 4096,
    chains: int = 4,
    seed: Seed = None,
    threads: int | None = 1,
    *,
    progress: bool = False,
) -> Posterior:
    """The posterior of a family's parameters, which is also the predictive distribution.

    Parameters that are neither given a `prior` nor `fixed` get weak default priors, which the
    result lists. `draws` is the total, rounded up to a multiple of `chains`.
    """
    family = check_family(family)
    data = check_data(data, family._axis_count, family.__name__)
    held = check_fixed(family, fixed)
    priors = check_priors(family, prior, held)
    chains = whole("chains", chains, at_least=1, at_most=_limits.CHAINS)
    draws = whole("draws", draws, at_least=SHORTEST_CHAIN * chains, at_most=_limits.DRAWS)
    length, seed, threads = -(-draws // chains), settle_seed(seed), check_threads(threads)

    data = data._merged()
    if family._in_lockstep:
        held |= _held_for_lockstep(family, Evidence(data), held, priors)

    def pose(evidence: Evidence) -> Problem:
        return Problem(family, evidence, held, priors)

    problem = pose(settle(data, pose, 3e-3).evidence)
    _warn_of_thin_data(problem)
    warn_of_data(problem.evidence)
    warn_of_assumed_readings(data)
    diagnostics: dict[str, Diagnostics] = {}
    if family._by_quadrature:
        nodes = quadrature.integrate(problem.target)
        z = quadrature.stratified_draws(problem.target, nodes, length * chains, generator(seed))
        values = problem.target.constrain(z[None]).reshape(-1, chains, length)
        exact = nodes.mixture(problem)
    else:
        (values, diagnostics), exact = (
            sample(problem, length, chains, seed, threads, progress),
            None,
        )
        _warn_of_poor_chains(diagnostics)
    observed = tuple(scales.largest for scales in problem.evidence.scales)
    names = data.source.axes if data.source else None
    record = Record(family, values, problem.priors, problem.fixed, seed, observed, names, exact)
    posterior = Posterior(record, diagnostics)
    warn_of_truncation(data, posterior._sampled)
    return posterior


def _held_for_lockstep(
    family: type[Model], evidence: Evidence, fixed: dict[str, float], priors: dict[str, Prior]
) -> dict[str, float]:
    held = {name: x for name, x in family._in_lockstep.items() if name not in {*fixed, *priors}}
    if (
        not held
        or len(fixed) + len(held) == len(family._parameters)
        or not evidence.is_in_lockstep()
    ):
        return {}
    warn(
        "Usage at failure is an exact function of age, as if it had been computed from it, so "
        f"{', '.join(f'{name} is held at {x:g}' for name, x in held.items())}. "
        "Give measured usage, or fit the age alone."
    )
    return held


def _warn_of_thin_data(problem: Problem) -> None:
    failures = int(min(axis.failures for axis in problem.evidence.extremes))
    reason = problem.undetermined()
    if reason is None and failures < 2 * len(problem.free):
        reason = f"there {'is 1 failure' if failures == 1 else f'are {failures} failures'}"
    if reason:
        warn(
            f"The data say little ({reason}), so the prior drives the answer. "
            "Give priors or fixed values that you believe, or gather more data."
        )


def _warn_of_poor_chains(diagnostics: dict[str, Diagnostics]) -> None:
    poor = [
        f"{name} has R-hat {check.rhat:.3f} and {check.ess:.0f} effective draws"
        for name, check in diagnostics.items()
        if check.is_poor
    ]
    if poor:
        warn(
            f"The draws may not represent the posterior: {'; '.join(poor)}, against at most 1.01 "
            "and at least 400. Ask for more draws, give tighter priors, or fix a parameter."
        )
