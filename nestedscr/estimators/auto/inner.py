"""Valuing scenarios on inner paths, as every step of `auto` does."""

import math
from dataclasses import dataclass, replace

from nestedscr.numerics.arrays import Array
from nestedscr.simulation.loss import one_year_loss
from nestedscr.simulation.model import Description
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan

LEAST_SOBOL_PATHS = 8
"""On fewer paths a scenario, Sobol' points gain nothing and cost more than pseudo-random ones."""


@dataclass(frozen=True)
class InnerValues:
    """Scenarios, each valued on the same number of inner paths."""

    scenarios: Scenarios
    description: Description
    paths: int
    stream: str
    rest: Array
    """The part of own funds that needs inner paths."""
    losses: Array
    variances: Array
    """Of the losses, from inner noise."""


def value_scenarios(
    simulation: Simulation, scenarios: Scenarios, paths: int, plan: Plan, stream: str
) -> InnerValues:
    if paths < LEAST_SOBOL_PATHS * plan.pair:
        plan = replace(plan, directions=None)
    description, rest = simulation.describe(scenarios), simulation.value(scenarios, paths, stream, plan)
    discount = simulation.model.discount
    losses = one_year_loss(0, discount, description.known + rest.mean)
    return InnerValues(scenarios, description, paths, stream, rest.mean, losses, discount**2 * rest.variance)


@dataclass(frozen=True)
class InnerNoise:
    """How the standard error of a loss near the quantile falls with its inner paths."""

    variance: float
    paths: int
    decay: float
    """The power of the paths with which the variance falls: 1, or more with Sobol' points."""

    def on(self, paths: float) -> float:
        """Past the paths that were seen, only half of the Sobol' points' gain is counted on."""
        decay = self.decay if paths < self.paths else (1 + self.decay) / 2
        return math.sqrt(self.variance * (self.paths / paths) ** decay)
