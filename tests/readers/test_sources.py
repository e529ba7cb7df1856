"""Workbooks as their writers leave them, compressed files, Parquet, frames and the text kernel."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
import re
import sys
import tracemalloc
import zipfile
from pathlib import Path

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter
import xlwt
from babel.dates import format_date
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet
from test_meaning import AS_OF, DATED, TWO
from test_read import INF, read, rows, workbook

import fastwarranty as fw
from fastwarranty._data import experience_of
from fastwarranty._kernels import delimited
from fastwarranty._readers.cells import Spans
from fastwarranty._support import size_limits

CSV = b"hours,failed\n120,1\n300,0\n"
BOUNDS = [["lower", "upper"], [120, 120], [300, 777]]
SHEET = "xl/worksheets/sheet1.xml"


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(book, *changes):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for pattern, replacement in changes:
        parts[SHEET], found = re.subn(pattern, replacement, parts[SHEET])
        assert found
    return zipped(parts)


def ods(*table):
    names = {
        name: f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"
        for name in ("office", "table", "text")
    }
    declared = " ".join(f'xmlns:{name}="{uri}"' for name, uri in (names | {"calcext": "c"}).items())

    def cell(x):
        if isinstance(x, int):
            return f'<table:table-cell office:value-type="float" office:value="{x}"/>'
        plain = (
            f'<table:table-cell office:value-type="string"><text:p>{x}</text:p></table:table-cell>'
        )
        return x if x.startswith("<") else plain

    body = "".join(
        row
        if isinstance(row, str)
        else f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
        for row in table
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {declared}><office:body><office:spreadsheet>"
            f'<table:table table:name="S">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ('<c t="e" r="B3"><v>#N/A</v></c>', "'#N/A' is a spreadsheet's error"),
        ("<c s='0' t='e'>\n <f>A9</f>\n <v>#REF!</v>\n</c>", "'#REF!' is a spreadsheet's error"),
        ('<c r="B3" t="e"><f t="shared" si="0"/><v>#DIV/0!</v></c>', "#DIV/0!"),
        ('<c r="B3" t="e"><v>#SPILL!</v></c>', "#SPILL!"),
        ('<c r="B3"><f t="shared" si="0"/></c>', "formula with no saved result"),
        ('<c r="B3" t="n"><f aca="false">A3+1</f><v/></c>', "'=A3.1' is a formula"),
    ],
)
@pytest.mark.parametrize(
    "more", [[], [(' r="\\w+"', "")], [("<(/?)(\\w)", "<\\1x:\\2"), ("xmlns=", "xmlns:x=")]]
)
def test_broken_cells_in_any_valid_xml(cell, message, more):
    with pytest.raises(fw.InputError, match=f"row 3, column 'upper': .*{message}"):
        read(edited(workbook(BOUNDS), ('<c r="B3".*?</c>', cell), *more))


def test_a_formula_that_gives_an_empty_text_is_empty():
    cell = '<c r="B3" t="str"><f>""</f><v></v></c>'
    assert rows(read(edited(workbook(BOUNDS), ('<c r="B3".*?</c>', cell)))) == TWO


@pytest.mark.parametrize("results", [None, (1, 0)])
def test_xlsxwriters_zeros_are_no_results(results):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["hours", "failed"])
        for k, hours in enumerate((120, 300)):
            sheet.write(k + 1, 0, hours)
            sheet.write_formula(
                k + 1, 1, f"=IF(A{k + 2}<200,1,0)", None, results[k] if results else 0
            )
        book.add_chartsheet().set_chart(chart := book.add_chart({"type": "line"}))
        chart.add_series({"values": "=Sheet1!$A$2:$A$3"})
    if results:
        assert rows(read(file.getvalue())) == TWO
    else:
        with pytest.raises(fw.InputError, match="formula with no saved result"):
            read(file.getvalue())


def test_open_document():
    error = (
        '<table:table-cell table:formula="of:=1/0" office:value-type="string" '
        'office:string-value=""'
        ' calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>'
    )
    with pytest.raises(fw.InputError, match="row 3, column 'upper': '#DIV/0!'"):
        read(ods(*BOUNDS[:2], [300, error]))
    with pytest.raises(fw.InputError, match="formula with no saved result"):
        read(ods(*BOUNDS[:2], [300, '<table:table-cell table:formula="of:=[.A3]+1"/>']))
    gap = (
        '<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>'
    )
    far = ['<table:table-cell table:number-columns-repeated="900"/>', "x"]
    with pytest.warns(fw.FastwarrantyWarning, match="left out: AHQ900004"):
        assert rows(read(ods(*BOUNDS[:2], [300], gap, far))) == TWO
    bomb = gap.replace(
        "<table:table-cell/>",
        '<table:table-cell table:number-columns-repeated="900" office:value-type="float" '
        'office:value="1"/>',
    )
    with pytest.raises(fw.InputError, match="too large to load"):
        read(ods(*BOUNDS, bomb))


def test_old_excel(monkeypatch):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    for i, row in enumerate([*BOUNDS[:2], [300]]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    sheet.row(2).set_cell_error(1, "#REF!")
    book.save(file)
    with pytest.raises(fw.InputError, match="row 3, column 'upper': '#REF!'"):
        read(file.getvalue())
    monkeypatch.setitem(sys.modules, "xlrd", None)
    with pytest.warns(fw.FastwarrantyWarning, match="errors such as #REF! read as empty"):
        read(file.getvalue())


def test_a_stray_cell_costs_nothing():
    tracemalloc.start()
    with pytest.warns(fw.FastwarrantyWarning, match="far from its table.*Z1048576"):
        assert fw.read(Path(__file__).parents[1] / "cases" / "stray_cell.xlsx").units == 3
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7


def test_a_sparse_sheet_is_refused_for_its_size():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for k in range(1, 400):
        book.active.cell(1000 * k, 40 * k, 1)
    book.save(file)
    with pytest.raises(fw.InputError, match="reaches cell WOV399000, and is too large"):
        read(file.getvalue())


def test_a_hidden_sheet_is_read_only_by_name():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    hidden = book.create_sheet("Old")
    hidden.sheet_state = "hidden"
    for row in [*BOUNDS[:2], [300]]:
        hidden.append(row)
    book.save(file)
    with pytest.raises(fw.InputError, match='Hidden sheets .* sheet="Old"'):
        read(file.getvalue())
    assert rows(read(file.getvalue(), sheet="Old")) == TWO


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda raw: zipped({"a.csv": raw, "__MACOSX/._a.csv": "x", "README": "x"}),
    ],
)
def test_compressed_files(pack, monkeypatch):
    assert rows(read(pack(CSV))) == TWO
    assert rows(read(pack(workbook([*BOUNDS[:2], [300]])))) == TWO
    with pytest.raises(fw.InputError, match="not a readable"):
        read(pack(CSV * 9)[:-12])
    monkeypatch.setattr(size_limits, "FILE_BYTES", 10_000)
    with pytest.raises(fw.InputError, match="unpacked, is larger than the limit"):
        read(pack(CSV * 1000))


def test_a_zip_of_several_tables():
    with pytest.raises(fw.InputError, match="'a.csv', 'b.csv'.*Unzip"):
        read(zipped({"a.csv": CSV, "b.csv": CSV}))


def test_parquet(monkeypatch):
    pl.read_csv(CSV).with_columns(tags=pl.lit([1, 2])).write_parquet(file := io.BytesIO())
    assert rows(read(file.getvalue())) == TWO
    with pytest.raises(fw.InputError, match="not a readable Parquet"):
        read(file.getvalue()[:-20])
    monkeypatch.setattr(size_limits, "ROWS", 1)
    with pytest.raises(fw.InputError, match="limit of 1 rows"):
        read(file.getvalue())
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(fw.InputError, match="pip install pyarrow"):
        read(file.getvalue())


def frames(table):
    polar = pl.from_pandas(table)
    return [table, polar, polar.lazy(), pa.Table.from_pandas(table), dict(table.items())]


def test_durations_take_the_unit_that_their_name_states():
    spans = pd.to_timedelta([120, 300], "h")
    for frame in frames(pd.DataFrame({"hours": spans, "failed": [1, 0]})):
        assert rows(fw.read(frame)) == TWO
    for frame in frames(pd.DataFrame({"age": spans, "failed": [1, 0]})):
        data = fw.read(frame)
        assert (rows(data), data.source.axes) == ([(1, 5, 5), (1, 12.5, INF)], ("age (days)",))
    cells = [
        ["Hours", "Failed"],
        [datetime.timedelta(hours=120), 1],
        [datetime.timedelta(hours=300), 0],
    ]
    assert rows(read(workbook(cells))) == TWO


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Los_Angeles"])
def test_a_zoned_time_keeps_its_own_day(zone):
    times = {
        "sale date": ["2023-01-15 01:00", "2023-02-03 23:00"],
        "claim date": ["2023-08-02 23:00", None],
    }
    table = pd.DataFrame({name: pd.to_datetime(x).tz_localize(zone) for name, x in times.items()})
    for frame in frames(table):
        assert rows(fw.read(frame, **AS_OF)) == DATED


def test_a_frames_row_of_totals():
    table = pd.DataFrame({"hours": [120, 300, 420], "failed": [1, 0, 1]}, ["a", "b", "Total"])
    for frame in [table, *frames(table.reset_index())]:
        with pytest.warns(fw.FastwarrantyWarning, match="row 2 .* totals"):
            assert rows(fw.read(frame)) == TWO


@settings(max_examples=500)
@given(st.text(',"\r\n a1é\t', max_size=25))
def test_the_kernel_splits_as_the_csv_module_does(text):
    content = text.encode()
    starts, lengths, _, _ = delimited.find_rows(content, ord(","), 99)
    found = []
    for start, length in zip(starts, lengths, strict=True):
        cursor = np.array([start])
        spans = np.vstack(
            [delimited.next_cells(content, ord(","), cursor, 0) for _ in range(length)]
        )
        found.append(Spans(content, spans).decoded())
    assert found == [
        row or [""] for row in csv.reader(io.StringIO(text, ""), skipinitialspace=True)
    ]


@pytest.mark.parametrize("size", [5, 200_000])
def test_the_kernel_reads_numbers_as_python_does(size):
    random = np.random.default_rng(1)
    values, places = 10 ** random.uniform(-3, 9, size), random.integers(0, 18, size)
    cells = [f"{x:.{k}f}" for x, k in zip(values, places, strict=True)] * 2
    content = "\n".join(cells).encode()
    starts = delimited.find_rows(content, ord(","), len(cells))[0]
    column = Spans(content, delimited.next_cells(content, ord(","), starts, 0))
    assert column.plain.values.tolist() == list(map(float, cells))
    assert column.encoded[0] == list(dict.fromkeys(cells))
    assert [column.encoded[0][code] for code in column.encoded[1]] == cells


def test_nulls_are_empty_in_every_kind_of_column():
    status = pa.array(["F", None, "F", None]).dictionary_encode()
    serial = pa.array([8944500102198304821, 8944500102198304822, 8944500102198304823, None])
    table = pa.table({"serial": serial, "hours": [1, 2, 3, 4], "status": status})
    masked = {
        "hours": np.arange(1, 5),
        "status": np.ma.array(["F"] * 4, mask=[0, 1, 0, 1]),
        "miles": np.ma.array([5, 6, 7, 8], mask=[0, 0, 0, 1]),
    }
    nullable = table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    stream = pa.RecordBatchReader.from_batches(table.schema, table.to_batches())
    arrays = {name: table[name].chunk(0) for name in table.column_names}
    query = duckdb.from_arrow(table)
    for frame in (
        table,
        *table.to_batches(),
        stream,
        arrays,
        pl.from_arrow(table),
        nullable,
        query,
    ):
        data = fw.read(frame, failed_value="F")
        assert (data.units, data.failures) == (4, 2)
    data = fw.read(masked, failed_value="F")
    assert (data.failures, np.isnan(data.usage).tolist()) == (2, [False, False, False, True])


def test_serials_that_have_lost_digits():
    for serials in (
        np.array([8944500102198304821, 8944500102198304822], float),
        ["8.9445E+18"] * 2,
    ):
        with pytest.raises(fw.InputError, match="lost its last digits"):
            fw.read({"serial": serials, "hours": [1, 2], "failed": [1, 0]}, serial="serial")


def test_serials_kept_as_text():
    text = 'Serial,Hours,Failed\n="007",5,1\n"=""7""",6,1\n\'07,9,0\n="8",="4",0\n'
    data = read(text)
    assert (data.units, data.repairs) == (2, 2)


