"""Delimited text, in whatever encoding and with whatever separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from .._support import limits
from .._support.checks import shown
from .._support.errors import InputError
from .._support.parallel import progress_bar
from .columns import make_plan
from .names import HEADER_SEARCH, Request, find_header, option
from .rows import collect, too_many_rows
from .table import Table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950")
_NO_DELIMITER = "\x1f"  # for one column, whose commas must then be inside numbers


def read_text(
    name: str, raw: bytes, request: Request, encoding: str | None, progress: bool
) -> Table:
    content = _as_utf8(name, raw, encoding, request.asked)
    lines = max(content.count(b"\n"), content.count(b"\r"))
    if lines > limits.ROWS + HEADER_SEARCH:
        raise too_many_rows(name)
    if not content.strip():
        raise InputError(f"{name} is empty. Export it again.")
    delimiter, header_row = _dialect(content, request)

    def place(row: int) -> str:
        again = _reader(content, delimiter)
        next(islice(again, header_row + row, None))
        return f"{name}, line {again.line_num + 1}"

    reader = _reader(content, delimiter)
    try:
        plan = make_plan(name, next(islice(reader, header_row, None)), request)
        rows = _guarded(name, reader, delimiter, len(plan.header)) if b'"' in content else reader
        with progress_bar(progress, "reading", lines) as advance:
            return Table(name, plan, collect(name, plan, rows, place, advance), delimiter)
    except csv.Error as error:
        raise InputError(
            f"{name}, line {reader.line_num}: {error}. Look for a quote that is never closed."
        ) from None


def _reader(content: bytes, delimiter: str) -> Any:
    text = io.TextIOWrapper(io.BytesIO(content), "utf-8-sig", "replace", newline="")
    return csv.reader(text, delimiter=delimiter, skipinitialspace=True)


def _guarded(name: str, reader: Any, delimiter: str, width: int) -> Iterator[list[str]]:
    """Rows, unless a stray quote has swallowed the ones after it into one cell."""
    line = reader.line_num
    for row in reader:
        if reader.line_num > line + 1:
            inner = (part for cell in row for part in cell.splitlines()[1:])
            if any(part.count(delimiter) >= width - 1 and re.search(r"\d", part) for part in inner):
                raise InputError(
                    f"{name}, line {line + 1}: a quote opens a cell that runs over other rows, to "
                    f"line {reader.line_num}. Close the quote, or remove it."
                )
        line = reader.line_num
        yield row


def _dialect(content: bytes, request: Request) -> tuple[str, int]:
    """The separator under which some row looks most like a header, and that row."""
    best: tuple[tuple[int, ...], str, int] = ((-1,), ",", 0)
    for delimiter in (_NO_DELIMITER, ",", ";", "\t", "|"):
        rows: list[list[str]] = []
        try:
            rows.extend(islice(_reader(content[: 2**20], delimiter), HEADER_SEARCH + 1))
        except csv.Error:
            if not rows:
                continue
        score, row = find_header(rows, request)
        if score > best[0]:
            best = score, delimiter, row
    return best[1], best[2]


def _as_utf8(name: str, raw: bytes, encoding: str | None, asked: dict[str, str]) -> bytes:
    head = raw[:4096]
    encoding = encoding or next((codec for mark, codec in _MARKS if raw.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        if encoding is not None:
            raw = raw.decode(encoding).encode()
    except LookupError:
        raise InputError(f"encoding is {shown(encoding)}. Give one such as 'cp1252'.") from None
    except UnicodeError:
        raise InputError(
            f"{name} is not whole {encoding} text. Give a CSV, TSV or Excel file, or its true "
            f"encoding with {option('encoding', 'NAME')}."
        ) from None
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", raw[:4096])) > 2 + len(head) / 50:
        raise InputError(f"{name} is not text. Give a CSV, TSV or Excel file, not compressed.")
    try:
        raw.isascii() or raw.decode()
    except UnicodeError:
        # Digits and separators are alike in all these pages: only the names asked for can differ.
        start = raw[: 2**16].removeprefix(codecs.BOM_UTF8)
        for page in (*_CODE_PAGES, "utf-8"):
            if all(column in start.decode(page, "replace") for column in asked.values()):
                break
        else:
            page = _CODE_PAGES[0]
        raw = raw.removeprefix(codecs.BOM_UTF8).decode(page, "replace").encode()
    return raw.replace(b"\0", b"")
