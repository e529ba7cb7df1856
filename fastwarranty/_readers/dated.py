"""Makes data from dates: of every unit, or of the claims beside a table of sales."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._data import FAILED, RUNNING, Experience, Source, experience_of
from .._data.dated_units import Units, as_date, unknown_for
from .._data.event_log import AFTER_THE_END, NEGATIVE_TOTAL, OTHER_SEGMENT
from .._data.histories import first_lines, totals
from .._data.register import Pools, Register, pooled
from .._data.reporting import in_calendar
from .._data.segments import Marks
from .._data.timeline import Given
from .._models import Life
from .._support.arguments import Flags, Floats, Index, shown
from .._support.day_numbers import DAYS
from .._support.errors import InputError, warn_data
from .cells import Column, Texts, as_text
from .dates import date_order, holds_dates, parse_dates
from .fields import Fields
from .hints import hints
from .join import join, warn_of_missing_claims
from .names import words
from .remedies import Remedy, give, guess, option
from .row_dates import refuse_the_future, row_dates
from .sales import SalesTable
from .serials import unit_rows
from .traits import Traits, marks_of, own_lines, part_of, shared_keys

_NO_START = "is not a date. Give one."


class Dated:
    def __init__(
        self, fields: Fields, sales: SalesTable | None, given: Given, traits: Traits
    ) -> None:
        self.traits, self.marks = traits, Marks()
        self.fields, self.table, self.sales, self.given = fields, fields.table, sales, given
        self.days = DAYS[fields.options.unit or "days"]  # in the unit of age
        options, table = fields.options, fields.table
        if not table.roles.keys() & {"failed_on", "age"}:
            raise InputError(
                f"{table.name} has dates in service but no obvious dates of failure. "
                f"Name the column with {option('failed_on', 'NAME')}."
            )
        is_listed = sales and sales.table.roles.keys() & {"serial", "order"} & table.roles.keys()
        if "failed_on" in table.roles and "age" not in options.asked and is_listed:
            fields.used.pop("age", None)  # the sales give the dates in service
        if not fields.rows and "usage" not in options.asked and len(traits.cover) < 2:
            fields.used.pop("usage", None)  # with no claims, nothing is known of it
        today = Column(
            "as_of", Texts.of([as_text(options.as_of)]), lambda _: "The option as_of (--as-of)"
        )
        roles = "in_service", "failed_on", "paid_on", *["built_on"] * ("age" in fields.used)
        self.columns = [*filter(None, map(table.get, roles)), today]
        self.order = options.date_order or date_order(self.columns + (sales.dated if sales else []))
        self.as_of = float(parse_dates(today, self.order)[0])
        self.sales_source: Source | None = None
        delay: Any = given.delay.ppf(0.5) if isinstance(given.delay, Life) else given.delay
        self.delay = None if delay is None else delay * self.days
        self.dates = row_dates(fields, self.order, self.as_of, self.delay)
        self.table = fields.table  # which that may have cut
        self.sold = self.table.get("in_service")
        self.ended = self.table.get("failed_on") or self.table["age"]
        self.runs_on = False  # past as_of
        self.uncounted = np.zeros(fields.rows, bool)  # the rows whose claim does not count

    def data(self, keep_calendar: bool) -> Experience:
        fields, listed = self.fields, self._units()
        leads = rows = np.arange(fields.rows)
        if "entry" not in fields.used:
            time = np.where(np.isnan(listed.ended), np.inf, listed.ended)
            lines = own_lines(fields, self.traits)
            leads = unit_rows(fields, listed.status == FAILED, time, lines, self.uncounted)
        units = replace(listed, count=listed.count * (leads == rows))
        if self.sales:
            units, pools, pool = self._joined(units, self.sales, listed.status == FAILED)
        else:
            pools, pool = self._pooled(units, leads)
        register = self._register(listed, units, leads, pools, pool)

        undated, failed = np.isnan(units.sold), units.status == FAILED
        if (undated & (units.usage > 0)).any():
            warn_data(
                "Usage is left out for units with no date in service, as their rate is unknown."
            )
        age, start = units.ages(self.as_of, self.days), units.start
        window = fields.window(age, np.where(failed, age, np.inf), lambda c: self._ages(c, start))
        usage = np.where(undated, np.nan, units.usage) if "usage" in fields.used else None
        data = experience_of(fields.assemble(age, usage, units.status, units.count, **window))
        part = self.marks.part and self.marks.part._replace(codes=units.marks["part"].astype(int))
        data = data.marked(Marks(self.marks.segments, units.segment, part).take(units.count > 0))
        if register.cost is not None or register.may_have_repeats:
            claims = register.claims()
            histories = None if window else claims.histories()
            data = data.replace(costs=claims.costs(), histories=histories)
        if np.isnan(self.as_of):
            if any(self.given) or fields.options.departed:
                asked = "Waits need" if any(self.given) else "departed needs"
                raise InputError(f"{asked} {option('as_of', 'DATE')}: the data's date.")
            return data
        data = data.replace(register=None if window else register, departed=fields.options.departed)
        if data.departed is None:
            data = data.replace(unwatched=int(pools.units.count @ (pools.units.ended < self.as_of)))
        dated = in_calendar(data, units, self.as_of, self.days, self.given)
        needs_dates = keep_calendar or dated.clock or data.histories or usage is not None
        return dated if needs_dates or window or data.departed else data

    def _pooled(self, units: Units, leads: Index) -> tuple[Pools, Index]:
        """A unit that claims is watched until a row of its own ends that, or else until as_of."""
        failed, ends = units.status == FAILED, np.full(leads.size, np.nan)
        others = np.flatnonzero(~failed & (leads != np.arange(leads.size)))
        ends[leads[others]] = -np.inf
        with np.errstate(invalid="ignore"):  # a row with no date keeps the record open
            np.maximum.at(ends, leads[others], units.ended[others])
        self.ended.require(~(failed & (units.ended > ends[leads])), AFTER_THE_END)
        if units.segment is not None:
            self.ended.require(units.segment == units.segment[leads], OTHER_SEGMENT)
        ends = np.where(failed, ends, units.ended)
        return pooled(replace(units, ended=ends), np.ones(leads.size))

    def _register(
        self, listed: Units, units: Units, leads: Index, pools: Pools, pool: Index
    ) -> Register:
        """`units` have the dates that the sales supplied, in their leading rows."""
        fields, rows = self.fields, np.flatnonzero((listed.status == FAILED) & (listed.count > 0))
        lines, lead = listed.take(rows), units.take(leads[rows])
        if (differs := np.abs(lines.sold - lead.sold) > 0).any() and self.sold:
            doubt = self.sold.error(int(rows[differs.argmax()]), "differs from its first claim's.")
            guess(
                f"{doubt} A unit is aged from the date on its first claim.",
                give("if the rows are different units", serial=False),
            )
        lines = lines.where(np.isnan(lines.sold), sold=lead.sold)
        lines = replace(lines.where(np.isnan(lines.built), built=lead.built), segment=lead.segment)

        def amounts(column: Column) -> Floats:
            cost = fields.costs()[rows]
            total = totals(first_lines(leads[rows], lines.ended, lines.part), cost)
            column.take(rows).require(~(total < 0), NEGATIVE_TOTAL)
            return cost

        if "cost" in fields.used and (leads[rows] != rows).any():
            fields.options = replace(fields.options, certain=fields.options.certain | {"cost"})
        cost = fields.optional("cost", amounts)
        options = fields.options
        return Register(
            lines,
            leads[rows],
            pool[leads[rows]],
            cost,
            pools,
            self.as_of,
            self.days,
            self.given,
            bool(self.sales),
            "cost" in options.asked,
            fields.optional("paid_on", partial(self._paid, lines, rows)),
            fields.optional("recovered", partial(self._recovered, rows)),
        )

    def _paid(self, lines: Units, rows: Index, column: Column) -> Floats:
        """One after as_of had not been made."""
        column = column.take(rows)
        days = parse_dates(column, self.order)
        for earlier, dates in (("failed_on", lines.ended), ("reported_on", lines.reported)):
            if (is_early := days < dates).any():
                complaint = f"is before its {shown(self.table[earlier].name)}. Correct one of them."
                column.require(~is_early, complaint)
        if rows.size and np.isnan(days).all():
            guess(f"{shown(column.name)} holds no date, so every claim is taken as still owed.")
        return np.where(days > self.as_of, np.nan, days)

    def _recovered(self, rows: Index, column: Column) -> Floats:
        """A ledger may write them all as credits."""
        amounts = np.nan_to_num(self.fields.money.amounts(column)[rows])
        return -amounts if amounts.sum() < 0 else amounts

    def _other_ages(self) -> list[Remedy]:
        sheet = self.table.sheet
        measures = [i for i in self.table.unused[:20] if sheet.look(i).is_measure]
        undated = {x: None for x in ("as_of", "unit") if getattr(self.fields.options, x)}
        names = map(sheet.name_of, measures[:3])
        return [give(f"if {shown(name)} is the age", age=name, **undated) for name in names]

    def _ages(self, column: Column, start: Floats) -> Floats:
        if isinstance(column.cells, Texts) and holds_dates(column):
            return np.maximum(parse_dates(column, self.order) - start, 0) / self.days
        return self.fields.numbers(column)

    def _units(self) -> Units:
        fields, ended, unknown = self.fields, self.ended, unknown_for(self.fields.rows)
        start, end = self.dates
        if self.sold:
            refuse_the_future(self.sold, start, self.as_of)
            complaint = f"is before its {shown(self.sold.name)}. Correct one of them."
            ended.require(~(end < start), complaint)
        if self.sold and not self.sales:
            is_built = np.isnan(end) & ("built_on" in fields.used)
            self.sold.require(~np.isnan(start) | is_built, _NO_START, *self._other_ages())
        refuse_the_future(ended, end, self.as_of)
        dated, status = ~np.isnan(end), fields.plain_status()
        if status is None:
            status = np.where(dated | bool(self.sales), FAILED, RUNNING).astype(float)
        if self.table.turned_down is not None:
            self.uncounted |= self.table.turned_down
        failed = status == FAILED
        ended.require(dated | ~failed, "leaves a failure without its date. Give one.")
        if hints(ended.name, "failure") and not (self.sales or dated.all() or self.table.opener):
            self._settle_dated_survivors(dated & ~failed & ~self.uncounted)
        if np.isnan(self.as_of):
            remedy = f"needs {option('as_of', 'DATE')}: the data's date."
            if self.sales:
                raise InputError(f"The age of the units that have not claimed {remedy}")
            ended.require(dated & ~self.uncounted, f"marks a survivor, whose age {remedy}")

        def built_on(column: Column) -> Floats:
            days = parse_dates(column, self.order)
            refuse_the_future(column, days, self.as_of)
            column.require(~(days > start), "is after the date in service. Correct one of them.")
            return days

        def reported_on(column: Column) -> Floats:
            days = np.where(failed, parse_dates(column, self.order), np.nan)
            column.require(
                ~(days < end), f"is before its {shown(ended.name)}. Correct one of them."
            )
            return unknown if self._is_extracts_date(column, days, end) else days

        built, reported, usage = (
            unknown if values is None else values
            for values in (
                fields.optional("built_on", built_on),
                fields.optional("reported_on", reported_on),
                fields.usage(np.zeros(fields.rows)),
            )
        )
        if self.sold and not self.sales:
            self.sold.require(~np.isnan(start) | ~np.isnan(built), _NO_START, *self._other_ages())
        units = Units(fields.count(), status, built, start, end, reported, usage)
        units = self._closed(units)
        marks = Marks() if self.sales else marks_of(fields, self.traits, start)
        self.marks = marks._replace(part=part_of(fields, self.traits, units.status == FAILED))
        return replace(units, **self.marks.columns)

    def _settle_dated_survivors(self, rows: Flags) -> None:
        """Where other survivors have no date, theirs is that of a claim that was turned down."""
        if self.fields.options.failed_value is not None and "fail" not in words(self.ended.name):
            self.uncounted |= rows
        elif "fail" in words(self.ended.name) and not hints(self.ended.name, "suspension"):
            complaint = "is a date of failure, but the status is a survivor's. Correct one of them."
            self.ended.require(~rows, complaint)

    def _closed(self, units: Units) -> Units:
        """As the table stood on as_of."""
        day, is_failure = self.as_of, units.status == FAILED
        is_unsold, is_later = np.fmax(units.sold, units.built) > day, units.ended > day
        is_late = is_failure & (is_later | (units.reported > day))
        self.runs_on = bool(is_unsold.any() or is_later.any())
        if is_late.any():
            row = int(is_late.argmax())
            column = self.ended if is_later[row] else self.table["reported_on"]
            doubt = column.error(row, "is after the as_of date.")
            warn_data(
                f"{doubt} Such claims ({is_late.sum():,}) were not yet known, and count as none."
            )
        if is_unsold.any():
            if not self.sales:
                column = self.sold or self.ended
                doubt = column.error(int(is_unsold.argmax()), "is after the as_of date.")
                warn_data(f"{doubt} Such rows ({is_unsold.sum():,}) count as not yet sold.")
            is_stock = units.built <= day
            units = units.where(is_unsold & ~is_stock, count=0).where(
                is_unsold & is_stock, sold=np.nan
            )
        if (
            self.runs_on
            and (is_read := ~is_failure & np.isnan(units.ended) & (units.usage > 0)).any()
        ):
            warn_data("The table is later than as_of, so its survivors' readings are left out.")
            units = units.where(is_read, usage=np.nan)
        self.uncounted |= is_late | is_later
        if not self.uncounted.any():
            return units
        return units.where(
            self.uncounted, status=RUNNING, ended=np.nan, reported=np.nan, usage=np.nan
        )

    def _is_extracts_date(self, column: Column, reported: Floats, failed: Floats) -> bool:
        """Claims of several days were not all reported on one. Two might have been, by chance."""
        rows = np.flatnonzero(reported == reported)
        if not rows.size or np.ptp(reported[rows]) or not np.ptp(failed[rows]):
            return False
        if rows.size < 3 and reported[rows[0]] != self.as_of:
            return False
        guess(
            f"Every claim's {shown(column.name)} is {as_date(reported[rows[0]])}, so that is the "
            "date of the extract and not of the reports, and is not used. If claims reach the file "
            "late, give report_lag= (--report-lag).",
            reported_on=False,
        )
        del self.fields.used["reported_on"]
        return True

    def _joined(
        self, units: Units, table: SalesTable, is_claim: Flags
    ) -> tuple[Units, Pools, Index]:
        fields = self.fields
        order = fields.options.date_order or date_order(table.dated + self.columns)
        sales = table.read(fields.options, order, self.traits, self.as_of)
        self.sales_source, self.marks = sales.source, sales.marks._replace(part=self.marks.part)
        if sales.is_vague and "built_on" in fields.used:
            guess(
                f"{sales.source.name} is taken to count units as they were sold.",
                give("if it counts them as they were built", built_on=fields.used["built_on"]),
                built_on=False,
            )
        unclaimed = units.status != FAILED
        if refused := int(units.count[unclaimed & ~np.isnan(units.ended)].sum()):
            warn_data(
                f"{refused:,} of the rows of {self.table.name} are no failures, by their status."
            )
        claims, pools, pool = join(
            fields,
            units.where(unclaimed, count=0),
            sales,
            shared_keys(fields, sales.fields, self.traits, is_claim),
            self.as_of,
            self.delay,
            self.runs_on,
        )
        (self.sold or self.ended).require(
            ~np.isnan(claims.sold) | (claims.count == 0),
            "leaves a claim without its date in service. Give one.",
        )
        survivors = pools.unclaimed(pool, claims.count, self.as_of)
        warn_of_missing_claims(self.table.name, claims, survivors, self.as_of)
        return claims.joined(survivors), pools, pool
