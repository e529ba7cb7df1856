"""The one builder of a likelihood: from an experience to the kernels' terms."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._data import NO_CLAIM, RUNNING, Experience
from .._kernels import likelihood, runtime
from .._support.arguments import Flags, Floats
from .spells import Spells

JOINT = -1
_FIRST_CLAIMS = likelihood.FAILED, likelihood.INSIDE, likelihood.INTERVAL


class Terms(NamedTuple):
    """Rows of one kind, as `fw_rows` describes them. Where a row has one time, `y` is `x`."""

    kind: int
    margin: int
    cause: int
    x: Floats
    y: Floats
    units: Floats
    entry: Floats | None = None
    seen_until: Floats | None = None
    covariates: Floats | None = None  # with a column for each

    def take(self, rows: Any, units: Floats | None = None) -> "Terms":
        x = self.x[rows]
        return self._replace(
            x=x,
            y=x if self.y is self.x else self.y[rows],
            units=self.units[rows] if units is None else units,
            entry=None if self.entry is None else self.entry[rows],
            seen_until=None if self.seen_until is None else self.seen_until[rows],
            covariates=None if self.covariates is None else self.covariates[rows],
        )


def joined(parts: list[Terms]) -> Terms:
    """Rows of one kind."""
    first = parts[0]
    names = [name for name in Terms._fields[3:] if getattr(first, name) is not None]
    columns = {name: np.concatenate([getattr(each, name) for each in parts]) for name in names}
    return first._replace(**columns | ({"y": columns["x"]} if first.y is first.x else {}))  # type: ignore[arg-type]


def size_of(terms: list[Terms]) -> int:
    return sum(each.x.size for each in terms)


class _Kind(NamedTuple):
    """The rows that make one kind of term, and the columns that it takes."""

    kind: int
    rows: Flags
    times: tuple[Floats, ...]
    margin: int = JOINT
    window: tuple[Floats, ...] = ()
    cause: int = 0


def terms_of(
    data: Experience, causes: Sequence[int], spells: Spells | None, design: Floats | None
) -> list[Terms]:
    """`causes` are the family's nodes that the data's modes name. With `spells`, every claim of a
    unit counts, in the place of its first. The `design` has each segment's covariates."""
    found = []
    for kind, chosen, times, margin, window, cause in (
        _by_age(data, causes) if data.axes == 1 else _by_age_and_usage(data)
    ):
        if chosen.any() and not (spells and kind in _FIRST_CLAIMS):
            rows = np.flatnonzero(chosen)
            logs, ends = ([_logs(column[rows]) for column in each] for each in (times, window))
            terms = Terms(kind, margin, cause, logs[0], logs[-1], data.count[rows], *ends)
            found.append(terms if design is None else _with(terms, design, data["segment"][rows]))
    return found + (list(_of_claimants(spells, design)) if spells else [])


def _with(terms: Terms, design: Floats, segment: Floats) -> Terms:
    """Like rows are put together, where the kernel takes them at once."""
    order = np.argsort(segment, kind="stable")
    return terms.take(order)._replace(covariates=design[segment[order].astype(np.intp)])


def _by_age(data: Experience, causes: Sequence[int]) -> Iterator[_Kind]:
    lower, age, entry, until = data.lower, data.age, data["entry"], data["seen_until"]
    failed = data.failed
    exact, watched = failed & (lower == age), ~failed & (age > entry)
    windows: list[tuple[Flags | bool, tuple[Floats, ...]]] = [(True, ())]
    if "entry" in data or "seen_until" in data:
        late, cut = entry > 0, until < np.inf
        windows = [(~late & ~cut, ()), (late & ~cut, (entry,)), (cut, (entry, until))]
    by_cause = {0: exact}
    if causes:
        nodes = np.array([*causes, 0])[data["mode"].astype(int)]
        by_cause = {cause: exact & (nodes == cause) for cause in sorted({0, *causes})}
    for rows, window in windows:
        for cause, own in by_cause.items():
            yield _Kind(likelihood.FAILED, own & rows, (age,), window=window, cause=cause)
        yield _Kind(likelihood.RUNNING, watched & rows, (age,), window=window)
        yield _Kind(likelihood.INTERVAL, failed & ~exact & rows, (lower, age), window=window)


def _by_age_and_usage(data: Experience) -> Iterator[_Kind]:
    pair, failed, running = (data.age, data.usage), data.failed, data.status == RUNNING
    known = [times == times for times in pair]
    both = known[0] & known[1]
    yield _Kind(likelihood.FAILED, both & failed, pair)
    if data.steady:
        yield _Kind(likelihood.STEADY, data.has_reading, pair)
        yield _Kind(likelihood.RUNNING, running & (data.usage == 0), pair[:1], 0)
    else:
        yield _Kind(likelihood.RUNNING, both & running, pair)
    yield _Kind(likelihood.NO_CLAIM, both & (data.status == NO_CLAIM), pair)
    for axis, times in enumerate(pair):
        alone, limit = known[axis] & ~both, data.limits_of(data["segment"])[1 - axis]
        if np.min(limit) < np.inf:  # the claim was paid, so its other axis lay inside the cover
            limits = np.broadcast_to(limit, times.shape)
            yield _Kind(likelihood.INSIDE, alone & failed, (times, limits), axis)
        else:
            yield _Kind(likelihood.FAILED, alone & failed, (times,), axis)
        yield _Kind(likelihood.RUNNING, alone & ~failed, (times,), axis)


def _of_claimants(spells: Spells, design: Floats | None) -> Iterator[Terms]:
    histories, rates = spells.histories, spells.rates

    def terms(kind: int, times: Floats, unit: np.ndarray, units: Floats) -> Terms:
        x = _logs(times)
        own = Terms(kind, JOINT, 0, x, x if rates is None else x + np.log(rates)[unit], units)
        return own if design is None else _with(own, design, histories["segment"][unit])

    each = histories.count[histories.unit]
    yield terms(likelihood.REPAIR, spells.to_claims, histories.unit, each)
    kind = likelihood.RUNNING if rates is None else likelihood.STEADY
    yield terms(kind, spells.lengths, spells.unit, spells.units)
    if not spells.renews:
        exposed = spells.units * histories.each[spells.unit]
        yield terms(likelihood.EXPOSED, spells.lengths, spells.unit, exposed)
        if (again := np.bincount(histories.earlier.astype(np.intp), each).astype(float)[1:]).size:
            orders = np.log(np.arange(again.size) + 1.0)
            yield Terms(likelihood.AGAIN, JOINT, 0, orders, orders, again)


def _logs(times: Floats) -> Floats:
    return runtime.apply("log_time", times)
