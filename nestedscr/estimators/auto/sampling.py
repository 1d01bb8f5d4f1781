"""The final sample: fresh paths, many for each scenario, where screening leaves the figures in doubt."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.estimators.auto.design import Design, sampling_priorities
from nestedscr.estimators.auto.inner import power_of_two, value_scenarios
from nestedscr.estimators.auto.outer import RankedScenarios, random_start, sampling_chances, subsample
from nestedscr.estimators.auto.screening import ScreenedScenarios
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan


@dataclass(frozen=True)
class FinalSample:
    places: Indices
    """In the outer set."""
    weights: Array
    screened_losses: Array
    losses: Array
    """The mean of two independent halves of a scenario's paths."""
    noise: Array
    """Half the difference of those halves: a second draw of the noise that is in `losses`."""
    paths: int
    """For each scenario."""
    chances: Array
    """With which each screened scenario could be in this sample."""


def final_sample(
    simulation: Simulation,
    plan: Plan,
    outer: RankedScenarios,
    screened: ScreenedScenarios,
    design: Design,
    thresholds: Sequence[float],
    paths: int,
    stream: str,
) -> FinalSample:
    """Spend at most `paths`. The paths that chose a scenario have no part in its value."""
    blur, best = math.hypot(design.bandwidth, design.noise), screened.beliefs.best_losses()
    across = [screened.beliefs.chances_across(amount, amount, blur) for amount in thresholds]
    priorities = sampling_priorities(
        screened.weights, best, screened.quantile(), screened.chances_across_quantile(blur), across
    )
    start = random_start(simulation, f"{stream}/start")
    members, weights = subsample(
        screened.weights, priorities, np.argsort(-best), paths // design.inner, start
    )
    chances = sampling_chances(screened.weights * priorities, paths // design.inner)
    places, half = screened.places[members], power_of_two(paths / members.size / 2)
    # Numbered by rank, the scenarios of two like runs share their inner paths, which steadies their
    # difference.
    scenarios = Scenarios.from_shocks(outer.scenarios[places].shocks)
    first, second = (
        value_scenarios(simulation, scenarios, half, replace(plan, scramblings=1), f"{stream}/{name}").losses
        for name in ("first", "second")
    )
    return FinalSample(
        places, weights, best[members], (first + second) / 2, (first - second) / 2, 2 * half, chances
    )
