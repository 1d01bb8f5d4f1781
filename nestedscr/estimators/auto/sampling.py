"""The final sample: fresh paths, many for each scenario, where screening leaves the figures in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.estimators.auto.design import Design, sampling_priorities
from nestedscr.estimators.auto.inner import value_scenarios
from nestedscr.estimators.auto.outer import RankedScenarios, random_start, sampling_chances, subsample
from nestedscr.estimators.auto.screening import ScreenedScenarios
from nestedscr.estimators.sizes import power_of_two
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan


@dataclass(frozen=True)
class FinalSample:
    members: Indices
    """Among the screened scenarios."""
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
    blur, best = design.blur, screened.beliefs.best_losses()
    across = [screened.beliefs.chances_across(amount, amount, blur) for amount in thresholds]
    priorities = sampling_priorities(
        screened.weights, best, screened.quantile(), screened.chances_across_quantile(blur), across
    )
    start = random_start(simulation, f"{stream}/start")
    members, weights = subsample(
        screened.weights, priorities, np.argsort(-best), paths // design.inner, start
    )
    chances = sampling_chances(screened.weights * priorities, paths // design.inner)
    half = power_of_two(paths / members.size / 2)
    return valued_sample(simulation, plan, outer, screened, (members, weights), chances, half, stream)


def valued_sample(
    simulation: Simulation,
    plan: Plan,
    outer: RankedScenarios,
    screened: ScreenedScenarios,
    sample: tuple[Indices, Array],
    chances: Array,
    half: int,
    stream: str,
) -> FinalSample:
    """Give twice `half` paths to each of a sample of the screened scenarios, which comes with its weights."""
    members, weights = sample
    places, best = screened.places[members], screened.beliefs.best_losses()[members]
    # Numbered by rank, the scenarios of two like runs share their inner paths, which steadies their
    # difference.
    scenarios = Scenarios.from_shocks(outer.scenarios[places].shocks)
    first, second = (
        value_scenarios(simulation, scenarios, half, replace(plan, scramblings=1), f"{stream}/{name}").losses
        for name in ("first", "second")
    )
    losses, noise = (first + second) / 2, (first - second) / 2
    return FinalSample(members, places, weights, best, losses, noise, 2 * half, chances)
