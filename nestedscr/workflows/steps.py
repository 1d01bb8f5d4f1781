"""The steps of a run, each of which is done once however often the run is resumed."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from nestedscr.execution.executor import Executor
from nestedscr.store.checkpoints import Checkpointed, load_record, save_record
from nestedscr.store.files import json_ready
from nestedscr.store.manifest import CHECKPOINTS
from nestedscr.store.stored import file_fault
from nestedscr.store.writer import RunWriter
from nestedscr.workflows.progress import Logged, Progress, Reporting

Clock = Callable[[], float]


class Steps:
    def __init__(self, writer: RunWriter, executor: Executor, progress: Progress) -> None:
        self.writer, self.executor, self.progress = writer, executor, Logged(progress, writer.log)
        writer.warn(*getattr(executor, "warnings", ()))  # Only a cluster has any.

    def once(self, name: str, work: Callable[[Executor, Clock], Any]) -> Any:
        """The JSON values that `work` returns, now or in an earlier attempt whose files are still whole.

        `work` gets an executor with checkpoints and progress, and a clock of the seconds spent on the step.
        """
        folder, outputs = self.writer.folder, self.writer.manifest["outputs"]
        path = folder / CHECKPOINTS / f"{name}.done"
        record = load_record(path)
        if record and not any(file_fault(folder, *file) for file in record["files"].items()):
            outputs.update(record["files"])
            return record["value"]
        checkpointed, earlier = Checkpointed(self.executor, folder / CHECKPOINTS / name, folder), set(outputs)
        start = time.perf_counter() - checkpointed.earlier_seconds
        try:
            value = json_ready(
                work(Reporting(checkpointed, self.progress), lambda: time.perf_counter() - start)
            )
        except BaseException:
            with suppress(OSError):
                checkpointed.save()
            raise
        files = {file: outputs[file] for file in outputs.keys() - earlier}
        save_record(path, {"value": value, "files": files}, folder)
        checkpointed.discard()
        return value
