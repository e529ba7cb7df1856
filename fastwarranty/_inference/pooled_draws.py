"""Several families' draws as one array, so that whatever takes one family takes them all."""

import numpy as np

from .._kernels.draws import Draws
from .._models.process import average_of
from .._support.arguments import Floats


def blend(parts: list[tuple[float, Draws]]) -> Draws:
    """Every draw, with its part's weight."""
    weights = np.concatenate([weight * part.weights for weight, part in parts])
    return _either([part for _, part in parts], [part.values for _, part in parts], weights)


def blend_evenly(parts: list[tuple[float, Draws]]) -> Draws:
    """Equally likely draws, as many of each part's as its weight says."""
    values = evenly([(weight, part.values) for weight, part in parts])
    return _either([part for _, part in parts], values, None)


def evenly(parts: list[tuple[float, Floats]]) -> list[Floats]:
    """Of each part's columns, those that `blend_evenly` takes."""
    heaviest, size = max((weight, part.shape[1]) for weight, part in parts)
    total = max(round(size / heaviest), 4096) if parts[1:] else size
    ends = np.rint(total * np.cumsum([0, *(weight for weight, _ in parts)])).astype(int)
    return [
        part[:, np.arange(count) * part.shape[1] // max(count, 1)]
        for (_, part), count in zip(parts, np.diff(ends), strict=True)
    ]


def _either(parts: list[Draws], values: list[Floats], weights: Floats | None) -> Draws:
    width = max(part.parameters for part in parts)
    blocks = [
        np.vstack([np.full(own.shape[1], number), own, np.ones((width - len(own), own.shape[1]))])
        for number, own in enumerate(values)
    ]
    return Draws(average_of([part.process for part in parts]), np.hstack(blocks), weights)
