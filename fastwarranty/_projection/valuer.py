"""Values any plan on any unit, in the quickest way that is precise."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .._kernels import lookup
from .._models.process import Role
from .._support.arguments import Floats, Index
from .._support.parallel import slices
from .claim_totals import claims_paid, is_counted, simplified
from .lots import Lot
from .prepared_life import NODES, OF_DATES, OF_RENEWALS, PRECISE, PreparedLife
from .quasi_monte_carlo import MOST_POINTS, NETS, controlled, followed
from .quote_tables import along_curves
from .rate_nodes import ALL_AHEAD, MOST_RATES, mixed
from .unit_moments import Engine, Moment

_LINKS_AT_ONCE, _CELLS_AT_ONCE, _ROWS_AT_ONCE, _BINNED_AT_ONCE = 2**14, 2**21, 1024, 64
_PATHS, _FEWEST_POINTS, _FEW_UNITS = 2**23, 64, 8  # the last can have all the points
# In rows: from which a curve is quicker than the surface, or than the engine; and from which a
# costly surface is worth making.
_MANY_FOR_THE_SURFACE, _MANY, _WORTH_A_SURFACE = 200_000, 5000, 5000
_ALL_DRAWS_AFFORDED = 10**5  # times rows
_DISTINCT_QUANTILES, _AGES_FOR_QUANTILES, _MOST_COUNTED = 2048, 256, 4096
# Relative errors. The corners are where many amounts pass a deductible, under a pro-rata share.
_EXACT, _OF_RATES, _OF_CORNERS, _OF_PATHS = 1e-8, 1e-5, 5e-5, 2e-5

Valued = tuple[Floats, Floats]  # and about the largest error in each


class Valuer(PreparedLife):
    """Costs count a claim's mean as 1."""

    def moment(self, lot: Lot, what: Moment) -> tuple[Floats, Floats | float]:
        """Each unit's, and its relative error."""
        lot, looked_up = self._simplified(lot), None
        is_flat = what == "cost" and self._suits_the_surface(lot)
        if lot.size >= (_MANY_FOR_THE_SURFACE if is_flat else self._many(lot, what)):
            looked_up = along_curves(lot, partial(self._direct, what, True), self._noise(lot, what))
        if not looked_up and what == "cost" and self._has_own_limits(lot):
            return self._by_order(lot)
        if is_flat and not looked_up:
            values = self._on_the_surface(lot, lot.cover.until)
            looked_up = values, np.flatnonzero(np.isnan(values)), self.surface_error
        if not looked_up:
            values, errors = self._distinct(lot, what)
            return values, errors / np.maximum(values, 1e-300)
        values, left, error = looked_up
        if left.size:
            values[left], errors = self._distinct(lot.take(left), what)
            error = max(error, float(errors.sum() / max(values[left].sum(), 1e-300)))
        return values, error

    def _has_own_limits(self, lot: Lot) -> bool:
        """Whether many units would be alike, but for their terms of money."""
        cover = lot.cover
        if lot.size < _MANY or cover.renews or not (cover.needs_amounts and cover.is_limited):
            return False
        if not (cover.is_level and is_counted(cover, self.process)) or np.any(lot.exposure.last):
            return False
        plain = lot.under(cover.in_full().unlimited())
        return lookup.kinds(plain.traits, lot.size, lot.size // 1000) is not None

    def _by_order(self, lot: Lot) -> tuple[Floats, float]:
        """What the n-th claim adds to a unit's total, times the discounted chance of one."""
        values, error, amounts = np.zeros(lot.size), 0.0, self.money.amounts
        for some in slices(lot.size, _MANY_FOR_THE_SURFACE):
            own, before = lot.take(some), np.zeros(())
            cover, share = own.cover, own.cover.steps[0][1] if own.cover.steps else 1
            totals = claims_paid(cover, amounts, self._engine(own, 1)[0].most_claims)
            for order, gain in enumerate(np.diff(totals).T, 1):
                counting = cover.in_full()._replace(max_claims=float(order))
                so_far, doubt = self.moment(own.under(counting), "cost")
                values[some] += gain * (so_far - before)
                if np.all(so_far - before <= _EXACT * so_far):
                    break
                before, error = so_far, max(error, float(np.max(doubt)))
            values[some] *= amounts.mean_paid(share, cover.deductible, cover.claim_limit)
        return values, error + _EXACT

    def by_period(self, lot: Lot, edges: Floats) -> Floats:
        """Each unit's cost; the last edge is infinite."""
        lot = self._simplified(lot)
        if lot.size > 100 and self._suits_the_surface(lot):
            since = 0 if lot.cover.from_purchase else lot.exposure.known
            ends = (np.minimum(lot.cover.until, since + t - lot.starts) for t in edges)
            found = np.diff([self._on_the_surface(lot, end) for end in ends], axis=0).T
            left = np.flatnonzero(np.isnan(found).any(axis=1))
        else:
            found, left = np.empty((lot.size, edges.size - 1)), np.arange(lot.size)
        if left.size:
            rows, kind = _alike(lot.take(left))
            found[left] = self._direct("cost", False, rows, edges)[0][kind]
        return found

    def quantiles(self, lot: Lot, levels: Floats) -> Floats:
        """By unit and level. Very many units share the answers of those of nearly their age."""
        rows, kind = _alike(lot := self._simplified(lot))
        if rows.size > _DISTINCT_QUANTILES and not np.any(lot.exposure.last):
            ages = lot.exposure.known
            step = np.max(ages) / _AGES_FOR_QUANTILES
            rows, kind = _alike(lot.aged(np.where(ages > step, np.rint(ages / step) * step, ages)))
        if (counted := self._quantiles_of_counts(rows, levels)) is not None:
            return counted[kind]
        found, points = np.empty((rows.size, levels.size)), _points_for(rows.size + _FEW_UNITS, 4)
        for some, own in self._blocks(self._drawn(rows, True)[0], _BINNED_AT_ONCE):
            bins = followed(mixed(own, self.rates), self.money, ALL_AHEAD, points, False, True)[1]
            so_far = bins[:, :, 0].cumsum(axis=1)
            for unit, (below, own_bins) in enumerate(zip(so_far, bins, strict=True), some.start):
                places = below.searchsorted(np.maximum(levels * below[-1] * (1 - 1e-12), 1e-300))
                found[unit] = own_bins[places, 1] / own_bins[places, 0]
        return found[kind]

    def _quantiles_of_counts(self, lot: Lot, levels: Floats) -> Floats | None:
        """Where the total goes by the count alone, that is found exactly, by bisection."""
        cover, (amounts, interest, _) = lot.cover, self.money
        if interest or self.process.renews or not cover.is_level or np.ptp(amounts.values):
            return None
        lot = self._drawn(lot.under(cover.in_full()._replace(max_claims=_MOST_COUNTED)), False)[0]
        engine, found = self._engine(lot, 1)[0], np.empty((lot.size, levels.size))
        if (most := engine.most_claims) > _MOST_COUNTED:
            return None
        for some, own in self._blocks(lot, _ROWS_AT_ONCE):
            mixture = mixed(own, self.rates)
            for k, level in enumerate(levels):
                count = np.zeros(own.size)  # so far, more than this is too likely
                for step in most >> np.arange(1, most.bit_length()):
                    reached = np.arange(most + 1) >= (count + step)[mixture.unit, None]
                    chances = engine.flows(mixture.lot, totals=reached.astype(float))
                    count += step * (mixture.mean(chances)[:, 0] > (1 - level) * (1 + 1e-12))
                found[some, k] = count
        share = cover.steps[0][1] if cover.steps else 1
        each = amounts.mean_paid(share, cover.deductible, cover.claim_limit)
        totals = np.minimum(found.T, cover.max_claims) * each
        return np.minimum(totals, np.divide(cover.total_limit, amounts.unit)).T

    def _simplified(self, lot: Lot) -> Lot:
        """Cover with no limit of age ends beyond all failures."""
        cover = simplified(lot.cover, self.process)
        if np.max(cover.until) == math.inf:
            far = self.oldest + np.max(lot.exposure.known)
            ends: list[Any] = [np.minimum(end, far) for end in cover[:2]]
            cover = cover._replace(free=ends[0], until=ends[1])
        return lot.under(cover)

    def _suits_the_surface(self, lot: Lot) -> bool:
        cover = lot.cover
        if not (self.can_have_a_surface and cover.is_level) or cover.is_limited or cover.renews:
            return False
        return not cover.steps and (self.has_cheap_surface or lot.size >= _WORTH_A_SURFACE)

    def _on_the_surface(self, lot: Lot, until: Floats | float) -> Floats:
        units, cover = lot.exposure, lot.cover
        columns = [units.known, units.claims, units.last, lot.starts, cover.after, until]
        columns += [cover.deductible, cover.claim_limit]
        rows = [np.broadcast_to(np.asarray(x, float), lot.size) for x in columns]
        values = self.surface.many(rows, cover.from_purchase)
        values /= self.money.amounts.unit
        return values

    def _many(self, lot: Lot, what: Moment) -> int:
        is_costly = self.process.renews or not lot.exposure.is_rated or self._noise(lot, what)
        return _MANY // (4 if is_costly else 1)

    def _noise(self, lot: Lot, what: Moment) -> float:
        if not Engine(self.money, 0, 0).is_exact(lot, what):
            return 10 * _OF_PATHS
        return OF_DATES / 10 * lot.has_dates

    def _distinct(self, lot: Lot, what: Moment) -> Valued:
        rows, kind = _alike(lot)
        values, errors = self._direct(what, False, rows)
        return values[kind], errors[kind]

    def _drawn(self, lot: Lot, is_rough: bool) -> tuple[Lot, float]:
        """With all its draws, if the few fall short and the work is small."""
        work = lot.size * lot.draws.size * (1 if lot.exposure.is_rated else MOST_RATES)
        work *= 200 if self.process.renews else 1
        afforded = _ALL_DRAWS_AFFORDED * (1 if self.few.error < OF_DATES / 3 else 40)
        if self.few.error > PRECISE and work <= afforded and not is_rough:
            return lot, 0
        if lot.factors is None:
            return lot._replace(draws=self.few_draws.draws), self.few.doubt
        return lot.of_draws(*self.few[:2]), self.few.doubt

    def _blocks(self, lot: Lot, most: int) -> Iterator[tuple[slice, Lot]]:
        most = min(most, _CELLS_AT_ONCE // lot.draws.size)
        step = max(most // (1 if lot.exposure.is_rated else MOST_RATES), 1)
        for some in slices(lot.size, step):
            yield some, lot.take(some) if step < lot.size else lot

    def _engine(self, lot: Lot, periods: int) -> tuple[Engine, float]:
        """And its relative error."""
        cover, most, (nodes, error) = lot.cover, 0, self.rule
        if cover.is_level and not (self.money.interest or lot.has_dates):
            nodes, error = 2, 0
        if cover.pro_rata_axes and cover.needs_amounts and self.money.amounts.values.size > 16:
            nodes, error = NODES[-1], error + _OF_CORNERS
        if cover.is_limited:
            most = self.most_claims(
                np.max(cover.until + lot.exposure.known * cover.from_purchase),
                np.max(lot.exposure.claims),
            )
        error += _EXACT + OF_RENEWALS * self.process.renews + OF_DATES * lot.has_dates
        error += _OF_RATES * (not lot.exposure.is_rated)
        nodes = nodes if periods < 8 else max(nodes // 2, 2)
        is_even = not cover.is_limited and self.process.only(Role.REPAIR)
        return Engine(self.money, nodes, most, self.cuts, 0 if is_even else self.grades), error

    def _direct(
        self, what: Moment, is_for_curves: bool, lot: Lot, edges: Floats | None = None
    ) -> Valued:
        """By unit; and given `edges`, by period."""
        periods, is_dated = ALL_AHEAD if edges is None else edges, edges is not None
        lot, of_draws = self._drawn(lot, False)
        engine, error = self._engine(lot, periods.size - 1)
        values, doubts = np.empty((lot.size, periods.size - 1)), np.zeros((lot.size, 1))
        points = _points_for(lot.size, 2 if is_for_curves else 16 if what == "square" else 1)
        pieces = periods.size + len(lot.cover.steps) + 2 * lot.cover.pro_rata_axes
        curved = (pieces + self.cuts.size + engine.grades) * (engine.nodes + 1)
        most = _LINKS_AT_ONCE // (1 + (curved if engine.nodes > 2 else pieces))
        for some, own in self._blocks(lot, min(most, _ROWS_AT_ONCE // periods.size)):
            mixture = mixed(own, self.rates)
            if engine.is_exact(lot, what, is_dated):
                values[some] = mixture.mean(engine.moment(mixture.lot, what, periods))
                continue
            paths = followed(mixture, self.money, periods, points, not is_for_curves)[0]
            nets = paths.cost[..., :-1] if what == "cost" else getattr(paths, what)[..., None]
            if not (is_dated or lot.cover.renews):
                plain: Moment = "claims" if what == "claims" else "cost"
                exact = mixture.mean(engine.moment(mixture.lot.under(own.cover.unlimited()), plain))
                nets = controlled(nets, getattr(paths, f"unlimited_{plain}")[..., None], exact)
            values[some] = nets.mean(axis=0)
            doubts[some, 0] = 4 * nets.sum(axis=2).std(axis=0, ddof=2) / math.sqrt(NETS)
            doubts[some] += _OF_PATHS * values[some].sum(axis=1, keepdims=True)
        errors = doubts + (error + of_draws) * values
        return (values, errors) if is_dated else (values[:, 0], errors[:, 0])


def _points_for(units: int, thrift: int) -> int:
    most = MOST_POINTS // (1 if units <= _FEW_UNITS else 4)
    return min(max(2 ** int(math.log2(_PATHS / thrift / NETS / units)), _FEWEST_POINTS), most)


def _alike(lot: Lot) -> tuple[Lot, Index | slice]:
    """One of each kind, and each unit's place among them."""
    columns = [np.ascontiguousarray(lot.exposure.known), *lot.traits] if lot.size > 8 else []
    if not (found := columns and lookup.kinds(columns, lot.size, lot.size * 3 // 4)):
        return lot, slice(None)
    return lot.take(found[1]), found[0].astype(np.intp)
