"""A table's own rows, with prices beside them, as CSV or Parquet."""

import csv
import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._readers.cells import Column
from .._readers.packed import is_parquet, parquet_frame
from .._readers.units_to_quote import UnitsToQuote
from .._support.arguments import Floats
from .._support.errors import missing_extra
from .._support.files import replacing
from .report import as_csv_cell

# As no identifier is: those may have leading zeros, or more digits than a float holds.
_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?")


def arrow() -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("parquet", "pyarrow", "Writing Parquet") from None
    return pyarrow


class PricedRows:
    def __init__(self, units: UnitsToQuote, prices: Mapping[str, Floats]) -> None:
        self.units, sheet = units, units.table.sheet
        self.columns = [sheet.column(i) for i in range(len(sheet.header))]
        self.prices, self.names = list(prices.values()), list[str]()
        for name in [*(column.name for column in self.columns), *prices]:
            while name in self.names:
                name += "_"
            self.names.append(name)

    def write_csv(self, path: str) -> None:
        columns = [*map(_csv_cells, self.columns), *(x.tolist() for x in self.prices)]
        with replacing(path) as file:
            text = io.TextIOWrapper(file, "utf-8-sig", newline="")
            writer = csv.writer(text)
            writer.writerow(map(as_csv_cell, self.names))
            writer.writerows(zip(*columns, strict=True))
            text.detach()

    def write_parquet(self, path: str) -> None:
        """A Parquet file's columns keep their types."""
        pyarrow, opened = arrow(), self.units.opened
        if is_parquet(opened.raw):
            own = parquet_frame(opened.name, opened.raw)
            columns = own.take(self.units.table.sheet.row_numbers).columns
        else:
            columns = [pyarrow.array(_typed(column), from_pandas=True) for column in self.columns]
        with replacing(path) as file:
            pyarrow.parquet.write_table(pyarrow.table([*columns, *self.prices], self.names), file)


def _csv_cells(column: Column) -> list[Any]:
    if isinstance(column.cells, np.ndarray):
        return ["" if x != x else int(x) if x % 1 == 0 else x for x in column.cells.tolist()]
    distinct, codes = column.encoded
    cells = [x if re.fullmatch(r"-[\d.,]+", x) else as_csv_cell(x) for x in distinct]
    return np.array(cells, object)[codes].tolist()


def _typed(column: Column) -> np.ndarray:
    values = column.cells
    if not isinstance(values, np.ndarray):
        distinct, codes = column.encoded
        if not all(_NUMBER.fullmatch(x) for x in distinct if x):
            return np.array(distinct, object)[codes]
        values = np.array([float(x or "nan") for x in distinct])[codes]
    is_whole = np.all(np.abs(values) < 2**53) and np.all(values % 1 == 0)
    return values.astype(np.int64) if is_whole else values
