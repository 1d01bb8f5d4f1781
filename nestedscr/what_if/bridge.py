"""The steps from one run's figures to another's, which add up to the whole change."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from nestedscr.numerics.ratios import solvency_ratio
from nestedscr.what_if.differences import (
    Measured,
    error_of_scr_change,
    ratio_change,
    together,
    unpaired_own_funds_change,
)
from nestedscr.what_if.recalculation import Figures
from nestedscr.what_if.stored_proxy import POSITION

UNEXPLAINED = "unexplained"

Walk = Sequence[tuple[str, Figures | None, Measured]]
"""Each step's name, the recalculation after it (None if it changes nothing), and its change in own funds."""


def bridge(first: Figures, second: Figures, start: Figures | None, walk: Walk) -> dict[str, Any]:
    """`first` and `second` are as stored, and `start` is the first recalculated, if any input has changed."""
    steps: list[dict[str, Any]] = [{"name": name} for name in (*(name for name, _, _ in walk), UNEXPLAINED)]
    ends = [{key: each[key] for key in ("run", "valuation_date")} for each in (first, second)]
    stages = [start or first]
    for _, figures, _ in walk:
        stages.append(figures or stages[-1])
    _add_figures("", steps, ends, (first, second), stages, [change for _, _, change in walk])
    positions = [each["position"] for each in (first, second, *stages)]
    if all(positions):
        stored, recalculated = positions[:2], positions[2:]
        own_funds = [unpaired_own_funds_change(*recalculated[at : at + 2]) for at in range(len(walk))]
        _add_figures(POSITION, steps, ends, stored, recalculated, own_funds)
    return {"first": ends[0], "second": ends[1], "steps": steps}


def _add_figures(
    prefix: str,
    steps: list[dict[str, Any]],
    ends: list[dict[str, Any]],
    stored: Sequence[Figures],
    stages: Sequence[Figures],
    own_funds: Sequence[Measured],
) -> None:
    first, second = stored
    scr: list[Measured] = [
        (after["scr"] - before["scr"], error_of_scr_change(before, after))
        for before, after in pairwise(stages)
    ]
    # What is left is how far each stored figure lies from its recalculation.
    scr_error = together(error_of_scr_change(first, stages[0]), error_of_scr_change(stages[-1], second))
    own_funds_error = together(
        unpaired_own_funds_change(first, second)[1], *(error for _, error in own_funds)
    )
    changes = {
        name: [*found, (second[name] - first[name] - math.fsum(change for change, _ in found), error)]
        for name, found, error in (("own_funds", own_funds, own_funds_error), ("scr", scr, scr_error))
    }
    level = first["own_funds"], first["scr"]
    for step, funds, capital in zip(steps, changes["own_funds"], changes["scr"], strict=True):
        after = level[0] + funds[0], level[1] + capital[0]
        figures = {
            "own_funds": funds,
            "scr": capital,
            "solvency_ratio": ratio_change(level, after, funds[1], capital[1]),
        }
        for name, (change, error) in figures.items():
            step |= {f"{prefix}{name}_change": change, f"{prefix}{name}_change_standard_error": error}
        level = after
    for end, each in zip(ends, stored, strict=True):
        for name in ("own_funds", "own_funds_standard_error", "scr", "scr_standard_error"):
            end[f"{prefix}{name}"] = each[name]
        end[f"{prefix}solvency_ratio"] = solvency_ratio(each["own_funds"], each["scr"])
