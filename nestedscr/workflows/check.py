"""`check`: is the model free of arbitrage, true to its curve and its options, and free of leaks?"""

from collections.abc import Callable
from dataclasses import asdict
from itertools import groupby
from typing import Annotated, Any

import pyarrow as pa
from pydantic import Field

from nestedscr.cautions import Caution
from nestedscr.config.kinds import load_market
from nestedscr.config.loading import Overrides, Source
from nestedscr.config.market_config import default_years, input_warnings
from nestedscr.config.run_config import RunConfig
from nestedscr.diagnostics import checks
from nestedscr.diagnostics.repricing import quoted_options, reprice, within_reach
from nestedscr.diagnostics.scenario_set import critical_score_of_set, observe_set, verdict_on_set
from nestedscr.diagnostics.trial import try_business
from nestedscr.market.economy import Economy
from nestedscr.market.market import Market
from nestedscr.market.options.quotes import Quotes
from nestedscr.market.scenario_files.paths import CASH
from nestedscr.numerics.kernels import on_compile
from nestedscr.parameters import Integer, Number, Term, percent_range
from nestedscr.simulation.projection import Projection
from nestedscr.store.stored import Row, StoredRun
from nestedscr.store.writer import RunWriter
from nestedscr.workflows.computing import computing
from nestedscr.workflows.flags import flag_value, given_paths
from nestedscr.workflows.folder import Folder, start_run
from nestedscr.workflows.model_record import write_curve
from nestedscr.workflows.progress import Logged, Progress, Reporting
from nestedscr.workflows.report import write_report

USUAL_PATHS = 200_000
LEAST_PATHS = 10_000
"""With fewer, a mean is too far from normal for the tests to keep their level."""

_BUSINESS_NANOSECONDS = 1e10
_Paths = Annotated[Integer, Field(ge=LEAST_PATHS, le=2_000_000_000, multiple_of=2)]
_Tolerance = Annotated[Number, percent_range(0, 0.05)]
_FIGURES = ("year", "value", "expected", "standard_error", "deviation", "score")
_SCHEMA = pa.schema({"test": pa.string(), **dict.fromkeys(_FIGURES, pa.float64()), "verdict": pa.string()})


def check(
    config: Source,
    out: Folder = "runs",
    *,
    overrides: Overrides = (),
    paths: int | str | None = None,
    years: int | str | None = None,
    tolerance: float | str = 0.001,
    workers: int | None = None,
    progress: Progress | None = None,
) -> StoredRun:
    """Run every test and store the table `checks`. Tests that fail are the stored run's breaches."""
    progress = progress or Progress()
    loaded = load_market(config, overrides)
    subject = loaded.config
    stored = subject.market.stored_paths
    asked = given_paths(_Paths, paths, subject.market)
    horizon = default_years(subject) if years is None else flag_value("--years", Term, years)
    material = flag_value("--tolerance", _Tolerance, tolerance)
    with on_compile(progress.compiling):
        with loaded.document.locating():
            quotes = subject.market.quotes or Quotes()
            subject.market.check_horizon(max(horizon, quotes.last_year))
            if stored is not None:
                stored.growth(CASH, horizon)
            model = Projection(subject.market, subject.business) if isinstance(subject, RunConfig) else None
            if model is not None:
                try_business(model, leaks=False)
        count = (asked or USUAL_PATHS) if stored is None else stored.count
        figures: dict[str, Any] = {"paths": count, "years": horizon, "tolerance": material}
        flags = (f" --paths {asked}" if asked else "") + f" --years {horizon} --tolerance {material}"
        with computing(workers) as threads, start_run("check", loaded, out, flags) as writer:
            progress = Logged(progress, writer.log)
            executor, economy = Reporting(threads, progress), Economy(subject.market)
            progress.begin("market", 0, 0.5 if model else 1, count)
            found = checks.observe_curve(economy)
            if stored is None:
                found += checks.observe_market(economy, horizon, count, subject.seed, executor)
                found += checks.observe_one_year_risks(economy, count, subject.seed, executor)
            else:
                found += observe_set(subject.market, horizon)
            repriced: list[Row] = []
            options, left_out = within_reach(subject.market, quoted_options(economy, quotes))
            if options:
                repriced = reprice(economy, options, count, subject.seed, executor)
                figures["option_tolerance"] = quotes.tolerance
                _store_options(writer, repriced, quotes.tolerance)
            if model is not None:
                count = (asked or _affordable_paths(model)) if stored is None else stored.count // 2 * 2
                progress.begin("business", 0.5, 1, count)
                leaks, values = checks.observe_business(model, count, subject.seed, executor)
                found += leaks
                figures["own_funds"] = asdict(values) | {"paths": count}
            writer.warn(*input_warnings(loaded), *left_out)
            _store(writer, subject.market, found, repriced, figures)
            write_report(writer)
    return writer.stored


