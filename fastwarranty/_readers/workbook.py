"""Excel and OpenDocument workbooks, through python-calamine."""

import io
import zipfile
import zlib
from typing import Any
from xml.etree.ElementTree import ParseError

from .._support.checks import shown
from .._support.errors import InputError, missing_extra
from . import xlsx
from .columns import make_plan
from .names import HEADER_SEARCH, Request, find_header, option
from .rows import collect
from .table import Table, as_text

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(name: str, raw: bytes, request: Request, sheet: str | None) -> Table:
    sheets = _load(name, raw, sheet)
    found = {}
    for title, rows in sheets.items():
        top = [list(map(as_text, row)) for row in rows[: HEADER_SEARCH + 1]]
        score, index = find_header(top, request)
        if any(score):
            found[title] = score, index, top[index]
    if not found:
        raise InputError(f"{name} is empty. Export it again.")

    plans, refusals = {}, []
    for title, (_, _, header) in sorted(found.items(), key=lambda item: item[1][0], reverse=True):
        try:
            plans[title] = make_plan(f"{name}, sheet {shown(title)}", header, request)
        except InputError as refusal:
            refusals.append(refusal)
    if not plans:
        raise refusals[0]
    if len(plans) > 1:
        choosing = "sales_sheet" if request.layout == "sales" else "sheet"
        raise InputError(
            f"{name} has data on the sheets {', '.join(map(shown, plans))}. "
            f"Choose one with {option(choosing, 'NAME')}."
        )
    ((title, plan),) = plans.items()
    name, first = f"{name}, sheet {shown(title)}", found[title][1] + 1
    rows_below = iter(sheets[title][first:])
    columns = collect(name, plan, rows_below, lambda i: f"{name}, row {first + i + 1}", lambda _: 0)
    return Table(name, plan, columns, other_sheets=tuple(t for t in found if t != title))


def _load(name: str, raw: bytes, sheet: str | None) -> dict[str, list[list[Any]]]:
    try:
        from python_calamine import CalamineError, CalamineWorkbook
    except ImportError:
        raise missing_extra("excel", "python-calamine", "Reading a workbook") from None
    try:
        if raw.startswith(_ZIP):
            xlsx.check_size(name, raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(
                f"{name} has no sheet {shown(sheet)}. "
                f"Choose from {', '.join(map(shown, book.sheet_names))}."
            )
        sheets: dict[str, list[list[Any]]] = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in book.sheet_names
            if sheet in (None, title)
        }
        for title, row, column, text in xlsx.broken_cells(raw) if raw.startswith(_ZIP) else ():
            if row < len(rows := sheets.get(title, [])) and column < len(rows[row]):
                rows[row][column] = text
        return sheets
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        ParseError,
        RuntimeError,
        EOFError,
    ) as error:
        raise InputError(
            f"{name} is not a readable workbook ({error}). Save it again, without a password."
        ) from None