def test_int96_timestamps_hold_the_year_9999():
    days = [
        datetime.datetime(*x) for x in ((2023, 1, 15), (2023, 2, 3), (2023, 8, 2), (9999, 12, 31))
    ]
    table = pa.table({"sale date": days[:2], "claim date": days[2:]})
    parquet.write_table(table, file := io.BytesIO(), use_deprecated_int96_timestamps=True)
    assert rows(read(file.getvalue(), **AS_OF)) == DATED


@pytest.mark.parametrize("kind", ["Q-MAR", "Q-JAN", "Y-JUN", "Q-DEC", "W-SUN", "M"])
def test_pandas_periods_are_their_own_days(kind):
    period = pd.Period("2023-05-10", kind)
    claims = {"sale date": ["2023-05-10"], "claim date": ["2023-06-10"]}
    sales = pd.DataFrame({"period": [period], "sold": [9999]})
    data = fw.read(claims, sales=sales, as_of="2025-01-01", cover=INF)
    ages = data.lower[data.upper == INF]
    ends = [
        (pd.Timestamp("2025-01-01") - x.normalize()).days
        for x in (period.end_time, period.start_time)
    ]
    assert [ages.min(), ages.max()] == ends


@pytest.mark.parametrize("language", ["ru", "uk", "bg", "pl", "es", "hu"])
@pytest.mark.parametrize("form", ["full", "long", "d MMM y", "d LLLL y"])
def test_month_names(language, form):
    days = [datetime.date(2023, month, 13) for month in range(1, 13)]
    table = {
        "sale date": [format_date(x, form, language) for x in days],
        "claim date": ["2024-01-13"] * 12,
    }
    expected = sorted((datetime.date(2024, 1, 13) - day).days for day in days)
    assert fw.read(table, sales=False).lower.tolist() == expected


