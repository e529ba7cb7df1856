"""A few weighted draws that stand for all, wherever a result is smooth in the parameters."""

import math
from collections.abc import Iterator

import numpy as np

from .._kernels.draws import Draws
from .._support.arguments import Floats, Index
from .._support.recombination import Kept, with_moments

Parts = list[tuple[np.ndarray, Floats]]  # each family's draws, and their coordinates

_HIGHEST_DEGREE = 8
_MOST_MOMENTS = 260  # finding them takes time as the cube of this


def ever_more_draws(
    draws: Draws, first_degree: int = 2, most_moments: float = _MOST_MOMENTS
) -> Iterator[Draws]:
    """Each keeps the moments of one degree more, in every family of an average. They end when they
    would save little. Whoever uses them checks the result."""
    parts = _parts(draws)
    for degree in range(first_degree, _HIGHEST_DEGREE + 1):
        sizes = [math.comb(len(columns) + degree, degree) for _, columns in parts]
        if max(sizes) > min(most_moments, _MOST_MOMENTS) or sum(sizes) > draws.size / 3:
            return
        numbers, weights = kept_to(draws, degree, parts)
        yield draws.take(numbers, weights)


def kept_to(draws: Draws, degree: int, parts: Parts | None = None) -> Kept:
    numbers, weights = [], []
    for part, columns in parts or _parts(draws):
        kept = with_moments(columns, draws.weights[part], degree)
        numbers.append(part[kept.numbers])
        weights.append(kept.weights)
    return Kept(np.hstack(numbers), np.hstack(weights))


def by_family(draws: Draws) -> list[Index]:
    """The draws of each that have any weight."""
    labels = draws.values[0] if draws.process.is_average else np.zeros(draws.size)
    likely = draws.weights > 0
    return [np.flatnonzero((labels == label) & likely) for label in np.unique(labels[likely])]


def _parts(draws: Draws) -> Parts:
    return [(part, _coordinates(draws.values[:, part])) for part in by_family(draws)]


def _coordinates(values: Floats) -> Floats:
    """Along the principal axes, where high powers do not cancel."""
    varying = [np.log(x) if x.min() > 0 else x for x in values if x.min() < x.max()]
    columns = np.array(varying or np.zeros_like(values[:1]))
    columns -= columns.mean(axis=1, keepdims=True)
    columns /= np.abs(columns).max(axis=1, keepdims=True) + 1e-300
    return np.einsum("ij,in", np.linalg.eigh(np.einsum("in,jn", columns, columns))[1], columns)
