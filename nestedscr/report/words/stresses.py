"""What the terminal and the page both say of a `stress`."""

from collections.abc import Iterator, Mapping
from typing import Any

from nestedscr.report.words.digits import Shown
from nestedscr.report.words.sheets import Sheet, bases, digits_for, published_prefix, shown_ratio
from nestedscr.report.words.text import percent

_SENSITIVITIES = {
    "index": "{risk} +1%",
    "currency": "{risk} +1%",
    "credit": "short spread of {risk} +1 bp",
    "inflation": "breakeven of {risk} +1 bp",
    "volatility": "volatility of {risk} +1 point",
    "relative_volatility": "volatility of {risk} x 1.01",
    "rates": "rate at {maturity:g} years +1 bp",
}
_SHOWN_MATURITY = 10


def stress_sheets(figures: Mapping[str, Any]) -> Iterator[Sheet]:
    stresses, amounts = figures["stresses"], figures["amounts"]
    for prefix, title in bases(stresses["base"]).items():
        yield _positions(title, prefix, stresses)
    moved = [[name, moves_in_words(row["moves"], amounts)] for name, row in stresses.items() if row["moves"]]
    if moved:
        yield Sheet("The stresses", ["Stress", "Moves"], moved, labels=2)
    if rows := figures.get("sensitivities"):
        lines: list[list[str | Shown]] = [
            [
                _SENSITIVITIES[row["kind"]].format(**row),
                digits_for([row], "own_funds_change").named(row, "own_funds_change", signed=True),
            ]
            for row in rows
        ]
        caption = "The rates' sensitivities add up to that of a parallel shift of the liquid curve."
        yield Sheet("Sensitivities of own funds", ["Move", "Change in own funds"], lines, caption)
    if reverse := figures.get("reverse_stress"):
        yield _reverse(reverse, amounts)


def _positions(title: str, prefix: str, stresses: Mapping[str, Mapping[str, Any]]) -> Sheet:
    rows, base = list(stresses.values()), stresses["base"]
    own_funds, scr, ratio = (f"{prefix}{name}" for name in ("own_funds", "scr", "solvency_ratio"))
    digits = digits_for(rows, scr)
    lines: list[list[str | Shown]] = []
    for name, row in stresses.items():
        # Runs of earlier releases store only some of the changes.
        changes = {
            f"{figure}_change": None if None in (row[figure], base[figure]) else row[figure] - base[figure]
            for figure in (own_funds, scr, ratio)
        } | dict(row)
        shown = [digits.named(changes, f"{figure}_change", signed=True) for figure in (own_funds, scr)]
        shown.append(shown_ratio(changes, f"{ratio}_change", signed=True))
        of_funds, of_scr, of_ratio = [("", "")] * 3 if name == "base" else shown
        levels = digits(row[own_funds]), digits(row[scr]), shown_ratio(row, ratio)[0]
        lines.append([name, levels[0], of_funds, levels[1], of_scr, levels[2], of_ratio])
    headers = ["Stress", "Own funds", "Change", "SCR", "Change", "Ratio", "In points"]
    errors = digits.named(base, scr)[1], shown_ratio(base, ratio)[1]
    caption = f"The base's standard error is {errors[0]} in the SCR, and {errors[1]} points in the ratio."
    return Sheet(title, headers, lines, caption if all(errors) else "")


def _reverse(reverse: Mapping[str, Any], amounts: list[str]) -> Sheet:
    prefix = published_prefix(reverse)
    digits, ratio = digits_for([reverse], f"{prefix}scr"), shown_ratio(reverse, f"{prefix}solvency_ratio")[0]
    years = float(f"{1 / reverse['probability']:.2g}")
    own_funds, scr = (digits(reverse[f"{prefix}{name}"]) for name in ("own_funds", "scr"))
    caption = (
        f"It gives own funds of {own_funds}, an SCR of {scr} and a ratio of {ratio}. It lies "
        f"{reverse['distance']:.2f} standard deviations from an ordinary year: with jointly normal scores, "
        f"about one year in {years:,.0f} is as bad."
    )
    lines = [[name, _move(name, move, amounts, places=2)] for name, move in reverse["moves"].items() if move]
    return Sheet(
        f"The most likely way to a ratio of {percent(reverse['level'], None)}",
        ["Risk", "Move"],
        lines,
        caption,
        labels=2,
    )


def moves_in_words(moves: Mapping[str, Any], amounts: list[str]) -> str:
    return ", ".join(f"{name} {_move(name, move, amounts)}" for name, move in moves.items())


def _move(name: str, move: Any, amounts: list[str], places: int | None = None) -> str:
    if isinstance(move, bool):
        return "kept" if move else "taken away"
    if isinstance(move, dict):
        times = sorted(move, key=float)
        middle = min(times, key=lambda time: abs(float(time) - _SHOWN_MATURITY))
        shown = dict.fromkeys((times[0], middle, times[-1]))
        return (
            ", ".join(f"{_move(name, move[time], amounts, places)} at {float(time):g}" for time in shown)
            + " years"
        )
    return f"{move:+,.5g}" if name in amounts else ("+" if move > 0 else "") + percent(move, places)
