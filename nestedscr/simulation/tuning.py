"""A pilot that finds the valuation and the Sobol' directions with the least variance.

Under heavy tails a pilot's variance misleads: it misses the rare paths that carry a control's mean, and a
fitted coefficient is wild on paths unlike the pilot's. So coefficients are judged on paths that did not fit
them, and a valuation's controls must show the mean of 0 that they are known to have.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nestedscr.numerics.arrays import Array, Draws
from nestedscr.simulation.model import Model
from nestedscr.simulation.pilot import (
    UNITS_PER_GROUP,
    pilot_runs,
    projected_years,
    run_pilot,
    with_market_controls,
)
from nestedscr.simulation.sampling.directions import Gradients, brownian_directions, fitted_directions
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan
from nestedscr.simulation.valuation import NAMED, Pilot, Valuation, needs_pilot, valuation_name

LEAST_PATHS = 256
_MOST_GRADIENTS = 256
_MOST_POINTS = 1024
_LEAST_UNITS, _UNITS_PER_CONTROL = 48, 6
"""Scramblings in a pilot. They are as long as this allows, since short ones understate what Sobol' points
do."""
_FOLDS = 4
_FITTED_MARGIN = 1.1
"""Fitted coefficients must beat a fixed valuation by this factor, so that a tie goes to the simpler one."""
_CONTROL_NANOSECONDS = 3.0
"""What each market control adds to a year of a path, beside `Model.cost`. They must gain as much as they
cost."""
_AUDITION_PATHS = 2048
"""A large pilot first tries the market controls on so many paths, and drops them unless they win."""
_MOST_DRIFT = 3.0
"""In standard errors: how far from 0 the mean of a valuation's controls may lie."""
_MOST_KURTOSIS = 12.0
"""Of its controls over the pilot's scramblings. A normal one has 3, and a heavier tail hides its variance."""
_MIRRORED = 0.02
"""Controls that leave no more than this share of the direct variance share its tail, and so may be heavy.
Their skew may then show as up to twice the drift."""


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
    score: float = 0.0
    """The variance times the margin by which this valuation must win."""


@dataclass(frozen=True)
class _ValuationTrial:
    """A pilot's components, by group and then by scrambling. The scramblings of a group share a scenario."""

    years: range
    means: Array

    def weights(self, valuation: Valuation, groups: slice | NDArray[np.bool_] = slice(None)) -> Array:
        """Fitted on these groups."""
        return Pilot.of_units(self.years, self.means[:, groups]).weights(valuation)

    def controls(self, valuation: Valuation) -> Array:
        """What the valuation adds to each direct value, with coefficients from the other folds."""
        folds = np.arange(self.means.shape[1]) % (_FOLDS if needs_pilot(valuation) else 1)
        added = np.zeros(self.means.shape[1:])
        for fold in range(folds.max() + 1):
            weights = self.weights(valuation, folds != fold if folds.any() else slice(None))
            added[folds == fold] = np.tensordot(weights, self.means[1 : weights.size + 1, folds == fold], 1)
        return added

    def variance(self, controls: Array | float) -> float:
        return float((self.means[0] + controls).var(axis=1, ddof=1).mean())

    def can_trust(self, controls: Array) -> bool:
        drift = abs(controls.mean()) * math.sqrt(controls.size) / (controls.std() or 1.0)
        if self.variance(controls) <= _MIRRORED * self.variance(0.0):
            return bool(drift <= 2 * _MOST_DRIFT)
        # Scenarios differ in the size of their noise, which is no heavy tail of any one of them.
        scales = np.sqrt(np.mean(self.means[0].var(axis=1)) + self.means[0].var(axis=1, keepdims=True))
        squares = (controls / np.where(scales > 0, scales, 1.0)) ** 2
        return bool(drift <= _MOST_DRIFT and np.mean(squares**2) <= _MOST_KURTOSIS * squares.mean() ** 2)


def best_plan(
    simulation: Simulation,
    paths: int,
    stream: str,
    scenarios: Scenarios | None = None,
    valuation: Valuation | None = None,
    antithetic: bool = False,
    sobol: bool = True,
    market_controls: bool = False,
) -> Tuned:
    """Spend at most `paths`, and at least `LEAST_PATHS`, from the scenarios or else from today.

    Without a `valuation` the pilot chooses one. Only `Simulation.value` and `value_today` apply market
    controls, so a caller that values through them says whether those are among the choices.
    """
    years = projected_years(simulation, today=scenarios is None)
    plan = Plan(np.zeros(len(years)), antithetic)
    if not years:
        return Tuned(plan, valuation_name(valuation or "direct"), "none", 0.0, 1, {})
    paths = max(paths, LEAST_PATHS)
    limit = simulation.paths + paths
    choices: dict[str, Draws | None] = {"none": None}
    if sobol:
        choices = dict(_directions(simulation, scenarios, plan, paths // 4, f"{stream}/gradients"))

    def best(tried: Sequence[Valuation], name: str, paths: int, stream: str) -> Tuned:
        trial = replace(plan, directions=choices[name])
        return _best_valuation(simulation, scenarios, trial, name, tried, paths, stream)

    tried: Sequence[Valuation] = (valuation,) if valuation else NAMED
    if valuation is None and market_controls and simulation.model.market_controls:
        tried = (*NAMED, "market_controls")
        if paths > 4 * _AUDITION_PATHS:
            first = best(tried, next(iter(choices)), _AUDITION_PATHS, f"{stream}/audition")
            tried = tried if first.valuation == "market_controls" else NAMED
    each = (limit - simulation.paths) // len(choices)
    return min(
        (best(tried, name, each, f"{stream}/{name}") for name in choices), key=lambda tuned: tuned.score
    )


def _best_valuation(
    simulation: Simulation,
    scenarios: Scenarios | None,
    plan: Plan,
    directions: str,
    tried: Sequence[Valuation],
    paths: int,
    stream: str,
) -> Tuned:
    model, units = simulation.model, _LEAST_UNITS
    if "market_controls" in tried:
        plan = with_market_controls(simulation, plan)
        units = max(units, _UNITS_PER_CONTROL * model.market_controls)
    draws = paths // plan.pair
    points = 1 if plan.directions is None else 2 ** int(math.log2(min(max(draws // units, 1), _MOST_POINTS)))
    means = run_pilot(simulation, scenarios, plan, draws // (points * UNITS_PER_GROUP), points, stream)
    trial = _ValuationTrial(projected_years(simulation, today=scenarios is None), means)
    variances, scores = {}, []
    for valuation in tried:
        controls = trial.controls(valuation)
        variance = variances[valuation_name(valuation)] = trial.variance(controls) * points * plan.pair
        # The market controls limit their own tails, and a valuation that the user names is not questioned.
        if valuation == "market_controls" or len(tried) == 1 or trial.can_trust(controls):
            scores.append((variance * _margin(model, valuation), valuation))
    score, chosen = min(scores, key=lambda pair: pair[0])
    name = valuation_name(chosen)
    return Tuned(
        replace(plan, weights=trial.weights(chosen)),
        name,
        directions,
        variances[name],
        points,
        variances,
        score,
    )


def _margin(model: Model, valuation: Valuation) -> float:
    if valuation == "market_controls":
        return _FITTED_MARGIN + _CONTROL_NANOSECONDS * model.market_controls / model.cost
    return _FITTED_MARGIN if needs_pilot(valuation) else 1.0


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
