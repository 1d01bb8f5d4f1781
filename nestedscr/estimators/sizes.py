"""Splits a budget among outer scenarios, inner paths and time zero."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nestedscr.errors import InputError
from nestedscr.estimators.base import Estimator
from nestedscr.estimators.intervals import LEAST_TAIL_SCENARIOS
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import MAX_BUDGET, MAX_PATHS_PER_SCENARIO, MAX_SCENARIOS
from nestedscr.simulation.model import Model

LEAST_BUDGET = 10_000
"""A tenth of it is the least with which a pilot can see the spread of the losses."""
LEAST_OUTER = 100
LEAST_TIME_ZERO = 64
"""Paths for own funds today: enough for 16 scramblings of antithetic pairs to show a variance."""
_THIN_TAIL_PENALTY = 1.15
"""An error that is 15% larger is a fair price for an error bar that can be trusted."""
_FEW_DRAWS = 12
"""Up to so many draws in an outer scenario, its risk drivers take no more memory than its other figures."""

Objective = Callable[[Array, Array, Array], Array]
"""What outer scenarios, inner paths and time-zero paths would give; less is better."""


@dataclass(frozen=True)
class Sizes:
    outer: int
    inner: int
    time_zero: int

    def predict(self, objective: Objective) -> float:
        return float(objective(*np.array([[self.outer], [self.inner], [self.time_zero]], np.float64))[0])


def power_of_two(number: float, least: int = 1, most: int = 2**40) -> int:
    """The largest that does not exceed `number`, within bounds. Sobol' points balance at such counts."""
    return min(max(1 << (max(int(number), 1).bit_length() - 1), least), most)


def nearest_power_of_two(number: float) -> int:
    """By ratio, and at least 1."""
    return int(2 ** round(math.log2(max(number, 1))))


def scenarios_that_fit(scenarios: int, model: Model) -> int:
    """So many scenarios of a small market take as much memory as the returned number of this model's."""
    return scenarios * _FEW_DRAWS // max(model.outer_draws, _FEW_DRAWS)


def most_outer(budget: int, model: Model) -> int:
    """Memory goes with the scenarios, so only a very large budget gets more than two million."""
    return scenarios_that_fit(min(max(2_000_000, budget // 500), MAX_SCENARIOS), model)


def thin_tail_penalty(outer: Array, level: float, least: float) -> Array:
    """Accepts a slightly worse objective for a tail that supports an error bar, and insists on `least`."""
    beyond = outer * (1 - level)
    penalty = np.where(beyond < LEAST_TAIL_SCENARIOS, _THIN_TAIL_PENALTY, 1)
    return np.asarray(penalty * np.maximum(least / beyond, 1) ** 2)


def inner_choices(paths: int, step: int, least: int, powers_of_two: bool = False) -> Array:
    """Multiples of `step` a few percent apart, which leave room for enough scenarios."""
    fewest = -(-least // step)
    most = max(min(paths // LEAST_OUTER, MAX_PATHS_PER_SCENARIO) // step, fewest)
    steps = np.geomspace(fewest, most, 1 + math.ceil(30 * math.log(most / fewest)))
    if powers_of_two:
        steps = np.maximum(2 ** np.floor(np.log2(steps) + 1e-9), fewest)
    return np.asarray(step * np.unique(np.round(steps)))


def best_sizes(objective: Objective, paths: int, inners: Array, pair: int, outer_limit: int) -> Sizes:
    """Searches a grid, which unlike the closed form keeps to whole numbers, limits and any objective."""
    inner, share = (axis.ravel() for axis in np.meshgrid(inners, np.geomspace(1e-4, 0.5, 40)))
    outer = np.clip((paths - np.maximum(share * paths, LEAST_TIME_ZERO)) // inner, 2, outer_limit)
    time_zero = np.minimum(paths - outer * inner, MAX_PATHS_PER_SCENARIO) // pair * pair
    best = int(np.argmin(objective(outer, inner, time_zero)))
    return Sizes(int(outer[best]), int(inner[best]), int(time_zero[best]))


def least_budget(estimator: Estimator, term: int, needs: Callable[[int], int]) -> int:
    """A round budget from which on there is room for the controls' pilot and for what that budget `needs`."""
    budget = 1
    while (needed := needs(budget) + estimator.pilot_paths(term, budget)) > budget:
        unit = 10 ** max(len(str(needed)) - 3, 0)
        budget = -(-needed // unit) * unit
    return budget


def check_budget(estimator: Estimator, term: int, budget: int, needs: Callable[[int], int], why: str) -> None:
    """`needs` gives the fewest paths that a run with a given budget takes, apart from the controls' pilot."""
    if needs(budget) + estimator.pilot_paths(term, budget) <= budget:
        return
    least = least_budget(estimator, term, needs)
    remedy = f"use at least {least:_}" if least <= MAX_BUDGET else "use smaller sizes"
    raise InputError(f"a budget of {budget:,} paths is too small {why}; {remedy}", key="budget")
