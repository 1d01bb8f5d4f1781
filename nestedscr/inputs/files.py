"""Files that a config names."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

from nestedscr.errors import InputError


def _locate(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    found = Path(folder, path.expanduser()).resolve()
    if not found.is_file():
        raise InputError(f"there is no file {found}; files are found relative to the config")
    return found


InputFile = Annotated[Path, AfterValidator(_locate)]
"""An existing file, relative to `folder` in the validation context. A run hashes and copies each one."""
