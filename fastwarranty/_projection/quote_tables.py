"""Polynomials through the engine's own quotes, so that the rest are look-ups."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import lookup
from .._models.process import Role
from .._support.arguments import Floats, Index
from .._terms import Cover
from .exposure import Exposure
from .lots import Lot
from .unit_moments import Engine

TOLERANCE = 1e-6  # of a value that is looked up
_ORDER, _OCTAVES, _ROUNDS, _MOST_PANELS = lookup.ORDER, 14, 4, 64
_NODES = -np.cos(np.pi * (np.arange(_ORDER) + 0.5) / _ORDER)
_LINKS_AT_ONCE = 2**14


@cache
def _transforms() -> tuple[Floats, Floats]:
    """From values at the nodes to a power series; and to a row whose size is about its error."""
    series = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _ORDER - 1))
    return np.linalg.inv(np.vander(_NODES, increasing=True)), series[-2:] * [[0.06], [0.3]]


def _errors(values: Floats) -> Floats:
    """Along the last axis."""
    return np.abs(np.einsum("kn,...n->...k", _transforms()[1], values)).sum(axis=-1)


def series_of(values: Floats) -> tuple[Floats, Floats]:
    """From values at a panel's nodes, on the last axis: a power series, and about its error."""
    return np.einsum("in,...n->...i", _transforms()[0], values), _errors(values)


def nodes_of(edges: ArrayLike) -> Floats:
    return (np.asarray(edges)[:-1, None] + np.diff(edges)[:, None] * (_NODES + 1) / 2).ravel()


def _halved(edges: Floats, is_rough: Floats) -> Floats:
    """The panel that starts at 0 is left, as no polynomial has a power law's corner."""
    middles = ((edges[:-1] + edges[1:]) / 2)[(is_rough > 0) & (edges[:-1] > 0)]
    return np.sort(np.append(edges, middles))


def surface_of(lot: Lot, engine: Engine, oldest: float) -> lookup.Surface:
    """For any unit on one axis, under any cover that pays all its claims alike."""
    draws, renews = lot.draws, lot.draws.process.renews
    roles = np.array([branch.role for branch in draws.process.branches])
    is_renewed = roles[(draws.values[0] * draws.process.is_average).astype(np.intp)]
    is_renewed = is_renewed == Role.RENEWAL.value
    sheets = [(np.flatnonzero(~is_renewed), n) for n in range(3) if not is_renewed.all()]
    sheets += [(np.flatnonzero(is_renewed), 0)] * bool(is_renewed.any())
    octaves = 2.0 ** np.arange(-_OCTAVES + 4 * renews, 1)
    spans = oldest * np.sort([0, *octaves, *(1.5 * octaves[-4:-1])])
    ages = np.append(0, spans)  # a new unit has a panel to itself
    for last in range(_ROUNDS - 1 - renews, -1, -1):
        own = (_sheet(lot, engine, *sheet, nodes_of(ages), nodes_of(spans)) for sheet in sheets)
        values = np.array(list(own)).reshape(len(sheets), -1, _ORDER, spans.size - 1, _ORDER)
        values = values.swapaxes(2, 3)
        by_span, by_age = (_errors(x).max(axis=3) for x in (values, values.swapaxes(3, 4)))
        allowed = TOLERANCE / 8 * values.min(axis=(3, 4)) + 1e-14 * values.max()
        is_asked = (ages[:-1, None] + spans[:-1] < oldest) & (spans[:-1] > 0)
        finer = [
            _halved(edges, ((errors > allowed) & is_asked).any(axis=(0, other)))
            for edges, errors, other in ((ages, by_age, 2), (spans, by_span, 1))
        ]
        if not last or not ages.size + spans.size < sum(map(len, finer)) <= 2 * _MOST_PANELS:
            break
        ages, spans = finer
    errors, powers = by_age + by_span, _transforms()[0]
    if len(sheets) > 1:
        values[2], errors[2] = values[2] - values[1], errors[2] + errors[1]
    cells = np.einsum("ia,sxyaj->sxyji", powers, np.einsum("jb,sxyab->sxyaj", powers, values))
    cells = np.concatenate([cells.reshape(*errors.shape, -1), errors[..., None]], axis=3)
    amounts, interest, _ = engine.money
    return lookup.Surface(ages, spans, cells, bool(is_renewed.any()), amounts, interest, TOLERANCE)


