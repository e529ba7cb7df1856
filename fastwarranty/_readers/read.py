"""`read`: from a file, standard input or a frame to data."""

import datetime
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from .._data import SURVIVORS, Experience, LifeData, Source, UsageData, as_data
from .._data.censoring import within
from .._data.dated_units import as_date
from .._data.reporting import check_wait, warn_of_unwatched, with_known_lag
from .._data.timeline import Given
from .._models import Life
from .._support.arguments import choice, instance, shown
from .._support.day_numbers import DAYS
from .._support.errors import Doubt, InputError, keeping_warnings, warn, warn_data
from .._support.progress import as_stage
from .._support.stack_guard import on_ample_stack
from . import layouts, nevada
from .audit import left_out
from .date_spellings import ORDERS
from .dated import Dated
from .fields import TALLIES, Fields, Options
from .names import OPTIONAL, Request, option, skipping, words
from .numbers import holds_durations, unit_in
from .periods import PERIODS
from .role_table import Table
from .sales import SalesTable
from .sources import Opened, open_sales
from .statuses import is_event_word
from .traits import Traits, names_in

Role = str | Literal[False] | None
Cover = float | str | tuple[float | str, float | str] | Sequence[float | str]

_LAYOUT_OF = {
    "as_of": "dates",
    "unit": "dates",
    "unobserved": "progressive",
    "ages": "nevada",
    "cumulative": "nevada",
}
_BUILDERS: dict[str, Callable[[Fields, Traits], Experience]] = {
    "units": layouts.units,
    "bounds": layouts.bounds,
    "tallies": layouts.tallies,
    "progressive": layouts.progressive,
    "nevada": nevada.wide,
    "long nevada": nevada.long,
}
_MANY_OUTSIDE = 0.1  # of the failures: more than goodwill would explain


