"""Delimited text, in whatever encoding and with whatever separator."""

import codecs
import csv
import io
import re
from itertools import islice

import numpy as np

from .._kernels import delimited
from .._support import size_limits
from .._support.arguments import shown
from .._support.errors import InputError
from .cells import Cells, Index, Spans
from .header import HEADER_SEARCH, Score, find_header, sheet_of
from .names import Request
from .remedies import option
from .sheet import Grid, Sheet, too_many_columns, too_many_rows

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950")
_NO_DELIMITER = "\x1f"  # for one column, whose commas must then be inside numbers


class _Text(Grid):
    def __init__(self, name: str, content: bytes, delimiter: str, lines: int) -> None:
        self.name, self._content, self.delimiter = name, content, delimiter
        found = delimited.find_rows(content, ord(delimiter), lines + 1)
        self._starts, self.lengths, self.widths, self.has_breaks = found
        self._lengths, self._mark = found[1], ord(delimiter)
        # Columns are mostly asked for from left to right, so each pass goes on from the last.
        self._cursors: dict[int, tuple[Index, int, np.ndarray]] = {}

    def row(self, number: int) -> list[str]:
        cursor, width = self._starts[[number]], min(self._lengths[number], size_limits.COLUMNS)
        spans = [delimited.next_cells(self._content, self._mark, cursor, 0) for _ in range(width)]
        cells = Spans(self._content, np.vstack(spans))
        return cells.decoded()

    def cells(self, position: int, rows: Index) -> Cells:
        known, at, cursors = self._cursors.get(rows.size, (None, 0, self._starts))
        if known is not rows or at > position:
            at, cursors = 0, self._starts[rows]
        spans = delimited.next_cells(self._content, self._mark, cursors, position - at)
        self._cursors[rows.size] = rows, position + 1, cursors
        return Spans(self._content, spans)

    def place(self, number: int) -> str:
        ends = [
            self._content.count(end, 0, self._starts[number]) for end in (b"\n", b"\r", b"\r\n")
        ]
        return f"{self.name}, line {ends[0] + ends[1] - ends[2] + 1}"

    def check_quotes(self, first: int) -> None:
        """A stray quote swallows the rows after it into one cell. Unlike a note's lines, they have
        their numbers where the row's first line has."""
        ends = np.append(self._starts[1:], len(self._content))
        for number in (first + np.flatnonzero(self.has_breaks[first:])).tolist():
            own, *inner = self._content[self._starts[number] : ends[number]].splitlines()[:200]
            width, shape = self._lengths[first - 1], self._digits_in(own)
            for other in map(self._digits_in, inner):
                pairs = [(a, b) for a, b in zip(shape, other, strict=False) if None not in (a, b)]
                if len(other) >= width and (True, True) in pairs and (True, False) not in pairs:
                    raise InputError(
                        f"{self.place(number)}: a quote opens a cell that runs over other rows. "
                        "Close the quote, or remove it."
                    )

    def _digits_in(self, line: bytes) -> list[bool | None]:
        """Whether each field's first word has any. None if it is empty, or opens a quote."""
        fields = (field.split() for field in line.split(bytes([self._mark])))
        return [
            bool(re.search(rb"\d", x[0]))
            if x and (x[0][:1] != b'"' or x[-1][1:][-1:] == b'"')
            else None
            for x in fields
        ]


def read_text(name: str, raw: bytes, request: Request, encoding: str | None) -> Sheet:
    content = _as_utf8(name, raw, encoding, request.asked).removeprefix(codecs.BOM_UTF8)
    if content.startswith(b"```"):  # as it is copied from a chat or a manual
        content = re.sub(rb"\A```\w*|```\s*\Z", b"", content)
    lines = delimited.count_lines(content)
    if lines > size_limits.ROWS + HEADER_SEARCH:  # unless every other one is empty
        lines -= sum(map(content.count, (b"\n\n", b"\r\r\n", b"\n\r\n")))
    if lines > size_limits.ROWS + HEADER_SEARCH:
        raise too_many_rows(name)
    if not re.search(rb"[^\s\x1a]", content):
        raise InputError(f"{name} is empty. Export it again.")
    if markup := re.match(
        rb"(?is)\s*(?:<\?xml|(<!doctype html|<html|<table|<meta|mime-version))", content[:999]
    ):
        raise InputError(
            f"{name} is {'HTML' if markup[1] else 'XML'}, whatever its name says. Open it in a "
            "spreadsheet, and save it as CSV or .xlsx."
        )
    delimiter, index = _dialect(content, request)
    grid = _Text(name, content.removesuffix(b"\x1a"), delimiter, lines)
    if grid.widths.max(initial=0) > size_limits.COLUMNS:
        raise too_many_columns(name)
    top = [grid.row(number) for number in range(min(index + 2, grid.widths.size))]
    if len(top) <= index:
        raise InputError(f"{name} is empty. Export it again.")
    grid.check_quotes(index + 1)
    return sheet_of(grid, top, index, request)


def _dialect(content: bytes, request: Request) -> tuple[str, int]:
    """The separator under which some row looks most like a header, and that row."""
    best: tuple[Score, str, int] = ((-1,), ",", 0)
    head = content[: 2**20].decode(errors="replace")
    for delimiter in (_NO_DELIMITER, ",", ";", "\t", "|"):
        rows: list[list[str]] = []
        if delimiter != _NO_DELIMITER and delimiter not in head:
            continue
        reader = csv.reader(io.StringIO(head, ""), delimiter=delimiter, skipinitialspace=True)
        try:
            rows.extend(islice(reader, HEADER_SEARCH + 1))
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
        raise InputError(f"{name} is not text. Give a CSV, TSV or Excel file.")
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
    return raw.replace(b"\0", b"") if 0 in raw else raw
