"""The record of a run: what went in, on which software, and what came out."""

import json
from pathlib import Path
from typing import Any, Literal

from pydantic import AwareDatetime, TypeAdapter, ValidationError
from typing_extensions import TypedDict

from nestedscr import __version__
from nestedscr.cautions.record import Notices
from nestedscr.errors import InputError

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
CONFIG = "config.yaml"
REPORT = "report.html"
LOG = "run.log"
LOCK = ".lock"
CHECKPOINTS = "checkpoints"

Status = Literal["running", "complete", "interrupted", "failed"]


class InputRecord(TypedDict):
    key: str
    source: str
    pattern: str | None
    copy: str
    sha256: str


class Manifest(Notices):
    format_version: int
    kind: str
    name: str
    status: Status
    started: str
    finished: str | None
    resumed: list[str]
    config_file: str | None
    config: dict[str, Any]
    inputs: list[InputRecord]
    versions: dict[str, str]
    platform: dict[str, str]
    error: str | None
    outputs: dict[str, str]


_SHAPE = TypeAdapter(Manifest)
_TIME = TypeAdapter(AwareDatetime)


def read_manifest(folder: Path) -> Manifest:
    """Only the manifest's shape is checked: its config is a record, and is never validated."""
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{folder} is not a readable run folder: {MANIFEST}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, but nestedscr {__version__} reads up to "
            f"format version {FORMAT_VERSION}; install a newer nestedscr"
        )
    try:
        _TIME.validate_python(_SHAPE.validate_python(manifest, strict=True)["started"])
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{path} is damaged: {' '.join([*map(str, first['loc']), first['msg'].lower()])}"
        ) from None
    return manifest  # type: ignore[no-any-return]
