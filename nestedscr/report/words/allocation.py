"""What the terminal and the page both say of an allocation."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from nestedscr.report.words.digits import Digits, Shown
from nestedscr.report.words.text import magnitude, percent

AllocationRecord = Mapping[str, Any]

MEANINGS = (
    "Stand-alone is the SCR of a fund by itself, or of a risk when no other moves. A contribution is the "
    "mean loss in the scenarios whose total loss equals the SCR, so the contributions add up to it. The "
    "critical move is the risk's mean move in those scenarios."
)
_OUR_ROWS = {"none_moves": "Loss when none moves", "interaction": "Interaction"}
_MOST_NAMED = 4
_NOTABLE = 0.05
"""A risk is named in the summing-up if it contributes at least this share of the SCR."""


class AllocationLine(NamedTuple):
    label: str
    stand_alone: Shown
    contribution: Shown
    share: float | None
    """Of the SCR, where that is positive."""
    critical: Shown = ("", "")


def kinds_shown(allocation: AllocationRecord) -> list[str]:
    """A lone fund's row would only repeat the SCR."""
    return ["funds", "risks"] if len(allocation["funds"]) > 1 else ["risks"]


def lines(allocation: AllocationRecord, kind: str) -> list[AllocationLine]:
    """The rows by falling contribution, then the two that are no risk, the diversification and the SCR."""
    digits, scr = scr_digits(allocation), allocation["scr"]

    def shown(figures: Mapping[str, Any], name: str, sign: float = 1.0) -> Shown:
        return ("", "") if figures[name] is None else digits.named(figures, name, sign)

    found = [
        AllocationLine(
            _OUR_ROWS[name.rstrip("_")] if _is_ours(row) else name,
            shown(row, "stand_alone"),
            shown(row, "contribution"),
            row["contribution"] / scr if scr > 0 else None,
            critical_move(row) if kind == "risks" else ("", ""),
        )
        for name, row in sorted(allocation[kind].items(), key=lambda item: _rank(item[1]))
    ]
    total = shown(allocation, "scr")
    return [
        *found,
        AllocationLine("Diversification", shown(allocation["diversification"], kind, -1.0), ("", ""), None),
        AllocationLine("SCR", total, total, 1.0 if scr > 0 else None),
    ]


def scr_digits(allocation: AllocationRecord) -> Digits:
    """One precision for all rows, so that they add up: that of the SCR, but at most five digits."""
    sizes = [allocation["scr"], *(row["stand_alone"] for row in allocation["risks"].values())]
    largest = max(abs(size or 0) for size in sizes)
    return Digits(
        min(Digits.of(allocation["scr_standard_error"], largest).places, max(4 - magnitude(largest), 0))
    )


def critical_move(row: Mapping[str, Any]) -> Shown:
    """Such as -31.2% for an index, or -0.91 points for a rate."""
    move, error, unit = row["critical"], row["critical_standard_error"], row["critical_unit"]
    if move is None:
        return "", ""
    scale, ending = {"number": (1, ""), "rate": (100, " points")}.get(unit, (100, "%"))
    move, error = scale * move, scale * error
    places = min(Digits.of(error, move).places, max(2 - magnitude(move), 0), 4)
    text, error_text = Digits(places).with_error(move, error, signed=unit != "number")
    return text + ending, error_text


def main_risks(allocation: AllocationRecord) -> list[tuple[str, Mapping[str, Any]]]:
    """The few risks that contribute most, largest first. An SCR that is not positive has none."""
    scr = allocation["scr"]
    risks = sorted(allocation["risks"].items(), key=lambda item: _rank(item[1]))
    return [
        (name, row)
        for name, row in risks[:_MOST_NAMED]
        if scr > 0 and not _is_ours(row) and row["contribution"] > _NOTABLE * scr
    ]


def summing_up(allocation: AllocationRecord) -> str:
    """Where most of the SCR comes from, and the year in which it is lost."""
    scr, main = allocation["scr"], main_risks(allocation)
    if not main:
        return ""
    shares = _listed([f"{name} ({percent(row['contribution'] / scr, 0)})" for name, row in main])
    moves = _listed([f"{name} {critical_move(row)[0]}" for name, row in main])
    opening = "The main contributions" if main[1:] else "The main contribution"
    return (
        f"{opening} to the SCR of {scr_digits(allocation)(scr)} {'come' if main[1:] else 'comes'} from "
        f"{shares}. A year with that loss has on average {moves}."
    )


def _is_ours(row: Mapping[str, Any]) -> bool:
    """Among the risks, the rows that make the contributions add up have no driver."""
    return row.get("critical", 0.0) is None


def _rank(row: Mapping[str, Any]) -> tuple[bool, float]:
    return (True, 0.0) if _is_ours(row) else (False, -row["contribution"])


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