@on_ample_stack
@as_stage("reading")
def read(
    path_or_frame: Any,
    age: Role = None,
    usage: Role = None,
    status: Role = None,
    count: Role = None,
    *,
    lower: Role = None,
    upper: Role = None,
    removed: Role = None,
    shipped: Role = None,
    in_service: Role = None,
    failed_on: Role = None,
    unobserved: int | None = None,
    ages: str | None = None,
    as_of: str | datetime.date | None = None,
    unit: str | None = None,
    failed_value: object = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    progress: bool = False,
    entry: Role = None,
    seen_until: Role = None,
    serial: Role = None,
    built_on: Role = None,
    reported_on: Role = None,
    survivors: str = "steady",
    cover: Cover | Mapping[Any, float | tuple[float, float]] | None = None,
    sales: Any = None,
    sales_sheet: str | None = None,
    sales_date: str | None = None,
    sales_period: str | None = None,
    report_lag: Life | float | None = None,
    sale_delay: Life | float | None = None,
    mode: Role = None,
    ignore: str | Sequence[str] = (),
    cumulative: bool | None = None,
    cost: Role = None,
    by: str | Sequence[str] | None = None,
    part: str | None = None,
    covariates: str | Sequence[str] | None = None,
    departed: bool | None = None,
    paid_on: Role = None,
    recovered: Role = None,
) -> LifeData | UsageData:
    """Data from text, a workbook, Parquet, "-" (standard input), an open file or a frame.

    The options up to `failed_on`, from `entry` to `reported_on`, `mode` and `cost` name columns.
    Obvious names need none, and False says that there is none; naming `age` without `usage` reads
    one axis. A column that is not used and might matter is warned of, unless it is in `ignore`.
    Where serials repeat, the result is also a `RepairData`.

    With `sales` (a file, a frame or a sheet), the table holds only claims, and the other units are
    survivors. `cover` is the age, or (age, usage), inside which claims are made. `report_lag` and
    `sale_delay` are estimated from the dates unless given. See docs/claims.md for these, and
    docs/input.md for the rest. Identical rows are merged, and the result's `.source` says how the
    table was understood.

    `by` names the columns of the product line, `covariates` others that bear on the rate of claims,
    and `part` that of the part claimed for. All but the last must be in the sales too. `cover` may
    name a column on each axis, or map each line to its cover. `departed` says whether a unit whose
    record ends before `as_of` has left the field. See docs/company.md.

    `paid_on` names the dates of payment, which are empty for a claim that is still owed, and
    `recovered` what suppliers gave back. Both are for `reserve`, and are used only if named.
    """
    named = {
        "age": age,
        "usage": usage,
        "status": status,
        "count": count,
        "lower": lower,
        "upper": upper,
        "removed": removed,
        "shipped": shipped,
        "in_service": in_service,
        "failed_on": failed_on,
        "entry": entry,
        "seen_until": seen_until,
        "serial": serial,
        "built_on": built_on,
        "reported_on": reported_on,
        "mode": mode,
        "cost": cost,
        "paid_on": paid_on,
        "recovered": recovered,
    }
    joins = sales is not False and (sales is not None or sales_sheet is not None)
    of_sales = {"period": sales_date, "shipped": named.pop("shipped") if joins else None}
    traits = Traits.asked(by, part, covariates, cover)
    apart: dict[str, Any] = {"ignored": names_in("ignore", ignore)}
    apart["traits"] = tuple(traits.columns.values())
    request = _request(named, "claims" if joins else None)
    request = replace(request, **apart, has_marker=failed_value is not None)
    given = Given(check_wait("report_lag", report_lag), check_wait("sale_delay", sale_delay))
    certain = frozenset([*request.asked, *(OPTIONAL if joins or any(given) else ())])
    options = Options(
        decimal,
        failed_value,
        as_of,
        date_order,
        unit,
        unobserved,
        ages,
        survivors,
        certain,
        bool(mode),
        None if cumulative is None else instance("cumulative", cumulative, bool, "True or False"),
        bool(cost),
        None if departed is None else instance("departed", departed, bool, "True or False"),
    )
    choice("survivors", survivors, SURVIVORS)
    for name, value, allowed in (
        ("decimal", decimal, (".", ",")),
        ("date_order", date_order, ORDERS),
        ("unit", unit, DAYS),
        ("sales_period", sales_period, PERIODS),
    ):
        if value is not None:
            choice(name, value, allowed)
    for name, text in (("encoding", encoding), ("sheet", sheet), ("sales_sheet", sales_sheet)):
        instance(name, "" if text is None else text, str, "a name")
    if not joins and (sales_date or sales_period):
        raise InputError("sales_date and sales_period describe a table of sales. Give sales too.")

    source = Opened(path_or_frame, encoding)
    request = _with_layout(request, options)
    if joins:
        table = source.table(request, sheet)
        listed = open_sales(
            source,
            sales,
            sales_sheet,
            replace(_request(of_sales, "sales", serial), **apart),
        )
        built = bool(given.delay) or "built_on" in request.asked
        sold = SalesTable(listed, sales_period, built, shipped is False, bool(shipped))
        data = _build(table, options, sold, given, traits)
    else:
        table, data = _without_wrong_guesses(
            lambda asked: source.table(asked, sheet),
            lambda table: _build(table, options, None, given, traits),
            request,
        )
    if joins and cover is None:
        warn_data(
            "With sales and no cover, every failure is assumed to have been reported, at any age "
            "and usage. If claims stop where the warranty does, give cover= (--cover), or the "
            "claim rate will be too low; cover=inf ends this warning."
        )
    if table.layout in ("dates", "claims") and sales is not False:
        _warn_of_no_survivors(table, data)
    warn_of_unwatched(data)
    return as_data(data)


def _request(named: dict[str, Any], layout: str | None, serial: Role = None) -> Request:
    named = {role: column for role, column in named.items() if column is not None}
    skipped = {role for role, column in named.items() if column is False}
    asked = {
        role: instance(role, column, str, "a column's name, or False for none")
        for role, column in named.items()
        if role not in skipped
    }
    skipped |= {"serial"} if serial is False else set()
    return Request(asked, frozenset(skipped), layout, {"serial": serial} if serial else {})


def _with_layout(request: Request, options: Options) -> Request:
    implied = {kind: name for name, kind in _LAYOUT_OF.items() if vars(options)[name] is not None}
    if request.layout:
        implied.pop("dates", None)
        implied[request.layout] = "sales"
    if len(implied) > 1:
        raise InputError(f"{' and '.join(implied.values())} suit different layouts. Drop one.")
    return replace(request, layout=next(iter(implied), None))


def _without_wrong_guesses(
    find: Callable[[Request], Table], build: Callable[[Table], Experience], request: Request
) -> tuple[Table, Experience]:
    """A column that nobody named, and that the table can do without, is no reason to refuse it."""

    def attempt(asked: Request) -> tuple[Table, Experience | InputError, list[Doubt]]:
        with keeping_warnings(holds_back=True) as doubts:
            table = find(asked)
            try:
                return table, build(table), doubts
            except InputError as refusal:
                return table, refusal, doubts

    table, data, doubts = attempt(request)
    for role in _dispensable(table, request) if isinstance(data, InputError) else ():
        name = table[role].name
        with suppress(InputError):
            other, without, others = attempt(replace(request, ignored=(*request.ignored, name)))
            # Without its counts or its status, a table may be only a list of ages.
            if isinstance(without, Experience) and (role == "serial" or without.survivors):
                outcome = "is not used"
                if role == "serial":
                    outcome = "repeats, but each row is read as a life of its own, from new"
                fault = str(data).partition(". ")[0].rstrip(".")
                warn_data(
                    f"{fault}. So {shown(name)} {outcome}. If that is wrong, correct the row; if "
                    f"not, {option('ignore', name)} ends this warning."
                )
                table, data, doubts = other, without, others
                break
    for doubt in doubts:
        warn(doubt.category, doubt)
    if isinstance(data, InputError):
        raise data
    return table, data


