"""The `capital` section of a run: once for each sweep point, on its first repeat."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from nestedscr.capital.assessment import Assessment, assess
from nestedscr.capital.position import SimulatedScr
from nestedscr.capital.record import missing_stresses
from nestedscr.capital.rules import in_force_on, source
from nestedscr.capital.section import Capital
from nestedscr.capital.tables import position_tables, working_tables
from nestedscr.capital.templates.cells import cells_table, template_cells
from nestedscr.capital.templates.workbook import workbook_bytes
from nestedscr.cautions import Caution
from nestedscr.config.fields import UNIT_SIZES
from nestedscr.config.loading import Loaded
from nestedscr.config.plan import Point
from nestedscr.config.run_config import RunConfig
from nestedscr.errors import failing_as
from nestedscr.execution.executor import Executor
from nestedscr.store.stored import Row
from nestedscr.store.writer import RunWriter
from nestedscr.workflows.jobs import Job
from nestedscr.workflows.steps import Clock, Steps

REGULATORY_LEVEL = 0.995

_UNLESS_GIVEN = {
    "property": "property risk",
    "spread": "spread risk",
    "concentration": "concentration risk",
    "currency": "currency risk",
    "default": "counterparty default risk",
    "disability": "disability risk",
    "revision": "revision risk",
    "health": "health risk",
    "non_life": "non-life risk",
    "tax_adjustment": "tax",
}


def run_capital(results: Sequence[tuple[Job, Row | None]], steps: Steps) -> None:
    """Store capital.json and the tables under capital/, with warnings and breaches.

    `results` has each point's leading estimator, whose SCR enters the partial internal model.
    """
    writer, outcomes = steps.writer, []
    for job, row in results:
        if job.point.config.capital is None:
            continue
        steps.progress.begin(job.at_point("capital"), 1.0, 1.0)
        outcome = steps.once(f"capital-{job.point_number}", partial(_assess, job, row, writer))
        writer.breach(*_breaches(job, outcome["positions"]))
        outcomes.append((job, outcome))
    if not outcomes:
        return
    positions = [position for _, outcome in outcomes for position in outcome["positions"]]
    for name, table in position_tables(positions).items():
        writer.write_table(f"capital/{name}", table)
    writer.write_figures("capital", _summary(outcomes, positions))
    writer.warn(*_warnings(outcomes))


def run_standard_formula(loaded: Loaded[RunConfig], steps: Steps) -> None:
    """The same for a config as it stands, where no estimator has run."""
    point = Point(lambda: loaded.config, loaded.document, {})
    run_capital([(Job(point, 0, 0, loaded.config.estimators[0], ""), None)], steps)


def _assess(job: Job, row: Row | None, writer: RunWriter, executor: Executor, clock: Clock) -> dict[str, Any]:
    config = job.point.config
    assert config.capital is not None
    simulated = None
    if row is not None:
        interval = None if None in (ends := (row["ci_low"], row["ci_high"])) else ends
        simulated = SimulatedScr(row["name"], row["scr"], row["standard_error"], interval, config.confidence)
    with failing_as(job.at_point("capital")):
        assessment = assess(
            config.capital, config.market, config.business, job.seed, executor, simulated, _one_euro(config)
        )
    folder = f"capital/point-{job.point_number}" if job.is_swept else "capital"
    for name, table in working_tables(assessment).items():
        writer.write_table(f"{folder}/{name}", table)
    _write_templates(assessment, job, folder, writer)
    positions, day = [job.point_keys | record for record in assessment.records()], config.valuation_date
    for position in positions:
        position["in_force"] = None if day is None else position["rules"] == in_force_on(day)
    warnings = [*assessment.warnings, *_mismatches(config, config.capital, simulated is not None)]
    writer.log(f"{job.at_point('capital')}: {assessment.paths} paths in {clock():.2f} s")
    return {"positions": positions, "warnings": warnings, "paths": assessment.paths, "seconds": clock()}


def _mismatches(config: RunConfig, capital: Capital, has_simulated_scr: bool) -> Iterator[Caution]:
    """Between the section and the config's other keys."""
    if has_simulated_scr and config.level != REGULATORY_LEVEL:
        yield Caution(
            "level_mismatch",
            f"the partial internal model joins a simulated SCR at {config.level * 100:g}% to charges "
            "that are calibrated at 99.5%",
        )
    curve, is_krona = config.market.rates.fitted_curve, (config.currency or "").upper() == "SEK"
    if is_krona and 2027 in capital.rule_sets and curve and not curve.is_krona:
        advice = "the 2027 extrapolation is faster for the krona; give the curve `currency: SEK`"
        yield Caution("extrapolation_mismatch", advice)


