"""A pilot that finds the valuation and the Sobol' directions with the least variance."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.numerics.arrays import Draws
from nestedscr.simulation.pilot import UNITS_PER_GROUP, pilot_runs, projected_years, run_pilot
from nestedscr.simulation.sampling.directions import Gradients, brownian_directions, fitted_directions
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan
from nestedscr.simulation.valuation import NAMED, Valuation, needs_pilot, valuation_name

LEAST_PATHS = 256
_MOST_GRADIENTS = 256
_MOST_POINTS = 1024
_LEAST_UNITS = 48
# Fitted coefficients must beat a fixed valuation by this factor, as the pilot's own noise favours them.
_MARGIN = 1.1


@dataclass(frozen=True)
class Tuned:
    plan: Plan
    valuation: str
    directions: str
    variance: float
    """Of a mean, times its paths, in scramblings of `points` draws."""
    points: int
    variances: dict[str, float]
    """The same for each valuation tried."""


def best_plan(
    simulation: Simulation,
    paths: int,
    stream: str,
    scenarios: Scenarios | None = None,
    valuation: Valuation | None = None,
    antithetic: bool = False,
    sobol: bool = True,
) -> Tuned:
    """Spend at most `paths`, and at least `LEAST_PATHS`, from the scenarios or else from today."""
    years = projected_years(simulation, today=scenarios is None)
    plan = Plan(np.zeros(len(years)), antithetic)
    if not years:
        return Tuned(plan, valuation_name(valuation or "direct"), "none", 0.0, 1, {})
    before, paths = simulation.paths, max(paths, LEAST_PATHS)
    choices: dict[str, Draws | None] = {"none": None}
    if sobol:
        choices = dict(_directions(simulation, scenarios, plan, paths // 4, f"{stream}/gradients"))
    draws = (paths - (simulation.paths - before)) // (len(choices) * plan.pair)
    points = 2 ** int(math.log2(min(max(draws // _LEAST_UNITS, 1), _MOST_POINTS))) if sobol else 1
    tried = NAMED if valuation is None else (valuation,)
    best = []
    for name, directions in choices.items():
        trial = replace(plan, directions=directions)
        groups = draws // (points * UNITS_PER_GROUP)
        pilot = run_pilot(simulation, scenarios, trial, groups, points, f"{stream}/{name}")
        variances = {valuation_name(one): pilot.variance(one) * points * plan.pair for one in tried}
        chosen = min(tried, key=lambda one: variances[valuation_name(one)] * _MARGIN ** needs_pilot(one))
        finite = {label: variance for label, variance in variances.items() if math.isfinite(variance)}
        label = valuation_name(chosen)
        # With more coefficients than the pilot can fit, a valuation is no use, and the direct one stands in.
        if label not in finite:
            chosen, label = "direct", "direct"
            finite[label] = pilot.variance(chosen) * points * plan.pair
        best.append(
            Tuned(replace(trial, weights=pilot.weights(chosen)), label, name, finite[label], points, finite)
        )
    return min(best, key=lambda tuned: tuned.variance)


def _directions(
    simulation: Simulation, scenarios: Scenarios | None, plan: Plan, paths: int, stream: str
) -> dict[str, Draws]:
    shape = simulation.model.shape(today=scenarios is None)
    length = shape.years * shape.lead_draws + 1
    samples = min(paths // length, _MOST_GRADIENTS)
    if samples < 2:
        return {"brownian": brownian_directions(shape)}
    step = max(simulation.task_size(samples * length, shape.years) // length, 1)
    key, plain = simulation.key(stream), Plan(plan.weights)
    tasks = (
        Gradients(
            key, pilot_runs(scenarios, np.arange(first, min(first + step, samples)), length, first), plain
        )
        for first in range(0, samples, step)
    )
    direct, surprises = np.concatenate(list(simulation.map(tasks)), axis=1).transpose(0, 2, 1)
    size = np.sum(surprises**2)
    weight = -np.sum(direct * surprises) / size if size > 1e-16 * np.sum(direct**2) else 0.0
    return fitted_directions(shape, direct + weight * surprises)
