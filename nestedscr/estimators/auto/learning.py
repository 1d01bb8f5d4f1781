"""The pilot: a proxy fitted on widened scenarios, and fitted again with more scenarios in its tail."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from nestedscr.estimators.auto.guide import Guide, fit_guide
from nestedscr.estimators.auto.outer import Ranked, pick, widened
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.model import Description
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan

LEAST_INNER = 8
_MOST_SCENARIOS = 8192
_MOST_SCOUTS = 2**15
_DISTANT_MISFIT = 0.05
"""In the second fit, a scenario may be missed by this share of its distance from the quantile."""


def power_of_two(number: float, least: int = 1, most: int = 2**40) -> int:
    """The largest that does not exceed `number`, within bounds."""
    return min(max(1 << (max(int(number), 1).bit_length() - 1), least), most)


def uniform(simulation: Simulation, stream: str) -> float:
    return float(ndtr(float(simulation.scenarios(1, stream).shocks[0, 0])))


@dataclass(frozen=True)
class ValuedScenarios:
    description: Description
    losses: Array
    variances: Array


def value(
    simulation: Simulation, scenarios: Scenarios, paths: int, plan: Plan, stream: str
) -> ValuedScenarios:
    description, rest = simulation.describe(scenarios), simulation.value(scenarios, paths, stream, plan)
    discount = simulation.model.discount
    return ValuedScenarios(
        description, -discount * (description.known + rest.mean), discount**2 * rest.variance
    )


@dataclass(frozen=True)
class Learnt:
    """A proxy, and what the pilot says of the errors near the quantile."""

    guide: Guide
    scouts: Ranked
    misfit: float
    """The standard deviation of the proxy's error."""
    variance: float
    """Of a scenario's loss from `inner` paths."""
    inner: int
    decay: float
    """The power of the paths with which that variance falls."""
    missed: float
    """The probability of scenarios that turned out in the tail although the proxy puts them far from it."""
    size: float
    """Of the balance sheet."""
    least_loss: float
    """Among the pilot's widened scenarios."""

    @property
    def is_wary(self) -> bool:
        return self.missed > 0.01 * (1 - self.scouts.level)

    def noise(self, inner: float) -> float:
        """The standard error of a scenario's loss from so many paths. The decay slows past what was seen."""
        decay = self.decay if inner < self.inner else (1 + self.decay) / 2
        return math.sqrt(self.variance * (self.inner / inner) ** decay)


def learn(simulation: Simulation, plan: Plan, level: float, paths: int, stream: str) -> Learnt:
    """Spend at most `paths`: half on all scenarios, and half on the tail."""
    count = power_of_two(paths / 4 / LEAST_INNER, most=_MOST_SCENARIOS)
    few = power_of_two(paths / 2 / count, most=256)
    scenarios, chances = widened(simulation, count, level, f"{stream}/wide")
    wide = value(simulation, scenarios, few, plan, f"{stream}/wide/inner")
    guide = _fit(simulation, [wide], 1.0)
    scenarios, weights = widened(simulation, min(32 * count, _MOST_SCOUTS), level, f"{stream}/scouts")
    description = simulation.describe(scenarios)
    scouts = Ranked(scenarios, weights, guide.losses(description), level, 1)

    quantile, fitted = scouts.at_score(), guide.losses(wide.description)
    gaps = np.minimum(np.abs(fitted - quantile), np.abs(wide.losses - quantile))
    near = np.argsort(gaps)[: max(count // 8, 32)]
    rough = float(np.mean(wide.variances[near]))
    misfit = math.sqrt(max(np.mean((wide.losses - fitted)[near] ** 2) - rough, 0))
    width = max(0.5 * scouts.tail_scale(), misfit) or 1.0

    left = paths - count * few
    many = power_of_two(left / 256, least=few, most=8 * few)
    appeal = (1 + (np.minimum(scouts.losses - quantile, 0) / width) ** 2) ** -3.0
    chosen, _ = pick(
        scouts, appeal, min(left // many, _MOST_SCENARIOS), uniform(simulation, f"{stream}/pick")
    )
    tail = value(simulation, scenarios[chosen], many, plan, f"{stream}/tail")
    fine = float(np.mean(tail.variances))
    gaps = np.concatenate([gaps, np.abs(scouts.losses[chosen] - quantile)])
    doubts = (
        np.repeat([rough, fine], [count, chosen.size]) + (misfit / 2) ** 2 + (_DISTANT_MISFIT * gaps) ** 2
    )
    guide = _fit(simulation, [wide, tail], 1 / (doubts + (1e-3 * width) ** 2))

    scouts = Ranked(scenarios, weights, guide.losses(description), level, 1)
    # Each residual as it would be had its scenario been left out of the fit.
    errors = (
        simulation.model.discount
        * guide.fit.residuals[count:]
        / np.maximum(1 - guide.fit.leverages[count:], 0.05)
    )
    closest = np.argsort(gaps[count:])[: max(chosen.size // 2, 32)]
    fine = float(np.mean(tail.variances[closest]))
    misfit = math.sqrt(max(np.mean(errors[closest] ** 2) - fine, fine / 50))
    decay = math.log(rough / fine) / math.log(many / few) if many > few and min(rough, fine) > 0 else 1.0
    reach = 3 * math.hypot(misfit, math.sqrt(rough)) + 0.3 * scouts.tail_scale()
    quantile = scouts.at_score()
    was_missed = (guide.losses(wide.description) < quantile - reach) & (
        wide.losses - 2 * np.sqrt(np.maximum(wide.variances, rough)) > quantile
    )
    size = float(np.abs(description.known) @ weights)
    decay, missed = min(max(decay, 1.0), 2.5), float(chances[was_missed].sum())
    return Learnt(guide, scouts, misfit, fine, many, decay, missed, size, float(wide.losses.min()))


def _fit(simulation: Simulation, samples: list[ValuedScenarios], weights: Array | float) -> Guide:
    losses = np.concatenate([one.losses for one in samples])
    return fit_guide([one.description for one in samples], losses, weights, simulation.model.discount)
