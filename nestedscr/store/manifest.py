"""The record of a run: what went in, on which software, and what came out."""

import json
from functools import cache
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
RESUMABLE = ("run", "stress", "explain")
"""The commands whose interrupted runs `resume` can finish."""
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


class _ReadKeys(TypedDict, total=False):
    """The keys of a stored config that `show`, `compare` and the report read. Others may hold anything."""

    limits: dict[str, Any] | None
    capital: dict[str, Any] | None
    warnings: dict[str, list[str]] | None
    sweep: dict[str, dict[str, list[Any]] | None] | None


class _KeysOfAnScr(_ReadKeys):
    level: float
    confidence: float


class _KeysOfARun(_KeysOfAnScr):
    repeats: int
    estimators: list[dict[str, Any]]


_CONFIG_KEYS: dict[str, type] = {"run": _KeysOfARun, "proxy": _KeysOfAnScr}
_NEEDED_OUTPUTS = {"run": ("results.parquet", "details.json")}


@cache
def _shape_of(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def read_manifest(folder: Path) -> Manifest:
    """Only the manifest's shape is checked. Its config is a record, which today's rules may not accept."""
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
    if fault := _fault(manifest):
        raise InputError(f"{path} is damaged: {fault}")
    return manifest  # type: ignore[no-any-return]


def _fault(manifest: Any) -> str | None:
    place: list[str] = []
    try:
        _shape_of(Manifest).validate_python(manifest, strict=True)
        place = ["started"]
        _shape_of(AwareDatetime).validate_python(manifest["started"])
        place = ["config"]
        keys = _CONFIG_KEYS.get(manifest["kind"], _ReadKeys)
        _shape_of(keys).validate_python(manifest["config"], strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        return " ".join([*place, *map(str, first["loc"]), first["msg"].lower()])
    if not manifest["config"]:
        return "its config is empty"
    needed = _NEEDED_OUTPUTS.get(manifest["kind"], ()) if manifest["status"] == "complete" else ()
    missing = [name for name in (CONFIG, *needed) if name not in manifest["outputs"]]
    return f"it does not list {missing[0]}" if missing else None
