"""The results of a run in the terminal: one result, several side by side, a sweep, or repeats."""

import statistics

from nestedscr.report import terminal
from nestedscr.report.words.digits import Digits, exceedance_cells, ratio_of
from nestedscr.report.words.text import decimals, duration, fixed, interval_text, note, percent, setting
from nestedscr.store.repeats import Group, changed_keys, groups
from nestedscr.store.stored import Row, StoredRun

_NOTES_WIDTH = 80


def print_results(run: StoredRun) -> None:
    config, found = run.config, groups(run)
    level = "each point's level" if "level" in found[0].settings else percent(config["level"], None)
    terminal.line(f"{run.name}: SCR at {level} over one year", "bold")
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
        _print_shortfalls(rows, interval)
    print_exceedance(rows, interval)
    if split := run.figures("details")[0]["details"].get("best_estimate"):
        _print_split(split)
    if len(rows) == 1:
        print_notes(run)


def is_side_by_side(run: StoredRun) -> bool:
    """Several estimators, once each. Their notes would bury the table, so only `show` prints them."""
    return not run.config.get("sweep") and run.config["repeats"] == 1 and len(run.config["estimators"]) > 1


def print_notes(run: StoredRun) -> None:
    """What each method chose and found, a line for each topic."""
    rows = run.results.to_pylist()
    for row, extras in zip(rows, run.figures("details"), strict=True):
        if extras["notes"]:
            terminal.heading("The method" if len(rows) == 1 else row["name"])
        places = row_places(row)
        for title, notes in extras["notes"].items():
            lines = [f"  {title}:"]
            for label, value in notes.items():
                words = f" {_uncapitalised(label)} {note(value, places)};"
                if len(lines[-1] + words) > _NOTES_WIDTH:
                    lines.append("   ")
                lines[-1] += words
            for text in (*lines[:-1], lines[-1].removesuffix(";")):
                terminal.line(text)


def row_places(row: Row) -> int:
    return decimals(row["standard_error"], _size(row))


def row_ratio(row: Row) -> str:
    return ratio_of(row["own_funds"], row["scr"], row["standard_error"])


def shortfall_text(row: Row, places: int) -> str:
    shortfall = fixed(row["expected_shortfall"], places)
    if row.get("expected_shortfall_low") is None:
        return shortfall
    return f"{shortfall} ({Digits(places).shortfall_interval(row)})"


def print_exceedance(rows: list[Row], interval: str) -> None:
    """The probability of each of the config's `thresholds`, if it has any."""
    lines = [[row["name"], *exceedance_cells(one)] for row in rows for one in row.get("exceedance") or ()]
    if lines:
        first = int(len(rows) == 1)  # One estimator needs no column for its name.
        terminal.line()
        headers = ["Estimator", "Loss of at least", "Probability", interval]
        terminal.table(headers[first:], [line[first:] for line in lines], left=range(1 - first))


def _size(row: Row) -> float:
    """An SCR near 0 is a difference of own funds, and has no more digits than they have."""
    return float(max(abs(row["scr"]), abs(row["own_funds"])))


def _uncapitalised(label: str) -> str:
    return label[0].lower() + label[1:] if label[1:2].islower() else label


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


def _single(row: Row, interval: str) -> dict[str, str]:
    places = row_places(row)
    method = row["method"] if row["name"] == row["method"] else f"{row['name']} ({row['method']})"
    return {
        "SCR": fixed(row["scr"], places),
        "Standard error": fixed(row["standard_error"], places),
        "Estimated bias": fixed(row["bias"], places, signed=True),
        interval: interval_text(row["ci_low"], row["ci_high"], places),
        "Expected shortfall": shortfall_text(row, places),
        "Own funds": fixed(row["own_funds"], places),
        "Solvency ratio": row_ratio(row),
        "Method": f"{method}, {row['paths']:,} paths in {duration(row['seconds'])}",
    }


def _places(found: list[tuple[float | None, float | None]]) -> int:
    """One precision for a column: the lowest that shows a digit of every error, and two of the largest."""
    each = [decimals(error, value) for error, value in [pair for pair in found if pair[0]] or found]
    return max(min(each), max(each) - 1)


def _print_side_by_side(rows: list[Row], interval: str) -> None:
    def cells(row: Row) -> dict[str, str]:
        places = row_places(row)
        return {
            "Estimator": row["name"],
            "SCR": fixed(row["scr"], places),
            "Std error": fixed(row["standard_error"], places),
            "Bias": fixed(row["bias"], places, signed=True),
            interval: interval_text(row["ci_low"], row["ci_high"], places),
            "Own funds": fixed(row["own_funds"], places),
            "Ratio": row_ratio(row),
            "Paths": f"{row['paths']:,}",
            "Time": duration(row["seconds"]),
        }

    terminal.table(list(cells(rows[0])), [list(cells(row).values()) for row in rows])


def _print_shortfalls(rows: list[Row], interval: str) -> None:
    def cells(row: Row) -> list[str]:
        digits = Digits(row_places(row))
        return [row["name"], digits(row["expected_shortfall"]), digits.shortfall_interval(row)]

    terminal.line()
    terminal.table(["Estimator", "Expected shortfall", interval], [cells(row) for row in rows])


def _print_study(run: StoredRun, found: list[Group]) -> None:
    places = _places([(group.standard_error, _size(group.rows[0])) for group in found])
    sweep, repeats = run.config.get("sweep") or {}, len(found[0].rows)
    changed = changed_keys(run)
    labels = [_labels(group, changed) for group in found]
    if not sweep or len({group.name for group in found}) > 1:
        labels = [label | {"Estimator": group.name} for label, group in zip(labels, found, strict=True)]
    first = {group.name: group for group in reversed(found)}
    if len(found) == len({group.point for group in found}):
        first = dict.fromkeys(first, found[0])  # Also when the sweep changes the estimator itself.
    cells = [
        label | _figures(group, first.get(group.name) if sweep else None, places)
        for label, group in zip(labels, found, strict=True)
    ]
    # A sweep over `thresholds` gives its points different columns.
    headers = list(dict.fromkeys(header for row in cells for header in row))
    lines = [[row.get(header, "") for header in headers] for row in cells]
    terminal.table(headers, lines, left=range(len(labels[0])))
    terminal.line()
    if sweep:
        sharing = "" if "seed" in found[0].settings else " All points share their random numbers."
        terminal.line(f"Change is from the first point.{sharing}")
    if repeats > 1:
        terminal.line(f"Means of {repeats:,} repeats. Spread is the standard deviation of their SCRs,")
        terminal.line("which the mean reported error should match. The ratio is that of the means.")


def _labels(group: Group, changed: list[str | None]) -> dict[str, str]:
    if not changed:
        return {path: setting(value) for path, value in group.settings.items()}
    key = changed[group.point]
    return {"Key": key or "(base)", "Value": setting(group.settings[key]) if key else ""}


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
    for entries in zip(*(row.get("exceedance") or () for row in group.rows), strict=True):
        probability = statistics.fmean(entry["probability"] for entry in entries)
        cells[f"P(loss >= {setting(entries[0]['threshold'])})"] = f"{100 * probability:.3g}%"
    return cells | {
        "Bias": fixed(group.mean("bias"), places, signed=True),
        "Own funds": fixed(group.mean("own_funds"), places),
        "Ratio": ratio_of(group.mean("own_funds"), scr, group.standard_error),
        "Paths": f"{group.total('paths'):,.0f}",
        "Time": duration(group.total("seconds")),
    }
