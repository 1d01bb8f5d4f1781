"""`value`: today's balance sheet alone, without any outer scenario."""

from functools import partial
from typing import Annotated, Any

import pyarrow as pa
from pydantic import Field

from nestedscr.capital.section import MAX_PATHS
from nestedscr.capital.valuation import value_business
from nestedscr.config.loading import Loaded, Overrides, Source, load
from nestedscr.config.market_config import input_warnings
from nestedscr.config.run_config import RunConfig
from nestedscr.parameters import Integer
from nestedscr.store.stored import StoredRun
from nestedscr.workflows.capital import run_standard_formula
from nestedscr.workflows.flags import given_paths
from nestedscr.workflows.folder import Folder
from nestedscr.workflows.model_record import write_model
from nestedscr.workflows.progress import Progress, Reporting
from nestedscr.workflows.simulating import Work, simulate_and_store
from nestedscr.workflows.steps import Steps
from nestedscr.workflows.trial import try_valuation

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
    loaded = load(RunConfig, config, overrides)
    count = given_paths(_Paths, paths, loaded.config.market)
    prepare, flags = partial(_prepare, paths=count), f" --paths {count}" if count else ""
    return simulate_and_store("value", loaded, prepare, out, workers, cluster, progress, flags)


def _prepare(loaded: Loaded[RunConfig], paths: int | None) -> Work:
    try_valuation(loaded)
    return partial(_carry_out, loaded, paths)


def _carry_out(loaded: Loaded[RunConfig], paths: int | None, steps: Steps) -> None:
    config, writer = loaded.config, steps.writer
    writer.warn(*input_warnings(loaded))
    write_model(writer, config)
    steps.progress.begin("valuation")
    executor = Reporting(steps.executor, steps.progress)
    sheet = value_business(config.market, config.business, config.seed, executor, paths)
    record = sheet.record()
    writer.write_figures("valuation", record)
    writer.write_table("cash_flows", _cash_flows(record))
    writer.warn(*sheet.warnings)
    run_standard_formula(loaded, steps)


def _cash_flows(record: dict[str, Any]) -> pa.Table:
    """A row for each year; in a company, for each fund and year, so that the rows add up."""
    by_fund = [{"fund": name, **row} for name, fund in record["funds"].items() for row in fund["cash_flows"]]
    return pa.Table.from_pylist(by_fund or record["cash_flows"])
