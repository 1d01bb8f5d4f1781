"""The results of a run in the terminal: one result, several side by side, a sweep, or repeats."""

import statistics
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from nestedscr.report import terminal
from nestedscr.report.terminal.capital import aligned
from nestedscr.report.terminal.sheets import print_grouping
from nestedscr.report.words.capital import INCOMPLETE, sheet_figure
from nestedscr.report.words.digits import Digits, exceedance_table, group_ratio, ratio_of
from nestedscr.report.words.headline import Headline, position_groups, position_interval
from nestedscr.report.words.labels import PointLabels
from nestedscr.report.words.text import (
    MISSING,
    decimals,
    duration,
    fixed,
    interval_label,
    interval_text,
    note,
    percent,
    setting,
)
from nestedscr.store.repeats import Group, groups
from nestedscr.store.stored import Row, StoredRun

_NOTES_WIDTH = 80


def print_results(run: StoredRun) -> None:
    """With `capital` the position leads, and the estimators' results are shown as one part of it."""
    config, found = run.config, groups(run)
    headline, positions = Headline.of(run, found), position_groups(run, found)
    level = "each point's level" if "level" in found[0].settings else percent(config["level"], None)
    subject = f"SCR at {level} over one year"
    terminal.title(run.name, "solvency position" if positions else subject, config)
    terminal.line()
    if positions:
        _print_position(run, headline, positions)
        terminal.heading(f"Simulated part of the {subject}: {', '.join(headline.simulated_risks)}")
    is_study = bool(config.get("sweep")) or len(found[0].rows) > 1
    rows = [group.rows[0] for group in found]
    interval = interval_label(config["confidence"])
    # Beside a position, the own funds and the ratio of the simulated risks alone would only mislead.
    hidden = ("Own funds", "Ratio", "Solvency ratio") if positions else ()
    entries = [] if is_study else run.figures("details")
    if is_study:
        _print_study(run, found, hidden)
    elif len(rows) == 1:
        terminal.facts(_without(_single(rows[0], entries[0]["details"], interval), hidden))
    else:
        _print_rows([_without(_side_by_side(row, interval), hidden) for row in rows])
    if not positions:
        terminal.line()
        terminal.prose_facts(replace(headline, positions=()).scope())
    print_grouping(run)
    if is_study:
        return
    if len(rows) > 1:
        _print_shortfalls(rows, [entry["details"] for entry in entries], interval)
    _print_exceedance(rows, interval)
    entry = entries[0]
    if split := entry["details"].get("best_estimate"):
        terminal.line()
        lines = headline.best_estimate(split, entry.get("assets"))
        terminal.table(["Best estimate", "Value", "Std error"], aligned(map(list, lines)))
    if len(rows) == 1:
        print_notes(run)


def _print_position(run: StoredRun, headline: Headline, positions: list[Group]) -> None:
    position = headline.position
    assert position is not None
    notes = {"Basis": headline.basis(), **headline.scope()}
    if run.config.get("sweep"):
        _print_position_by_point(run, positions)
    else:
        scr, error = sheet_figure(position, "scr")
        label, interval = position_interval(position, run.config["confidence"]) or ("Standard error", error)
        facts = {"Solvency ratio": sheet_figure(position, "solvency_ratio")[0], "SCR": scr}
        facts[label] = interval or MISSING
        facts["Own funds"] = f"{sheet_figure(position, 'own_funds')[0]}, after the risk margin"
        terminal.facts(facts)
        notes["Other ratios"] = headline.other_ratios()
    terminal.line()
    terminal.prose_facts(notes)
    if not all(group.rows[0]["complete"] for group in positions):
        terminal.line(INCOMPLETE)


def _print_position_by_point(run: StoredRun, positions: list[Group]) -> None:
    labels = PointLabels(run, positions)
    places = _places([(group.standard_error, _size(group.rows[0])) for group in positions])
    rows = [labels.cells(group.point) | _figures(group, positions[0], places) for group in positions]
    _print_rows(rows, len(labels.cells(0)))


def _without(cells: dict[str, str], hidden: Collection[str]) -> dict[str, str]:
    return {header: cell for header, cell in cells.items() if header not in hidden}


def _print_rows(rows: list[dict[str, str]], labels: int = 1) -> None:
    """Each row has its cells by their headers. A sweep over `thresholds` gives its points different ones."""
    headers = list(dict.fromkeys(header for row in rows for header in row))
    terminal.table(headers, [[row.get(header, "") for header in headers] for row in rows], range(labels))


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


