"""The course that `run`, `value`, `stress` and `explain` share: prepare, open a folder, fill it, report."""

from collections.abc import Callable
from typing import Any

from nestedscr.config.loading import Loaded
from nestedscr.config.plan import RunPlan
from nestedscr.numerics.kernels import on_compile
from nestedscr.store.stored import StoredRun
from nestedscr.workflows.computing import computing
from nestedscr.workflows.folder import Folder, start_run
from nestedscr.workflows.progress import Progress
from nestedscr.workflows.report import write_report
from nestedscr.workflows.steps import Steps

Work = Callable[[Steps], None]
"""Fills a run folder, anew or after an interruption."""


def simulate_and_store(
    kind: str,
    subject: Loaded[Any] | RunPlan,
    prepare: Callable[[Any], Work],
    out: Folder,
    workers: int | None,
    cluster: str | None,
    progress: Progress | None,
    flags: str = "",
) -> StoredRun:
    """`prepare(subject)` refuses what cannot be done before there is a folder, and returns the work."""
    progress = progress or Progress()
    with on_compile(progress.compiling):
        work = prepare(subject)
        with computing(workers, cluster) as executor, start_run(kind, subject, out, flags) as writer:
            work(Steps(writer, executor, progress))
            write_report(writer)
    return writer.stored
