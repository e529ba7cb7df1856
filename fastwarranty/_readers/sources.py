"""Opens a file, standard input or a frame, and finds a table in it."""

import copy
import os
import sys
from typing import Any, Self

from .._support.arguments import shown
from .._support.errors import InputError, warn_data
from .._support.files import read_bytes, read_stream
from .frames import is_frame, read_frame
from .names import Request
from .packed import is_parquet, parquet_frame, unpacked
from .role_table import Table
from .roles import make_table
from .sheet import Sheet
from .text import read_text
from .workbook import Sheets, is_workbook, load_workbook, table_in


class Opened:
    def __init__(self, source: Any, encoding: str | None) -> None:
        self.source, self.encoding = source, encoding
        self.name, self.raw = ("", b"") if is_frame(source) else unpacked(*_contents(source))
        self.sheet: str | None = None  # if it stands for one of a workbook
        self._books: dict[str | None, Sheets] = {}
        self._last: Sheet | None = None
        self._is_cut = False

    @property
    def rows(self) -> int:
        """Of the table that was last found."""
        return len(self._last or ())

    def cut(self, rows: int) -> Self:
        """With no more than so many rows of that table."""
        some = copy.copy(self)
        if self._last and self.rows > rows:
            some._last, some._is_cut = self._last.only(slice(rows)), True
        return some

    def table(self, request: Request, sheet: str | None) -> Table:
        if self._last and self._is_cut:
            table = make_table(self._last, request)
        elif is_workbook(self.raw):
            if sheet not in self._books:
                self._books[sheet] = load_workbook(self.name, self.raw, sheet)
            table = table_in(self.name, self._books[sheet], request)
        else:
            table = make_table(self._sheet(request), request)
        self._last = table.sheet
        if not len(table.sheet) and table.layout != "claims":
            raise InputError(f"{table.name} has a header but no rows of data. Export it again.")
        table.sheet.check(None if table.layout == "nevada" else max(table.roles.values()))
        for doubt in (*table.sheet.doubts, *table.doubts):
            warn_data(doubt)
        return table

    def _sheet(self, request: Request) -> Sheet:
        if is_frame(self.source):
            return read_frame(
                self.source, "the sales frame" if request.layout == "sales" else "the frame"
            )
        if is_parquet(self.raw):
            return read_frame(parquet_frame(self.name, self.raw), self.name)
        return read_text(self.name, self.raw, request, self.encoding)


def open_sales(claims: Opened, sales: Any) -> Opened:
    """`sales` is a source of its own, or a sheet beside the claims."""
    beside = copy.copy(claims)
    if sales is None or sales is claims.source:
        return beside
    if (
        is_workbook(claims.raw)
        and isinstance(sales, str)
        and not os.path.splitext(sales)[1]
        and not os.path.exists(sales)
        and sales != "-"
    ):
        beside.sheet = sales
        return beside
    return Opened(sales, claims.encoding)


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