def shortfall_text(row: Row, places: int, details: Mapping[str, Any]) -> str:
    digits = Digits(places).for_shortfall(details)
    shortfall = digits(row["expected_shortfall"])
    if row.get("expected_shortfall_low") is None:
        return shortfall
    return f"{shortfall} ({digits.shortfall_interval(row)})"


def _print_exceedance(rows: list[Row], interval: str) -> None:
    """The probability of each of the config's `thresholds`, if it has any."""
    headers, lines = exceedance_table(rows, interval)
    if lines:
        first = int(len(rows) == 1)  # One estimator needs no column for its name.
        terminal.line()
        terminal.table(headers[first:], [line[first:] for line in lines], left=range(1 - first))


def _size(row: Row) -> float:
    """An SCR near 0 is a difference of own funds, and has no more digits than they have."""
    return float(max(abs(row["scr"]), abs(row["own_funds"])))


def _uncapitalised(label: str) -> str:
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def _single(row: Row, details: Mapping[str, Any], interval: str) -> dict[str, str]:
    places = row_places(row)
    method = row["method"] if row["name"] == row["method"] else f"{row['name']} ({row['method']})"
    return {
        "SCR": fixed(row["scr"], places),
        "Standard error": fixed(row["standard_error"], places),
        "Estimated bias": fixed(row["bias"], places, signed=True),
        interval: interval_text(row["ci_low"], row["ci_high"], places),
        "Expected shortfall": shortfall_text(row, places, details),
        "Own funds": fixed(row["own_funds"], places),
        "Solvency ratio": row_ratio(row),
        "Method": f"{method}, {row['paths']:,} paths in {duration(row['seconds'])}",
    }


def _places(found: list[tuple[float | None, float | None]]) -> int:
    """One precision for a column: the lowest that shows a digit of every error, and two of the largest."""
    each = [decimals(error, value) for error, value in [pair for pair in found if pair[0]] or found]
    return max(min(each), max(each) - 1)


def _side_by_side(row: Row, interval: str) -> dict[str, str]:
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


def _print_shortfalls(rows: list[Row], details: list[Mapping[str, Any]], interval: str) -> None:
    def cells(row: Row, its_details: Mapping[str, Any]) -> list[str]:
        digits = Digits(row_places(row)).for_shortfall(its_details)
        return [row["name"], digits(row["expected_shortfall"]), digits.shortfall_interval(row)]

    terminal.line()
    terminal.table(["Estimator", "Expected shortfall", interval], list(map(cells, rows, details)))


def _print_study(run: StoredRun, found: list[Group], hidden: Collection[str]) -> None:
    places = _places([(group.standard_error, _size(group.rows[0])) for group in found])
    sweep, repeats = run.config.get("sweep") or {}, len(found[0].rows)
    points = PointLabels(run, found)
    labels = [points.cells(group.point) for group in found]
    if not sweep or len({group.name for group in found}) > 1:
        labels = [label | {"Estimator": group.name} for label, group in zip(labels, found, strict=True)]
    first = {group.name: group for group in reversed(found)}
    if len(found) == len({group.point for group in found}):
        first = dict.fromkeys(first, found[0])  # Also when the sweep changes the estimator itself.
    cells = [
        label | _without(_figures(group, first.get(group.name) if sweep else None, places), hidden)
        for label, group in zip(labels, found, strict=True)
    ]
    _print_rows(cells, len(labels[0]))
    terminal.line()
    if sweep:
        sharing = "" if "seed" in found[0].settings else " All points share their random numbers."
        terminal.line(f"Change is from the first point.{sharing}")
    if repeats > 1:
        terminal.line(f"Means of {repeats:,} repeats. Spread is the standard deviation of their SCRs,")
        terminal.line("which the mean reported error should match. The ratio is that of the means.")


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
    funds = {"Own funds": fixed(group.mean("own_funds"), places), "Ratio": group_ratio(group)}
    if "paths" not in group.rows[0]:  # A position has no bias and no paths of its own.
        return cells | funds
    costs = {"Paths": f"{group.total('paths'):,.0f}", "Time": duration(group.total("seconds"))}
    return cells | {"Bias": fixed(group.mean("bias"), places, signed=True)} | funds | costs