def _affordable_paths(model: Projection) -> int:
    """Fewer for a large book, which takes longer for each."""
    paths = round(_BUSINESS_NANOSECONDS / (model.cost * model.term), -3)
    return int(min(max(paths, LEAST_PATHS), USUAL_PATHS))


def _store(
    writer: RunWriter,
    market: Market,
    found: list[checks.Observation],
    options: list[Row],
    figures: dict[str, Any],
) -> None:
    critical, titles = checks.critical_score(found), checks.titles_of_tests(market)
    judge: Callable[[checks.Observation, float, float], checks.Verdict] = checks.Observation.verdict
    if market.stored_paths is not None:
        critical, judge = critical_score_of_set(found, market.stored_paths.count), verdict_on_set
    places = {test: place for place, test in enumerate(titles)}
    rows = [
        {"test": one.test, **{name: getattr(one, name) for name in _FIGURES}}
        | {"verdict": judge(one, critical, figures["tolerance"])}
        for one in sorted(found, key=lambda one: places[one.test])
    ]
    writer.write_table("checks", pa.Table.from_pylist(rows, _SCHEMA))
    passed = all(row["verdict"] != "fail" for row in (*rows, *options))
    writer.write_figures("check", {"passed": passed, "critical_score": critical, **figures, "titles": titles})
    writer.write_figures("model", {"market": market.summary()})
    write_curve(writer, market, figures["years"])
    for test, group in groupby(rows, key=lambda row: row["test"]):
        rows_of_test = list(group)
        if failed := [row for row in rows_of_test if row["verdict"] == "fail"]:
            writer.breach(f"{test}: {_worst(failed)}{_advice(test, market)}")
        if unsure := sum(row["verdict"] == "inconclusive" for row in rows_of_test):
            sentence = f"{test}: {unsure} of {len(rows_of_test)} tests have tails too heavy to decide"
            writer.warn(Caution("heavy_tails", sentence))


def _store_options(writer: RunWriter, rows: list[Row], tolerance: float) -> None:
    """Give each repriced option its verdict. No model matches every quote, hence the wide tolerance."""
    found = [
        checks.Observation(
            row["risk"], row["expiry"], row["model_price"], price, row["model_price_standard_error"], price
        )
        for row, price in ((row, row["market_price"]) for row in rows)
    ]
    critical = checks.critical_score(found)
    failed: dict[str, list[tuple[float, Row]]] = {}
    for row, one in zip(rows, found, strict=True):
        row["verdict"] = one.verdict(critical, tolerance)
        if row["verdict"] == "fail":
            failed.setdefault(row["risk"], []).append((one.deviation, row))
    writer.write_table("options", pa.Table.from_pylist(rows))
    for risk, misses in failed.items():
        deviation, row = max(misses, key=lambda miss: abs(miss[0]))
        name = (
            f"{row['expiry']} x {row['tenor']} swaption" if row["tenor"] else f"{row['expiry']}-year option"
        )
        worst = f", the worst of {len(misses)}" if misses[1:] else ""
        writer.breach(f"{risk}: the paths miss the market's price of the {name} by {deviation:+.1%}{worst}")


def _worst(failed: list[Row]) -> str:
    row = max(failed, key=lambda row: abs(row["deviation"]))
    when = "over all years" if row["year"] is None else f"in year {row['year']:g}"
    score = "" if row["score"] is None else f" ({abs(row['score']):,.1f} standard errors)"
    return f"off by {row['deviation']:+.3%}{score} {when}" + (
        f", the worst of {len(failed)}" if failed[1:] else ""
    )


def _advice(test: str, market: Market) -> str:
    for claim in market.claims:
        if test in (claim.name, f"{claim.name}_return") and (
            advice := market.factor(claim.risk).advice(claim.risk)
        ):
            return f"; {advice}"
    if test == "leak" and market.stored_paths is None:
        return "; assets must change only by market returns and by the flows that `step` returns"
    return ""
