"""`value`: today's balance sheet alone, without any outer scenario."""

from typing import Annotated, Any

import pyarrow as pa
from pydantic import Field

from nestedscr.capital.section import MAX_PATHS
from nestedscr.capital.trial import try_stresses
from nestedscr.capital.valuation import value_business
from nestedscr.config.loading import Overrides, Source, load
from nestedscr.config.market_config import flag_value, input_warnings, refuse_paths_of_a_set
from nestedscr.config.run_config import RunConfig
from nestedscr.diagnostics.trial import try_business
from nestedscr.numerics.kernels import on_compile
from nestedscr.parameters import Integer
from nestedscr.simulation.projection import Projection
from nestedscr.store.stored import StoredRun
from nestedscr.workflows.capital import run_standard_formula
from nestedscr.workflows.computing import computing
from nestedscr.workflows.folder import Folder, start_run, write_curve
from nestedscr.workflows.progress import Logged, Progress, Reporting
from nestedscr.workflows.report import write_report
from nestedscr.workflows.steps import Steps

LEAST_PATHS = 256
_Paths = Annotated[Integer, Field(ge=LEAST_PATHS, le=MAX_PATHS)]


def value(
    config: Source,
    out: Folder = "runs",
    *,
    overrides: Overrides = (),
    paths: int | str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> StoredRun:
    """Value a run's config today, and return the run that it stores under `out`.

    The figures are in `figures("valuation")`, and the expected cash flows in `table("cash_flows")`.
    """
    progress = progress or Progress()
    loaded = load(RunConfig, config, overrides)
    subject = loaded.config
    market, business = subject.market, subject.business
    refuse_paths_of_a_set(market, paths)
    given_paths = None if paths is None else flag_value("--paths", _Paths, paths)
    with on_compile(progress.compiling):
        with loaded.document.locating():
            # A leak is one of the figures that this command gives, so it is no reason to refuse a class.
            try_business(Projection(market, business), leaks=False)
            if subject.capital is not None:
                try_stresses(subject.capital, market, business)
        flags = f" --paths {given_paths}" if given_paths else ""
        with computing(workers, cluster) as executor, start_run("value", loaded, out, flags) as writer:
            writer.warn(*getattr(executor, "warnings", ()), *input_warnings(loaded))
            writer.write_figures("model", {"market": market.summary(), "business": business.summary()})
            write_curve(writer, market, business.curve_years)
            (logged := Logged(progress, writer.log)).begin("valuation")
            sheet = value_business(market, business, subject.seed, Reporting(executor, logged), given_paths)
            record = sheet.record()
            writer.write_figures("valuation", record)
            writer.write_table("cash_flows", _cash_flows(record))
            writer.warn(*sheet.warnings)
            run_standard_formula(loaded, Steps(writer, executor, progress))
            write_report(writer)
    return writer.stored


def _cash_flows(record: dict[str, Any]) -> pa.Table:
    """A row for each year; in a company, for each fund and year, so that the rows add up."""
    by_fund = [{"fund": name, **row} for name, fund in record["funds"].items() for row in fund["cash_flows"]]
    return pa.Table.from_pylist(by_fund or record["cash_flows"])
