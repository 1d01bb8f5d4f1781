"""A run as it is stored. Opening one reads data only, and runs nothing."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from nestedscr.cautions.record import AcceptedWarning, Notices, raised
from nestedscr.errors import InputError
from nestedscr.store.files import sha256
from nestedscr.store.lock import is_alive
from nestedscr.store.manifest import Manifest, Status, read_manifest

FIGURES = (
    "scr",
    "standard_error",
    "bias",
    "ci_low",
    "ci_high",
    "expected_shortfall",
    "own_funds",
    "solvency_ratio",
    "expected_shortfall_low",
    "expected_shortfall_high",
    "own_funds_standard_error",
)

RESULT_COLUMNS = {
    **dict.fromkeys(("name", "method"), pa.string()),
    **dict.fromkeys(FIGURES, pa.float64()),
    "paths": pa.int64(),
    "seconds": pa.float64(),
}
"""Of results.parquet, whichever command writes it. Older runs lack the last three figures."""

EXCEEDANCE_COLUMN = pa.list_(
    pa.struct(dict.fromkeys(("threshold", "probability", "ci_low", "ci_high"), pa.float64()))
)
"""The type of `exceedance`, which results.parquet has where the config has `thresholds`."""

Row = dict[str, Any]


@dataclass(frozen=True, repr=False)
class StoredRun:
    """A run folder, of `run` or of any other command that stores its results."""

    folder: Path
    manifest: Manifest

    def __repr__(self) -> str:
        return f"StoredRun({str(self.folder)!r}, {self.status})"

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def name(self) -> str:
        return self.manifest["name"]

    @property
    def kind(self) -> str:
        """The command that made it."""
        return self.manifest["kind"]

    @cached_property
    def status(self) -> Status:
        """The manifest's status, except that a run which was killed outright counts as interrupted."""
        status = self.manifest["status"]
        if status != "running" or is_alive(self.folder):
            return status
        # It may have ended well since the manifest was read. This object still knows only the earlier state.
        return "running" if read_manifest(self.folder)["status"] == "complete" else "interrupted"

    @property
    def config(self) -> dict[str, Any]:
        """The resolved config, as plain values."""
        return self.manifest["config"]

    @property
    def warnings(self) -> list[str]:
        """The sentences of the warnings that the config does not accept."""
        return self.manifest["warnings"]

    @property
    def warning_codes(self) -> list[str]:
        """The code of each of `warnings`."""
        return [caution.code for caution in raised(self.manifest)]

    @property
    def accepted_warnings(self) -> list[AcceptedWarning]:
        """The `code` and `sentence` of each warning that the config accepts."""
        return self.manifest.get("accepted_warnings", [])

    @property
    def notices(self) -> Notices:
        """The warnings and breaches, as `--json` prints them."""
        return Notices(
            warnings=self.warnings,
            warning_codes=self.warning_codes,
            accepted_warnings=self.accepted_warnings,
            breaches=self.breaches,
        )

    @property
    def breaches(self) -> list[str]:
        """The limits or checks that failed, in words."""
        return self.manifest["breaches"]

    @property
    def results(self) -> pa.Table:
        """A row per estimator, sweep point and repeat."""
        return self.table("results")

    @property
    def rows(self) -> list[Row]:
        """The results as dicts, each with the method's own figures under `details`."""
        pairs = zip(self.results.to_pylist(), self.figures("details"), strict=True)
        return [row | {"details": extra["details"]} for row, extra in pairs]

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return [
            name.removesuffix(".parquet") for name in self.manifest["outputs"] if name.endswith(".parquet")
        ]

    def has(self, file: str) -> bool:
        return file in self.manifest["outputs"]

    def table(self, name: str) -> pa.Table:
        """A stored table, such as `results` or `tables/nested/scenarios`."""
        path = self.path(f"{name}.parquet")
        try:
            with path.open("rb") as file:
                # An Arrow thread that still holds a Python file when the interpreter ends aborts the process.
                return pq.ParquetFile(file, pre_buffer=False).read(use_threads=False)
        except (OSError, ValueError, pa.ArrowException) as error:
            raise InputError(f"{path} is damaged: {getattr(error, 'strerror', None) or error}") from None

    def figures(self, name: str) -> Any:
        """The content of a stored JSON file, such as `details` or `model`."""
        path = self.path(f"{name}.json")
        try:
            return json.loads(path.read_bytes())
        except (OSError, ValueError) as error:
            raise InputError(f"{path} is damaged: {getattr(error, 'strerror', None) or error}") from None

    def verify(self, *only: str) -> list[str]:
        """What is wrong with the stored files, or with the given ones, by their hashes."""
        hashes = self.manifest["outputs"] | {each["copy"]: each["sha256"] for each in self.manifest["inputs"]}
        faults = (file_fault(self.folder, name, hashes[name]) for name in only or hashes if name in hashes)
        return [fault for fault in faults if fault]

    def refuse_damage(self, *only: str) -> None:
        """Raise InputError if any of the stored files, or of the given ones, fails its hash."""
        if faults := self.verify(*only):
            raise InputError(f"the run in {self.folder} is damaged: {'; '.join(faults[:5])}")

    def path(self, file: str) -> Path:
        """Of an output that the manifest lists."""
        if not self.has(file):
            if self.manifest["status"] != "complete":
                raise InputError(f"the run in {self.folder} is {self.status}, and has no {file}")
            raise InputError(f"{self.folder} has no {file}; its tables are: {', '.join(self.tables[:30])}")
        if not _is_inside(file):
            raise InputError(f"{self.folder} is damaged: its manifest names {file}, outside the folder")
        return self.folder / file


def file_fault(folder: Path, name: str, expected: str) -> str | None:
    if not _is_inside(name):
        return f"{name} is outside the run folder"
    try:
        if not (folder / name).is_file():
            return f"{name} is missing"
        return None if sha256(folder / name) == expected else f"{name} has changed since it was stored"
    except OSError as error:
        return f"{name} cannot be read: {error.strerror}"


def _is_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts


def load_run(folder: str | os.PathLike[str]) -> StoredRun:
    """Open a run folder."""
    return StoredRun(Path(folder), read_manifest(Path(folder)))
