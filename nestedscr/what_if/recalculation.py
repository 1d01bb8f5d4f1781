"""The solvency position in any situation, worked out in full as a run would."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nestedscr.capital.assessment import assess
from nestedscr.capital.position import SimulatedScr
from nestedscr.capital.section import Capital
from nestedscr.estimators.base import Estimator, Target
from nestedscr.execution.executor import Executor
from nestedscr.numerics.ratios import solvency_ratio
from nestedscr.simulation.simulation import Simulation
from nestedscr.what_if.situation import Situation

Figures = dict[str, Any]
"""Plain values, which a checkpoint can hold: `own_funds`, `scr`, `scr_standard_error`, the estimator's
`sections` and `warnings`, the `paths`, and with a `capital` section the figures of its `position`."""

POSITION_FIGURES = ("own_funds", "scr", "solvency_ratio")


@dataclass(frozen=True)
class Recalculator:
    estimator: Estimator
    target: Target
    capital: Capital | None
    rules: int | None
    """The rule set whose position is wanted, if the section has it. Otherwise its first is taken."""
    seed: int

    def __call__(self, situation: Situation, executor: Executor) -> Figures:
        simulation = Simulation(situation.model(), self.seed, executor)
        estimate = self.estimator.estimate(simulation, self.target)
        sections = estimate.sections
        figures: Figures = {
            "own_funds": estimate.own_funds - situation.plain_loss,
            "own_funds_standard_error": estimate.own_funds_standard_error,
            "scr": estimate.scr,
            "scr_standard_error": estimate.standard_error,
            "sections": None if sections is None else list(map(float, sections)),
            "warnings": list(estimate.warnings),
            "paths": simulation.paths,
            "position": None,
        }
        if self.capital is not None:
            simulated = SimulatedScr(
                self.estimator.name, estimate.scr, estimate.standard_error, None, self.target.confidence
            )
            assessment = assess(
                self.capital, situation.market, situation.business, self.seed, executor, simulated
            )
            figures["position"] = published(assessment.records(), self.rules, situation.plain_loss)
            figures["warnings"] += assessment.warnings
            figures["paths"] += assessment.paths
        return figures


def published(positions: list[dict[str, Any]], rules: int | None, plain_loss: float = 0.0) -> Figures:
    """The figures of the partial internal model, each with its standard error."""
    internal = [one for one in positions if one["estimator"]]
    position = next((one for one in internal if one["rules"] == rules), internal[0])
    found: Figures = {
        key: position.get(key) for name in POSITION_FIGURES for key in (name, f"{name}_standard_error")
    }
    if plain_loss:
        found["own_funds"] -= plain_loss
        found["solvency_ratio"] = solvency_ratio(found["own_funds"], found["scr"])
    return found


def leading(figures: Figures) -> Figures:
    """The figures that the company would publish."""
    return dict(figures["position"] or figures)


def error_of_scr_change(before: Figures, after: Figures) -> float | None:
    """Measured, where the estimator splits its error into sections that rest on the same random numbers.

    Otherwise it is that of independent estimates, which common random numbers can only improve on.
    """
    errors = before["scr_standard_error"], after["scr_standard_error"]
    if before["scr"] == after["scr"] and errors[0] == errors[1]:
        return 0.0
    first, second = before.get("sections"), after.get("sections")
    if first and second and len(first) == len(second):
        return float(np.std(np.subtract(second, first), ddof=1) / math.sqrt(len(first)))
    return None if None in errors else math.hypot(*errors)


def error_of_ratio(
    own_funds: float, own_funds_error: float | None, scr: float, scr_error: float | None
) -> float | None:
    """To first order, taking the two errors as independent."""
    ratio = solvency_ratio(own_funds, scr)
    if ratio is None or scr_error is None:
        return None
    return math.hypot(own_funds_error or 0.0, ratio * scr_error) / scr