def _dispensable(table: Table, request: Request) -> list[str]:
    """The roles that were guessed, of those that add to a table that is whole without them."""
    roles = {"serial", *TALLIES}
    if (status := table.get("status")) and any(map(is_event_word, status.distinct)):
        return []  # rows that are called repairs are no lives of their own
    if status and "status" not in request.candidates(table.sheet.header):
        roles.add("status")  # by a mere hint
    return [role for role in table.roles if role in roles and role not in request.asked]


def _build(
    table: Table, options: Options, sales: SalesTable | None, given: Given, traits: Traits
) -> Experience:
    fields, layout = Fields(table, options), table.layout
    about: dict[str, Any] = {}
    if layout in ("dates", "claims"):
        dated = Dated(fields, sales, given, traits)
        data = dated.data(keep_calendar=bool(sales or traits.cover or traits.columns))
        about["sales"] = dated.sales_source
        about["as_of"] = None if math.isnan(dated.as_of) else as_date(dated.as_of)
        first = f"{options.unit or 'days'} in service"
    else:
        data = with_known_lag(_BUILDERS[layout](fields, traits), given)
        for role in [*traits.columns.keys() - fields.used, *["departed"] * bool(options.departed)]:
            raise InputError(
                f"{table.name} is laid out as {layout}, which has no {role.partition('_')[0]}. "
                "Drop that option, or give a row for each unit."
            )
        layout = "events" if data.histories else layout
        first = _age_name(fields)
    used = fields.used
    axes = (first, used["usage"]) if "usage" in used else (first,)
    data, cover = _with_covers(data, traits)
    if cover:
        failures, data = data.failures + data.repeats, within(data, *cover)
        outside = about["outside_cover"] = failures - data.failures - data.repeats
        if outside > _MANY_OUTSIDE * failures:
            warn_data(
                f"{outside:,} of the {failures:,} failures are outside the cover, and count as no "
                f"claim. Check that the cover is in the data's units: {' and '.join(axes)}."
            )
    about["left_out"] = left_out(table, used.values())
    source = Source(table.name, layout.removeprefix("long "), used, fields.rows, axes, **about)
    return data.merged().replace(source=source)


def _with_covers(data: Experience, traits: Traits) -> tuple[Experience, tuple[Any, ...]]:
    """And the longest of them. Covers that are all alike are the data's own."""
    if not (segments := data.segments) or segments.cover is None:
        return data, traits.cover
    longest = tuple(segments.cover.max(axis=1).tolist())
    if not np.any(segments.cover < np.array(longest)[:, None]):
        is_plain = len(segments) == 1 and not (segments.group.names or segments.covariates)
        data = data.replace(segments=None if is_plain else replace(segments, cover=None))
    return data, longest


def _warn_of_no_survivors(table: Table, data: Experience) -> None:
    lapsed = data.source.outside_cover if data.source else 0
    if data.survivors > lapsed or (data["seen_until"] < np.inf).all():
        return
    if data.source and data.source.sales:
        warn_data(
            f"Every unit of {data.source.sales.name} claims, so no survivors are left. Check it."
        )
        return
    sheets = " or ".join(option("sales_sheet", title) for title in table.other_sheets[:3])
    warn_data(
        f"Every row of {table.name} is a claim, so the survivors are missing, and claim rates will "
        f"be many times too high. Give the units sold with {sheets or option('sales', 'FILE')}, or "
        f"add a row for each unit that has not claimed. If every unit did fail, give "
        f"{skipping('sales')}."
    )


def _age_name(fields: Fields) -> str:
    used = fields.used
    if "shipped" in used:
        return "periods in service"
    if "age" not in used:  # what the bounds' names have in common, such as "months"
        lower, upper = (words(used[role]).split() for role in ("lower", "upper"))
        return " ".join(word for word in lower if word in upper) or "age"
    is_unstated = holds_durations(fields.table["age"]) and not unit_in(used["age"])
    return f"{used['age']} (days)" if is_unstated else used["age"]
