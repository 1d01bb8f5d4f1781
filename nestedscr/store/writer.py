"""Makes a run folder, fills it, and marks how the run ended."""

import secrets
import shutil
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from types import TracebackType
from typing import Any, BinaryIO, Self

import pyarrow as pa
import pyarrow.parquet as pq

from nestedscr.cautions import Caution
from nestedscr.cautions.record import enter
from nestedscr.errors import InputError, RunError
from nestedscr.store import lock
from nestedscr.store.files import PARTIAL, atomic, json_text, safe_name, sha256, shell_word, write_atomically
from nestedscr.store.manifest import (
    CHECKPOINTS,
    CONFIG,
    LOCK,
    LOG,
    MANIFEST,
    RESUMABLE,
    Manifest,
    Status,
    read_manifest,
)
from nestedscr.store.stored import StoredRun

OPEN_RUNS: list["RunWriter"] = []
"""What a process that must stop at once has to mark as interrupted."""


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def create_folder(out: Path, manifest: Manifest, config_text: str) -> Path:
    """A new run folder, which appears only once it holds the config, the inputs and the manifest."""
    started = datetime.fromisoformat(manifest["started"])
    folder = out / safe_name(manifest["name"]) / f"{started:%Y%m%dT%H%M%SZ}-{secrets.token_hex(4)}"
    draft = folder.with_name(f".{folder.name}{PARTIAL}")
    try:
        draft.mkdir(parents=True)
    except OSError as error:
        raise InputError(
            f"cannot make a run folder in {out}: {error.strerror}; choose another --out"
        ) from None
    try:
        for record in manifest["inputs"]:
            with Path(record["source"]).open("rb") as source, atomic(draft / record["copy"]) as copy:
                shutil.copyfileobj(source, copy)
            record["sha256"] = sha256(draft / record["copy"])
        write_atomically(draft / CONFIG, config_text.encode())
        manifest["outputs"][CONFIG] = sha256(draft / CONFIG)
        write_atomically(draft / MANIFEST, json_text(manifest).encode())
        return draft.rename(folder)
    except OSError as error:
        raise RunError(f"cannot write the run folder in {out}: {error.strerror}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


class RunWriter:
    """Holds a run folder for the length of a `with` block. The run is complete only if the block is."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = lock.acquire(folder)
        self._marking = threading.RLock()
        self._ended = False
        self.manifest = read_manifest(folder)

    def __enter__(self) -> Self:
        OPEN_RUNS.append(self)
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        try:
            if error is None:
                self._complete()
        except BaseException as late:
            error = late
            raise
        finally:
            is_gone = isinstance(error, Exception) and not self.folder.is_dir()
            if error is not None and not is_gone:
                self.abandon(error)
            OPEN_RUNS.remove(self)
            self.release()
            if is_gone:
                raise RunError(f"{self.folder} was deleted or moved during the run, so the run has stopped")

    def release(self) -> None:
        self._lock.release()
        if self.manifest["status"] == "complete":
            clear_leftovers(self.folder)

    @property
    def stored(self) -> StoredRun:
        """The run so far, as a reader would see it."""
        return StoredRun(self.folder, self.manifest)

    @contextmanager
    def open(self, name: str) -> Iterator[BinaryIO]:
        """An output file to write as a stream. It is recorded with its hash."""
        with atomic(self.folder / name, self.folder) as file:
            yield file
        self.manifest["outputs"][name] = sha256(self.folder / name)

    def write_text(self, name: str, text: str) -> None:
        with self.open(name) as file:
            file.write(text.encode())

    def write_figures(self, name: str, figures: Any) -> None:
        """Store `name`.json, for `StoredRun.figures`."""
        self.write_text(f"{name}.json", json_text(figures))

    def write_table(self, name: str, columns: Mapping[str, Any] | pa.Table) -> None:
        """Store `name`.parquet, for `StoredRun.table`."""
        table = columns if isinstance(columns, pa.Table) else pa.table(dict(columns))
        with self.open(f"{name}.parquet") as file:
            pq.write_table(table, file, use_dictionary=False)

    def log(self, message: str) -> None:
        with (self.folder / LOG).open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.write("".join(f"{now()[:23]}Z {line}\n" for line in message.splitlines()))

    def warn(self, *cautions: Caution) -> None:
        """Record warnings. The config may accept one by its code, or make it a breach."""
        for caution in cautions:
            if enter(self.manifest, caution, self.manifest["config"].get("warnings")):
                self.log(f"warning: {caution.labelled}")

    def breach(self, *messages: str) -> None:
        """Record limits or checks that failed. The command will exit with 3."""
        for message in messages:
            if message not in self.manifest["breaches"]:
                self.manifest["breaches"].append(message)
                self.log(f"breach: {message}")

    def restart(self) -> None:
        """Take up an unfinished run. Outputs count again only once they are written or checked again."""
        self.manifest["resumed"].append(now())
        self.manifest["outputs"] = {CONFIG: self.manifest["outputs"][CONFIG]}
        self._save("running", None)
        self.log("resumed")

    def amend(self) -> None:
        """Save the manifest of a complete run whose report was made again. Its status and times stay."""
        self.manifest["outputs"] = dict(sorted(self.manifest["outputs"].items()))
        write_atomically(self.folder / MANIFEST, json_text(self.manifest).encode(), self.folder)

    def abandon(self, error: BaseException) -> None:
        """Mark the run as interrupted or failed, as far as the disk allows, and note how to go on."""
        with self._marking:
            if self._ended:
                return
            self._ended = True
            interrupted = _is_interruption(error)
            reason = None if interrupted else str(error) or type(error).__name__
            with suppress(OSError):
                self.log("interrupted" if interrupted else f"failed: {reason}")
            with suppress(OSError):
                self._save("interrupted" if interrupted else "failed", reason)
        can_go_on = self.manifest["kind"] in RESUMABLE and (interrupted or not isinstance(error, RunError))
        error.add_note(resume_hint(self.folder) if can_go_on else f"The run folder is {self.folder}")

    def _complete(self) -> None:
        if faults := self.stored.verify():
            raise OSError(f"files were changed or deleted during the run: {'; '.join(faults[:5])}")
        with self._marking:
            if not self._ended:
                self.log("complete")
                self.manifest["outputs"][LOG] = sha256(self.folder / LOG)
                self._save("complete", None)
                self._ended = True

    def _save(self, status: Status, error: str | None) -> None:
        changes = {"status": status, "error": error, "finished": None if status == "running" else now()}
        outputs = dict(sorted(self.manifest["outputs"].items()))
        if status != "complete":
            outputs.pop(LOG, None)
        manifest: Any = {**self.manifest, **changes, "outputs": outputs}
        write_atomically(self.folder / MANIFEST, json_text(manifest).encode(), self.folder)
        self.manifest = manifest


def resume_hint(folder: Path) -> str:
    return f"To go on from here: nestedscr resume {shell_word(folder)}"


def clear_leftovers(folder: Path) -> None:
    """Remove what only an unfinished run needs."""
    shutil.rmtree(folder / CHECKPOINTS, ignore_errors=True)
    for path in (*folder.rglob(f".*{PARTIAL}"), folder / LOCK):
        with suppress(OSError):
            path.unlink()


def _is_interruption(error: BaseException | None) -> bool:
    """Compiled code can pass an interruption on as another exception's cause."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_interruption(error.__context__))
