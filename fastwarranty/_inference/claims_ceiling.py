"""Keeps a repaired unit's expected claims finite under the default priors.

Those claims, M, have no bound, and a long tail on a shape gives them no mean beyond the data. So
the prior is multiplied by exp(-M / m) at the end of the cover, and more loosely far beyond it. The
ceiling m is ten times what a constant rate gives, or what the data plainly demand, and at least 1.
"""

import numpy as np

from .._kernels.draws import Draws
from .._models.mean_counts import rough_counts
from .._projection.extrapolation import FAR
from .._support.arguments import Floats
from .problem import Ceilings, Problem

_TIMES, _PLAINLY = 10, 3  # what is demanded lies so many standard deviations down, in ln M
_FURTHER, _STEEPER = 4, 6  # the second ceiling: times the age, and the power by which it is higher
_FARTHEST = 16  # times the longest age seen
_IDLE = 0.05  # a ceiling that would move the mean by fewer standard deviations is left out


def ceilings_for(problem: Problem, values: Floats, cover: float) -> Ceilings:
    """From draws under the priors as they stand. None are needed where the data settle the claims,
    or where the shapes' priors are the caller's."""
    family, longest = problem.family, problem.evidence.observed[0]
    has_default_shape = any(family.parameters[name].is_shape for name in problem.defaults)
    if not (family.process.repairs and has_default_shape):
        return ()
    age = min(cover, _FARTHEST * longest) if cover < np.inf else FAR * longest
    draws = Draws(family.process, values.reshape(len(values), -1))
    near, far = (rough_counts(draws, age * times, np.inf) for times in (1, _FURTHER))
    least, least_far = _demanded(near), _demanded(far)
    ceiling = max(_TIMES * age / problem.evidence.scales[0].mean_life, _TIMES * least, 1)
    looser = ceiling * _FURTHER**_STEEPER * max(_FURTHER, min(least_far / least, 1e100))
    if near.std() < _IDLE * ceiling and far.std() < _IDLE * looser:
        return ()
    return (age, ceiling), (_FURTHER * age, looser)


def _demanded(claims: Floats) -> float:
    logs = np.log(np.maximum(claims, 1e-300))
    return max(float(np.exp(logs.mean() - _PLAINLY * logs.std())), 1e-300)
