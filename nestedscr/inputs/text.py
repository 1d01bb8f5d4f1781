"""The one place where users' files become bytes and text."""

import codecs
from collections.abc import Sequence
from pathlib import Path

from nestedscr.errors import InputError

MAX_FILE_BYTES = 500_000_000
MOST_SHOWN = 5

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The file's content, refused before it is read if there is too much of it."""
    try:
        size = path.stat().st_size
        if size <= max_bytes:
            with path.open("rb") as stream:
                # A pipe reports no size, so the read has its own bound.
                content = stream.read(size + 1 if path.is_file() and size else max_bytes + 1)
            if len(content) <= max_bytes:
                return content
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    raise InputError(f"{path.name} is larger than the limit of {max_bytes / 1e6:g} MB")


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES, encoding: str | None = None) -> str:
    """The file's text, with no byte-order mark and with every line ending in a line feed."""
    return decode(read_bytes(path, max_bytes), path.name, encoding)[0]


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """Text and the encoding that it had. A byte-order mark outranks `encoding`."""
    known = next((marked for mark, marked in _MARKS if content.startswith(mark)), None)
    known = known or encoding or _unmarked_utf16(content)
    used = known or "utf-8"
    try:
        try:
            text = content.decode(used)
        except UnicodeDecodeError:
            if known:
                raise
            used = "cp1252"
            text = content.decode(used)
    except LookupError:
        message = f"{encoding!r} is not a text encoding; examples are utf-8, utf-16, cp1252 and mac_roman"
        raise InputError(message, key="encoding") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        tried = known or "UTF-8 or Windows-1252"
        raise InputError(
            f"{name}, line {line}: this is not text in {tried}; save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{name} holds zero bytes, so it is not a text file")
    # Old Windows tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n"), used


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits and Latin letters in UTF-16 leave every second byte zero."""
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 <= len(head) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def first_few(items: Sequence[str], more: str = "more", count: int | None = None) -> str:
    """Such as `a, b, c, d, e, and 3 more`. `count` is the number of items, if only the first are given."""
    rest = (len(items) if count is None else count) - MOST_SHOWN
    return ", ".join(items[:MOST_SHOWN]) + (f", and {rest:,} {more}" if rest > 0 else "")


def quoted(text: str, limit: int = 40) -> str:
    """A user's text as it may stand in a message: short, in quotes, with control codes spelled out."""
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")
