"""`run`: from a config to a stored SCR."""

from functools import partial
from itertools import accumulate, groupby
from typing import Any

from nestedscr.business.reconciling import holdings_summaries
from nestedscr.capital.trial import try_stresses
from nestedscr.cautions import Caution
from nestedscr.config.loading import Loaded, Overrides, Source, load
from nestedscr.config.plan import Point, RunPlan, make_plan
from nestedscr.config.run_config import RunConfig
from nestedscr.diagnostics.trial import try_business
from nestedscr.errors import InputError, RunError
from nestedscr.execution.executor import Executor
from nestedscr.execution.lanes import current_lane, lanes, side_by_side
from nestedscr.market.factors.from_file import NO_INNER_PATHS
from nestedscr.numerics.kernels import on_compile
from nestedscr.simulation.breakdown import best_estimate_split
from nestedscr.simulation.projection import Projection
from nestedscr.simulation.simulation import Simulation
from nestedscr.store.stored import Row, StoredRun
from nestedscr.store.writer import RunWriter
from nestedscr.what_if.situation import Situation
from nestedscr.workflows.allocation import run_allocation
from nestedscr.workflows.capital import run_capital
from nestedscr.workflows.computing import computing
from nestedscr.workflows.folder import Folder, start_run, write_curve
from nestedscr.workflows.forecast import Forecaster
from nestedscr.workflows.jobs import Job, make_jobs, results_table
from nestedscr.workflows.monitor_proxies import store_monitor_proxies
from nestedscr.workflows.progress import Progress
from nestedscr.workflows.report import write_report
from nestedscr.workflows.steps import Clock, Steps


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
    progress = progress or Progress()
    plan = make_plan(load(RunConfig, config, overrides))
    with on_compile(progress.compiling):
        forecaster = try_out(plan, Forecaster(workers, cluster is not None))
        with computing(workers, cluster) as executor, start_run("run", plan, out) as writer:
            carry_out(plan, writer, executor, progress, forecaster)
            write_report(writer)
    return writer.stored


def try_out(plan: RunPlan, forecaster: Forecaster) -> Forecaster:
    """Project a few paths at every point, so that mistakes and costs show before anything is stored."""
    for point in plan.points:
        try:
            forecaster.add(point.config, try_config(point.loaded))
        except (InputError, RunError) as error:
            if point.label:
                error.add_note(f"at the sweep point {point.label}")
            raise
    return forecaster


def try_config(loaded: Loaded[RunConfig]) -> Projection:
    config = loaded.config
    with loaded.document.locating():
        if config.market.stored_paths is not None:
            raise InputError(NO_INNER_PATHS, ("market", "scenarios"))
        model = Projection(config.market, config.business)
        try_business(model)
        if config.capital is not None:
            try_stresses(config.capital, config.market, config.business)
    for index, estimator in enumerate(config.estimators):
        with loaded.document.locating("estimators", index):
            estimator.check_model(model)
    if config.monitor is not None:
        with loaded.document.locating("monitor"):
            config.monitor.ranges_for(Situation(config.market, config.business))
    return model


def carry_out(
    plan: RunPlan, writer: RunWriter, executor: Executor, progress: Progress, forecaster: Forecaster
) -> None:
    """Fill the run folder. On a resumed run, finished work is answered from checkpoints."""
    config = plan.config
    width = forecaster.lanes_that_fit(current_lane().width)
    forecast = forecaster.forecast(getattr(executor, "workers", 1), min(width, plan.rows))
    writer.log(f"running on {executor}; expected to take {forecast}")
    writer.warn(*getattr(executor, "warnings", ()), *plan.warnings())
    progress.say(f"Running {config.name} on {executor}: {forecast}.")
    writer.write_figures("model", model_summary(plan))
    write_curve(writer, config.market, config.business.curve_years)
    jobs = make_jobs(plan)
    steps = Steps(writer, executor, progress)
    with lanes(width):
        outcomes = _estimate(plan, jobs, steps)
    rows = [outcome.pop("row") for outcome in outcomes]
    writer.write_table("results", results_table(plan, jobs, rows))
    writer.write_figures("details", outcomes)
    writer.warn(*_warnings(jobs, outcomes))
    for job, row in zip(jobs, rows, strict=True):
        writer.breach(*_breaches(job, row))
    run_allocation(jobs, rows, config.sweep is not None, steps)
    run_capital(plan, jobs, rows, steps)
    store_monitor_proxies(config, steps)


def model_summary(plan: RunPlan) -> dict[str, Any]:
    """What was understood, in words."""
    config = plan.config
    sections = {"market": config.market.summary(), "business": config.business.summary()}
    return sections | holdings_summaries(config.business, config.market)


def _model(point: Point) -> Projection:
    return Projection(point.config.market, point.config.business)


def _estimate(plan: RunPlan, jobs: list[Job], steps: Steps) -> list[dict[str, Any]]:
    """Each job's outcome. On a cluster, sweep points, repeats and estimators run side by side."""
    weights = (1 if plan.runs_to_tolerance else job.estimator.planned_paths or 1 for job in jobs)
    done = [0, *accumulate(weights)]

    def row(index: int, model: Projection) -> dict[str, Any]:
        job = jobs[index]
        shares = done[index] / done[-1], done[index + 1] / done[-1]
        steps.progress.begin(job.label, *shares, job.estimator.planned_paths)
        return dict(steps.once(f"row-{index}", partial(job.run, model, steps.writer)), assets=model.assets)

    def point(number: int, indices: list[int]) -> list[dict[str, Any]]:
        model, seed = _model(plan.points[number]), plan.points[number].config.seed
        split = steps.once(f"split-{number}", partial(_split, model, seed))
        outcomes = side_by_side([partial(row, index, model) for index in indices])
        for outcome in outcomes if split else ():
            outcome["details"]["best_estimate"] = split
        return outcomes

    if current_lane().width > 1 and len(jobs) > 1:
        steps.progress.begin(f"{len(jobs):,} rows", paths=None if plan.runs_to_tolerance else done[-1])
    by_point = groupby(range(len(jobs)), lambda index: jobs[index].point_number)
    points = side_by_side([partial(point, number, list(indices)) for number, indices in by_point])
    return [outcome for outcomes in points for outcome in outcomes]


def _split(model: Projection, seed: int, executor: Executor, _: Clock) -> dict[str, dict[str, float]]:
    return best_estimate_split(Simulation(model, seed, executor))


def _breaches(job: Job, row: Row) -> list[str]:
    """A `capital` section has a ratio of its own, and holds that against the limit itself."""
    config = job.point.config
    found = config.limits.breaches(row["scr"], row["standard_error"])
    if config.capital is None:
        found += config.limits.ratio_breaches(row["own_funds"], row["scr"])
    return [f"{job.label}: {breach}" for breach in found]


def _warnings(jobs: list[Job], outcomes: list[dict[str, Any]]) -> list[Caution]:
    """Of an estimator's warnings over many rows, the first of each kind, and how many are like it."""
    kinds: dict[tuple[str, str], list[Caution]] = {}
    for job, outcome in zip(jobs, outcomes, strict=True):
        for warning in outcome["warnings"]:
            kind = job.estimator.name, "".join(filter(str.isalpha, warning))
            kinds.setdefault(kind, []).append(warning.about(job.label))
    return [
        first.followed_by(f"(and {len(rest)} more like it)") if rest else first
        for first, *rest in kinds.values()
    ]