def test_a_year_that_is_spelled_out():
    table = {
        "sale date": ["15 января 2023 года", "3 лютого 2023 року"],
        "claim date": ["2 авг. 2023 г.", ""],  # noqa: RUF001
    }
    assert rows(fw.read(table, **AS_OF)) == DATED


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_merged_serial_is_on_each_row_but_an_amount_counts_once(kind):
    cells = [["Serial", "Days", "Event", "Cost"], ["A", 5, "Repair", 70], ["", 5, "Repair", ""]]
    cells += [["", 9, "End", ""], ["B", 8, "End", ""]]
    if kind == "xlsx":
        merges = '<mergeCells><mergeCell ref="A2:A4"/><mergeCell ref="D2:D3"/></mergeCells>'
        raw = edited(workbook(cells), ("</sheetData>", f"</sheetData>{merges}"))
    elif kind == "xls":
        book, file = xlwt.Workbook(), io.BytesIO()
        sheet = book.add_sheet("S")
        for (i, j), cell in np.ndenumerate(np.array(cells, object)):
            if cell != "":
                sheet.write_merge(i, i + {"A": 2, 70: 1}.get(cell, 0), j, j, cell)
        book.save(file)
        raw = file.getvalue()
    else:
        top = '<table:table-cell table:number-rows-spanned="3" office:value-type="string">'
        cells[1][0] = f"{top}<text:p>A</text:p></table:table-cell>"
        cells[2][0] = cells[3][0] = "<table:covered-table-cell/>"
        raw = ods(*cells)
    data = experience_of(read(raw))
    assert (data.units, data.repeats, data.costs.amounts.tolist()) == (2, 0, [70])


