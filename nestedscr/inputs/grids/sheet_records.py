"""What the workbook library does not tell of an .xls sheet: the units in its formats, and its errors."""

import struct
from collections.abc import Iterator

from nestedscr.inputs.grids.compound_file import read_stream
from nestedscr.inputs.grids.number_formats import Shown, percent_shift

_BEGIN, _END, _SHEET, _FORMAT, _STYLE = 0x809, 0x0A, 0x85, 0x41E, 0xE0
_NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _FORMULA, _FLAG_OR_ERROR = 0x203, 0x27E, 0xBD, 0x06, 0x205
_EXCEL_97 = b"\x00\x06"
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def scan(content: bytes, sheet: str) -> Shown | None:
    """None for a workbook from before Excel 97, or one whose records cannot be followed."""
    try:
        stream = read_stream(content, "Workbook")
        return _scan(stream, sheet) if stream and stream[4:6] == _EXCEL_97 else None
    except (struct.error, LookupError):
        return None


def _scan(stream: bytes, sheet: str) -> Shown:
    starts: dict[str, int] = {}
    codes: dict[int, str] = {}
    formats: list[int] = []
    for kind, data in _records(stream, 0):
        if kind == _SHEET:
            starts[_text(data[7:], data[6])] = struct.unpack_from("<I", data)[0]
        elif kind == _FORMAT:
            number, length = struct.unpack_from("<2H", data)
            codes[number] = _text(data[4:], length)
        elif kind == _STYLE:
            formats.append(struct.unpack_from("<H", data, 2)[0])
    shifts = {style: percent_shift(number, codes) for style, number in enumerate(formats)}
    shown = Shown()
    for kind, data in _records(stream, starts[sheet]):
        if kind not in (_NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _FORMULA, _FLAG_OR_ERROR):
            continue
        row, column = struct.unpack_from("<2H", data)
        if kind == _FLAG_OR_ERROR and data[7]:
            shown.failed[row, column] = _ERRORS.get(data[6], "#VALUE!")
        elif kind == _FORMULA and data[12:14] == b"\xff\xff" and data[6] == 2:
            shown.failed[row, column] = _ERRORS.get(data[8], "#VALUE!")
        for step in range((len(data) - 6) // 6 if kind == _SHORT_NUMBERS else 1):
            if (shift := shifts.get(struct.unpack_from("<H", data, 4 + 6 * step)[0])) is not None:
                shown.shifts[row, column + step] = shift
    return shown


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins here, without those of any chart within it."""
    depth = 0
    while True:
        kind, length = struct.unpack_from("<2H", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _text(data: bytes, length: int) -> str:
    """The first byte says whether a letter takes two bytes or one."""
    if data[0] & 1:
        return data[1 : 1 + 2 * length].decode("utf-16-le", "replace")
    return data[1 : 1 + length].decode("latin-1")
