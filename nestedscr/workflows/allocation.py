"""The `allocation` of a run: once for each sweep point, on the first repeat of its leading estimator."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pyarrow as pa

from nestedscr.allocation.allocate import allocate
from nestedscr.errors import failing_as
from nestedscr.execution.executor import Executor
from nestedscr.store.stored import Row
from nestedscr.store.writer import RunWriter
from nestedscr.workflows.jobs import Job
from nestedscr.workflows.steps import Clock, Steps

_FIGURES = [
    f"{name}{ending}"
    for name in ("stand_alone", "contribution", "critical")
    for ending in ("", "_standard_error")
]
_COLUMNS = {
    "point": pa.int64(),
    "kind": pa.string(),
    "name": pa.string(),
    **dict.fromkeys(_FIGURES, pa.float64()),
    "critical_unit": pa.string(),
}


def run_allocation(results: Sequence[tuple[Job, Row]], steps: Steps) -> None:
    """Store the table `allocation`, and allocation.json: the first point, and any sweep under `points`."""
    records = []
    for job, row in results:
        if job.point.config.wanted_allocation is None:
            continue
        label = job.at_point("allocation")
        steps.progress.begin(label, 1.0, 1.0)
        outcome = steps.once(f"allocation-{job.point_number}", partial(_allocate, job, row, steps.writer))
        steps.writer.warn(*(warning.about(label) for warning in outcome["warnings"]))
        records.append(job.point_keys | outcome["record"])
    if records:
        is_swept = "point" in records[0]
        steps.writer.write_figures("allocation", records[0] | ({"points": records} if is_swept else {}))
        lines = [
            {"point": record.get("point", 0), "kind": kind, "name": name, **line}
            for record in records
            for kind in ("fund", "risk")
            for name, line in record[f"{kind}s"].items()
        ]
        table = pa.Table.from_pylist(lines, pa.schema(_COLUMNS))
        steps.writer.write_table("allocation", table if is_swept else table.drop_columns("point"))


def _allocate(job: Job, row: Row, writer: RunWriter, executor: Executor, clock: Clock) -> dict[str, Any]:
    config, label = job.point.config, job.at_point("allocation")
    assert config.wanted_allocation is not None
    paths = config.wanted_allocation.paths_beside(row["paths"])
    with failing_as(label):
        allocated = allocate(
            config.market,
            config.business,
            config.level,
            row["scr"],
            row["standard_error"],
            paths,
            job.seed,
            executor,
        )
    writer.log(f"{label}: {allocated.paths} paths in {clock():.2f} s")
    return {
        "record": {"estimator": row["name"], **allocated.record()},
        "warnings": list(allocated.warnings()),
    }
