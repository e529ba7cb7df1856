"""A column's cells: numbers that the source had typed, or text with each distinct value once."""

import datetime
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels import delimited
from .._support.arguments import Flags, Floats, shown
from .remedies import Refusal, Remedy

Index = NDArray[np.integer[Any]]

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "<na>", "unknown", "--", "\\n"]
) | frozenset("-*?.#\N{EN DASH}\N{EM DASH}")
EXACT = 2**53  # longer serial numbers would run together as floats
_BROKEN = re.compile(r"#[^\W\d_][\w/]*[!?]|#N/?[AV]|#{3,}|Err:\d+|=.*", re.S)


class Plain(NamedTuple):
    """Cells that are all bare numbers."""

    values: Floats
    mark: str | None  # the only one that occurs
    is_proven: bool  # that it is a decimal mark, and does not group thousands


class Texts:
    plain: Plain | None = None

    def __init__(self, distinct: list[str], codes: Index) -> None:
        self.encoded = distinct, codes

    @staticmethod
    def of(cells: Iterable[str]) -> "Texts":
        known: dict[str, int] = {}
        codes = np.fromiter((known.setdefault(cell, len(known)) for cell in cells), np.int32)
        return Texts(list(known), codes)

    def __len__(self) -> int:
        return self.encoded[1].size

    def __getitem__(self, row: int) -> str:
        return self.encoded[0][self.encoded[1][row]]

    def take(self, rows: Index) -> "Texts":
        distinct, codes = self.encoded
        kept, index = np.unique(codes[rows], return_inverse=True)
        return Texts([distinct[code] for code in kept.tolist()], index)

    def worded(self) -> Index:
        """Rows that include all whose cells end in something other than a digit."""
        return np.arange(len(self))

    def alike(self) -> Index:
        return np.arange(len(self))


class Spans(Texts):
    """Text that is still in its file's bytes."""

    def __init__(self, content: bytes, spans: NDArray[np.int64]) -> None:
        self.content, self.spans = content, spans

    @cached_property
    def encoded(self) -> tuple[list[str], Index]:  # type: ignore[override]
        codes, distinct = delimited.encode(self.content, self.spans)
        return self._decoded(distinct), codes

    @cached_property
    def plain(self) -> Plain | None:  # type: ignore[override]
        for mark in ".,":
            if found := delimited.plain_numbers(self.content, self.spans, ord(mark)):
                return Plain(found[0], mark if found[1] else None, found[2])
        return None

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, row: int) -> str:
        return self._decoded(self.spans[[row]])[0]

    def take(self, rows: Index) -> Texts:
        return Spans(self.content, self.spans[rows])

    def worded(self) -> Index:
        last = np.frombuffer(self.content, np.uint8)[self.spans[:, 1] - 1]
        return np.flatnonzero(last > ord("9")) if len(self) > 1000 else super().worded()

    def alike(self) -> Index:
        hashes = delimited.loose_hashes(self.content, self.spans)
        return super().alike() if hashes is None else recurring(hashes)

    def decoded(self) -> list[str]:
        return self._decoded(self.spans)

    def _decoded(self, spans: NDArray[np.int64]) -> list[str]:
        texts = delimited.decoded(self.content, spans)
        return [_unquoted(text) if text[:1] in '"=' else text for text in texts]


