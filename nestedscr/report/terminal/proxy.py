"""A run of `proxy` in the terminal: what was found, what was written, and what comes next."""

from pathlib import Path
from typing import Any

from nestedscr.report import terminal
from nestedscr.report.terminal.results import row_ratio, shortfall_text
from nestedscr.report.words.proxy import ERROR_SOURCES, proxy_facts, proxy_scope
from nestedscr.report.words.text import MISSING, decimals, fixed, interval_label, interval_text, percent
from nestedscr.store.stored import Row, StoredRun


def print_proxy(run: StoredRun, export: Path | None = None) -> None:
    figures, rows = run.figures("proxy"), run.rows
    subject = "a proxy" if {"fitting", "stored"} & figures.keys() else "scenarios for another system"
    if rows:
        subject = f"SCR at {percent(run.config['level'], None)} over one year, from a proxy"
    terminal.title(run.name, subject, run.config)
    if rows:
        terminal.line()
        terminal.facts(_result(rows[0], run.config["confidence"]))
        terminal.line()
        terminal.prose_facts(proxy_scope(figures))
    for title, facts in proxy_facts(figures).items():
        terminal.facts(facts, title)
    if figures["files"]:
        sizes = {name: f"{count:,} rows" for name, count in figures["files"].items()}
        terminal.facts(sizes, f"Written to {export or run.folder}")
    if advice := _next_step(figures, run.config):
        terminal.line()
        terminal.line(f"Next: {advice}")


def _result(row: Row, confidence: float) -> dict[str, object]:
    places, details = decimals(row["standard_error"], row["scr"]), row["details"]
    is_corrected = details["error_from"] == "tail"
    change = (
        {"Correction": f"{fixed(details['correction'], places, signed=True)}, included in the SCR"}
        if is_corrected
        else {"Estimated bias": fixed(row["bias"], places, signed=True)}
    )
    return {
        "SCR": fixed(row["scr"], places),
        "Standard error": fixed(row["standard_error"], places),
        **change,
        interval_label(confidence): interval_text(row["ci_low"], row["ci_high"], places),
        "Error measured on": ERROR_SOURCES.get(details["error_from"], MISSING),
        "Expected shortfall": shortfall_text(row, places, details),
        "Own funds": fixed(row["own_funds"], places),
        "Solvency ratio": row_ratio(row),
        "Loss": f"own funds today - {details['discount']:.6g} x own funds in one year",
    }


def _next_step(figures: dict[str, Any], config: dict[str, Any]) -> str | None:
    if "fitting_scenarios.csv" in figures["files"]:
        return (
            "value the fitting and validation scenarios, and name the files under `fitting` and `validation`."
        )
    if "outer" not in figures:
        return "for an SCR, give `own_funds` and scenarios: `outer`, `market` or `factors`."
    if config.get("own_funds") is None:
        return "for an SCR, give today's `own_funds`."
    if "tail_scenarios.csv" in figures["files"]:
        return "to correct the SCR, value the tail scenarios, and name the files under `tail`."
    return None
