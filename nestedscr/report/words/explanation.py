"""What the terminal and the page both say of an `explain`."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

from nestedscr.report.words.digits import Shown
from nestedscr.report.words.sheets import Sheet, bases, digits_for, shown_ratio

_MOST_KEYS = 6
_UNEXPLAINED = "What is unexplained comes from sampling error, or from another seed, estimator or version."


def end_names(figures: Mapping[str, Any]) -> tuple[str, str]:
    """Their valuation dates, where those tell the two runs apart."""
    first, second = (figures[end]["valuation_date"] for end in ("first", "second"))
    return (first, second) if first and second and first != second else ("first run", "second run")


def explanation_sheets(figures: Mapping[str, Any]) -> Iterator[Sheet]:
    ends = zip(end_names(figures), (figures["first"], figures["second"]), strict=True)
    yield Sheet(
        "The runs", ["", "Folder"], [[name, PurePath(end["run"]).name] for name, end in ends], labels=2
    )
    for prefix, title in bases(figures["first"]).items():
        yield Sheet(
            title, ["Step", "Own funds", "SCR", "Solvency ratio"], _lines(figures, prefix), _UNEXPLAINED
        )
    changed = [[step["name"], _keys(step["keys"])] for step in figures["steps"] if step["keys"]]
    if changed:
        yield Sheet("What each step changes", ["Step", "Keys"], changed, labels=2)


def _lines(figures: Mapping[str, Any], prefix: str) -> list[list[str | Shown]]:
    own_funds, scr, ratio = (f"{prefix}{name}" for name in ("own_funds", "scr", "solvency_ratio"))
    digits = digits_for([figures["first"], figures["second"]], scr)
    ends: list[list[str | Shown]] = [
        [name, digits(end[own_funds]), digits.named(end, scr), shown_ratio(end, ratio)]
        for name, end in zip(end_names(figures), (figures["first"], figures["second"]), strict=True)
    ]
    steps: list[list[str | Shown]] = [
        [
            f"  {step['name']}",
            *(digits.named(step, f"{name}_change", signed=True) for name in (own_funds, scr)),
            shown_ratio(step, f"{ratio}_change", signed=True),
        ]
        for step in figures["steps"]
    ]
    return [ends[0], *steps, ends[1]]


def _keys(keys: list[str]) -> str:
    return ", ".join(keys[:_MOST_KEYS]) + (f" and {len(keys) - _MOST_KEYS} more" if keys[_MOST_KEYS:] else "")
