"""`validate`: read a config and its files, and say what was understood."""

from nestedscr.config.calibration_config import CalibrationConfig
from nestedscr.config.loading import Overrides, Source, load, read_document
from nestedscr.config.plan import Plan, make_plan
from nestedscr.config.run_config import RunConfig
from nestedscr.estimators.base import Estimator
from nestedscr.numerics.kernels import on_compile
from nestedscr.workflows.progress import Progress
from nestedscr.workflows.run import model_summary, try_out


def validate(config: Source, overrides: Overrides, progress: Progress) -> dict[str, dict[str, str]]:
    """Facts by title and label. It refuses whatever `run` would refuse before simulating."""
    keys = set(read_document(config, overrides).root.value)
    if keys & {"rates", "equity"} and not keys & {"market", "business"}:
        data = load(CalibrationConfig, config, overrides).config.data_summary()
        return {name.replace("_", " ").capitalize(): facts for name, facts in data.items()}
    plan = make_plan(load(RunConfig, config, overrides))
    with on_compile(progress.compiling):
        try_out(plan)
    sightings = plan.loaded.document.sightings
    sections = {
        "Run": _settings(plan.config),
        **{title.capitalize(): facts for title, facts in model_summary(plan).items()},
        "Capital": plan.config.capital.summary() if plan.config.capital else {},
        "Files": {
            str(number): f"{path}, the newest of {seen.pattern}" if seen.pattern else str(path)
            for number, (path, seen) in enumerate(sightings.items(), 1)
        },
        "Estimators": {estimator.name: _cost(estimator) for estimator in plan.config.estimators},
        "Cost": _total(plan),
        "Warnings": {str(number): text for number, text in enumerate(plan.warnings(), 1)},
    }
    return {title: facts for title, facts in sections.items() if facts}


def _settings(config: RunConfig) -> dict[str, str]:
    limits = [
        f"{name} {100 * value:.10g}%"
        if name.endswith(("ratio", "relative_error"))
        else f"{name} {value:,.10g}"
        for name, value in config.limits.model_dump(exclude_none=True).items()
    ]
    return {
        "Name": config.name,
        "Seed": str(config.seed),
        "Level": f"{100 * config.level:g}%",
        "Confidence": f"{100 * config.confidence:g}%",
    } | ({"Limits": ", ".join(limits)} if limits else {})


def _cost(estimator: Estimator) -> str:
    paths = estimator.planned_paths
    return f"{estimator.method}, " + (
        "as many paths as its tolerance needs" if paths is None else f"{paths:,} paths"
    )


def _total(plan: Plan) -> dict[str, str]:
    facts = {}
    if sweep := plan.config.sweep:
        facts["Sweep"] = f"{len(plan.points):,} points over {', '.join(sweep.values)}"
    if plan.config.repeats > 1:
        facts["Repeats"] = f"{plan.config.repeats:,}"
    parts = [f"at most {plan.fixed_paths:,}"] if plan.fixed_paths else []
    parts += ["as many as the tolerance needs"] if plan.runs_to_tolerance else []
    return facts | {"Paths": ", and ".join(parts)}
