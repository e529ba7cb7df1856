"""`read`: from a file, standard input or a frame to data."""

import datetime
import sys
from typing import Any

from .._checks import choice, instance, shown
from .._data import LifeData, Source, UsageData
from .._errors import InputError
from .._files import read_bytes, read_stream
from .calendar import ORDERS
from .columns import words
from .frames import is_frame, read_frame
from .layouts import DAYS, Builder, Options
from .table import Table
from .text import read_text
from .workbook import is_workbook, read_workbook

_LAYOUT_OF = {
    "as_of": "dates",
    "unit": "dates",
    "unobserved": "progressive",
    "ages": "nevada",
}


def read(
    path_or_frame: Any,
    age: str | None = None,
    usage: str | None = None,
    status: str | None = None,
    count: str | None = None,
    *,
    lower: str | None = None,
    upper: str | None = None,
    removed: str | None = None,
    shipped: str | None = None,
    in_service: str | None = None,
    failed_on: str | None = None,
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
) -> Any:
    """LifeData or UsageData from CSV, TSV, Excel, "-" (standard input), an open file or a frame.

    The options up to `failed_on` name columns, and obvious names need none; naming `age` without
    `usage` reads one axis. The rest settle what a file leaves open: see docs/input.md. Identical
    rows are merged, and the result's `.source` says how the table was understood.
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
    }
    asked = {r: instance(r, c, str, "a column's name") for r, c in named.items() if c is not None}
    options = Options(decimal, failed_value, as_of, date_order, unit, unobserved, ages)
    for name, allowed in (("decimal", (".", ",")), ("date_order", ORDERS), ("unit", DAYS)):
        if vars(options)[name] is not None:
            choice(name, vars(options)[name], allowed)
    for name, text in (("encoding", encoding), ("sheet", sheet)):
        instance(name, "" if text is None else text, str, "a name")
    implied = {kind: name for name, kind in _LAYOUT_OF.items() if vars(options)[name] is not None}
    if len(implied) > 1:
        raise InputError(f"{' and '.join(implied.values())} suit different layouts. Drop one.")
    layout = next(iter(implied), None)

    if is_frame(path_or_frame):
        table = read_frame(path_or_frame, asked, layout)
    else:
        name, raw = _contents(path_or_frame)
        if is_workbook(raw):
            table = read_workbook(name, raw, asked, layout, sheet)
        else:
            table = read_text(name, raw, asked, layout, encoding, progress)
    return _build(table, options)


def _contents(source: Any) -> tuple[str, bytes]:
    if isinstance(source, str) and source == "-":
        stream: Any = getattr(sys.stdin, "buffer", sys.stdin)
        return "standard input", read_stream(stream, "The input")
    if hasattr(source, "read"):
        name = str(getattr(source, "name", "the open file"))
        try:
            return name, read_stream(source, name)
        except (UnicodeError, OSError) as error:
            raise InputError(f"Cannot read {name}: {error}. Give its path instead.") from None
    if not isinstance(source, str) and not hasattr(source, "__fspath__"):
        raise InputError(f"Cannot read {shown(source)}. Give a path, an open file or a frame.")
    return str(source), read_bytes(source)


def _build(table: Table, options: Options) -> LifeData | UsageData:
    builder, layout = Builder(table, options), table.plan.layout
    data: LifeData | UsageData = getattr(builder, layout)()
    used = builder.used
    first = {
        "dates": f"{options.unit or 'days'} in service",
        "nevada": "periods in service",
        "bounds": _shared_name(used.get("lower", ""), used.get("upper", "")),
    }.get(layout, used.get("age", ""))
    axes = (first, used["usage"]) if "usage" in used else (first,)
    rows = len(next(iter(table.columns.values())).cells)
    return data._merged()._replace(source=Source(table.name, layout, used, rows, axes))


def _shared_name(lower: str, upper: str) -> str:
    """What two bounds' names have in common, such as "months"."""
    return " ".join(w for w in words(lower).split() if w in words(upper).split()) or "age"
