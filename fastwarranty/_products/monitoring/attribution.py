"""What shows at several levels is told once: for the company, a line or a part, whichever the
claims point to."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support.arguments import Flags, Floats
from .watch_lists import PeriodTotals

_APART, _FAR_APART, _FAR_ABOVE = 3, 3.5, 1.5  # in standard deviations; as a ratio
_BEFORE = 12  # periods that set a line's or part's own level, and the claims that hold it at 1


class Signal(NamedTuple):
    line: int | None  # None for all
    part: int | None
    first: int
    last: int
    p_value: float
    observed: Floats  # in every period
    expected: Floats
    usual: Floats  # without the series' own level
    claim_size: float  # 1, or for amounts the one that is as telling as a claim

    @property
    def span(self) -> slice:
        return slice(self.first, self.last + 1)

    @property
    def scope(self) -> tuple[slice, ...]:
        return tuple(slice(None) if k is None else slice(k, k + 1) for k in (self.line, self.part))

    def totals(self, span: slice) -> Floats:
        return np.array([self.observed[span].sum(), self.expected[span].sum()])

    def holds(self, other: "Signal") -> bool:
        """Whether the other's claims are among its own, in some of its periods."""
        is_inside = self.line in (None, other.line) and self.part in (None, other.part)
        return is_inside and other.first <= self.last and self.first <= other.last


def told_once(found: list[Signal], sums: PeriodTotals, joins_neighbours: bool) -> list[Signal]:
    found = [x for x in _joined(found, joins_neighbours) if np.subtract(*x.totals(x.span)) > 0]
    kept, is_told = list[Signal](), np.zeros(sums.usual.shape, bool)
    for signal in sorted(_blamed(found), key=lambda x: x.p_value):
        signal = _narrowed(signal, sums)
        is_inside = [x.holds(signal) and _is_far_above(signal, x) for x in kept]
        if any(is_inside) or _stands_without(is_told, signal, sums):
            kept.append(signal)
            is_told[(*signal.scope, signal.span)] = True
    return kept


def _joined(found: list[Signal], joins_neighbours: bool) -> Iterator[Signal]:
    """A period in or next to a run is part of it, unless it is far above the rest."""
    joined = list[Signal]()
    for own in sorted(found, key=lambda x: (str(x.scope), x.first, -x.last)):
        last = joined[-1] if joined and joined[-1][:2] == own[:2] else None
        is_next = last and (joins_neighbours or last.first < last.last or own.first < own.last)
        if not (last and is_next and own.first <= last.last + 1):
            joined.append(own)
            continue
        single, run = sorted((own, last), key=lambda x: x.last - x.first)
        if single.first == single.last and run.first < run.last and _is_far_above(single, run):
            joined[-1] = _less(run, single)
            yield single
        else:
            joined[-1] = last._replace(
                last=max(last.last, own.last), p_value=min(last.p_value, own.p_value)
            )
    yield from joined


def _less(run: Signal, single: Signal) -> Signal:
    """So that no claim is in excess twice."""
    expected = run.expected.copy()
    expected[single.span] = run.observed[single.span]
    return run._replace(expected=expected)


def _gap(own: Floats, others: Floats, claim_size: float) -> tuple[float, float]:
    """How far one total's ratio to its expectation is above another's: as a ratio, and in standard
    deviations if they were alike."""
    (seen, thought), (rest, rest_thought) = own / claim_size, np.maximum(others / claim_size, 1e-9)
    share, claims = thought / (thought + rest_thought), seen + rest
    score = (seen - claims * share) / math.sqrt(claims * share * (1 - share) + 1e-9)
    return seen / thought / (rest / rest_thought), score


def _is_far_above(own: Signal, other: Signal) -> bool:
    ratio, score = _gap(own.totals(own.span), other.totals(other.span), other.claim_size)
    return ratio > _FAR_ABOVE and score > _FAR_APART


def _blamed(found: list[Signal]) -> list[Signal]:
    """From the widest down. One gives way to those inside it if the rest of it is nearly normal."""
    waiting, kept = sorted(found, key=lambda x: (x.line is None) + (x.part is None)), []
    while waiting:
        wide = waiting.pop()
        inside = [x for x in waiting if wide.holds(x) and x[:2] != wide[:2]]
        scopes = {(x.line is None, x.part is None) for x in inside}
        if not any(
            _account_for(wide, [x for x in inside if (x.line is None, x.part is None) == scope])
            for scope in scopes
        ):
            kept.append(wide)
            told = {id(x) for x in inside if not _is_told_apart(x, wide)}
            waiting = [x for x in waiting if id(x) not in told]
    return kept


def _is_told_apart(narrow: Signal, wide: Signal) -> bool:
    shared = min(narrow.last, wide.last) - max(narrow.first, wide.first) + 1
    return 2 * shared <= narrow.last - narrow.first or _is_far_above(narrow, wide)


def _account_for(wide: Signal, narrow: list[Signal], least_score: float = _APART) -> bool:
    scopes = {x[:2]: x for x in narrow}.values()
    own = np.sum([x.totals(wide.span) for x in scopes], axis=0)
    rest = wide.totals(wide.span) - own
    # Each series has a level of its own, so what is left may be only their difference.
    share = sum(x.usual[wide.span].sum() for x in scopes) / wide.usual[wide.span].sum()
    rest[1] = min(rest[1], (1 - share) * wide.expected[wide.span].sum())
    ratio, score = _gap(own, rest, wide.claim_size)
    return score > least_score and ratio**1.7 > own[0] / own[1] > 1


def _narrowed(wide: Signal, sums: PeriodTotals) -> Signal:
    """To the one line or part that accounts for it, though its own test was not met."""
    for axis, name in enumerate(("line", "part")):
        observed, usual = (x[wide.scope].sum(axis=1 - axis) for x in sums[:2])
        if len(observed) == 1:
            continue
        expected = usual * (wide.expected / np.maximum(wide.usual, 1e-300))
        before = slice(max(wide.first - _BEFORE, 0), wide.first)
        seen, thought = (x[:, before].sum(axis=1) / wide.claim_size for x in (observed, expected))
        expected *= ((seen + _BEFORE) / (thought + _BEFORE))[:, None]
        k = int((observed - expected)[:, wide.span].sum(axis=1).argmax())
        own = wide._replace(observed=observed[k], expected=expected[k], usual=usual[k], **{name: k})
        if _account_for(wide, [own], _FAR_APART):
            wide = own
    return wide


def _stands_without(is_told: Flags, signal: Signal, sums: PeriodTotals) -> bool:
    """Whether it is still high without the claims of surer ones, as a line shares with a part."""
    own = (*signal.scope, signal.span)
    if not is_told[own].any():
        return True
    observed, usual = ((x[own] * ~is_told[own]).sum(axis=(0, 1)) for x in sums[:2])
    expected = usual @ (signal.expected / np.maximum(signal.usual, 1e-300))[signal.span]
    return bool(observed.sum() - expected > _FAR_APART * math.sqrt(expected * signal.claim_size))
