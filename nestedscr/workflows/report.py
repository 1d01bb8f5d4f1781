"""`report`: the page of a run, written as the run ends or made again later."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from nestedscr.cautions import Caution
from nestedscr.cautions.record import accepted, enter, raised, withdraw
from nestedscr.errors import InputError, RunError
from nestedscr.numerics.allocator import return_freed_memory
from nestedscr.report.page import reason
from nestedscr.store.files import write_atomically
from nestedscr.store.manifest import REPORT, Manifest
from nestedscr.store.stored import StoredRun
from nestedscr.store.writer import RunWriter

if TYPE_CHECKING:
    from nestedscr.report.page.rendering import Page

_FAILURE = f"{REPORT} is "
_REMEDY = "The results are whole; `nestedscr report` tries again."


def is_wanted(run: StoredRun) -> bool:
    return bool(run.config["report"])


def write_report(writer: RunWriter) -> None:
    """The last step of a command. Whatever goes wrong in it is only a warning."""
    if not is_wanted(writer.stored):
        return
    return_freed_memory()
    try:
        page = _render(writer.stored)
        writer.write_text(REPORT, page.html)
    except Exception as error:
        writer.warn(_failure(f"missing ({reason(error)})"))
    else:
        writer.warn(*_warnings(page))


def remake_report(run: StoredRun, file: Path | None = None) -> tuple[Path, list[str]]:
    """The page's path, and what is missing from it. With `file` the run's folder is left as it is."""
    if run.status != "complete":
        raise InputError(f"the run in {run.folder} is {run.status}; only a complete run has a report")
    others = [name for name in run.manifest["outputs"] if name != REPORT]
    if faults := run.verify(*others, *(record["copy"] for record in run.manifest["inputs"])):
        raise InputError(
            f"the run in {run.folder} is damaged, so no report was made: {'; '.join(faults[:5])}"
        )
    if file is not None and (file.exists() or file.is_symlink()):
        raise InputError(f"{file} exists and was left as it is; give --to the name of a new file")
    page = _render(run)
    if page.faults and file is None and run.has(REPORT) and not run.verify(REPORT):
        raise RunError(f"the stored report was kept, as the new one is incomplete: {'; '.join(page.faults)}")
    try:
        if file is None:
            _replace(run.folder, page)
        else:
            write_atomically(file, page.html.encode())
    except OSError as error:
        place = file or run.folder / REPORT
        raise InputError(f"cannot write {place}: {error.strerror}; choose another place with --to") from None
    return file or run.folder / REPORT, page.faults


def _replace(folder: Path, page: "Page") -> None:
    writer = RunWriter(folder)
    try:
        writer.write_text(REPORT, page.html)
        _forget_earlier_attempts(writer.manifest)
        for warning in _warnings(page):
            enter(writer.manifest, warning, writer.stored.config.get("warnings"))
        writer.amend()
    finally:
        writer.release()


def _render(run: StoredRun) -> "Page":
    # A run without a report is spared loading Jinja2 and the page's modules.
    from nestedscr.report.page.rendering import render

    manifest = run.manifest.copy()
    _forget_earlier_attempts(manifest)
    return render(replace(run, manifest=manifest))


def _forget_earlier_attempts(manifest: Manifest) -> None:
    """Their warnings are known by their words, since older runs have no codes."""
    warnings = (*raised(manifest), *accepted(manifest))
    withdraw(manifest, [each for each in warnings if each.startswith(_FAILURE) and each.endswith(_REMEDY)])


def _warnings(page: "Page") -> list[Caution]:
    return [_failure(f"incomplete: {'; '.join(page.faults[:3])}")] if page.faults else []


def _failure(state: str) -> Caution:
    return Caution("report_incomplete", f"{_FAILURE}{state}. {_REMEDY}")
