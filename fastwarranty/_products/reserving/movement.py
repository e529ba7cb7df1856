"""Every line of the roll-forward, by line of products and by part."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._data import Experience
from ..._lags.in_service import in_service
from ..._projection.segment_mix import LATELY, latest_mix
from ..._support.arguments import Floats, Index, number
from ..._support.day_numbers import DAYS
from ..._support.errors import InputError
from ..._support.labels import listing, place_among
from . import revision
from .claims_paid import entries_under, units_sold, warn_of_unpriced
from .goodwill import Goodwill
from .provision import Provision

Booked = float | Floats | None


def booked_opening(opening: Any, data: Experience) -> Booked:
    """One amount, or one for each line."""
    name, limits = "opening (--opening)", {"at_least": 0, "below": 1e150}
    if not isinstance(opening, Mapping):
        return None if opening is None else number(name, opening, **limits)
    places = {place_among(data.groups, line): (line, x) for line, x in opening.items()}
    if not data.groups or None in places or len(places) < len(opening):
        remedy = f"amounts for {listing(data.groups)}" if data.groups else "one number"
        raise InputError(f"{name} names the lines {listing(list(opening))}. Give {remedy}.")
    if missing := [line for k, line in enumerate(data.groups) if k not in places]:
        raise InputError(f"{name} has no amount for {listing(missing)}. Give 0 if none was booked.")
    given = (places[k] for k in range(len(places)))
    return np.array([number(f"{name} for {line}", x, **limits) for line, x in given])


class Movement:
    """From the end of the day `opened`. `lines` and `causes` hold arrays by line and part.

    The closing is parted by sale at the days `starts`, one of which follows the opening.
    """

    def __init__(
        self,
        data: Experience,
        opened: float,
        opening: Provision | None,
        closing: Provision,
        starts: Index,
        has_goodwill: bool,
    ) -> None:
        assert data.register
        self._data, self._closing, self.closed = data, closing, data.register.as_of
        self._starts, self._has_goodwill, basis = starts, has_goodwill, closing.basis
        self.entries = entries = entries_under(data, closing)
        self.sold = units_sold(data, None if basis.has_own_covers else basis.cover)
        self.goodwill = Goodwill(entries, self.sold, self.closed, closing)
        self.new_units = np.maximum(closing.sold - (opening.sold if opening else 0), 0)
        is_paid, is_filed = (
            (opened < entries.paid) & (entries.paid <= self.closed),
            entries.filed > opened,
        )
        warn_of_unpriced(entries, is_paid)

        shape, none = closing.total.shape, np.zeros(closing.total.shape)
        owed = entries.amount * entries.owed(self.closed)
        period = np.maximum(starts.searchsorted(entries.sold, "right") - 1, 0)
        owed_by_sale = entries.by_cell(closing.by_sale.shape, owed, period)
        goodwill = self.goodwill.to_come(starts, starts[:0])[0]
        self.by_sale = closing.by_sale + owed_by_sale + goodwill * has_goodwill

        def summed(values: Floats) -> Floats:
            return entries.by_cell(shape, values)

        estimate, before = opening or closing, opening.total if opening else none
        new = estimate.of_new_units(self.new_units)
        accrued, sold_since = new.worth.sum(axis=2), self.sold.take(self.sold.day > opened)
        expected = revision.of_units_sold(estimate, new, sold_since, self.closed)
        interest_on_new = (expected.money + expected.later_worth - accrued) * bool(basis.rate)
        if opening:
            expected = expected.plus(revision.of_units_in_force(opening, self.closed - opened))
        unwinding = (expected.money + expected.later_worth - before - accrued) * bool(basis.rate)

        is_covered, is_given = is_filed & ~entries.is_goodwill, is_filed & entries.is_goodwill
        filed = summed(entries.claims * is_covered), summed(entries.amount * is_covered)
        self.causes = revision.by_cause(expected, *filed, closing)
        self.causes |= {"goodwill": summed(entries.amount * is_given), "unwinding": unwinding}
        if has_goodwill:
            then = Goodwill(entries, self.sold, opened, opening) if opening else self.goodwill
            provided = then.to_come(starts, starts[:0])[0].sum(axis=2) if opening else none
            on_new = self._goodwill_on(self.new_units, then)
            before, accrued = before + provided, accrued + on_new
            self.causes["goodwill"] += goodwill.sum(axis=2) - provided - on_new

        paid_on_new = summed(entries.amount * (is_paid & (entries.sold > opened)))
        self.lines = {
            "opening": before + summed(entries.amount * entries.owed(opened)),
            "accrued": accrued,
            "paid": summed(entries.amount * is_paid),
            "closing": self.by_sale.sum(axis=2),
            "issued": paid_on_new + self.by_sale @ (starts > opened) - interest_on_new,
            "unwinding": unwinding,
            "payable": owed_by_sale.sum(axis=2),
            "ibnr": closing.ibnr,
            "goodwill": summed(entries.amount * (is_paid & entries.is_goodwill)),
            "future_goodwill": goodwill.sum(axis=2),
            "recoveries": summed(entries.recovered * is_paid),
            "claims": closing.cells.claims.sum(axis=2),
        }
        self.causes["booked opening"] = none

    def start_from(self, booked: float | Floats) -> None:
        """A total is shared as our own opening is, or else as the closing."""
        ours, axis = self.lines["opening"], 1 if np.ndim(booked) else None
        shares = np.ones(ours.shape)
        for known in (self.lines["closing"].clip(0), ours.clip(0)):
            shares = np.where(known.sum(axis=axis, keepdims=True) > 0, known, shares)
        shares /= shares.sum(axis=axis, keepdims=True)
        self.lines["opening"] = shares * np.reshape(booked, (-1, 1))
        self.causes["booked opening"] = ours - self.lines["opening"]

    def due_by(self, days: Index) -> Floats:
        """Of the closing, within each of so many days. What is owed is due at once."""
        goodwill = self.goodwill.to_come(self._starts, days)[1] * self._has_goodwill
        return self._closing.due_by(days) + self.lines["payable"][..., None] + goodwill

    def per_unit(self) -> Floats:
        """In the book's rows. A line's next unit is like its last month's, and the company's lines
        keep the shares of their last three."""
        closing, served = self._closing, in_service(self._data).data
        lines, month = closing.segments.group.codes, DAYS["months"] / closing.basis.days
        each = range(len(closing.total))
        units = np.sum([latest_mix(lines, served, k, 0.85 * month) for k in each], axis=0)
        cells = closing.of_new_units(units).worth.sum(axis=2)
        cells += self._goodwill_on(units, self.goodwill) * self._has_goodwill
        shares = np.bincount(lines, latest_mix(lines, served, None, LATELY * month), len(cells))
        rows, groups = closing.in_rows(cells * shares[:, None]), len(closing.book.groups)
        rows[1 : 1 + groups] = cells.sum(axis=1)[:groups]
        return rows

    def _goodwill_on(self, units: Floats, goodwill: Goodwill) -> Floats:
        """For so many new ones of each segment."""
        basis, segments = self._closing.basis, np.arange(units.size)
        until = self._data.limits_of(segments)[0] if basis.has_own_covers else basis.cover.until
        lines = self._closing.segments.group.codes
        return goodwill.of_new_units(lines, until * basis.days + 0 * units, units)