def test_formulas_that_were_never_calculated():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    for i, row in enumerate([*BOUNDS[:2], [300, xlwt.Formula('IF(A3>9,A3+1,"")')]]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(file)
    formula = '<table:table-cell table:formula="of:=IF([.A3]&gt;9;1;&quot;&quot;)"'
    zero = ' office:value-type="float" office:value="0"/>'
    for raw in (file.getvalue(), *(ods(*BOUNDS[:2], [300, formula + end]) for end in ("/>", zero))):
        with pytest.raises(fw.InputError, match="row 3, column 'upper'.*no saved result"):
            read(raw)
    assert rows(read(ods(*BOUNDS[:2], [300, formula + "><text:p/></table:table-cell>"]))) == TWO


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_no_stream_is_lost(pack):
    first, second = pack(CSV[:-6]), pack(CSV[-6:])
    assert rows(read(first + bytes(8) + second + bytes(4))) == TWO
    with pytest.raises(fw.InputError, match="not a readable"):
        read(first + b"junk" + second)


def test_a_file_that_would_unpack_past_the_limit_is_refused_early():
    bomb = gzip.compress(b"1\n" * 2**23) * 160
    tracemalloc.start()
    with pytest.raises(fw.InputError, match="unpacked, is larger than the limit"):
        read(bomb)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e8


def test_too_many_columns(monkeypatch):
    monkeypatch.setattr(size_limits, "COLUMNS", 1)
    for source in (io.BytesIO(CSV), {"hours": [1], "failed": [1]}):
        with pytest.raises(fw.InputError, match="limit of 1 columns"):
            fw.read(source)


@pytest.mark.parametrize(
    "note", ["Leak.\nFitted 2 seals, 1 hose, 3 clips", "a\n\nb, c, d 4", "1.\n2. x,y,z"]
)
def test_a_note_over_several_lines(note):
    assert rows(read(f'Notes,Hours,Failed\n"{note}",120,1\n,300,0\n')) == TWO
    assert rows(read(f'Hours,Failed,Notes\n120,1,"{note}"\n300,0,\n')) == TWO


@pytest.mark.parametrize(
    "footers", ["Mean,223.3", "Keskiarvo,223.33", "Max,300\nStd dev,93", "Summa,670\nKeskiarvo,223"]
)
def test_rows_of_statistics(footers):
    with pytest.warns(fw.DataWarning, match="is a row of totals"):
        assert read(f"Unit,Hours\nA1,120\nA2,300\nA3,250\n{footers}\n").units == 3
