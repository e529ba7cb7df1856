"""The claims in the file, as entries in the books."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._data import Experience
from ..._data.register import Register
from ..._data.segments import ONE_SEGMENT
from ..._effects.claim_cells import since_sale
from ..._lags.in_service import in_service
from ..._projection.book import Book
from ..._support.arguments import Flags, Floats, Index
from ..._support.errors import warn_data
from ..._terms import Cover
from .provision import Provision

_MANY_UNPRICED = 0.02  # of the claims paid


class Entries(NamedTuple):
    """One for each line of the register, with its amount; and one for each claim, which counts it
    and has an amount only where none is known. Dates are day numbers."""

    line: Index
    part: Index
    sold: Floats
    filed: Floats
    paid: Floats  # infinite while it is owed
    amount: Floats
    claims: Floats
    recovered: Floats
    is_estimated: Flags
    is_goodwill: Flags
    cover: Floats  # the days that its unit's lasts

    def take(self, rows: Flags | Index | slice) -> "Entries":
        return Entries._make(column[rows] for column in self)

    def owed(self, day: float) -> Flags:
        return (self.filed <= day) & (self.paid > day)

    def by_cell(
        self, shape: tuple[int, ...], values: Floats, column: Index | None = None
    ) -> Floats:
        """The sums of these by line and part, and by `column` if the shape has a third axis."""
        places = np.ravel_multi_index((self.line, self.part, column)[: len(shape)], shape)  # type: ignore[arg-type]
        return np.bincount(places, values, int(np.prod(shape))).reshape(shape).astype(float)

    def in_rows(self, book: Book) -> Iterator["Entries"]:
        """All, then each line's, then each part's."""
        yield self
        for codes, size in ((self.line, len(book.groups)), (self.part, len(book.parts))):
            order = np.argsort(codes, kind="stable")
            edges = codes[order].searchsorted(np.arange(size + 1))
            yield from (self.take(order[edges[k] : edges[k + 1]]) for k in range(size))


class UnitsSold(NamedTuple):
    segment: Index
    line: Index
    day: Floats
    units: Floats
    cover: Floats  # in days

    def take(self, rows: Flags) -> "UnitsSold":
        return UnitsSold._make(column[rows] for column in self)


def units_sold(data: Experience, cover: Cover | None = None) -> UnitsSold:
    """With no `cover`, each has its own."""
    assert data.register
    served, days = in_service(data).data, data.register.days
    segment = served["segment"].astype(np.intp)
    day = data.register.as_of - np.rint(np.nan_to_num(since_sale(served)) * days)
    until = (cover.until if cover else data.limits_of(segment)[0]) + 0 * day
    line = (data.segments or ONE_SEGMENT).group.codes[segment]
    return UnitsSold(segment, line, day, served.count, until * days)


def entries_of(data: Experience, usual_costs: Floats, cover: Cover | None = None) -> Entries:
    """A claim with no amount has its part's usual cost. With no `cover`, each unit has its own."""
    assert data.register
    register, claims = data.register, data.register.claims()
    lines, first = _entries(data, register, cover), _entries(data, claims, cover)
    is_unpriced = np.isnan(np.nan if claims.cost is None else claims.cost) & (first.sold > 0)
    units, estimated = claims.lines, is_unpriced * usual_costs[first.part] * claims.lines.count
    if cover:
        estimated *= cover.share(units.ages(claims.as_of, claims.days), units.usage)
    first = first._replace(
        amount=estimated,
        claims=units.count,
        recovered=0 * estimated,
        is_estimated=is_unpriced & (claims.cost is not None),
    )
    return Entries._make(map(np.append, lines, first))


def _entries(data: Experience, register: Register, cover: Cover | None) -> Entries:
    lines, none = register.lines, np.zeros(register.unit.size)
    segment, part = (lines.marks.get(name, none).astype(np.intp) for name in ("segment", "part"))
    age, usage = cover.ends if cover else data.limits_of(segment)
    return Entries(
        (data.segments or ONE_SEGMENT).group.codes[segment],
        part * bool(data.parts),
        lines.start,
        register.filed,
        register.settled,
        none if register.cost is None else np.nan_to_num(register.cost),
        none,
        none if register.recovered is None else register.recovered,
        none > 0,
        (lines.ages(register.as_of, register.days) > age) | (lines.usage > usage),
        (age + none) * register.days,
    )


def entries_under(data: Experience, provision: Provision) -> Entries:
    """As its cover pays them, and at its costs where the file has none."""
    cover, has_own_covers = provision.basis[:2]
    usual = provision.mean_costs[slice(-len(data.parts), None) if data.parts else slice(1)]
    entries = entries_of(data, usual, None if has_own_covers else cover)
    return entries if cover.is_plain else _under_a_plan(entries, data, provision)


def _under_a_plan(entries: Entries, data: Experience, provision: Provision) -> Entries:
    """The amounts are those of whole repairs, and a plan pays nothing outside itself."""
    assert data.register
    claims, cover = data.register.claims(), provision.basis.cover
    lines, own = claims.lines, slice(data.register.unit.size, None)
    age, usage, parts = lines.ages(claims.as_of, claims.days), lines.usage, entries.part[own]
    is_met = cover.opens_before(age, usage) & ~entries.is_goodwill[own]
    shares, terms = cover.share(age, usage), (cover.deductible, cover.claim_limit)
    pays = np.full(age.size, np.nan) if claims.cost is None else claims.cost / lines.count
    pays = np.clip(pays * shares - cover.deductible, 0, cover.claim_limit)
    for part in np.unique(parts[np.isnan(pays)]):
        amounts, rows = provision.amounts(part), np.isnan(pays) & (parts == part)
        pays[rows] = amounts.unit * amounts.mean_paid(shares[rows], *terms)
    order = np.lexsort((age, claims.unit))
    first = np.maximum.accumulate(
        np.arange(age.size) * (np.diff(claims.unit[order], prepend=-1) != 0)
    )

    def so_far(values: Floats) -> Floats:
        """Over each unit's claims, up to and with each."""
        sums, found = values[order].cumsum(), np.empty(values.size)
        found[order] = sums - (sums - values[order])[first]
        return found

    is_met &= so_far(is_met.astype(float)) <= cover.max_claims
    pays *= is_met
    amount, counts = np.zeros((2, entries.amount.size))
    amount[own] = lines.count * np.clip(cover.total_limit - (so_far(pays) - pays), 0, pays)
    counts[own] = lines.count * is_met
    return entries._replace(amount=amount, claims=counts, is_goodwill=amount < 0)


def warn_of_unpriced(entries: Entries, rows: Flags) -> None:
    unpriced, claims = entries.claims @ (rows & entries.is_estimated), entries.claims @ rows
    if unpriced > _MANY_UNPRICED * claims:
        warn_data(
            f"{unpriced:,.0f} of the {claims:,.0f} claims paid have no amount, and are booked at "
            "the mean cost. Fill them in."
        )


def warn_of_undated_reports(register: Register) -> None:
    if register.given.lag and np.isnan(register.lines.reported).all():
        warn_data(
            "The claims have no dates of report, so those that had happened by the opening date "
            "count as paid by then. Name those dates with reported_on= (--reported-on)."
        )
