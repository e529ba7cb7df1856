"""Excel and OpenDocument workbooks, through python-calamine."""

import io
import re
import zipfile
import zlib
from typing import Any

from .. import _limits
from .._checks import shown
from .._errors import InputError, missing_extra
from .columns import HEADER_SEARCH, find_header, make_plan, option
from .rows import collect
from .table import Table, as_text

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_CELLS = 200_000_000


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(
    name: str, raw: bytes, asked: dict[str, str], layout: str | None, sheet: str | None
) -> Table:
    sheets = _load(name, raw, sheet)
    found = {}
    for title, rows in sheets.items():
        top = [list(map(as_text, row)) for row in rows[: HEADER_SEARCH + 1]]
        score, index = find_header(top, asked)
        if any(score):
            found[title] = score, index, top[index]
    if not found:
        raise InputError(f"{name} is empty. Export it again.")

    plans, refusals = {}, []
    for title, (_, _, header) in sorted(found.items(), key=lambda item: item[1][0], reverse=True):
        try:
            plans[title] = make_plan(f"{name}, sheet {shown(title)}", header, asked, layout)
        except InputError as refusal:
            refusals.append(refusal)
    if not plans:
        raise refusals[0]
    if len(plans) > 1:
        raise InputError(
            f"{name} has data on the sheets {', '.join(map(shown, plans))}. "
            f"Choose one with {option('sheet', 'NAME')}."
        )
    ((title, plan),) = plans.items()
    name, first = f"{name}, sheet {shown(title)}", found[title][1] + 1
    rows_below = iter(sheets[title][first:])
    columns = collect(name, plan, rows_below, lambda i: f"{name}, row {first + i + 1}", lambda _: 0)
    return Table(name, plan, columns)


def _load(name: str, raw: bytes, sheet: str | None) -> dict[str, list[list[Any]]]:
    try:
        from python_calamine import CalamineError, CalamineWorkbook
    except ImportError:
        raise missing_extra("excel", "python-calamine", "Reading a workbook") from None
    try:
        if raw.startswith(_ZIP):
            _check_size(name, raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(
                f"{name} has no sheet {shown(sheet)}. "
                f"Choose from {', '.join(map(shown, book.sheet_names))}."
            )
        return {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in book.sheet_names
            if sheet in (None, title)
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(
            f"{name} is not a readable workbook ({error}). Save it again, without a password."
        ) from None


def _check_size(name: str, raw: bytes) -> None:
    """A sheet is loaded as one rectangle, so a stray cell far from the data can exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _limits.WORKBOOK_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {_limits.WORKBOOK_BYTES / 2**30:g} GiB. "
                "Save the data as CSV."
            )
        for part in archive.namelist():
            with archive.open(part) as content:
                corner = re.search(
                    rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', content.read(4096)
                )
            columns = sum((c - 64) * 26**k for k, c in enumerate(corner[1][::-1])) if corner else 0
            if corner and columns * int(corner[2]) > _MOST_CELLS:
                raise InputError(
                    f"A sheet of {name} reaches cell {(corner[1] + corner[2]).decode()}, beyond the "
                    f"limit of {_MOST_CELLS:,} cells. Delete stray cells, or save it as CSV."
                )
