"""Files that a config names, outright or as the newest that matches a pattern."""

import glob
import re
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, ValidationInfo

from nestedscr.errors import InputError

_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(0[1-9]|1[0-2])(?:\2(0[1-9]|[12]\d|3[01]))?(?!\d)")


class Sighting(NamedTuple):
    """How a file was found, and how it looked just before it was read."""

    pattern: str | None
    stamp: tuple[int, int]


def stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def locate(path: Path, info: ValidationInfo) -> Path:
    """The existing file that `path` names, relative to `folder` in the validation context."""
    context = info.context or {}
    folder = Path(context.get("folder") or Path.cwd())
    try:
        found, pattern = find_file(folder, path)
        context.get("sightings", {}).setdefault(found, Sighting(pattern, stamp(found)))
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot open {path}: {getattr(error, 'strerror', None) or error}") from None
    return found


def find_file(folder: Path, path: Path) -> tuple[Path, str | None]:
    """The file, and the pattern if that is what found it."""
    portable = portable_path(path)
    for candidate in (folder / path, folder / portable):
        if candidate.is_file():
            return candidate.resolve(), None
    if re.search(r"[*?]", str(path)):
        return _newest(folder, portable).resolve(), str(path)
    missing = (folder / portable).resolve()
    if missing.exists():
        raise InputError(f"{missing} is not an ordinary file; name a file, or a pattern such as *.xlsx")
    raise InputError(f"there is no file {missing}; files are found relative to the config")


def portable_path(path: Path) -> Path:
    """With the home folder for `~`, and with slashes for the backslashes of a config written on Windows."""
    # Excel's lock files start with a tilde too.
    expanded = path.expanduser() if path.parts[:1] == ("~",) else path
    return Path(str(expanded).replace("\\", "/"))


def date_in_name(file: Path) -> str | None:
    """Such as 2025-12-31, or 2025-12 for a month. None unless the name holds exactly one."""
    found = {"-".join(filter(None, (year, month, day))) for year, _, month, day in _DATE.findall(file.name)}
    return found.pop() if len(found) == 1 else None


def matching(folder: Path, pattern: str | Path) -> list[str]:
    """The paths from `folder` that fit a pattern, in order. Only `*` and `?` are wildcards."""
    return sorted(glob.glob(str(pattern).replace("[", "[[]"), root_dir=folder))  # noqa: PTH207


def _newest(folder: Path, pattern: Path) -> Path:
    """By the date in the name where there is one: copying a file changes its modification time."""
    dates = {
        folder / name: [(year, month, day) for year, _, month, day in _DATE.findall(name)]
        for name in matching(folder, pattern)
        if (folder / name).is_file() and not Path(name).name.startswith("~$")
    }
    if not dates:
        raise InputError(f"no file matches {folder / pattern}; files are found relative to the config")
    undated = [path.name for path, found in dates.items() if not found]
    if 0 < len(undated) < len(dates):
        raise InputError(
            f"cannot tell which file matching {pattern} is newest: some have a date in their name, "
            f"but {undated[0]} has none; narrow the pattern"
        )
    return max(dates, key=lambda path: (dates[path], stamp(path)[0]))


InputFile = Annotated[Path, AfterValidator(locate)]
"""An existing file, or the newest that matches a pattern. A run hashes and copies each one."""
