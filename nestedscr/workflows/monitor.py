"""`monitor`: the position on each date of a table of market moves, from a run's stored proxies."""

import json
import math
import os
from pathlib import Path
from typing import Any

import pyarrow as pa

from nestedscr.cautions import Caution
from nestedscr.cautions.record import raised
from nestedscr.config.limits import Limits
from nestedscr.config.loading import Overrides, load
from nestedscr.config.monitor_config import MonitorConfig
from nestedscr.errors import InputError
from nestedscr.store.stored import StoredRun, load_run
from nestedscr.what_if.stored_proxy import POSITION, outside_range, positions_at
from nestedscr.workflows.folder import Folder, start_run
from nestedscr.workflows.report import write_report

PROXIES = "monitor_proxies.json"
_INHERITED = ("name", "valuation_date", "currency", "unit", "warnings", "limits")
_INHERITED_WARNINGS = ("missing_stress", "large_tax_adjustment")
"""Those that say that the run's ratio is too high, as every date's then is."""


def monitor(run: Folder, table: Folder, out: Folder = "runs", *, overrides: Overrides = ()) -> StoredRun:
    """Apply a run's proxies to each row of a table, and return the run that this stores under `out`.

    Nothing is simulated, and no class is run. The figures are in `table("dates")`.
    """
    source = load_run(run)
    if not source.has(PROXIES):
        raise InputError(
            f"{source.folder} has no proxies; run its config with `monitor: true`, or with --set monitor=true"
        )
    source.refuse_damage(PROXIES, "capital.json")
    files = {
        "proxies": str(source.path(PROXIES).absolute()),
        "table": {"file": str(Path(os.fspath(table)).absolute())},
    }
    inherited = {key: source.config[key] for key in _INHERITED if source.config.get(key)}
    loaded = load(MonitorConfig, inherited | files, overrides)
    config = loaded.config
    proxies = json.loads(config.proxies.read_bytes())
    with loaded.document.locating("table"):
        read = config.table.read(
            list(proxies["ranges"]), proxies["shares"], proxies["amounts"], config.valuation_date
        )
    figures = {name: values.tolist() for name, values in positions_at(proxies, read.moves).items()}
    rows = [
        _row(day, {name: values[at] for name, values in figures.items()}, proxies["errors"], beyond)
        for at, (day, beyond) in enumerate(zip(read.dates, outside_range(proxies, read.moves), strict=True))
    ]
    with start_run("monitor", loaded, out) as writer:
        writer.write_table("dates", pa.Table.from_pylist(rows, _schema(rows[0])))
        writer.write_figures(
            "monitor",
            {key: proxies[key] for key in ("ranges", "amounts", "today", "errors", "points", "validation")},
        )
        writer.warn(*read.warnings, *_outside(rows))
        for code in _INHERITED_WARNINGS:
            writer.warn(*[each for each in raised(source.manifest) if each.code == code][:1])
        positions = source.figures("capital")["positions"] if source.has("capital.json") else []
        for row in rows:
            writer.breach(*(f"{row['date']}: {each}" for each in _breaches(row, positions, config.limits)))
        write_report(writer)
    return writer.stored


def _row(day: str, figures: dict[str, float], errors: dict[str, float], beyond: list[str]) -> dict[str, Any]:
    """The errors were measured within the range, and say nothing of a date outside it."""
    row: dict[str, Any] = {"date": day}
    for name, value in figures.items():
        row |= {
            name: value if math.isfinite(value) else None,
            f"{name}_standard_error": None if beyond else errors[name],
        }
    return row | {"outside_range": bool(beyond), "risks_outside_range": beyond}


def _schema(row: dict[str, Any]) -> pa.Schema:
    others = {"date": pa.string(), "outside_range": pa.bool_(), "risks_outside_range": pa.list_(pa.string())}
    return pa.schema({name: others.get(name, pa.float64()) for name in row})


def _outside(rows: list[dict[str, Any]]) -> list[Caution]:
    if not (beyond := [row for row in rows if row["outside_range"]]):
        return []
    last = beyond[-1]
    sentence = (
        f"{len(beyond):,} of {len(rows):,} dates lie outside the proxies' range, the last "
        f"on {last['date']} in {', '.join(last['risks_outside_range'])}; their figures may be far off"
    )
    return [Caution("outside_monitored_range", sentence)]


def _breaches(row: dict[str, Any], positions: list[dict[str, Any]], limits: Limits) -> list[str]:
    """`positions` are the run's own. Whatever keeps them from passing a limit holds on every date too."""
    if row["outside_range"] and (limits.min_solvency_ratio is not None or limits.max_scr is not None):
        return ["the market is outside the proxies' range, so the position cannot be held to its limits"]
    if f"{POSITION}scr" not in row:
        return [*limits.ratio_breaches(row["own_funds"], row["scr"]), *limits.size_breaches(row["scr"])]
    figures = {name: row[f"{POSITION}{name}"] for name in ("own_funds", "scr")}
    found = (limits.position_breaches(one | figures) for one in positions if one["estimator"])
    return list(dict.fromkeys(breach for breaches in found for breach in breaches))
