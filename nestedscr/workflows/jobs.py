"""One estimator at one sweep point on one seed: a row of results."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pyarrow as pa

from nestedscr.config.plan import Point, RunPlan, repeat_seed
from nestedscr.config.resolved import swept_value
from nestedscr.errors import RunError, failing_as
from nestedscr.estimators.base import Estimate, Estimator
from nestedscr.execution.executor import Executor
from nestedscr.simulation.model import Model
from nestedscr.simulation.simulation import Simulation
from nestedscr.store.files import distinct_names, safe_name
from nestedscr.store.stored import EXCEEDANCE_COLUMN, FIGURES, RESULT_COLUMNS, Row
from nestedscr.store.swept import as_text
from nestedscr.store.writer import RunWriter
from nestedscr.workflows.steps import Clock


@dataclass(frozen=True)
class Job:
    point: Point
    point_number: int
    repeat: int
    estimator: Estimator
    tables_folder: str
    is_swept: bool = False

    @property
    def seed(self) -> int:
        return repeat_seed(self.point.config.seed, self.repeat)

    @property
    def label(self) -> str:
        repeat = f", repeat {self.repeat}" if self.point.config.repeats > 1 else ""
        return self.at_point(self.estimator.name) + repeat

    def at_point(self, subject: str) -> str:
        """Such as `capital at business.term=20`, for progress and messages."""
        return f"{subject} at {self.point.label}" if self.point.label else subject

    @property
    def point_keys(self) -> dict[str, Any]:
        """What a stored record starts with, so that a sweep's can be told apart."""
        return {"point": self.point_number, "point_label": self.point.label} if self.is_swept else {}

    def run(self, model: Model, writer: RunWriter, executor: Executor, clock: Clock) -> dict[str, Any]:
        """Estimate, and store the method's tables. Later repeats store none: their seeds can remake them."""
        simulation = Simulation(model, self.seed, executor)
        with failing_as(self.label):
            estimate = self.estimator.estimate(simulation, self.point.config.target)
        row: Row = {"name": self.estimator.name, "method": self.estimator.method}
        row |= {name: self._finite(name, getattr(estimate, name)) for name in FIGURES}
        row |= {"paths": simulation.paths, "seconds": clock()}
        row["exceedance"] = [asdict(one) for one in estimate.exceedance]
        tables = {
            name: f"{self.tables_folder}/{safe_name(name)}" for name in estimate.tables if self.repeat == 0
        }
        for name, stored_name in tables.items():
            writer.write_table(stored_name, estimate.tables[name])
        writer.log(f"{self.label}: SCR {row['scr']:.10g} from {row['paths']} paths in {row['seconds']:.2f} s")
        return {"row": row, **details_entry(estimate, tables)}

    def _finite(self, name: str, value: float | None) -> float | None:
        if value is not None and not math.isfinite(value):
            raise RunError(f"{self.label}: the result's {name} is {value}")
        return None if value is None else float(value)


def details_entry(estimate: Estimate, tables: dict[str, str]) -> dict[str, Any]:
    """What details.json holds for a row of results. `tables` are the stored names of the method's tables."""
    warnings = list(estimate.warnings)
    return {
        "details": estimate.details,
        "notes": estimate.notes,
        "warnings": warnings,
        "warning_codes": [warning.code for warning in warnings],
        "tables": tables,
    }


def make_jobs(plan: RunPlan) -> list[Job]:
    jobs, is_swept = [], plan.config.sweep is not None
    for number, point in enumerate(plan.points):
        estimators = point.config.estimators
        parent = f"tables/point-{number}" if is_swept else "tables"
        folders = [f"{parent}/{name}" for name in distinct_names([each.name for each in estimators])]
        for repeat in range(plan.config.repeats):
            for estimator, folder in zip(estimators, folders, strict=True):
                jobs.append(Job(point, number, repeat, estimator, folder, is_swept))
    return jobs


def leading_results(jobs: Sequence[Job], rows: Sequence[Row]) -> list[tuple[Job, Row]]:
    """At each point, the first repeat of its leading estimator."""
    return [
        (job, row)
        for job, row in zip(jobs, rows, strict=True)
        if job.repeat == 0 and job.estimator.name == job.point.config.leading_estimator.name
    ]


def results_table(plan: RunPlan, jobs: list[Job], rows: list[Row]) -> pa.Table:
    """The columns of thresholds, sweeps and repeats are there only when the config has them."""
    columns = {name: pa.array([row[name] for row in rows], kind) for name, kind in RESULT_COLUMNS.items()}
    if any(row.get("exceedance") for row in rows):
        columns["exceedance"] = pa.array([row["exceedance"] for row in rows], EXCEEDANCE_COLUMN)
    swept = list(plan.config.sweep.values) if plan.config.sweep else []
    if swept:
        columns["point"] = pa.array([job.point_number for job in jobs], pa.int64())
    for path in swept:
        if path != "seed":
            by_point = _column([swept_value(point, path) for point in plan.points])
            columns[path] = by_point.take(columns["point"])
    if plan.config.repeats > 1:
        columns["repeat"] = pa.array([job.repeat for job in jobs], pa.int64())
    if plan.config.repeats > 1 or "seed" in swept:
        columns["seed"] = pa.array([job.seed for job in jobs], pa.uint64())
    return pa.table(columns)


def _column(values: list[Any]) -> pa.Array:
    """Numbers or truth values where all are; otherwise text, with sections as JSON and files by name."""
    kinds = {type(value) for value in values if value is not None}
    if kinds == {bool} or (kinds == {int} and all(abs(value or 0) < 2**63 for value in values)):
        return pa.array(values)
    if kinds and kinds <= {int, float}:
        return pa.array([None if value is None else float(value) for value in values])
    return pa.array([None if value is None else as_text(value) for value in values], pa.string())
