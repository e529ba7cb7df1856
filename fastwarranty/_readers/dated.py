"""Makes data from dates: of every unit, or of the claims beside a table of sales."""

from dataclasses import replace

import numpy as np

from .._data import FAILED, RUNNING, AnyRows, Source, rows_of
from .._data.timeline import BUILT, SEEN, SOLD
from .._models import Life
from .._support.checks import Floats, shown
from .._support.errors import InputError, warn
from .audit import unused_measures
from .cells import Column, Texts, as_text
from .dates import date_order, holds_dates, parse_dates
from .fields import DAYS, Fields
from .join import join, warn_of_missing_claims
from .names import option, skipping, words
from .sales import SalesTable
from .serials import first_claims
from .units import Units
from .waiting import Given, with_dates


class Dated:
    def __init__(self, fields: Fields, sales: SalesTable | None, given: Given) -> None:
        self.fields, self.table, self.sales, self.given = fields, fields.table, sales, given
        self.days = DAYS[fields.options.unit or "days"]  # in the unit of age
        self.sold, self.ended = self.table.get("in_service"), self._end_column()
        options = fields.options
        today = Column(
            "as_of", Texts.of([as_text(options.as_of)]), lambda _: "The option as_of (--as-of)"
        )
        self.columns = [column for column in (self.sold, self.ended, today) if column]
        self.order = options.date_order or date_order(self.columns + (sales.dated if sales else []))
        self.as_of = float(parse_dates(today, self.order)[0])
        self.sales_source: Source | None = None

    def data(self, keep_calendar: bool) -> AnyRows:
        fields, units = self.fields, self._units()
        if self.sales:
            units = self._joined(units, self.sales)
        undated = np.isnan(units.sold)
        if (undated & (units.usage > 0)).any():
            warn("Usage is left out for units with no date in service, as their rate is unknown.")
        start = np.where(undated, units.built, units.sold)
        age = (np.where(np.isnan(units.ended), self.as_of, units.ended) - start) / self.days
        age = np.where(units.count > 0, age, np.nan_to_num(np.abs(age)))  # rows left out may be odd
        failed = units.status == FAILED
        window = fields.window(age, np.where(failed, age, np.inf), lambda c: self._ages(c, start))
        usage = np.where(undated, np.nan, units.usage) if "usage" in fields.used else None
        data = rows_of(fields.assemble(age, usage, units.status, units.count, **window))
        if np.isnan(self.as_of):
            if any(self.given):
                raise InputError(f"Waits need {option('as_of', 'DATE')}: the data's date.")
            return data

        ended_early = ~failed & ~np.isnan(units.ended)
        columns = {
            "now": np.where(ended_early, age, (self.as_of - start) / self.days),
            "basis": np.select([ended_early, undated], [SEEN, BUILT], SOLD).astype(float),
            "lag": np.where(failed, units.reported - units.ended, np.nan) / self.days,
            "delay": np.where(ended_early, np.nan, units.sold - units.built) / self.days,
        }
        kept = {name: column[units.count > 0] for name, column in columns.items()}
        dated = with_dates(data, 1 / self.days, self.given, **kept)
        return dated if keep_calendar or dated.clock or usage is not None else data

    def _end_column(self) -> Column:
        table = self.table
        if "failed_on" in table.roles:
            return table["failed_on"]
        raise InputError(
            f"{table.name} has dates in service but no obvious dates of failure. "
            f"Name the column with {option('failed_on', 'NAME')}."
        )

    def _dates(self, column: Column) -> Floats:
        days = parse_dates(column, self.order)
        column.require(~(days > self.as_of), "is after the as_of date. Correct one of them.")
        return days

    def _no_start(self) -> str:
        for name in unused_measures(self.table):
            return (
                f"is not a date. Give one, or take {shown(name)} for ages: {option('age', name)}."
            )
        return "is not a date. Give one."

    def _ages(self, column: Column, start: Floats) -> Floats:
        if isinstance(column.cells, Texts) and holds_dates(column):
            return np.maximum(parse_dates(column, self.order) - start, 0) / self.days
        return self.fields.numbers(column)

    def _units(self) -> Units:
        fields, ended, unknown = self.fields, self.ended, np.full(self.fields.rows, np.nan)
        start, end = self._dates(self.sold) if self.sold else unknown, self._dates(ended)
        if self.sold:
            complaint = f"is before its {shown(self.sold.name)}. Correct one of them."
            ended.require(~(end < start), complaint)
        if self.sold and not self.sales:
            is_built = np.isnan(end) & ("built_on" in fields.used)
            self.sold.require(~np.isnan(start) | is_built, self._no_start())
        dated, status = ~np.isnan(end), fields.plain_status()
        if status is None:
            status = np.where(dated | bool(self.sales), FAILED, RUNNING).astype(float)
        failed = status == FAILED
        ended.require(dated | ~failed, "leaves a failure without its date. Give one.")
        if "fail" in words(ended.name) and not self.sales:
            complaint = "is a date of failure, but the status is a survivor's. Correct one of them."
            ended.require(~dated | failed, complaint)
        if np.isnan(self.as_of):
            remedy = f"needs {option('as_of', 'DATE')}: the data's date."
            if self.sales:
                raise InputError(f"The age of the units that have not claimed {remedy}")
            ended.require(dated, f"marks a survivor, whose age {remedy}")

        def built_on(column: Column) -> Floats:
            days = self._dates(column)
            column.require(~(days > start), "is after the date in service. Correct one of them.")
            return days

        def reported_on(column: Column) -> Floats:
            days = np.where(failed, parse_dates(column, self.order), np.nan)
            column.require(
                ~(days < end), f"is before its {shown(ended.name)}. Correct one of them."
            )
            return days

        built, reported, usage = (
            unknown if values is None else values
            for values in (
                fields.optional("built_on", built_on),
                fields.optional("reported_on", reported_on),
                fields.usage(np.zeros(fields.rows)),
            )
        )
        if self.sold and not self.sales:
            self.sold.require(~np.isnan(start) | ~np.isnan(built), self._no_start())
        units = Units(fields.count(), status, built, start, end, reported, usage)
        if (late := reported > self.as_of).any():
            doubt = self.table["reported_on"].error(int(late.argmax()), "is after the as_of date.")
            warn(f"{doubt} Such claims ({late.sum():,}) were not yet known, and count as none.")
            units = units.where(late, status=RUNNING, ended=np.nan, reported=np.nan, usage=np.nan)
        if "entry" in fields.used:
            return units
        time = np.where(np.isnan(units.ended), np.inf, units.ended)
        return replace(units, count=first_claims(fields, units.status == FAILED, time))

    def _joined(self, units: Units, table: SalesTable) -> Units:
        fields, delay = self.fields, self.given.delay
        order = fields.options.date_order or date_order(table.dated + self.columns)
        sales = table.read(fields.options, order)
        self.sales_source = sales.source
        if sales.is_vague and "built_on" in fields.used:
            warn(
                f"{sales.source.name} is taken to count units as they were sold. If it counts them "
                f"as they were built, give {option('built_on', fields.used['built_on'])}; if not, "
                f"{skipping('built_on')} ends this warning."
            )
        unclaimed = units.status != FAILED
        if refused := int(units.count[unclaimed & ~np.isnan(units.ended)].sum()):
            warn(f"{refused:,} of the rows of {self.table.name} are no failures, by their status.")
        usual = delay.ppf(0.5) if isinstance(delay, Life) else delay
        claims, survivors = join(
            fields,
            units.where(unclaimed, count=0),
            sales,
            self.as_of,
            None if usual is None else usual * self.days,
        )
        (self.sold or self.ended).require(
            ~np.isnan(claims.sold) | (claims.count == 0),
            "leaves a claim without its date in service. Give one.",
        )
        warn_of_missing_claims(self.table.name, claims, survivors, self.as_of)
        return claims.joined(survivors)
