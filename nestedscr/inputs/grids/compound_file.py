"""A stream out of a compound file, the container of an .xls workbook."""

import struct
from collections.abc import Sequence

_LAST_SECTOR = 0xFFFFFFFA
_ENTRY = 128
_SMALL_SECTOR = 64


def read_stream(content: bytes, name: str) -> bytes | None:
    """None if there is none of that name. A damaged file raises `struct.error` or `IndexError`."""
    (power,) = struct.unpack_from("<H", content, 30)
    directory_at, _, least_large, small_table_at, _, more_at, more = struct.unpack_from("<7I", content, 48)
    size = 1 << min(power, 12)
    body = content[size:]
    table_at = _numbers(content[76:512])
    for _ in range(min(more, len(body) // size)):
        *listed, more_at = _numbers(body[more_at * size : (more_at + 1) * size]) or [_LAST_SECTOR]
        table_at += listed
    table = _numbers(b"".join(body[at * size : (at + 1) * size] for at in table_at[: len(body) // size]))
    directory = _chain(body, size, table, directory_at)
    for at in range(0, len(directory), _ENTRY):
        if directory[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower() != name.lower():
            continue
        start, length = struct.unpack_from("<2I", directory, at + 116)
        if length >= least_large:
            return _chain(body, size, table, start)[:length]
        # Small streams lie within the stream of the directory's first entry.
        small = _chain(body, size, table, struct.unpack_from("<I", directory, 116)[0])
        small_table = _numbers(_chain(body, size, table, small_table_at))
        return _chain(small, _SMALL_SECTOR, small_table, start)[:length]
    return None


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(body: bytes, size: int, table: Sequence[int], at: int) -> bytes:
    sectors: list[bytes] = []
    while at < _LAST_SECTOR and len(sectors) * size < len(body):
        sectors.append(body[at * size : (at + 1) * size])
        at = table[at]
    return b"".join(sectors)
