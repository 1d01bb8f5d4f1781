"""The solvency position in any situation, worked out in full as a run would."""

from dataclasses import dataclass, replace
from typing import Any

from nestedscr.capital.assessment import assess
from nestedscr.capital.position import SimulatedScr
from nestedscr.capital.section import Capital
from nestedscr.estimators.base import Estimate, Estimator, Follower, Target
from nestedscr.execution.executor import Executor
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
    follower: Follower | None = None
    """Set by `lead`. Without it each situation is estimated on its own, and so equals a plain run."""

    def __call__(self, situation: Situation, executor: Executor) -> Figures:
        simulation = Simulation(situation.model(), self.seed, executor)
        estimate = (
            self.follower(simulation) if self.follower else self.estimator.estimate(simulation, self.target)
        )
        return self._figures(situation, simulation, estimate)

    def lead(self, situation: Situation, executor: Executor) -> tuple[Figures, "Recalculator"]:
        """The figures, and a recalculator whose SCRs share as much of their error as can be."""
        simulation = Simulation(situation.model(), self.seed, executor)
        estimate, follower = self.estimator.lead(simulation, self.target)
        return self._figures(situation, simulation, estimate), replace(self, follower=follower)

    def _figures(self, situation: Situation, simulation: Simulation, estimate: Estimate) -> Figures:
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
            capital = _capital_in(situation, self.capital)
            assessment = assess(
                capital, situation.market, situation.business, self.seed, simulation.executor, simulated
            )
            figures["position"] = published(assessment.records(), self.rules)
            figures["warnings"] += assessment.warnings
            figures["paths"] += assessment.paths
        return figures


def _capital_in(situation: Situation, capital: Capital) -> Capital:
    """A plain loss is a further liability, which taxes and tiers then follow. And the section must not put
    the company's own volatility adjustment back where a stress has taken the curve's away."""
    items = capital.balance_sheet
    owed = items.model_copy(update={"other_liabilities": items.other_liabilities + situation.plain_loss})
    spread = capital.risk_corrected_spread if situation.may_have_adjustment else None
    return capital.model_copy(update={"balance_sheet": owed, "risk_corrected_spread": spread})


def published(positions: list[dict[str, Any]], rules: int | None) -> Figures:
    """The figures of the partial internal model, each with its standard error."""
    internal = [one for one in positions if one["estimator"]]
    position = next((one for one in internal if one["rules"] == rules), internal[0])
    return {key: position.get(key) for name in POSITION_FIGURES for key in (name, f"{name}_standard_error")}


def leading(figures: Figures) -> Figures:
    """The figures that the company would publish."""
    return dict(figures["position"] or figures)
