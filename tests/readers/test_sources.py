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

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from test_meaning import AS_OF, DATED, TWO
from test_read import INF, read, rows, workbook

import fastwarranty as fw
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
