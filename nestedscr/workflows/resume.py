"""`resume`: finish a run that was interrupted, with the bits that it would have had."""

from pathlib import Path

from nestedscr.cautions import Caution
from nestedscr.config.explain_config import ExplainConfig
from nestedscr.config.loading import load
from nestedscr.config.plan import make_plan
from nestedscr.config.run_config import RunConfig
from nestedscr.config.unrepeatable import unrepeatable_warning
from nestedscr.errors import InputError
from nestedscr.execution.environment import differences, machine, versions
from nestedscr.numerics.kernels import on_compile
from nestedscr.store.files import sha256
from nestedscr.store.manifest import CONFIG, RESUMABLE
from nestedscr.store.stored import StoredRun, load_run
from nestedscr.store.writer import RunWriter, clear_leftovers
from nestedscr.workflows import explain, run, stress
from nestedscr.workflows.computing import computing
from nestedscr.workflows.folder import Folder
from nestedscr.workflows.forecast import Forecaster
from nestedscr.workflows.progress import Progress
from nestedscr.workflows.report import write_report
from nestedscr.workflows.simulating import Work
from nestedscr.workflows.steps import Steps


def resume(
    folder: Folder,
    *,
    workers: int | None = None,
    cluster: str | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> StoredRun:
    """Finish the run in `folder`, and return it. One that is already complete is returned, if whole.

    It runs the folder's config, and so any class that the config names. With `report` false it writes no
    report, whatever that config says.
    """
    progress = progress or Progress()
    stored = load_run(folder)
    if stored.kind not in RESUMABLE:
        raise InputError(
            f"{stored.folder} was made by `nestedscr {stored.kind}`, which cannot resume; run that again"
        )
    if stored.manifest["status"] == "complete":
        stored.refuse_damage()
        clear_leftovers(stored.folder)
        progress.say("This run is already complete.")
        return stored
    writer = RunWriter(stored.folder)
    try:
        if writer.manifest["status"] != "complete":
            _finish(writer, workers, cluster, report, progress)
    finally:
        writer.release()
    return writer.stored


def _finish(
    writer: RunWriter, workers: int | None, cluster: str | None, report: bool, progress: Progress
) -> None:
    _refuse_changes(writer.stored)
    with on_compile(progress.compiling):
        work = _prepare(writer.stored, Forecaster(workers, cluster is not None))
        with computing(workers, cluster) as executor, writer:
            writer.restart()
            if changes := differences(writer.manifest["platform"], machine()):
                sentence = (
                    f"resumed on another kind of machine ({', '.join(changes)}), so the result may differ "
                    "from an uninterrupted run's, within Monte Carlo error"
                )
                writer.warn(Caution("mixed_cpus", sentence))
            work(Steps(writer, executor, progress))
            if report:
                write_report(writer)


def _prepare(stored: StoredRun, forecaster: Forecaster) -> Work:
    config = stored.folder / CONFIG
    if stored.kind == "explain":
        return explain.prepare(load(ExplainConfig, config))
    if stored.kind == "stress":
        return stress.prepare(load(RunConfig, config))
    return run.prepare(make_plan(load(RunConfig, config)), forecaster)


def _refuse_changes(stored: StoredRun) -> None:
    if warning := unrepeatable_warning(stored.manifest):
        raise InputError(f"cannot resume {stored.folder}: {warning}. Start a new run")
    inputs = stored.manifest["inputs"]
    reasons = stored.verify(CONFIG, *(record["copy"] for record in inputs))
    for record in inputs:
        source = Path(record["source"])
        if source.is_file() and sha256(source) != record["sha256"]:
            reasons.append(f"the input {source} has changed since the run started")
    if changes := differences(stored.manifest["versions"], versions()):
        reasons.append(f"versions have changed since the run started: {', '.join(changes)}")
    if reasons:
        raise InputError(
            f"cannot resume {stored.folder}: {'; '.join(reasons)}. Start a new run, from the original "
            f"config or from {stored.folder / CONFIG}, which uses the stored copies of the inputs"
        )
