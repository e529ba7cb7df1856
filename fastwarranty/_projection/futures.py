"""A projection's simulated futures: of every unit, or where claims are many, of small copies."""

import math

import numpy as np

from .._support.arguments import Floats
from .._support.errors import InputError, warn_accuracy
from .._support.formatting import amount
from .._support.parallel import in_order
from .._support.progress import stage
from .._support.seeds import kernel_key
from .cash_flows import CashFlows
from .engine import Projection
from .exposure import Exposure
from .lots import Lot
from .monte_carlo import Tally, Walk, method_for, simulated, walked

_MANY_CLAIMS = 400  # in a run
_MOST_A_UNIT = 100_000
_TAIL = 0.05
_OF_WEIGHTS = 0.04  # the noise in a minor family's weight and draws, as a share of its tail
_APART = 1.1  # the ends, a standard error each way
_COPIES, _RUNS_A_COPY, _CLAIMS_A_COPY, _UNITS_A_COPY, _SUMMED, _BLOCKS = 16, 128, 48, 48, 8, 16


def futures(projection: Projection, runs: int, random: np.random.Generator) -> CashFlows:
    claims, outlook = float(projection.expected.claims.sum()), projection.outlook
    is_many = claims >= _MANY_CLAIMS * (1 if projection.units > _SUMMED * _UNITS_A_COPY else 8)
    if is_many and not Tally.suits(projection.sampled, projection.exposures, outlook, True):
        flows = _scaled(projection, runs, random)
    else:
        flows = _in_full(projection, claims, runs, random)
    if projection.sampled.process.is_average:
        _warn_if_seed_decides(flows.claims.sum(axis=1), projection.sampled.size)
    return flows


def _warn_if_seed_decides(claims: Floats, draws: int) -> None:
    """The tail may belong to a family with little weight, and then moves far with that weight."""
    doubt = math.hypot(_OF_WEIGHTS, (_TAIL * min(claims.size, draws)) ** -0.5)
    low, high = np.quantile(claims, 1 - _TAIL * np.array([1 + doubt, 1 - doubt]).clip(0, 2))
    if high > _APART * low and high > low + 3:
        warn_accuracy(
            f"The upper end of the 90% interval might be {amount(low, 2)} claims or "
            f"{amount(high, 2)}, by the seed. It lies in the long tail of a family that has little "
            "weight in the average. Ask for more draws, or average only families that you trust."
        )


def _in_full(
    projection: Projection, claims: float, runs: int, random: np.random.Generator
) -> CashFlows:
    outlook = projection.outlook
    if not (exposures := projection.to_simulate()):
        return CashFlows(*np.zeros((2, runs, outlook.periods + 1)))
    method = method_for(projection.sampled, exposures, outlook, claims, True)
    flows, done = np.empty((2 - outlook.is_in_full, runs, outlook.periods + 1)), 0
    with stage("simulating", runs) as advance:
        for part in (x.first for x in simulated(method, runs, random, projection.threads)):
            flows[:, done : done + len(part.claims)] = part[: len(flows)]
            done += len(part.claims)
            advance(len(part.claims))
    return CashFlows(flows[0], flows[-1])


def _scaled(projection: Projection, runs: int, random: np.random.Generator) -> CashFlows:
    """A run departs from its own draw's mean as several copies do together, scaled to its size.

    Copies are too small to show a period with few claims. So they settle blocks of periods, and a
    block's claims fall into its periods at random.
    """
    chosen = random.integers(projection.sampled.size, size=runs)
    means, starts = projection.under(chosen), _blocks(projection.expected.claims.sum(axis=0))
    totals = means.claims.sum(axis=1)
    departures = _departures(projection, chosen, totals, starts, random)
    noise = sum(departures[random.integers(len(departures), size=runs)] for _ in range(_SUMMED))
    noise *= np.sqrt(totals / _SUMMED)[:, None, None]

    expected = np.add.reduceat(means.claims, starts, axis=1)
    most = 1e18 if projection.repeats else round(projection.units)
    so_far = np.clip(np.rint((expected + noise[:, 0]).cumsum(axis=1)), 0, most)
    counts = np.diff(np.maximum.accumulate(so_far, axis=1), prepend=0).astype(np.int64)
    claims, others = np.empty_like(means.claims), np.empty_like(means.claims)
    for k, block in enumerate(map(slice, starts, [*starts[1:], None])):
        chances = means.claims[:, block] / np.maximum(expected[:, k : k + 1], 1e-300)
        claims[:, block] = random.multinomial(counts[:, k], chances * (1 - 1e-13))
        others[:, block] = chances * noise[:, 1, k : k + 1]
    if (outlook := projection.outlook).is_in_full:
        return CashFlows(claims, claims)
    shares = claims * (means.shares / np.maximum(means.claims, 1e-300)) + others
    return CashFlows(claims, np.clip(shares, 0, claims if outlook.cover.is_plain else None))


def _blocks(claims: Floats) -> list[int]:
    """The first period of each, such that none has less than its part of the claims."""
    starts, before = [0], np.append(0, claims.cumsum()) / claims.sum()
    for k in range(1, claims.size):
        if min(before[k] - before[starts[-1]], 1 - before[k]) >= 1 / (2 * _BLOCKS):
            starts.append(k)
    return starts


def _departures(
    projection: Projection,
    chosen: np.ndarray,
    totals: Floats,
    starts: list[int],
    random: np.random.Generator,
) -> Floats:
    """For one claim's worth of units, in each block: of the claims, and of the shares given those.
    Draws take part as often as they bring claims."""
    exposures, outlook = projection.exposures, projection.outlook.as_one()
    weights = totals * (totals <= _MOST_A_UNIT * projection.units)
    if not weights.any():
        raise InputError(
            f"This life expects over {_MOST_A_UNIT:,} claims of a unit. Check that it has the "
            "data's unit, or fit it with tighter priors."
        )
    places = (np.arange(_COPIES) + random.random()) / _COPIES * weights.sum()
    picks = np.minimum(weights.cumsum().searchsorted(places), np.flatnonzero(weights)[-1])

    def simulate(pick: int, key: int, offset: float) -> Floats:
        units = np.clip(10 * _CLAIMS_A_COPY * projection.units / totals[pick], 1, _UNITS_A_COPY)
        part = min(max(_CLAIMS_A_COPY / totals[pick], units / projection.units), 1)
        copy = [some for each in exposures if (some := _part_of(each, part, offset)).size]
        walk = Walk([Lot(projection.sampled, each, (outlook.cover,)) for each in copy], outlook)
        flows = walked(walk.of_draws(chosen[[pick]]), outlook, (), True, _RUNS_A_COPY, key, 0).first
        claims, shares = (np.add.reduceat(each, starts, axis=1) for each in flows)
        shares -= claims * (shares.sum(axis=0) / np.maximum(claims.sum(axis=0), 1))
        both = np.stack([claims - claims.mean(axis=0), shares], axis=1)
        return both / np.sqrt(part * totals[pick] * (1 - 1 / _RUNS_A_COPY))

    offsets = (random.permutation(_COPIES) + random.random()) / _COPIES
    tasks = [(pick, kernel_key(random), x) for pick, x in zip(picks, offsets, strict=True)]
    return np.concatenate(list(in_order(simulate, tasks, projection.threads)))


def _part_of(exposure: Exposure, part: float, offset: float) -> Exposure:
    """Whole units, taken evenly."""
    units = np.diff(np.floor(exposure.units.cumsum() * part + offset), prepend=0)
    return exposure.take(units > 0, units[units > 0])
