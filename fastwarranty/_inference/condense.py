"""Fewer rows on one axis. A term is smooth in log time, so a Gauss rule can stand for many rows.

Its weights are positive and its nodes lie among the rows, so no model is made to look possible
that is not. Even so, a fit is kept only if the exact likelihood agrees where its draws lie.
"""

import copy

import numpy as np

from .._kernels import likelihood
from .._support.checks import Floats
from .evidence import Evidence
from .problem import Problem

_WIDTH, _NODES = 0.25, 4  # a tile's span of log time, and its rule: exact to degree 7
_FEWEST_ROWS = 400
_PROBES = 48
_TOLERANCE = 0.02  # on the spread of the error in the log-likelihood


def condensed(evidence: Evidence) -> Evidence | None:
    """None if there is little to gain."""
    groups = []
    for group in evidence.groups:
        kind, margin, cause, x, _, count, entry, _ = group
        if evidence.data.axes == 1 and kind != likelihood.INTERVAL and entry is None:
            nodes, weights = _rules(x, count)
            group = kind, margin, cause, nodes, nodes, weights, None, None
        groups.append(group)
    before, after = (sum(group[3].size for group in each) for each in (evidence.groups, groups))
    if before < max(_FEWEST_ROWS, 1.5 * after):
        return None
    twin = copy.copy(evidence)
    twin.groups = groups
    return twin


def agrees(rough: Problem, exact: Problem, values: Floats) -> bool:
    """At some of the draws, and at each parameter's most extreme ones."""
    draws = values.reshape(len(values), -1)
    some = np.arange(0, draws.shape[1], draws.shape[1] // _PROBES + 1)
    probes = draws[:, np.concatenate([some, draws.argmin(axis=1), draws.argmax(axis=1)])]
    with np.errstate(invalid="ignore"):
        return bool(np.ptp(rough.loglik(probes) - exact.loglik(probes)) < _TOLERANCE)


def _rules(x: Floats, count: Floats) -> tuple[Floats, Floats]:
    """Each crowded tile's rule, by Stieltjes's recurrence; and the other rows as they are."""
    x, index = np.unique(x, return_inverse=True)
    count = np.bincount(index, count).astype(float)
    _, tile, sizes = np.unique(np.floor(x / _WIDTH), return_inverse=True, return_counts=True)
    crowded = sizes[tile] > 2 * _NODES
    if not crowded.any():
        return x, count
    tile = np.unique(tile[crowded], return_inverse=True)[1]
    total = np.bincount(tile, count[crowded])
    share = count[crowded] / total[tile]
    centre = np.bincount(tile, share * x[crowded])
    offset = x[crowded] - centre[tile]

    jacobi = np.zeros((total.size, _NODES + 1, _NODES + 1))
    last, current = np.zeros(tile.size), np.ones(tile.size)
    for k in range(_NODES):
        jacobi[:, k, k] = np.bincount(tile, share * offset * current**2)
        following = (offset - jacobi[tile, k, k]) * current - jacobi[tile, k, k - 1] * last
        jacobi[:, k + 1, k] = np.sqrt(np.bincount(tile, share * following**2)) + 1e-150
        last, current = current, following / jacobi[tile, k + 1, k]
    nodes, vectors = np.linalg.eigh(jacobi[:, :_NODES, :_NODES])
    weights = total[:, None] * vectors[:, 0] ** 2
    return np.append(x[~crowded], nodes + centre[:, None]), np.append(count[~crowded], weights)
