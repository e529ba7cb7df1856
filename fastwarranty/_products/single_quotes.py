"""Quotes that are asked for one at a time, under plans that no surface serves.

The first for a plan, a count of repairs and a span of ages fits a polynomial to that span, at about
the cost of one quote. The spans are fixed, so no answer depends on what was asked before.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np

from .._data import InForce
from .._projection.quote_tables import TOLERANCE, nodes_of, series_of
from .._support.errors import InputError
from .._terms import Cover
from .quotes import Quotes

_SPANS, _OCTAVES, _MOST_KEPT = 24, 10, 4096
# Its coefficients from the highest, the least cost that it gives precisely, and the error.
Panel = tuple[list[float], float, float]


class SingleQuotes:
    def __init__(self, oldest: float, renews: bool) -> None:
        self.oldest, self.renews = oldest, renews
        self._kept: dict[tuple[Any, ...], tuple[list[float], dict[int, Panel]]] = {}

    def cost(
        self, cover: Cover, unit: tuple[float, ...], quote: Callable[[InForce], Quotes]
    ) -> tuple[float, float] | None:
        """And its relative error. None if the engine must be asked."""
        age, repairs, last, starts = unit
        if (last or repairs) and self.renews:
            return None
        key = cover, repairs or float(last > 0), starts
        if (kept := self._kept.get(key)) is None:
            self._kept = {} if len(self._kept) >= _MOST_KEPT else self._kept
            kept = self._kept[key] = self._edges(cover), {}
        edges, panels = kept
        if not (place := bisect_left(edges, age)) < len(edges):
            return None
        low, high = edges[max(place - 1, 0)], edges[place]
        if (panel := panels.get(place)) is None:
            panel = panels[place] = _panel(low, high, quote, key[1], starts)
        z, cost = (2 * age - low - high) / (high - low or 1), 0.0
        for coefficient in panel[0]:
            cost = cost * z + coefficient
        return (cost, panel[2] + TOLERANCE) if cost >= panel[1] else None

    def _edges(self, cover: Cover) -> list[float]:
        """A new unit has the first to itself."""
        step, ends = self.oldest / _SPANS, [cover.free, cover.until, cover.after]
        last = self.oldest - cover.until if cover.from_purchase else self.oldest
        edges = {
            0,
            last,
            *(step * k for k in range(_SPANS)),
            *(step / 2**k for k in range(_OCTAVES)),
        }
        if not cover.from_purchase:
            edges.update(ends, (end for end, _ in cover.steps))
        return sorted(edge for edge in edges if edge <= last)


def _panel(
    low: float, high: float, quote: Callable[[InForce], Quotes], repairs: float, starts: float
) -> Panel:
    try:
        ages = nodes_of([low, high]) if low < high else [low]
        quotes = quote(InForce(ages, repairs=repairs, starts=starts))
    except InputError:  # if that is true of the unit itself, the engine says so
        return [], math.inf, 0
    doubt = float(np.max(quotes.error / (quotes.expected + 1e-300)))
    series, error = series_of(quotes.expected) if low < high else (quotes.expected, 0)
    return series[::-1].tolist(), float(error) / max(TOLERANCE, doubt / 3), doubt
