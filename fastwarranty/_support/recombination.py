"""A few of many weighted points, reweighted so that sums of smooth functions hardly change.

Weights stay positive and the points are real ones, so whatever is true of every point, such as
a bound, is true of these. Whoever uses them checks the sums that matter against the full set.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._kernels.recombine import Moments, by_cell
from .arguments import Floats
from .parallel import in_order

T = TypeVar("T", bound=np.generic)

FINITE = 1e100  # beyond it, a logarithm stands for an end of its axis
_POINTS_A_TASK = 2**13
_SAMPLE = 4096
_ROUNDING = 1e-14


class Kept(NamedTuple):
    numbers: NDArray[np.intp]
    weights: Floats


def in_cells(
    columns: Sequence[Floats],
    keys: Sequence[Floats],
    edges: Sequence[Floats],
    weights: Floats,
    degree: int,
    threads: int = 1,
) -> Kept:
    """In each cell of a grid over the keys, keeps the sum of each polynomial in the columns."""
    order, starts = by_cell(keys, edges)
    moments = Moments(columns, weights, degree, _ROUNDING)
    cuts = [0, *np.flatnonzero(np.diff(starts[:-1] // _POINTS_A_TASK)) + 1, starts.size - 1]
    tasks = ((order, starts[first : last + 1]) for first, last in pairwise(cuts))
    parts = zip(*in_order(moments.keep, tasks, threads if len(cuts) > 2 else 1), strict=True)
    return Kept(*map(np.concatenate, parts))


def with_moments(
    columns: Floats, weights: Floats, degree: int, tolerance: float = _ROUNDING
) -> Kept:
    """Keeps the sum of each polynomial in the columns, but for parts smaller than `tolerance`."""
    moments = Moments(list(np.ascontiguousarray(columns)), weights, degree, tolerance)
    everything = np.arange(weights.size, dtype=np.uint32), np.array([0, weights.size], np.int64)
    return Kept(*moments.keep(*everything))


def with_sums(rows: Floats, weights: Floats, tolerance: float) -> Kept:
    """Keeps the sum of each row, where few of them are independent. The work goes as the cube of
    their number, so those few are first picked out, from sums over runs of the points."""
    if weights.size >= 4 * (runs := 2 * len(rows) // 3) > 200:
        even = weights.size // runs * runs
        each = rows[:, :even].reshape(len(rows), runs, -1), weights[:even].reshape(runs, -1)
        sums = np.vstack([np.einsum("rnk,nk->nr", *each), rows[:, even:] @ weights[even:]])
        independent = with_moments(sums, np.ones(len(rows)), 1, tolerance).numbers
        rows = rows[independent] if independent.size < 0.9 * runs else rows
    return with_moments(rows, weights, 1, tolerance)


def pivots(matrix: Floats, tolerance: float = 0) -> Iterator[int]:
    """Columns that span about the largest volume, the farthest from the others' span first."""
    left = matrix.copy()
    for _ in range(len(left)):
        lengths = np.einsum("in,in->n", left, left)
        if not lengths[farthest := int(lengths.argmax())] > tolerance**2:
            return
        yield farthest
        unit = left[:, farthest] / np.sqrt(lengths[farthest])
        left -= unit[:, None] * np.einsum("i,in", unit, left)


def thinned(values: NDArray[T], most: int = _SAMPLE) -> NDArray[T]:
    """Evenly spaced ones along the last axis."""
    step = max(-(-values.shape[-1] // most), 1)
    return values[..., (step - 1) // 2 :: step]


def edges_of(samples: list[Floats], width: float, most: int) -> Floats:
    """Edges at evenly spaced logits of each sample's share below, so that tails have cells of their
    own. Those that crowd together, as at a hard limit, are dropped. Infinities are set apart."""
    candidates = []
    for sample in (np.sort(x[np.abs(x) < FINITE]) for x in samples):
        if sample.size < 2:
            continue
        steps = int(np.log(sample.size / 2) / width)
        shares = 1 / (1 + np.exp(-width * np.arange(-steps, steps + 1)))
        nearest, top = 0.3 * width * float(sample.std()), sample[-1]
        own = sample[(shares * sample.size).astype(np.intp)].tolist()
        candidates += [(edge, nearest) for edge in own if edge <= top - nearest / 2]
    edges = [-np.inf]
    for edge, nearest in sorted(candidates):
        if edge > edges[-1] + nearest:
            edges.append(edge)
    return np.array([-FINITE, *thinned(np.array(edges[1:]), most), FINITE])
