"""`validate`: read a config and its files, and say what was understood."""

from collections.abc import Callable, Iterable
from typing import Any

from nestedscr.cautions import Caution
from nestedscr.cautions.record import Notices, accepted, raised
from nestedscr.config.calibration_config import CalibrationConfig
from nestedscr.config.doubts import doubts
from nestedscr.config.kinds import kind_of
from nestedscr.config.loading import Loaded, Overrides, Source, load, read_document
from nestedscr.config.market_config import MarketConfig, default_years
from nestedscr.config.plan import RunPlan, make_plan
from nestedscr.config.proxy_config import ProxyConfig
from nestedscr.config.run_config import RunConfig
from nestedscr.estimators.base import Estimator
from nestedscr.execution.cpus import usable_cpus
from nestedscr.execution.executor import Threads
from nestedscr.numerics.kernels import on_compile
from nestedscr.report.words.calibration import subject
from nestedscr.report.words.text import money
from nestedscr.workflows.computing import computing
from nestedscr.workflows.forecast import Forecaster
from nestedscr.workflows.model_record import model_summary
from nestedscr.workflows.progress import Progress
from nestedscr.workflows.proxy.stages import find
from nestedscr.workflows.trial import try_out, try_valuation

Facts = dict[str, str]
Sections = dict[str, Facts]
Understood = tuple[Sections, list[Caution]]


def validate(config: Source, overrides: Overrides, progress: Progress) -> tuple[Sections, Notices]:
    """Facts by title and label, and warnings. It refuses whatever the config's command would at its start."""
    kind = kind_of(read_document(config, overrides).root.value)
    describe: dict[type, Callable[[Loaded[Any]], Understood]] = {
        RunConfig: _run,
        CalibrationConfig: _calibration,
        MarketConfig: _market,
        ProxyConfig: _proxy,
    }
    loaded = load(kind, config, overrides)
    with on_compile(progress.compiling):
        sections, warnings = describe[kind](loaded)
    notices = loaded.config.notices(warnings)
    sections["Warnings"] = _numbered(warning.labelled for warning in raised(notices))
    sections["Accepted warnings"] = _numbered(warning.labelled for warning in accepted(notices))
    return {title: facts for title, facts in sections.items() if facts}, notices


def _run(loaded: Loaded[RunConfig]) -> Understood:
    if loaded.config.market.stored_paths is not None:
        return _valuation(loaded)
    plan = make_plan(loaded)
    with computing(1):
        forecast = try_out(plan, Forecaster(None, may_try=True)).forecast()
    threads = Threads(usable_cpus())
    return {
        "Run": _settings(plan.config),
        **_model(plan.config),
        "Files": _files(plan.loaded),
        "Estimators": {estimator.name: _cost(estimator) for estimator in plan.config.estimators},
        "Cost": _total(plan)
        | {"Time": f"{forecast.time_in_words} on {threads}", "Memory": forecast.memory_in_words},
    }, plan.warnings()


def _valuation(loaded: Loaded[RunConfig]) -> Understood:
    """A config on a vendor's risk-neutral set, which `run` refuses."""
    config = loaded.config
    try_valuation(loaded)
    return {
        "Config": {"For": "value, check and trace", "Name": config.name},
        **_model(config),
        "Files": _files(loaded),
    }, doubts(loaded)


def _model(config: RunConfig) -> Sections:
    sections = model_summary(config) | {"capital": config.capital.summary() if config.capital else {}}
    return {title[0].upper() + title[1:]: facts for title, facts in sections.items()}


def _calibration(loaded: Loaded[CalibrationConfig]) -> Understood:
    data = loaded.config.data_summary()
    sections = {subject(name): facts for name, facts in data.items()}
    return sections, doubts(loaded)


def _market(loaded: Loaded[MarketConfig]) -> Understood:
    config = loaded.config
    with loaded.document.locating():
        config.market.check_horizon(default_years(config))
    use = "check, scenarios and proxy; run needs a `business` too"
    return {
        "Config": {"For": use, "Name": config.name, "Seed": str(config.seed)},
        "Market": config.market.summary(),
        "Files": _files(loaded),
    }, doubts(loaded)


def _proxy(loaded: Loaded[ProxyConfig]) -> Understood:
    """Only the fit shows whether the files suit each other, so it is made, and then dropped."""
    config = loaded.config
    with computing(1), loaded.document.locating():
        found = find(config)
    written = (f"{name}.csv, {len(next(iter(table.values()))):,} rows" for name, table in found.files.items())
    return {
        "Config": {"For": "proxy", **_aim(config)},
        "Market": config.market.summary() if config.market else {},
        **{key: dict(reading.facts) for key, reading in found.readings.items()},
        "Files": _files(loaded),
        "Would write": _numbered(written),
    }, [*doubts(loaded), *found.warnings]


def _files(loaded: Loaded[Any]) -> Facts:
    return _numbered(
        f"{path}, the newest of {seen.pattern}" if seen.pattern else str(path)
        for path, seen in loaded.document.sightings.items()
    )


def _numbered(texts: Iterable[str]) -> Facts:
    return {str(number): text for number, text in enumerate(texts, 1)}


def _aim(config: RunConfig | ProxyConfig) -> Facts:
    stated = {"Valuation date": str(config.valuation_date or ""), "Amounts in": money(dict(config))}
    return {
        "Name": config.name,
        **{label: text for label, text in stated.items() if text},
        "Seed": str(config.seed),
        "Level": f"{100 * config.level:g}%",
        "Confidence": f"{100 * config.confidence:g}%",
    }


def _settings(config: RunConfig) -> Facts:
    limits = [
        f"{name} {100 * value:.10g}%"
        if name.endswith(("ratio", "relative_error"))
        else f"{name} {value:,.10g}"
        for name, value in config.limits.model_dump(exclude_none=True).items()
    ]
    return _aim(config) | ({"Limits": ", ".join(limits)} if limits else {})


def _cost(estimator: Estimator) -> str:
    paths = estimator.planned_paths
    return f"{estimator.method}, " + (
        "as many paths as its tolerance needs" if paths is None else f"{paths:,} paths"
    )


def _total(plan: RunPlan) -> Facts:
    facts = {}
    if sweep := plan.config.sweep:
        facts["Sweep"] = f"{len(plan.points):,} points over {', '.join(sweep.values)}"
    if plan.config.repeats > 1:
        facts["Repeats"] = f"{plan.config.repeats:,}"
    parts = [f"at most {plan.fixed_paths:,}"] if plan.fixed_paths else []
    parts += ["as many as the tolerance needs"] if plan.runs_to_tolerance else []
    return facts | {"Paths": ", and ".join(parts)}
