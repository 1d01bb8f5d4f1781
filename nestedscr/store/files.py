"""Files that appear whole or not at all, and names that are safe for them."""

import hashlib
import json
import math
import os
import re
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

PARTIAL = ".partial"

_UNSAFE = re.compile(r'[/\\:*?"<>|]')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_MAX_NAME_BYTES = 150


@contextmanager
def atomic(path: Path, inside: Path | None = None) -> Iterator[BinaryIO]:
    """A file to write, which takes its name only once all of it is on the disk.

    Missing folders are made, except `inside`: a deleted run folder must not come back in part.
    """
    partial = path.with_name(f".{path.name}{PARTIAL}")
    try:
        if inside is not None:
            inside.stat()
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except BaseException as error:
        with suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError) and error.filename is None and error.errno:
            error.filename = str(path)
        raise


def write_atomically(path: Path, content: bytes, inside: Path | None = None) -> None:
    with atomic(path, inside) as file:
        file.write(content)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def json_ready(value: Any) -> Any:
    """Strict JSON values: NumPy's become Python's, and what is not finite becomes null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def json_text(value: Any) -> str:
    return json.dumps(json_ready(value), indent=2, allow_nan=False) + "\n"


def safe_name(text: str) -> str:
    """One visible component of a path, valid on every system, that stays close to `text`."""
    name = "".join(letter if letter.isprintable() else "_" for letter in _UNSAFE.sub("_", text))
    name = name.encode()[:_MAX_NAME_BYTES].decode(errors="ignore").strip()
    name = re.sub(r"^[.-]+|\.+$", lambda dots: "_" * len(dots[0]), name)
    return f"_{name}" if not name or _DEVICE.fullmatch(name) else name


def shell_word(path: Path) -> str:
    """A path as it can be pasted into this system's shell. Windows has no single quotes."""
    if sys.platform != "win32":
        return shlex.quote(str(path))
    return str(path) if re.fullmatch(r"[\w.:/\\-]+", str(path)) else f'"{path}"'


def distinct_names(texts: list[str]) -> list[str]:
    """Safe names that differ from each other, also on a disk that ignores letter case."""
    names: dict[str, str] = {}
    for text in texts:
        name, number = safe_name(text), 1
        while name.casefold() in names:
            number += 1
            name = f"{number}-{safe_name(text)}"
        names[name.casefold()] = name
    return list(names.values())
