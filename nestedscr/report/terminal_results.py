"""The results of a run in the terminal: one result, several side by side, a sweep, or repeats."""

from nestedscr.report import terminal
from nestedscr.report.text import MISSING, decimals, duration, fixed, percent
from nestedscr.store.repeats import Group, groups
from nestedscr.store.stored import Row, StoredRun


def print_results(run: StoredRun) -> None:
    config, found = run.config, groups(run)
    terminal.line(f"{run.name}: SCR at {percent(config['level'], None)} over one year", "bold")
    terminal.line()
    if config.get("sweep") or len(found[0].rows) > 1:
        _print_study(run, found)
        return
    rows = [group.rows[0] for group in found]
    interval = f"{percent(config['confidence'], None)} interval"
    if len(rows) == 1:
        terminal.facts(_single(rows[0], interval))
    else:
        _print_side_by_side(rows, interval)
    details = run.figures("details")
    if split := details[0]["details"].get("best_estimate"):
        _print_split(split)
    for row, extras in zip(rows, details, strict=True):
        for title, notes in extras["notes"].items():
            terminal.facts(notes, title if len(rows) == 1 else f"{row['name']}: {title}")


def _print_split(split: dict[str, dict[str, float]]) -> None:
    places = decimals(split["total"]["standard_error"], split["total"]["value"])
    terminal.line()
    terminal.table(
        ["Best estimate", "Value", "Std error"],
        [
            [name, fixed(part["value"], places), fixed(part["standard_error"], places)]
            for name, part in split.items()
        ],
    )


def _interval(row: Row, places: int) -> str:
    if row["ci_low"] is None or row["ci_high"] is None:
        return MISSING
    return f"{fixed(row['ci_low'], places)} to {fixed(row['ci_high'], places)}"


def _single(row: Row, interval: str) -> dict[str, str]:
    places = decimals(row["standard_error"], row["scr"])
    method = row["method"] if row["name"] == row["method"] else f"{row['name']} ({row['method']})"
    return {
        "SCR": fixed(row["scr"], places),
        "Standard error": fixed(row["standard_error"], places),
        "Estimated bias": fixed(row["bias"], places, signed=True),
        interval: _interval(row, places),
        "Expected shortfall": fixed(row["expected_shortfall"], places),
        "Own funds": fixed(row["own_funds"], places),
        "Solvency ratio": percent(row["solvency_ratio"]),
        "Method": f"{method}, {row['paths']:,} paths in {duration(row['seconds'])}",
    }


def _places(found: list[tuple[float | None, float | None]]) -> int:
    """One precision for a column: that of its most precise figure with an error."""
    return max(decimals(error, value) for error, value in [pair for pair in found if pair[0]] or found)


def _print_side_by_side(rows: list[Row], interval: str) -> None:
    places = _places([(row["standard_error"], row["scr"]) for row in rows])
    terminal.table(
        ["Estimator", "SCR", "Std error", "Bias", interval, "Own funds", "Ratio", "Paths", "Time"],
        [
            [
                row["name"],
                fixed(row["scr"], places),
                fixed(row["standard_error"], places),
                fixed(row["bias"], places, signed=True),
                _interval(row, places),
                fixed(row["own_funds"], places),
                percent(row["solvency_ratio"]),
                f"{row['paths']:,}",
                duration(row["seconds"]),
            ]
            for row in rows
        ],
    )


def _print_study(run: StoredRun, found: list[Group]) -> None:
    places = _places([(group.standard_error, group.mean("scr")) for group in found])
    sweep, repeats = run.config.get("sweep") or {}, len(found[0].rows)
    labels = [_labels(group, sweep) for group in found]
    if not sweep or len({group.name for group in found}) > 1:
        labels = [label | {"Estimator": group.name} for label, group in zip(labels, found, strict=True)]
    first = {group.name: group for group in reversed(found)}
    cells = [
        label | _figures(group, first.get(group.name) if sweep else None, places)
        for label, group in zip(labels, found, strict=True)
    ]
    terminal.table(list(cells[0]), [list(row.values()) for row in cells], left=range(len(labels[0])))
    terminal.line()
    if sweep:
        terminal.line(
            "Change is from the first point. All points share their random numbers, unless seed is swept."
        )
    if repeats > 1:
        terminal.line(
            f"Means of {repeats:,} repeats. Spread is the standard deviation of their SCRs, which the"
        )
        terminal.line("mean reported error should match.")


def _labels(group: Group, sweep: dict[str, dict[str, list[object]]]) -> dict[str, str]:
    if not sweep.get("one_at_a_time"):
        return {path: setting(value) for path, value in group.settings.items()}
    changed = [None, *(path for path, values in sweep["one_at_a_time"].items() for _ in values)][group.point]
    return {"Key": changed or "(base)", "Value": setting(group.settings[changed]) if changed else ""}


def setting(value: object) -> str:
    """The value of a swept key, short enough for a table."""
    text = f"{value:.10g}" if isinstance(value, float) else "null" if value is None else str(value)
    text = text.lower() if isinstance(value, bool) else text.replace('"', "")
    return text if len(text) <= 70 else text[:67] + "..."


def _figures(group: Group, first: Group | None, places: int) -> dict[str, str]:
    scr, is_repeated = group.mean("scr") or 0.0, len(group.rows) > 1
    cells = {"Mean SCR" if is_repeated else "SCR": fixed(scr, places)}
    if is_repeated:
        cells["Spread"] = fixed(group.spread, places)
    cells["Mean reported error" if is_repeated else "Std error"] = fixed(group.mean("standard_error"), places)
    if first is not None:
        cells["Change"] = (
            "" if first is group else fixed(scr - (first.mean("scr") or 0.0), places, signed=True)
        )
    return cells | {
        "Bias": fixed(group.mean("bias"), places, signed=True),
        "Own funds": fixed(group.mean("own_funds"), places),
        "Ratio": percent(group.mean("solvency_ratio")),
        "Paths": f"{group.total('paths'):,.0f}",
        "Time": duration(group.total("seconds")),
    }
