"""Opens the run folder of any command, with its config and inputs on record."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nestedscr.cautions import Caution
from nestedscr.cautions.record import enter
from nestedscr.config.loading import Document, Loaded
from nestedscr.config.resolved import resolve
from nestedscr.config.unrepeatable import UNREPEATABLE
from nestedscr.config.yaml_text import dump_yaml
from nestedscr.errors import InputError
from nestedscr.execution.environment import machine, versions
from nestedscr.inputs.files import stamp
from nestedscr.store.files import json_ready
from nestedscr.store.manifest import FORMAT_VERSION, InputRecord, Manifest
from nestedscr.store.writer import RunWriter, create_folder, now

# `monitor` opens a run folder too, and must not wait for the models to load.
if TYPE_CHECKING:
    from nestedscr.config.plan import RunPlan

Folder = str | os.PathLike[str]

_HEADER = "# The resolved config of this run. `nestedscr {kind} config.yaml{flags}` runs it again.\n"
_FLAWED_HEADER = (
    "# The resolved config of this run. It does not repeat the run: see the manifest's warnings.\n"
)


def start_run(kind: str, subject: Loaded[Any] | RunPlan, out: Folder, flags: str = "") -> RunWriter:
    """Use as `with start_run("check", loaded, out) as writer:`, once all input has been accepted.

    `flags` are those that a repeat needs beside the config, each after a space.
    """
    loaded = subject if isinstance(subject, Loaded) else subject.loaded
    document, resolved = loaded.document, resolve(subject)
    files = resolved.files()
    copies = _copy_names(list(files))
    config = resolved.naming(copies)
    manifest = Manifest(
        format_version=FORMAT_VERSION,
        kind=kind,
        name=getattr(loaded.config, "name", None) or (document.file.stem if document.file else kind),
        status="running",
        started=now(),
        finished=None,
        resumed=[],
        config_file=str(document.file) if document.file else None,
        config=json_ready(config),
        inputs=[_input_record(document, path, key, copies[path]) for path, key in files.items()],
        versions=versions(),
        platform=machine(),
        warnings=[],
        warning_codes=[],
        accepted_warnings=[],
        breaches=[],
        error=None,
        outputs={},
    )
    if resolved.flaw:
        flaw = Caution("unrepeatable_config", f"{UNREPEATABLE}: {resolved.flaw}")
        enter(manifest, flaw, manifest["config"].get("warnings"))
    header = _FLAWED_HEADER if resolved.flaw else _HEADER.format(kind=kind, flags=flags)
    folder = create_folder(Path(out).expanduser(), manifest, header + dump_yaml(config))
    for path, sighting in document.sightings.items():
        if path in files and stamp(path) != sighting.stamp:
            shutil.rmtree(folder)
            raise InputError(f"{path} changed while it was being read; run again once it is written")
    return RunWriter(folder)


def _copy_names(files: list[Path]) -> dict[Path, str]:
    """Files keep their names and their neighbours, so that a class still finds the modules beside it."""
    copies: dict[Path, str] = {}
    for number, folder in enumerate(dict.fromkeys(path.parent for path in files), 1):
        neighbours = [path for path in files if path.parent == folder]
        clashes = {path.name.casefold() for path in neighbours} & {path.name.casefold() for path in copies}
        place = f"inputs/{number}" if clashes else "inputs"
        copies |= {path: f"{place}/{path.name}" for path in neighbours}
    return copies


def _input_record(document: Document, path: Path, key: str, copy: str) -> InputRecord:
    pattern = document.sightings[path].pattern if path in document.sightings else None
    return InputRecord(key=key, source=str(path), pattern=pattern, copy=copy, sha256="")
