"""Fewer rows. Where only one time varies, a Gauss rule in its logarithm can stand for many.

Its weights are positive and its nodes lie among the rows, so no model is made to look possible
that is not. Even so, a fit is kept only if the exact likelihood agrees where its draws lie.
"""

import copy

import numpy as np

from .._kernels import likelihood
from .._support.checks import Floats
from .evidence import Evidence

_WIDTH, _NODES = 0.25, 4  # a tile's span of log time, and its rule: exact to degree 7
_FEWEST_SAVED = 100


def condensed(evidence: Evidence) -> Evidence:
    """The evidence itself if there is little to gain."""
    groups = []
    for group in evidence.groups:
        kind, margin, cause, x, y, count, entry, _ = group
        is_alone = kind in (likelihood.FAILED, likelihood.RUNNING) and (
            evidence.data.axes == 1 or margin >= 0
        )
        if entry is None and (is_alone or (kind == likelihood.NO_CLAIM and np.ptp(y) == 0)):
            nodes, weights = _rules(x, count)
            other = nodes if is_alone else np.full(nodes.size, y[0])
            group = kind, margin, cause, nodes, other, weights, None, None
        groups.append(group)
    before, after = (sum(group[3].size for group in each) for each in (evidence.groups, groups))
    if before - after < _FEWEST_SAVED:
        return evidence
    twin = copy.copy(evidence)
    twin.groups = groups
    return twin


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