Cells = Texts | Floats


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Cells
    place: Callable[[int], str]  # a row's place in its source, such as "a.csv, line 7"
    first_year: int = 1900  # of the calendar that numbers its days

    def __len__(self) -> int:
        return len(self.cells)

    def __bool__(self) -> bool:
        return True

    @cached_property
    def encoded(self) -> tuple[list[str], Index]:
        """The distinct cells, and each row's place among them."""
        if isinstance(self.cells, Texts):
            return self.cells.encoded
        distinct, index = np.unique(self.cells, return_inverse=True)
        return list(map(as_text, distinct.tolist())), index

    @property
    def distinct(self) -> list[str]:
        return self.encoded[0]

    @cached_property
    def alike(self) -> Index:
        """Rows that include all whose cells recur, but for case, spaces and leading zeros."""
        return self.cells.alike() if isinstance(self.cells, Texts) else recurring(self.cells)

    @property
    def is_empty(self) -> Flags:
        return self.passes(is_missing)

    def passes(self, test: Callable[[str], object]) -> Flags:
        """For each row. Each distinct cell is tested once."""
        return np.array([bool(test(cell)) for cell in self.distinct], bool)[self.encoded[1]]

    def texts(self) -> list[str]:
        distinct, codes = self.encoded
        return [distinct[code] for code in codes.tolist()]

    def take(self, rows: Index) -> "Column":
        return Column(
            self.name, self.cells.take(rows), lambda i: self.place(int(rows[i])), self.first_year
        )

    def row_of(self, cell: str) -> int:
        return int(np.argmax(self.encoded[1] == self.distinct.index(cell)))

    def error(self, row: int, complaint: str, *remedies: Remedy) -> Refusal:
        cell = self.cells[row]
        value = "the empty cell" if cell == "" or cell != cell else shown(cell)
        if isinstance(cell, str) and is_broken(cell):
            complaint = (
                "is a formula with no saved result. Open the file in a spreadsheet, and save it."
                if cell.lstrip()[0] == "="
                else "is a spreadsheet's error. Mend its formula, or clear it if nothing belongs."
            )
            remedies = ()
        fault = f"{self.place(row)}, column {shown(self.name)}: {value} {complaint}"
        return Refusal(fault, *remedies)

    def require(self, good: Flags, complaint: str, *remedies: Remedy) -> None:
        if not good.all():
            raise self.error(int(np.argmin(good)), complaint, *remedies)

    def each(self, convert: Callable[[str], float]) -> Floats:
        """Converts each distinct cell once. A ValueError's text becomes the complaint."""
        values = []
        for cell in self.distinct:
            try:
                if is_broken(cell):
                    raise ValueError
                values.append(convert(cell))
            except Refusal as refusal:
                raise self.error(self.row_of(cell), refusal.fault, *refusal.remedies) from None
            except ValueError as complaint:
                raise self.error(self.row_of(cell), str(complaint)) from None
        return np.array(values, float)[self.encoded[1]]


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_broken(cell: str) -> bool:
    """Whether it is an error such as #REF!, or a formula in place of its result."""
    return _BROKEN.fullmatch(cell.strip()) is not None


def recurring(keys: NDArray[Any]) -> Index:
    ordered = np.sort(keys)
    again = ordered[1:][ordered[1:] == ordered[:-1]]
    if not again.size:
        return np.empty(0, np.intp)
    return np.flatnonzero(again[np.minimum(again.searchsorted(keys), again.size - 1)] == keys)


def as_text(value: object) -> str:
    """A typed cell as text. Numbers get no decimal mark, so that they suit either convention."""
    if isinstance(value, float | np.floating) and np.isfinite(value):
        if float(value).is_integer():
            return str(int(value))
        digits, exponent = np.format_float_scientific(value).split("e")
        whole, fraction = digits.split(".")
        return f"{whole}{fraction}e{int(exponent) - len(fraction)}"
    if isinstance(value, datetime.timedelta):
        return f"{as_text(value.total_seconds())} seconds elapsed"
    if hasattr(value, "freqstr") and hasattr(value, "end_time") and "-" in value.freqstr:
        return _period_text(value)
    return "" if value is None else str(value)


def _period_text(period: Any) -> str:
    """pandas names a fiscal quarter or year as it would the calendar's."""
    if period.freqstr.endswith("-DEC"):
        return str(period)
    return "/".join(str(period.asfreq("D", end)) for end in ("start", "end"))


def as_cells(values: Any) -> Cells:
    if np.ma.isMaskedArray(values):
        cells = as_cells(values.data)
        if isinstance(cells, np.ndarray):
            return np.where(values.mask, np.nan, cells)
        distinct, codes = cells.encoded
        each = np.array([*distinct, ""], object)[np.where(values.mask, -1, codes)]
        return Texts.of(each.tolist())
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "iu" and values.max(initial=0) > EXACT:
            return Texts.of(values.astype(str).tolist())
        if values.dtype.kind in "biuf":
            return values.astype(float)
        if values.dtype.kind == "M":
            days, codes = np.unique(values.astype("datetime64[D]").view(np.int64), False, True)
            return Texts(days.view("datetime64[D]").astype(str).tolist(), codes)
        values = (values.astype("m8[us]") if values.dtype.kind == "m" else values).tolist()
    kinds = set(map(type, values))
    if kinds == {str}:
        return Texts.of(values)
    if kinds <= {float, int, bool, str, type(None)} and not any(
        (type(v) is str and v) or (type(v) is int and abs(v) > EXACT) for v in values
    ):
        return np.array([np.nan if v is None or v == "" else v for v in values], float)
    return Texts.of(map(as_text, values))


def _unquoted(cell: str) -> str:
    """Exports write ="001" so that a spreadsheet keeps the zeros."""
    if match := re.match(r'"((?:[^"]++|"")*+)"?', cell):
        cell = match[1].replace('""', '"') + cell[match.end() :]
    return match[1] if (match := re.fullmatch(r'="([^"]*)" *', cell)) else cell
