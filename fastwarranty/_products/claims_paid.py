"""What was paid in a period, on the claims in the file."""

import numpy as np

from .._data import Experience
from .._data.dated_units import Units
from .._data.register import Register
from .._support.arguments import Floats, Index
from .._support.errors import warn_data
from .._terms import Cover
from .provision import Provision

_MANY_UNPRICED = 0.02  # of the claims paid


def paid_since(data: Experience, opened: float, cover: Cover, closing: Provision) -> Floats:
    """For each of the book's rows: every amount filed since, and the usual cost for claims that
    have none."""
    register = data.register
    assert register
    lines, claims = register.lines, register.claims()
    if register.given.lag and np.isnan(lines.reported).all():
        warn_data(
            "The claims have no dates of report, so those that had happened by the opening date "
            "count as paid by then. Name those dates with reported_on= (--reported-on)."
        )
    is_unpriced, known = claims.filed > opened, np.zeros(lines.count.size)
    if claims.cost is not None and register.cost is not None:
        known, filed = np.nan_to_num(register.cost) * (register.filed > opened), is_unpriced.sum()
        is_unpriced &= np.isnan(claims.cost)
        if is_unpriced.sum() > _MANY_UNPRICED * filed:
            warn_data(
                f"{is_unpriced.sum():,} of the {filed:,} claims paid have no amount, and are "
                "booked at the mean cost. Fill them in."
            )
    if not cover.is_plain:
        pays = _paid_by_plan(claims, cover, closing)
        return _summed(closing, claims.lines, pays * (claims.filed > opened))
    others = claims.lines.take(is_unpriced)
    shares = cover.share(others.ages(register.as_of, register.days), others.usage)
    estimated = others.count * shares * _usual_costs(closing)[_parts(closing, others)]
    return _summed(closing, lines, known) + _summed(closing, others, estimated)


def _paid_by_plan(claims: Register, cover: Cover, closing: Provision) -> Floats:
    """On each claim, as the amounts are those of whole repairs. One with none gets the mean."""
    lines, parts = claims.lines, _parts(closing, claims.lines)
    age, usage = lines.ages(claims.as_of, claims.days), lines.usage
    is_met = cover.opens_before(age, usage) & ~((age > cover.until) | (usage > cover.usage_until))
    shares, terms = cover.share(age, usage), (cover.deductible, cover.claim_limit)
    pays = np.full(age.size, np.nan) if claims.cost is None else claims.cost / lines.count
    pays = np.clip(pays * shares - cover.deductible, 0, cover.claim_limit)
    for part in np.unique(parts[np.isnan(pays)]):
        amounts, rows = closing.amounts(part), np.isnan(pays) & (parts == part)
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

    pays *= is_met & (so_far(is_met.astype(float)) <= cover.max_claims)
    return lines.count * np.clip(cover.total_limit - (so_far(pays) - pays), 0, pays)


def _usual_costs(closing: Provision) -> Floats:
    first, parts = 1 + len(closing.book.groups), range(len(closing.book.parts))
    return np.array([closing.mean_cost(first + k) for k in parts] or [closing.mean_cost(0)])


def _parts(closing: Provision, units: Units) -> Index:
    return units.marks.get("part", 0 * units.count).astype(np.intp) * bool(closing.book.parts)


def _summed(closing: Provision, units: Units, amounts: Floats) -> Floats:
    parts, segment = len(closing.book.parts), units.marks.get("segment", 0 * units.count)
    by_part = np.bincount(_parts(closing, units), amounts, parts)[:parts]
    return np.append(closing.fleet.by_line(segment, amounts), by_part)
