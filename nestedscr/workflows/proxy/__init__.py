"""`proxy`: the round trip for a cash-flow model that lives in another system."""

import time
from pathlib import Path
from typing import Any

import pyarrow as pa

from nestedscr.config.doubts import doubts
from nestedscr.config.loading import Overrides, Source, load
from nestedscr.config.proxy_config import ProxyConfig
from nestedscr.estimators.base import Estimate
from nestedscr.numerics.kernels import on_compile
from nestedscr.store.stored import FIGURES, RESULT_COLUMNS, StoredRun
from nestedscr.store.writer import RunWriter
from nestedscr.workflows.computing import computing
from nestedscr.workflows.folder import Folder, start_run
from nestedscr.workflows.jobs import details_entry
from nestedscr.workflows.model_record import write_drivers
from nestedscr.workflows.progress import Progress
from nestedscr.workflows.proxy import exchange
from nestedscr.workflows.proxy.stages import Findings, find
from nestedscr.workflows.report import write_report


def proxy(
    config: Source,
    out: Folder = "runs",
    *,
    overrides: Overrides = (),
    export: Folder | None = None,
    progress: Progress | None = None,
) -> StoredRun:
    """Write scenarios for another system, or fit and use a proxy for its results, and store the run.

    The run's CSV files are also copied to `export`, where nothing is overwritten.
    """
    loaded, start = load(ProxyConfig, config, overrides), time.perf_counter()
    with on_compile((progress or Progress()).compiling), computing(1), loaded.document.locating():
        found = find(loaded.config)
    seconds = time.perf_counter() - start
    files = {f"{name}.csv": exchange.csv_bytes(table) for name, table in found.files.items()}
    folder = None if export is None else Path(export).expanduser()
    if folder is not None:
        exchange.refuse_overwriting(folder, files)
    with start_run("proxy", loaded, out) as writer:
        for name, content in files.items():
            with writer.open(name) as file:
                file.write(content)
        writer.warn(*doubts(loaded))
        _store(writer, found, seconds)
        if loaded.config.market is not None:
            write_drivers(writer, loaded.config.market)
        if folder is not None:
            exchange.export(folder, files)
        write_report(writer)
    return writer.stored


def _store(writer: RunWriter, found: Findings, seconds: float) -> None:
    tables = {name: f"tables/proxy/{name}" for name in found.tables}
    for name, stored_name in tables.items():
        writer.write_table(stored_name, found.tables[name])
    rows = {f"{name}.csv": len(next(iter(table.values()))) for name, table in found.files.items()}
    writer.write_figures("proxy", found.figures | {"files": rows})
    estimates = [] if found.estimate is None else [found.estimate]
    writer.write_table("results", _results(estimates, seconds))
    writer.write_figures("details", [details_entry(estimate, tables) for estimate in estimates])
    writer.warn(*found.warnings)


def _results(estimates: list[Estimate], seconds: float) -> pa.Table:
    """As a run's, with one row or none. The paths were the other system's, so they count as 0."""
    common: dict[str, Any] = {"name": "proxy", "method": "proxy", "paths": 0, "seconds": seconds}
    rows = [common | {name: getattr(estimate, name) for name in FIGURES} for estimate in estimates]
    return pa.Table.from_pylist(rows, pa.schema(RESULT_COLUMNS))