def _sheet(
    lot: Lot, engine: Engine, numbers: Index, claims: int, ages: Floats, spans: Floats
) -> Floats:
    draws, found = lot.draws.take(numbers), np.zeros((ages.size, spans.size))
    if claims and not draws.process.repairs:
        return found
    step, edges = max(_LINKS_AT_ONCE // (3 * spans.size + 2), 1), np.append(0, spans)
    for first in range(0, ages.size, step):
        some = ages[first : first + step]
        units = Exposure(np.ones(some.size), some, some, rate=1.0, claims=claims)
        own = Lot(draws, units, (Cover(math.inf, math.inf),))
        flows = engine._replace(nodes=2).flows(own, edges)
        found[first : first + step] = np.einsum("d,d...", lot.draws.weights[numbers], flows)
    return found.cumsum(axis=1) / spans


def along_curves(
    lot: Lot, direct: Callable[[Lot], tuple[Floats, Floats]], noise: float
) -> tuple[Floats, Index, float] | None:
    """Where many units differ in little but their age: each one's value, the rows that have none,
    and the others' relative error. `direct` gives values and their errors, of which `noise` is the
    relative part that is not smooth."""
    ages, most = (
        np.ascontiguousarray(lot.exposure.known),
        lot.size // (40 if lot.factors else 400) + 4,
    )
    if np.any(lot.exposure.last) or not (found := lookup.kinds(lot.traits, lot.size, most)):
        return None
    kind, kinds = found[0], lot.take(found[1])
    edges, tolerance = _first_edges(kinds, ages.min(), ages.max()), max(TOLERANCE, 4 * noise)
    known: dict[tuple[float, float], Floats] = {}
    ranges, work = _ranges(kind, ages) if lot.factors else np.array([[0], [np.inf]]), 0
    for _ in range(2 * _ROUNDS):
        panels = list(zip(edges.tolist(), edges[1:].tolist(), strict=False))
        new = np.array([panel for panel in panels if panel not in known])
        is_used = (new[:, :1] <= ranges[1]) & (new[:, 1:] >= ranges[0])
        panel, own = np.nonzero(np.broadcast_to(is_used, (len(new), kinds.size)))
        nodes, both = (
            np.array(list(map(nodes_of, new))),
            np.zeros((len(new), 2, kinds.size, _ORDER)),
        )
        rows = kinds.take(own.repeat(_ORDER)).aged(nodes[panel].ravel())
        both[panel, :, own] = np.reshape(direct(rows), (2, -1, _ORDER)).swapaxes(0, 1)
        known |= {(low, high): each for (low, high), each in zip(new.tolist(), both, strict=True)}
        values, doubts = np.stack([known[panel] for panel in panels], axis=2)
        series, errors = series_of(values)
        finer = _halved(edges, (errors > max(tolerance / 200, noise) * values.max(axis=2)).any(0))
        if finer.size == edges.size or (work := work + rows.size) > lot.size / 4:
            break
        edges = finer
    table = np.concatenate([series, errors[..., None] / tolerance], axis=2)
    error = float(np.max(doubts.max(axis=2) / np.maximum(values.max(axis=2), 1e-300))) + tolerance
    return *lookup.along_curves(edges, table, kind, ages), error


def _ranges(kind: np.ndarray, ages: Floats) -> Floats:
    """Each kind's youngest and oldest. One that is a period of sale spans little."""
    ranges = np.repeat([[np.inf], [0]], kind.max() + 1, axis=1)
    np.minimum.at(ranges[0], kind, ages)
    np.maximum.at(ranges[1], kind, ages)
    return ranges


def _first_edges(kinds: Lot, youngest: float, oldest: float) -> Floats:
    """By octaves, and at every age at which a term ends."""
    cover = kinds.cover
    cuts: list[Floats | float] = [oldest * 2.0 ** np.arange(-_OCTAVES, 0)]
    if not cover.from_purchase:
        cuts += [cover.free, cover.until, cover.after, *(end for end, _ in cover.steps)]
        usages = (cover.usage_free, cover.usage_until, cover.after_usage)
        cuts += [usage / kinds.exposure.rate for usage in usages] * kinds.exposure.is_rated
    inside = np.unique(np.concatenate(list(map(np.ravel, cuts))))
    inside = inside[(youngest < inside) & (inside < oldest)]
    return np.concatenate([[youngest] * (1 + (youngest == 0 < oldest)), inside, [oldest]])
