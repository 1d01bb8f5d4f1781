"""Files that a command writes outside a run folder, for a spreadsheet or another system."""

from collections.abc import Collection
from pathlib import Path

from nestedscr.errors import InputError


def check_out_file(out: Path, suffixes: tuple[str, ...], overwrite: bool, inputs: Collection[Path]) -> None:
    """Raise InputError unless --out names a file that may be written."""
    if out.suffix.lower() not in suffixes or out.is_dir():
        raise InputError(f"--out {out}: expected a file name that ends in {' or '.join(suffixes)}")
    if blocking := next((folder for folder in out.parents if folder.is_file()), None):
        raise InputError(f"--out {out}: {blocking} is a file, not a folder")
    if out.resolve() in inputs:
        raise InputError(f"--out {out}: the config reads that file; choose another name")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists and was left as it is; choose another --out, or add --overwrite")


def encode_csv(text: str) -> bytes:
    """Excel needs the byte-order mark to read anything but ASCII as UTF-8."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
