"""A few of many weighted points, reweighted so that sums of smooth functions hardly change.

Weights stay positive and the points are real ones, so whatever is true of every point, such as
a bound, is true of these. Whoever uses them checks the sums that matter against the full set.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._kernels.recombine import MOST_CELLS as MOST_CELLS
from .._kernels.recombine import Moments, by_cell
from .checks import Floats
from .parallel import in_order

T = TypeVar("T", bound=np.generic)

_POINTS_A_TASK = 2**16
_SAMPLE = 4096
_ROUNDING = 1e-14


class Kept(NamedTuple):
    numbers: NDArray[np.intp]
    weights: Floats


def in_cells(
    columns: Sequence[Floats],
    edges: Sequence[Floats],
    weights: Floats,
    degree: int,
    threads: int = 1,
) -> Kept:
    """In each cell of a grid, keeps the sum of every polynomial up to this total degree."""
    order, starts = by_cell(columns, edges)
    moments = Moments(columns, weights, degree, _ROUNDING)
    cuts = [0, *np.flatnonzero(np.diff(starts[:-1] // _POINTS_A_TASK)) + 1, starts.size - 1]
    tasks = ((order, starts[first : last + 1]) for first, last in pairwise(cuts))
    parts = zip(*in_order(moments.keep, tasks, threads if len(cuts) > 2 else 1), strict=True)
    return Kept(*map(np.concatenate, parts))


def matching(values: Floats, weights: Floats, tolerance: float) -> Kept:
    """Keeps the weighted sum of each row of `values`, but for parts smaller than `tolerance`."""
    moments = Moments(list(np.ascontiguousarray(values)), weights, 1, tolerance)
    everything = np.arange(weights.size, dtype=np.uint32), np.array([0, weights.size], np.int64)
    return Kept(*moments.keep(*everything))


def thinned(values: NDArray[T], most: int = _SAMPLE) -> NDArray[T]:
    """Evenly spaced ones along the last axis."""
    step = max(-(-values.shape[-1] // most), 1)
    return values[..., (step - 1) // 2 :: step]


def spaced_edges(samples: list[Floats], width: float, most: int) -> Floats:
    """Edges at evenly spaced logits of each sample's share below, so that tails have cells of their
    own. Those that crowd together, as against a hard limit, are dropped."""
    candidates = []
    for sample in (np.sort(x) for x in samples if x.size > 1):
        steps = int(np.log(sample.size / 2) / width)
        shares = 1 / (1 + np.exp(-width * np.arange(-steps, steps + 1)))
        nearest, top = 0.3 * width * float(sample.std()), sample[-1]
        own = sample[(shares * sample.size).astype(np.intp)].tolist()
        candidates += [(edge, nearest) for edge in own if edge <= top - nearest / 2]
    edges = [-np.inf]
    for edge, nearest in sorted(candidates):
        if edge > edges[-1] + nearest:
            edges.append(edge)
    return thinned(np.array(edges[1:]), most)
