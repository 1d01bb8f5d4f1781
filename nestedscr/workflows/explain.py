"""`explain`: from one stored run's figures to another's, a change of input at a time."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from nestedscr.cautions import Caution
from nestedscr.config.explain_config import ExplainConfig
from nestedscr.config.halfway import USUAL_STEPS, Change, changes_between
from nestedscr.config.loading import Loaded, load
from nestedscr.config.run_config import RunConfig
from nestedscr.errors import InputError
from nestedscr.execution.executor import Executor
from nestedscr.execution.lanes import side_by_side
from nestedscr.store.manifest import CONFIG
from nestedscr.store.stored import StoredRun, load_run
from nestedscr.what_if.bridge import bridge
from nestedscr.what_if.changes import OwnFundsChanges
from nestedscr.what_if.recalculation import Figures, published
from nestedscr.what_if.situation import Situation
from nestedscr.workflows.folder import Folder
from nestedscr.workflows.progress import Progress
from nestedscr.workflows.recalculating import (
    recalculate_all,
    recalculator_of,
    rules_in_force,
)
from nestedscr.workflows.simulating import Work, simulate_and_store
from nestedscr.workflows.steps import Clock, Steps
from nestedscr.workflows.trial import try_config

_START = "the first run"


@dataclass(frozen=True)
class _Stage:
    """The config after a step. Where the step changes nothing, it is the very config of the step before."""

    name: str
    keys: list[str]
    config: RunConfig


def explain(
    first: Folder,
    second: Folder,
    out: Folder = "runs",
    *,
    steps: Sequence[str] | None = None,
    overrides: Sequence[str] = (),
    report: bool = True,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> StoredRun:
    """Walk from one run folder to another, and return the run that this stores under `out`.

    It runs both runs' configs, and so any class that they name. The figures are in `figures("explanation")`.
    """
    later = load_run(second)
    given = {"runs": [str(Path(os.fspath(each)).absolute()) for each in (first, second)], "steps": steps}
    labels = {key: later.config.get(key) for key in ("name", "currency", "unit", "warnings")}
    loaded = load(ExplainConfig, {**labels, **given, "changes": list(overrides), "report": report})
    return simulate_and_store("explain", loaded, prepare, out, workers, cluster, progress)


def prepare(loaded: Loaded[ExplainConfig]) -> Work:
    request = loaded.config
    runs = [_usable(load_run(folder)) for folder in request.runs]
    for key in ("currency", "unit"):
        if len(stated := {run.config.get(key) for run in runs} - {None}) > 1:
            raise InputError(
                f"the runs cannot be compared, as their `{key}` is {' and '.join(sorted(map(str, stated)))}"
            )
    stored = [_stored_figures(run) for run in runs]
    first, second = (load(RunConfig, run.folder / CONFIG, request.changes) for run in runs)
    changes = changes_between(first, second, request.steps or USUAL_STEPS)
    stages, warnings = _stages(first.config, changes)
    return partial(_carry_out, stored, stages, warnings)


def _usable(run: StoredRun) -> StoredRun:
    if run.kind != "run" or run.status != "complete":
        raise InputError(f"{run.folder} is no complete run of `nestedscr run`")
    if run.config.get("sweep"):
        raise InputError(f"{run.folder} is a sweep, which has no one position; run the point that you mean")
    run.refuse_damage()
    return run


def _stored_figures(run: StoredRun) -> Figures:
    config = load(RunConfig, run.folder / CONFIG).config
    row = next(row for row in run.rows if row["name"] == config.leading_estimator.name)
    positions = run.figures("capital")["positions"] if run.has("capital.json") else None
    return {
        "run": str(run.folder),
        "valuation_date": run.config.get("valuation_date"),
        **{name: row.get(name) for name in ("own_funds", "own_funds_standard_error", "scr")},
        "scr_standard_error": row["standard_error"],
        "position": positions and published(positions, rules_in_force(config)),
    }


def _stages(start: RunConfig, changes: list[Change]) -> tuple[list[_Stage], list[Caution]]:
    """A step whose halfway config is invalid is taken together with the next that changes anything."""
    stages, warnings, waiting = [_Stage(_START, [], start)], [], list[Change]()
    for change in changes:
        if not change.keys:
            stages.append(_Stage(change.name, [], stages[-1].config))
            continue
        waiting.append(change)
        try:
            halfway = load(RunConfig, change.config)
            try_config(halfway)
        except InputError as error:
            if not any(later.keys for later in changes[changes.index(change) + 1 :]):
                raise
            reason = str(error).partition("\n")[0].removeprefix("config: ")
            sentence = (
                f"the step {change.name} is merged with the next, as the config after it is invalid: {reason}"
            )
            warnings.append(Caution("steps_merged", sentence))
            continue
        keys = [key for each in waiting for key in each.keys]
        stages.append(_Stage(" + ".join(each.name for each in waiting), keys, halfway.config))
        waiting = []
    return stages, warnings


def _carry_out(stored: list[Figures], stages: list[_Stage], warnings: list[Caution], steps: Steps) -> None:
    writer = steps.writer
    writer.warn(*warnings)
    changing = [stage for stage in stages if stage.keys]
    walked = [stages[0], *changing] if changing else []
    cases = {stage.name: (recalculator_of(stage.config), _situation(stage)) for stage in walked}
    found = recalculate_all(steps, "stage", cases)

    def own_funds_change(number: int) -> tuple[float, float]:
        def measure(executor: Executor, _: Clock) -> tuple[float, float]:
            before, after = walked[number : number + 2]
            return OwnFundsChanges(_situation(before), before.config.seed, executor).precise(
                _situation(after)
            )

        change, error = steps.once(f"own-funds-{number}", measure)
        return change, error

    measured = side_by_side([partial(own_funds_change, number) for number in range(len(changing))])
    own_funds = {stage.name: change for stage, change in zip(changing, measured, strict=True)}
    walk = [
        (stage.name, found.get(stage.name), own_funds.get(stage.name, (0.0, 0.0))) for stage in stages[1:]
    ]
    explanation = bridge(stored[0], stored[1], found.get(_START), walk)
    keys = {stage.name: stage.keys for stage in stages}
    rows: list[dict[str, Any]] = [row | {"keys": keys.get(row["name"], [])} for row in explanation["steps"]]
    writer.write_figures("explanation", explanation | {"steps": rows})
    writer.write_table("steps", pa.Table.from_pylist(explanation["steps"]))


def _situation(stage: _Stage) -> Situation:
    return Situation(stage.config.market, stage.config.business)
