"""Stored runs in the terminal: a list of them, the record of one, and the comparison of two."""

from nestedscr.report import terminal
from nestedscr.report.terminal.results import row_places, row_ratio
from nestedscr.report.words.digits import amount, ratio
from nestedscr.report.words.text import MISSING, clock_time, decimals, fixed, money, utc
from nestedscr.store.catalogue import Entry
from nestedscr.store.comparison import Comparison, Movement, RunDifference
from nestedscr.store.stored import Row, StoredRun

_MOST_CHANGES = 50
_LISTED = (
    "Name",
    "Started (UTC)",
    "Status",
    "Valued at",
    "Estimator",
    "SCR",
    "Std error",
    "Amounts in",
    "Rules",
    "Ratio",
    "Folder",
)
_OPTIONAL = ("Valued at", "Amounts in", "Rules")
_FIGURES = {"scr": "SCR", "own_funds": "Own funds"}


def print_list(entries: list[Entry]) -> None:
    rows = [_list_row(entry) for entry in entries]
    headers = [
        header for header in _LISTED if header not in _OPTIONAL or any(row.get(header) for row in rows)
    ]
    left = [number for number, header in enumerate(headers) if header not in ("SCR", "Std error", "Ratio")]
    terminal.table(headers, [[row.get(header, "") for header in headers] for row in rows], left)


def _list_row(entry: Entry) -> dict[str, str]:
    """Of several rows of results, the one with the lowest ratio stands for the run."""
    run = entry.run
    cells = {"Name": entry.name, "Status": entry.status, "Folder": str(entry.folder)}
    if run is None:
        return cells
    cells |= {
        "Started (UTC)": clock_time(run.manifest["started"]),
        "Status": f"{entry.status}, breach" if run.breaches else entry.status,
        "Valued at": str(run.config.get("valuation_date") or ""),
        "Amounts in": money(run.config),
    }
    if not entry.results:
        return cells | {"Estimator": "" if run.kind == "run" else f"({run.kind})"}
    row, others = entry.results[entry.listed_row or 0], len(entry.results) - 1
    places = row_places(row)
    scr, error = fixed(row["scr"], places), fixed(row["standard_error"], places)
    if entry.capital:
        scr, error = amount(entry.capital["scr"], entry.capital["scr_standard_error"])
        cells["Rules"] = str(entry.capital["rules"])
    return cells | {
        "Estimator": row["name"] + (f" (+{others})" if others else ""),
        "SCR": scr,
        "Std error": error or MISSING,
        "Ratio": _ratio(row, entry.capital, is_one_of_several=others > 0),
    }


def _ratio(row: Row, position: Row | None, is_one_of_several: bool) -> str:
    """With whose ratio it is, where the run has more than one."""
    shown, notes = row_ratio(row), []
    if position:
        shown = ratio(position["solvency_ratio"], position["solvency_ratio_standard_error"])
        notes = ["capital"] if position["complete"] else ["capital", "incomplete"]
    if is_one_of_several and (not position or "point" in row):
        places = ("point",) if position else ("point", "repeat")
        notes += ["lowest", *(f"{place} {row[place]}" for place in places if place in row)]
    return f"{shown} ({', '.join(notes)})" if notes else shown


def print_record(run: StoredRun, faults: list[str]) -> None:
    manifest = run.manifest
    count = len(manifest["outputs"]) + len(manifest["inputs"])
    facts = {
        "Folder": str(run.folder),
        "Command": run.kind,
        "Status": run.status + (f": {manifest['error']}" if manifest["error"] else ""),
        "Started": utc(manifest["started"]),
        "Resumed": ", ".join(map(clock_time, manifest["resumed"])),
        "Ended": utc(manifest["finished"]) if manifest["finished"] else "",
        "Config": manifest["config_file"] or "",
        "Versions": ", ".join(f"{name} {version}" for name, version in manifest["versions"].items()),
        "Files": f"{len(faults)} of {count} fail their hashes"
        if faults
        else f"all {count} match their hashes",
    }
    terminal.facts({label: value for label, value in facts.items() if value}, "Record")
    inputs = {
        each["key"]: each["source"] + (f", the newest of {each['pattern']}" if each["pattern"] else "")
        for each in manifest["inputs"]
    }
    if inputs:
        terminal.facts(inputs, "Inputs")


def print_comparison(first: StoredRun, second: StoredRun, comparison: Comparison) -> None:
    terminal.facts({"First": str(first.folder), "Second": str(second.folder)})
    _print_changes("Config", comparison.config)
    _print_changes("Inputs", comparison.inputs)
    _print_changes("Versions and machine", comparison.versions)
    terminal.heading(f"Results, against {comparison.criterion}")
    if comparison.results:
        headers = ["Row", "Figure", "First", "Second", "Change", "Allowed", ""]
        terminal.table(headers, map(_movement_row, comparison.results), left=(0, 1, 6))
    for mismatch in comparison.mismatches[:_MOST_CHANGES]:
        terminal.line(f"  {mismatch}")
    terminal.heading("The results differ." if comparison.differs else "The results agree.")


def _print_changes(title: str, changes: list[RunDifference]) -> None:
    if not changes:
        terminal.heading(f"{title}: no change")
        return
    shown = {
        change.key: "changed"
        if change.key == "cpu_features"
        else f"{_value(change.first)} -> {_value(change.second)}"
        for change in changes[:_MOST_CHANGES]
    }
    terminal.facts(shown, title)
    if len(changes) > _MOST_CHANGES:
        terminal.line(f"  and {len(changes) - _MOST_CHANGES:,} more, which --json lists")


def _value(value: object) -> str:
    if value is None:
        return "(not given)"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _movement_row(movement: Movement) -> list[str]:
    change = movement.second - movement.first
    scales = [scale for scale in (movement.standard_error, movement.allowed or abs(change)) if scale]
    places = decimals(min(scales, default=None), movement.first)
    return [
        movement.label,
        _FIGURES.get(movement.figure, movement.figure),
        fixed(movement.first, places),
        fixed(movement.second, places),
        fixed(change, places, signed=True),
        fixed(movement.allowed, places),
        "MOVED" if movement.moved else "",
    ]
