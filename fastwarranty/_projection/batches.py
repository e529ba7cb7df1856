"""The refunds on batches of new units that may claim again and again."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._kernels import claims, repeat_runs
from .._kernels.draws import CDF, Draws
from .._kernels.repeats import Repeaters
from .._models.mean_counts import counted
from .._models.process import process_of
from .._support.arguments import Floats
from .._support.errors import InputError
from .._support.seeds import kernel_key
from .._support.stack_guard import on_ample_stack

_CLAIMS_A_TASK, _MOST_TASKS, _RUNS_AT_ONCE = 1e6, 10_000, 2**15
_MOST_CLAIMS = 1e15  # in one run


def repeat_tasks(
    draws: Draws, terms: list[float], units: int, runs: int, random: np.random.Generator
) -> Iterator[tuple[Any, ...]]:
    process, limits = process_of(draws), terms[1::2]
    # On one axis, repaired units pool into one Poisson process with a gamma factor.
    is_pooled = draws.axes == 1 and not process.renews.any()
    some = draws if is_pooled else Draws(draws.family, draws.values[:, :: draws.size // 64 + 1])
    counts = counted(some).each_draw(CDF, *limits)
    if not units * counts.max() < _MOST_CLAIMS:
        raise InputError(
            f"This life expects up to {counts.max():.3g} claims of a unit under this warranty. "
            "Give it a limit, check its unit, or fit with tighter priors."
        )
    free = process.counts.each_draw(CDF, terms[0], terms[0]) if is_pooled else 0 * counts
    chances = np.clip(draws.each_draw(CDF, *limits), 0, 1)
    key, work = kernel_key(random), units * float((counts - free).mean()) + 100
    step = math.ceil(max(_CLAIMS_A_TASK / work, runs / _MOST_TASKS))
    for first in range(0, runs, _RUNS_AT_ONCE):
        draw = random.integers(draws.size, size=min(_RUNS_AT_ONCE, runs - first))
        if is_pooled:
            frailty = np.maximum(process.frailty[draw], 1e-20)
            level = random.gamma(units / frailty, frailty)
            spans = np.array([free[draw], np.maximum(counts - free, 0)[draw]])
            drawn = [*random.poisson(np.minimum(level * spans, 1e18)), free[draw], counts[draw]]
        else:
            drawn = [random.binomial(units, chances[draw])]
        for start in range(0, draw.size, step):
            part = slice(start, start + step)
            models = Draws(draws.family, draws.values[:, draw[part]])
            yield models, terms, units, key, first + start, *(column[part] for column in drawn)


@on_ample_stack
def repeat_refunds(
    runs: Draws, terms: list[float], units: int, key: int, first_run: int, *drawn: Any
) -> Floats:
    """From each run's units that claim; or from its claims refunded in full and in part, and the
    expected counts at the ends of the band."""
    process, columns = process_of(runs), [column.copy() for column in drawn]  # Dask misaligns them
    if len(columns) > 1:
        in_full, partly, low, high = columns
        values = process.life.values.copy()
        values[int(runs.family.startswith("either("))] = 0  # so that levels are expected counts
        life = Draws(runs.family, values)
        return in_full + claims.spread_refunds(life, terms, low, high, partly, key, first_run)
    rows = np.array([[units], [0], [math.inf], [0], [0], [0], [0]], float)
    nodes = 1 if runs.axes == 1 else int(np.clip(16 * units**0.25, 64, 1024))
    edges = np.array([0, math.inf])
    kernel = Repeaters(rows, np.ones(1), nodes, None, terms, math.inf, edges, np.ones(2))
    return repeat_runs.batches(kernel, process, columns[0], key, first_run)
