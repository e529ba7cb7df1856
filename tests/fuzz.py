"""Fuzzes our own parsers with atheris: `make fuzz`. Anything but InputError is a fault, as is an
input that takes over ten seconds or 2 GB. Further arguments go to libFuzzer."""

import io
import sys
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import atheris

OURS = [
    "fastwarranty._readers",
    "fastwarranty._inference.saved_fits",
    "fastwarranty._models.family_names",
]
with atheris.instrument_imports(include=OURS):
    import fastwarranty as fw
    from fastwarranty._readers import read as _  # noqa: F401

HERE = Path(__file__).parent
FILES = sorted(x for name in ("files", "exports") for x in (HERE / "cases" / name).iterdir())
SHEET = "xl/worksheets/sheet1.xml"
OPTIONS = [
    {},
    {"as_of": "2024-06-30"},
    {"decimal": ",", "failed_value": "1"},
    {"as_of": "2024-06-30", "cover": 400, "sales": {"Year": [2023], "Sold": [99]}},
    {"as_of": "2023-09-30", "sales": {"Order ID": ["O-2", "O-5"], "Date": ["2023-01-05"] * 2}},
    {"failed_value": "Fail", "duplicates": "drop"},
    {"where": {"Status": ["Paid", "F"]}, "strict": True},
]


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return io.BytesIO(file.getvalue())


def text(raw):
    fw.read(io.BytesIO(raw), **OPTIONS[len(raw) % len(OPTIONS)])


def sales(raw):
    claim = {"Serial": ["P1"], "In service": ["2023-01-15"], "Failed on": ["2023-05-02"]}
    claim = claim if len(raw) % 2 else {"Order ID": ["O-1"], "Failed on": ["2023-05-02"]}
    fw.read(claim, sales=io.BytesIO(raw), as_of="2023-12-15", cover=400)


def cells(raw):
    """One value as a number, as an amount, as dates, as a period and as a label."""
    cell, dated = raw.decode(errors="replace"), {"as_of": "2024-06-30", "cover": 400}
    claim = {"sale date": ["2023-01-15"], "claim date": ["2023-05-02"]}
    for table, options in (
        ({"hours": [cell, "2"], "failed": ["1", cell]}, {}),
        ({"hours": [1, 2], "failed": [1, 1], "cost": [cell, "$1,200.50"]}, {"cost": "cost"}),
        ({"lower": ["0"], "upper": [cell]}, {}),
        ({"sale date": [cell, "15/01/23"], "claim date": ["", cell]}, dated),
        (claim, dated | {"sales": {"Month": [cell, "2023-01"], "Sold": [5, 5]}}),
        ({"Month": [cell, "Jan-24"], "Sold": [5, 5], "Feb-24": [0, 1], cell: [1, 1]}, {}),
    ):
        with suppress(fw.InputError):
            fw.read(table, **options)


def xlsx(raw):
    fw.read(zipped(BOOK | {SHEET: raw}), **OPTIONS[len(raw) % 2])


def ods(raw):
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    fw.read(zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": raw}))


def fits(raw):
    SCRATCH.write_bytes(raw)
    fw.Posterior.load(SCRATCH)


def saved_fits():
    data = fw.LifeData([2, 3, 5, 7, 9])
    for family in (fw.Weibull, fw.Pareto, [fw.LogNormal, fw.defective(fw.Weibull)]):
        fw.fit(family, data, draws=16, seed=1).save(SCRATCH)
        yield SCRATCH.read_bytes()


BOOK = parts_of(HERE / "cases" / "stray_cell.xlsx")
ODS = (
    b'<office:document-content><office:body><office:spreadsheet><table:table table:name="S">'
    b'<table:table-row><table:table-cell office:value-type="string"><text:p>hours</text:p>'
    b'</table:table-cell></table:table-row><table:table-row table:number-rows-repeated="2">'
    b'<table:table-cell table:number-columns-repeated="1" table:formula="of:=2" office:value="2" '
    b'office:value-type="float"/></table:table-row></table:table></office:spreadsheet>'
    b"</office:body></office:document-content>"
)
SEEDS = {
    text: lambda: [path.read_bytes() for path in FILES if path.suffix in (".csv", ".xz")],
    sales: lambda: [path.read_bytes() for path in FILES if path.stem.endswith("_sales")],
    cells: lambda: (
        b"1.234,5 km|12 days 01:00:00|2 ao\xc3\xbbt 2023|02AUG23:10:00|2024-W05|Q1 24".split(b"|")
    ),
    xlsx: lambda: [parts_of(path)[SHEET] for path in FILES if path.suffix == ".xlsx"],
    ods: lambda: [ODS],
    fits: saved_fits,
}

if __name__ == "__main__":
    target = {target.__name__: target for target in SEEDS}[sys.argv[1]]
    corpus = Path("build", "fuzz", target.__name__)
    corpus.mkdir(parents=True, exist_ok=True)
    SCRATCH = corpus.with_suffix(".json")
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", fw.FastwarrantyWarning)
    for number, seed in enumerate(SEEDS[target]()):
        (corpus / f"seed{number}").write_bytes(seed)

    def run(raw):
        with suppress(fw.InputError):
            target(raw)

    limits = ["-timeout=10", "-rss_limit_mb=2048", "-max_len=4096", f"-artifact_prefix={corpus}-"]
    atheris.Setup([sys.argv[0], str(corpus), *limits, *sys.argv[2:]], run)
    atheris.Fuzz()