def _one_euro(config: RunConfig) -> float | None:
    """In the config's amounts. One that names neither a currency nor a unit may be in any."""
    is_euro = (config.currency or "EUR").strip().upper() in ("EUR", "EURO", "EUROS", "\N{EURO SIGN}")
    return 1 / UNIT_SIZES[config.unit or "units"] if is_euro and (config.currency or config.unit) else None


def _is_euro_assumed(config: RunConfig) -> bool:
    """Whether the MCR has the law's absolute floor although the config names no currency."""
    assert config.capital is not None
    return config.capital.mcr_absolute_floor is None and not config.currency and bool(_one_euro(config))


def _write_templates(assessment: Assessment, job: Job, folder: str, writer: RunWriter) -> None:
    config = job.point.config
    cells = [cell for standard, *_ in assessment.positions.values() for cell in template_cells(standard)]
    writer.write_table(f"{folder}/templates", cells_table(cells))
    lacking = ", ".join(missing_stresses(next(iter(assessment.positions.values()))[0]))
    facts = {
        "Run": config.name,
        "Sweep point": job.point.label,
        "Valuation date": config.valuation_date,
        "Currency": config.currency,
        "Unit": config.unit,
        "Incomplete": lacking and f"The totals lack these stresses, so the SCR may be too low: {lacking}",
    }
    with writer.open(f"{folder}/templates.xlsx") as file:
        file.write(workbook_bytes(cells, {label: str(fact) for label, fact in facts.items() if fact}))


def _breaches(job: Job, positions: list[dict[str, Any]]) -> list[str]:
    return [
        f"{job.at_point('capital')}, partial internal model, {position['rules']} rules: {breach}"
        for position in positions
        if position["approach"] == "partial_internal_model"
        for breach in job.point.config.limits.position_breaches(position)
    ]


def _summary(outcomes: list[tuple[Job, dict[str, Any]]], positions: list[dict[str, Any]]) -> dict[str, Any]:
    leading = [one for one in positions if one["estimator"]] or positions
    absent = {
        name for one in leading for name, row in one["charges"].items() if row["status"] == "not_modelled"
    }
    is_euro_assumed = any(_is_euro_assumed(job.point.config) for job, _ in outcomes)
    return {
        "positions": positions,
        "assumed_currency": "EUR" if is_euro_assumed else None,
        "not_modelled": [words for name, words in _UNLESS_GIVEN.items() if name in absent],
        "sources": {str(one["rules"]): source(one["rules"]) for one in positions},
        "paths": sum(outcome["paths"] for _, outcome in outcomes),
        "seconds": sum(outcome["seconds"] for _, outcome in outcomes),
    }


def _warnings(outcomes: list[tuple[Job, dict[str, Any]]]) -> list[Caution]:
    """A warning that holds at several points is given once."""
    places: dict[Caution, list[str]] = {}
    for job, outcome in outcomes:
        for warning in outcome["warnings"]:
            places.setdefault(warning, []).append(job.at_point("capital"))
    return [
        (warning.followed_by(f"(and at {len(rest)} more points)") if rest else warning).about(first)
        for warning, (first, *rest) in places.items()
    ]
