"""`run`: from a config to a stored SCR."""

from functools import partial
from itertools import accumulate, groupby
from typing import Any

from nestedscr.cautions import Caution, first_of_each_kind
from nestedscr.config.loading import Overrides, Source, load
from nestedscr.config.plan import RunPlan, make_plan
from nestedscr.config.run_config import RunConfig
from nestedscr.execution.lanes import current_lane, lanes, side_by_side
from nestedscr.simulation.breakdown import best_estimate_split
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from nestedscr.store.stored import Row, StoredRun
from nestedscr.workflows.allocation import run_allocation
from nestedscr.workflows.capital import run_capital
from nestedscr.workflows.folder import Folder
from nestedscr.workflows.forecast import Forecaster
from nestedscr.workflows.jobs import Job, leading_results, make_jobs, results_table
from nestedscr.workflows.model_record import write_model
from nestedscr.workflows.monitor_proxies import store_monitor_proxies
from nestedscr.workflows.progress import Progress
from nestedscr.workflows.simulating import Work, simulate_and_store
from nestedscr.workflows.steps import Steps
from nestedscr.workflows.trial import try_out


def run(
    config: Source,
    out: Folder = "runs",
    *,
    overrides: Overrides = (),
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> StoredRun:
    """Run a config, given as a YAML file or a dict, and return the run that it stores under `out`.

    `overrides` replaces values by dotted key, as in `{"business.term": 20}`. Bad input raises InputError
    before anything is stored, and a failed run raises RunError. A breached limit raises nothing: see
    `StoredRun.breaches`.
    """
    plan = make_plan(load(RunConfig, config, overrides))
    forecaster = Forecaster(workers, cluster is not None)
    return simulate_and_store(
        "run", plan, partial(prepare, forecaster=forecaster), out, workers, cluster, progress
    )


def prepare(plan: RunPlan, forecaster: Forecaster) -> Work:
    return partial(_carry_out, plan, try_out(plan, forecaster))


def _carry_out(plan: RunPlan, forecaster: Forecaster, steps: Steps) -> None:
    """On a resumed run, finished work is answered from checkpoints."""
    config, writer, executor = plan.config, steps.writer, steps.executor
    width = forecaster.lanes_that_fit(current_lane().width)
    forecast = forecaster.forecast(getattr(executor, "workers", 1), min(width, plan.rows))
    writer.log(f"running on {executor}; expected to take {forecast}")
    writer.warn(*plan.warnings())
    steps.progress.say(f"Running {config.name} on {executor}: {forecast}.")
    write_model(writer, config)
    jobs = make_jobs(plan)
    with lanes(width):
        outcomes = _estimate(plan, jobs, steps)
    rows = [outcome.pop("row") for outcome in outcomes]
    writer.write_table("results", results_table(plan, jobs, rows))
    writer.write_figures("details", outcomes)
    writer.warn(*_warnings(jobs, outcomes))
    for job, row in zip(jobs, rows, strict=True):
        writer.breach(*_breaches(job, row))
    leading = leading_results(jobs, rows)
    run_allocation(leading, steps)
    run_capital(leading, steps)
    store_monitor_proxies(config, steps)


def _estimate(plan: RunPlan, jobs: list[Job], steps: Steps) -> list[dict[str, Any]]:
    """Each job's outcome. On a cluster, sweep points, repeats and estimators run side by side."""
    # For the progress bar: the work that is done before each job, and after the last.
    weights = (1 if plan.runs_to_tolerance else job.estimator.planned_paths or 1 for job in jobs)
    done = [0, *accumulate(weights)]

    def row(index: int, model: Projection) -> dict[str, Any]:
        job = jobs[index]
        shares = done[index] / done[-1], done[index + 1] / done[-1]
        steps.progress.begin(job.label, *shares, job.estimator.planned_paths)
        return dict(steps.once(f"row-{index}", partial(job.run, model, steps.writer)), assets=model.assets)

    def point(number: int, indices: list[int]) -> list[dict[str, Any]]:
        model, seed = _model_and_seed(plan.points[number].config)
        parts = steps.once(
            f"split-{number}", lambda executor, _: best_estimate_split(Simulation(model, seed, executor))
        )
        outcomes = side_by_side([partial(row, index, model) for index in indices])
        for outcome in outcomes if parts else ():
            outcome["details"]["best_estimate"] = parts
        return outcomes

    if current_lane().width > 1 and len(jobs) > 1:
        steps.progress.begin(f"{len(jobs):,} rows", paths=None if plan.runs_to_tolerance else done[-1])
    by_point = groupby(range(len(jobs)), lambda index: jobs[index].point_number)
    points = side_by_side([partial(point, number, list(indices)) for number, indices in by_point])
    return [outcome for outcomes in points for outcome in outcomes]


def _model_and_seed(config: RunConfig) -> tuple[Projection, int]:
    return Projection(config.market, config.business), config.seed


def _breaches(job: Job, row: Row) -> list[str]:
    """A `capital` section has a ratio of its own, and holds that against the limit itself."""
    config = job.point.config
    found = config.limits.breaches(row["scr"], row["standard_error"])
    if config.capital is None:
        found += config.limits.ratio_breaches(row["own_funds"], row["scr"])
    return [f"{job.label}: {breach}" for breach in found]


def _warnings(jobs: list[Job], outcomes: list[dict[str, Any]]) -> list[Caution]:
    """Each estimator has its own say, but does not repeat itself over many rows."""
    found: dict[str, list[tuple[str, Caution]]] = {}
    for job, outcome in zip(jobs, outcomes, strict=True):
        found.setdefault(job.estimator.name, []).extend((job.label, each) for each in outcome["warnings"])
    return [warning for of_one in found.values() for warning in first_of_each_kind(of_one)]
