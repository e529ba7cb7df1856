"""What an .xlsx file's own XML tells that the workbook library does not."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from .._support import limits
from .._support.errors import InputError

_CORNER = re.compile(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"')
_ERROR = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,9})"[^<>]* t="e"[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)'
)
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,9})"(?: s="\d+")?><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>'
)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def check_size(name: str, raw: bytes) -> None:
    """A sheet is loaded as one rectangle, so a stray cell far from the data can exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {limits.WORKBOOK_BYTES / 2**30:g} GiB. "
                "Save the data as CSV."
            )
        for part in archive.namelist():
            with archive.open(part) as content:
                corner = _CORNER.search(content.read(4096))
            if corner and _column_number(corner[1]) * int(corner[2]) > limits.SHEET_CELLS:
                raise InputError(
                    f"A sheet of {name} reaches cell {(corner[1] + corner[2]).decode()}, past the "
                    f"limit of {limits.SHEET_CELLS:,} cells. Delete stray cells, or use CSV."
                )


def broken_cells(raw: bytes) -> Iterator[tuple[str, int, int, str]]:
    """Sheet, row, column and text of errors such as #DIV/0!, and of formulas with no saved result.

    The library gives both as empty cells, which would pass for survivors or unknown usage.
    """
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts, links = set(archive.namelist()), "xl/_rels/workbook.xml.rels"
        if not parts >= {"xl/workbook.xml", links}:
            return
        targets = {e.get("Id"): e.get("Target", "") for e in ElementTree.XML(archive.read(links))}
        for sheet in ElementTree.XML(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            part = posixpath.join("/xl", targets.get(link, "")).lstrip("/")
            xml = archive.read(part) if part in parts else b""
            for pattern, mark, prefix in ((_ERROR, b't="e"', ""), (_UNCALCULATED, b"<f>", "=")):
                for letters, row, text in pattern.findall(xml) if mark in xml else ():
                    place = int(row) - 1, _column_number(letters) - 1
                    yield sheet.get("name", ""), *place, prefix + text.decode(errors="replace")
