"""What a unit's first n claims come to under a cover's limits, for each n.

While payments are alike, that does not depend on when the claims come. So one table serves every
unit, whose own part is only the chance of each count.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from .._kernels.draws import Draws
from .._kernels.payments import Amounts
from .._models.mean_counts import frailties, rough_counts
from .._models.process import ClaimProcess, Role
from .._support.arguments import Floats
from .._support.errors import InputError
from .._terms import Cover

_CELLS, _MOST_ON_A_LATTICE, _MOST_CLAIMS = 4096, 2**14, 2**16
_NEGLIGIBLE = 1e-13


def is_counted(cover: Cover, process: ClaimProcess, inflation: float = 0) -> bool:
    """Whether the engine can meet the cover's limits exactly, from the counts of claims."""
    if cover.has_total_limit and (inflation or not cover.is_level):
        return False
    return cover.renews or not (cover.is_limited and process.renews)


def check_renewing(process: ClaimProcess | None) -> None:
    if not process or not process.only(Role.RENEWAL):
        raise InputError(
            "Cover that renews goes with a new item for each that fails, and this life's units "
            "are not all replaced. Give replaced(life), or a fit of replaced(family); or leave "
            "renewing out."
        )


def simplified(cover: Cover, process: ClaimProcess) -> Cover:
    """Where one claim at most is paid, the total's limit is that claim's."""
    if not cover.is_limited or (process.repeats and np.max(cover.max_claims) > 1):
        return cover
    limit: Any = np.minimum(cover.claim_limit, cover.total_limit)
    cover = cover._replace(claim_limit=limit if limit.ndim else float(limit), total_limit=math.inf)
    return cover if process.repeats else cover.unlimited()


def most_claims(draws: Draws, oldest: float, repairs: float = 0) -> int:
    """A power of two that a unit's count passes with no chance worth having."""
    claims, frailty = rough_counts(draws, oldest, math.inf), frailties(draws).clip(0)
    if draws.axes == 2:  # a hard user makes many times the mean
        claims = 20 * claims
    most = (20 + claims * (3 + frailty * (25 + 3 * repairs))).max()
    return 2 ** math.ceil(math.log2(min(most, _MOST_CLAIMS)))


def claims_met(cover: Cover, most: int) -> Floats:
    """For each count from 0, up to the last that adds anything; in a row, or one for each unit."""
    limits = np.reshape(cover.max_claims, (-1, 1))
    return np.minimum(np.arange(min(limits.max(), most) + 1), limits)


def claims_paid(cover: Cover, amounts: Amounts, most: int, power: int = 1) -> Floats:
    """Likewise the mean total, or the mean of its square, over that of one payment."""
    counts = claims_met(cover, most)
    if power == 1 and not cover.has_total_limit:
        return counts
    share = cover.steps[0][1] if cover.steps else 1.0
    terms = cover.deductible, cover.claim_limit, cover.total_limit, counts[:, 0]
    deductible, limit, total, _ = (np.reshape(x, (-1, 1)) for x in np.broadcast_arrays(*terms))
    each = [amounts.mean_paid(share, deductible, limit, k) * amounts.unit**k for k in (1, 2)]
    if amounts.values[0] == amounts.values[-1]:
        counts = counts[:, : math.ceil(min((total / (each[0] + 1e-100)).max(), most)) + 2]
        totals = np.minimum(counts * each[0], total) ** power
    else:
        numbers = np.arange(counts.shape[1])
        totals = numbers * each[power - 1] + (power - 1) * numbers * (numbers - 1) * each[0] ** 2
        _limit(totals, amounts, share, np.hstack([deductible, limit, total]), power)
        totals = np.take_along_axis(totals, np.broadcast_to(counts, totals.shape).astype(int), 1)
        is_rising = (totals < totals[:, -1:] * (1 - _NEGLIGIBLE)).any(axis=0)
        totals = totals[:, : np.count_nonzero(is_rising) + 1]
    return np.ascontiguousarray(totals / np.maximum(each[power - 1], 1e-300))


def _limit(totals: Floats, amounts: Amounts, share: float, terms: Floats, power: int) -> None:
    """Limits in one octave share the distributions of their sums."""
    rows = np.flatnonzero(terms[:, 2] < math.inf)
    keys = terms[rows]
    keys[:, 2] = np.ldexp(1.0, np.frexp(keys[:, 2])[1])
    kinds, kind = (keys, 0 * rows) if rows.size < 2 else np.unique(keys, False, True, axis=0)
    for k, key in enumerate(kinds.tolist()):
        own = rows[kind.ravel() == k]
        step, means = _limited_sums(amounts, share, *key, totals.shape[1] - 1, power)
        cell = np.minimum(terms[own, 2] / step, len(means) - 2).astype(np.intp)
        low, high = (cell * step) ** power, ((cell + 1) * step) ** power
        part = ((terms[own, 2] ** power - low) / (high - low))[:, None]
        found = means[cell] * (1 - part) + means[cell + 1] * part
        totals[own] = found[:, np.minimum(np.arange(totals.shape[1]), found.shape[1] - 1)]


@lru_cache(16)
def _limited_sums(
    amounts: Amounts,
    share: float,
    deductible: float,
    limit: float,
    top: float,
    most: int,
    power: int,
) -> tuple[float, Floats]:
    """A grid's step; and the mean power of each count's sum, limited at each point of the grid.

    Payments that lie between two points are shared out so as to keep their mean.
    """
    payments = np.clip(amounts.values * share - deductible, 0, limit)
    step = _lattice(payments[payments < top], top) or top / _CELLS
    cells = math.ceil(top / step - 1e-9)
    cell, part = np.divmod(np.minimum(np.round(payments / step, 9), cells), 1)
    places = cell.astype(np.intp)
    chances = np.bincount(places, 1 - part, cells + 2) + np.bincount(places + 1, part, cells + 2)
    size = 2 ** math.ceil(math.log2(2 * cells))
    one, widths = np.fft.rfft(chances[:cells] / payments.size, size), np.arange(cells + 1) * step
    sums, means = np.eye(1, cells)[0], [np.zeros(cells + 1)]
    while len(means) <= most and sums.sum() > _NEGLIGIBLE:
        sums = np.fft.irfft(np.fft.rfft(sums, size) * one, size)[:cells]
        above = np.maximum(1 - sums.cumsum(), 0)
        means.append(np.append(0, (above * np.diff(widths**power)).cumsum()))
    return step, np.transpose(means)


def _lattice(payments: Floats, top: float) -> float:
    """A step that divides them all, if there is a coarse one."""
    mills = np.rint(1000 * payments)
    if not payments.size or top > 1e12 or np.abs(mills - 1000 * payments).max() > 1e-6:
        return 0
    step = float(np.gcd.reduce(mills.astype(np.int64))) / 1000
    return step if step * _MOST_ON_A_LATTICE >= top else 0
