"""Pilots that turn a choice of valuation into plans for time zero and for the inner paths."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nestedscr.numerics.arrays import Array, Indices
from nestedscr.simulation.sampling.directions import brownian_directions
from nestedscr.simulation.sampling.runs import Runs
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan, RunMeans
from nestedscr.simulation.valuation import NAMED, Pilot, Valuation, fixed_weights, needs_pilot, valuation_name

PILOT_PATHS = 65_536
"""The most that a pilot takes. Its coefficients' errors then add next to nothing to the variance."""
UNITS_PER_GROUP = 8
"""Independent means in each scenario of a pilot, whose spread is what the controls are fitted to."""
_SOBOL_POINTS = 32
"""The most in each of those units. Longer ones would leave too few units for the fit."""


@dataclass(frozen=True)
class Plans:
    today: Plan
    inner: Plan
    variances: dict[str, dict[str, float]]
    """At `time_zero` and `inner`: the variance per path of each valuation tried. Empty without a pilot."""


def projected_years(simulation: Simulation, today: bool) -> range:
    return range(1 if today else 2, simulation.model.term + 1)


def least_pilot_paths(term: int) -> int:
    """The fewest paths with which `make_plans` can fit control coefficients."""
    return 64 * (term + 6)


def with_market_controls(simulation: Simulation, plan: Plan) -> Plan:
    """A plan whose components, and so a pilot's covariance, also take in the market controls."""
    return replace(plan, weights=np.append(plan.weights, np.zeros(simulation.model.market_controls)))


def pilot_runs(scenarios: Scenarios | None, owner: Indices, length: int, first: int) -> Runs:
    """Runs of equal length, numbered from `first`, in each owner's scenario (taken in turn) or from today."""
    runs = Runs.from_today(np.full(owner.size, length), first * length)
    if scenarios is None:
        return runs
    chosen = scenarios[owner % len(scenarios)]
    return replace(runs, scenarios=chosen.numbers, shocks=chosen.shocks)


def run_pilot(
    simulation: Simulation, scenarios: Scenarios | None, plan: Plan, groups: int, points: int, stream: str
) -> Array:
    """Project `groups` of 8 units of `points` draws each, from the scenarios in turn or from today.

    The result is each unit's mean, by component, group and unit.
    """
    years = projected_years(simulation, today=scenarios is None)
    group_paths = UNITS_PER_GROUP * points * plan.pair
    step = max(simulation.task_size(groups * group_paths, len(years)) // group_paths, 1)

    def task(first: int) -> RunMeans:
        owner = np.repeat(np.arange(first, min(first + step, groups)), UNITS_PER_GROUP)
        runs = pilot_runs(scenarios, owner, points, first * UNITS_PER_GROUP)
        return RunMeans(simulation.key(stream), runs, plan)

    means = np.hstack(list(simulation.map(map(task, range(0, groups, step)))))
    return means.reshape(len(means), groups, UNITS_PER_GROUP)


def make_plans(
    simulation: Simulation,
    valuation: Valuation,
    antithetic: bool,
    sobol: bool = False,
    most_paths: int = PILOT_PATHS,
) -> Plans:
    """Spend at most `most_paths` on control coefficients, and none when the valuation has none.

    The coefficients come from paths of their own: fitted on a scenario's few, they would bias its value.
    """
    plans, variances = [], {}
    for name, today in (("time_zero", True), ("inner", False)):
        years = projected_years(simulation, today)
        directions = brownian_directions(simulation.model.shape(today)) if sobol else None
        plan = Plan(np.zeros(len(years)), antithetic, directions)
        if not needs_pilot(valuation):
            plans.append(replace(plan, weights=fixed_weights(valuation, years)))
            continue
        draws = min(most_paths, PILOT_PATHS) // (2 * plan.pair)
        points = 1
        while sobol and points < _SOBOL_POINTS and draws >= 2 * points * 16 * (len(years) + 6):
            points *= 2
        groups = draws // (points * UNITS_PER_GROUP)
        scenarios = None if today else simulation.scenarios(groups, "controls/outer")
        trial = with_market_controls(simulation, plan) if valuation == "market_controls" and years else plan
        pilot = Pilot.of_units(
            years, run_pilot(simulation, scenarios, trial, groups, points, f"controls/{name}")
        )
        plans.append(replace(plan, weights=pilot.weights(valuation)))
        tried = {valuation_name(one): pilot.variance(one) * points * plan.pair for one in (*NAMED, valuation)}
        variances[name] = {label: variance for label, variance in tried.items() if math.isfinite(variance)}
    return Plans(plans[0], plans[1], variances)
