"""What the workbook library does not tell of an .xlsx sheet: units in formats, and cells with no value.

It gives an error such as #REF! as an empty cell, so a row of them would vanish, and 3.5% as 0.035, which
`unit: percent` would divide again.
"""

import html
import re
import zipfile
from collections.abc import Iterator

from nestedscr.inputs.grids.grid import column_index
from nestedscr.inputs.grids.number_formats import Place, Shown, percent_shift

NO_STORED_VALUE = "=formula with no stored value"

_CELL = rb"<(?:\w+:)?c "
_PLACE = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')
_ERROR = re.compile(rb' t="e"[^<>]*>(?:<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?)?<(?:\w+:)?v>([^<]{1,30})<')
_UNCALCULATED = re.compile(rb"</(?:\w+:)?f>(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></(?:\w+:)?v>)?</(?:\w+:)?c>")


def scan(archive: zipfile.ZipFile, sheet: str) -> Shown | None:
    """None for another kind of file."""
    try:
        styles = _styles_by_shift(archive.read("xl/styles.xml")) if _has_styles(archive) else {}
        member = archive.getinfo(_member(archive, sheet))
    except (KeyError, ValueError, StopIteration):
        return None
    cells = {
        shift: re.compile(_CELL + rb'(?=[^>]*\bs="(?:%b)")[^>]*?' % b"|".join(alike) + _PLACE.pattern)
        for shift, alike in styles.items()
    }
    shown = Shown()
    for rows in _whole_rows(archive, member):
        for shift, pattern in cells.items():
            shown.shifts.update((_place(*found), shift) for found in pattern.findall(rows))
        shown.failed.update(_failed(rows))
    return shown


def _has_styles(archive: zipfile.ZipFile) -> bool:
    return "xl/styles.xml" in archive.namelist()


def _place(letters: bytes, row: bytes) -> Place:
    return int(row) - 1, column_index(letters.decode())


def _failed(rows: bytes) -> Iterator[tuple[Place, str]]:
    errors = ((found.start(), found[1].decode(errors="replace")) for found in _ERROR.finditer(rows))
    formulas = ((found.start(), NO_STORED_VALUE) for found in _UNCALCULATED.finditer(rows))
    for at, text in (*errors, *formulas):
        start = max(rows.rfind(opening, max(at - 10_000, 0), at) for opening in (b"<c ", b":c "))
        tag = rows[start : rows.find(b">", start)] if start >= 0 else b""
        # A formula whose result is an empty text has been calculated.
        if (place := _PLACE.search(tag)) and b't="str"' not in tag:
            yield _place(*place.groups()), text


def _elements(xml: bytes, tag: bytes) -> list[dict[bytes, bytes]]:
    """The attributes of each such element, without their namespaces."""
    found = re.findall(rb'<(?:\w+:)?%b\b((?:\s+[\w:]+="[^"]*")*)' % tag, xml)
    return [dict(re.findall(rb'(\w+)="([^"]*)"', attributes)) for attributes in found]


def _text(value: bytes) -> str:
    return html.unescape(value.decode(errors="replace"))


def _member(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = _elements(archive.read("xl/workbook.xml"), b"sheet")
    link = next(one[b"id"] for one in sheets if _text(one[b"name"]) == sheet)
    links = _elements(archive.read("xl/_rels/workbook.xml.rels"), b"Relationship")
    target = _text(next(one[b"Target"] for one in links if one[b"Id"] == link))
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _styles_by_shift(styles: bytes) -> dict[int, list[bytes]]:
    formats, _, cell_styles = styles.partition(b"cellXfs")
    codes = {int(one[b"numFmtId"]): _text(one[b"formatCode"]) for one in _elements(formats, b"numFmt")}
    found: dict[int, list[bytes]] = {}
    for index, style in enumerate(_elements(cell_styles.partition(b"cellXfs")[0], b"xf")):
        if (shift := percent_shift(int(style.get(b"numFmtId", b"0")), codes)) is not None:
            found.setdefault(shift, []).append(b"%d" % index)
    return found


def _whole_rows(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """In pieces, as a large sheet unpacks to a gigabyte."""
    rest = b""
    with archive.open(member) as stream:
        while chunk := stream.read(1 << 22):
            rows, _, rest = (rest + chunk).rpartition(b"row>")
            yield rows
