"""Sequential allocation of inner paths (Broadie, Du and Moallemi 2011), in vectorised rounds."""

import math
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from nestedscr.estimators.added_noise import MeanExcess
from nestedscr.estimators.base import Estimate, Estimator, Target
from nestedscr.estimators.intervals import Error
from nestedscr.estimators.losses import Losses, OwnFundsToday, valuation_details, valuation_notes
from nestedscr.estimators.quantiles import fit_tail
from nestedscr.estimators.reading import Extrapolation, TailReading, read_losses
from nestedscr.estimators.scenario_table import scenario_table
from nestedscr.estimators.sequential.denoising import denoise
from nestedscr.estimators.sequential.rounds import THRESHOLDS_SHARE, DoublingRounds
from nestedscr.estimators.sizes import (
    LEAST_BUDGET,
    LEAST_OUTER,
    LEAST_TIME_ZERO,
    check_budget,
    most_outer,
    thin_tail_penalty,
)
from nestedscr.estimators.survey import Survey, survey, survey_paths
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import MAX_PATHS_PER_SCENARIO, Budget, PathCount, ScenarioCount
from nestedscr.simulation.loss import one_year_loss
from nestedscr.simulation.pilot import Plans, make_plans
from nestedscr.simulation.sampling.directions import brownian_directions
from nestedscr.simulation.simulation import Simulation

_LEAST_DRAWS = 4
"""Per scenario on average: two to start with, and as many to share out."""
_FIRST_SHARE = 0.15
"""Of the paths go to all scenarios alike, so that the first round has something to rank them by."""
_BIAS_ERROR = 0.5
"""The error of the bias, as a share of it: its model has normal paths and a locally normal loss."""


class Sequential(Estimator):
    """Starts every scenario with a few paths, then gives more to those whose side of the SCR is in doubt.

    Each round doubles the paths of the scenarios with the least paths x |loss - quantile| / path deviation.
    """

    method: Literal["sequential"] = "sequential"
    budget: Budget
    """All paths: the rounds, time zero and the pilot."""
    outer: ScenarioCount | None = None
    """Outer scenarios. By default a pilot chooses them."""
    time_zero: Annotated[PathCount, Field(ge=4)] | None = None
    """Paths for own funds today. By default a pilot chooses them."""

    @property
    def planned_paths(self) -> int:
        return self.budget

    def _needs(self, budget: int) -> int:
        scenarios = (self.outer or LEAST_OUTER) * _LEAST_DRAWS * self.pair
        paths = scenarios + (self.time_zero or LEAST_TIME_ZERO)
        if self.outer and self.time_zero:
            return paths
        return max(paths + survey_paths(budget), LEAST_BUDGET)

    def check(self, target: Target, term: int) -> None:
        super().check(target, term)
        self.check_even("time_zero")
        why = f"to give every scenario {_LEAST_DRAWS * self.pair} paths, after the pilot and time zero"
        check_budget(self, term, self.budget, self._needs, why)

    def plans(self, simulation: Simulation, budget: int | None = None) -> Plans:
        """Rounds add independent paths to a scenario, so Sobol' points serve at time zero only."""
        most = self.pilot_paths(simulation.model.term, budget)
        plans = make_plans(simulation, self.valuation, self.antithetic, most_paths=most)
        if self.sampling != "sobol":
            return plans
        directions = brownian_directions(simulation.model.shape(today=True))
        return replace(plans, today=replace(plans.today, directions=directions))

    def estimate(self, simulation: Simulation, target: Target) -> Estimate:
        start, discount = simulation.paths, simulation.model.discount
        end = start + self.budget
        plans = self.plans(simulation, self.budget)
        outer, time_zero = self._sizes(simulation, plans, target, end)
        pilot_paths = simulation.paths - start
        today = OwnFundsToday.value(simulation, time_zero, plans.today)
        scenarios = simulation.scenarios(outer, "outer")
        description = simulation.describe(scenarios)
        draws = (end - simulation.paths) // self.pair
        first = min(max(int(_FIRST_SHARE * draws / outer), 2), MAX_PATHS_PER_SCENARIO // self.pair)
        known_losses = one_year_loss(today.own_funds, discount, description.known)
        rounds = DoublingRounds(simulation, scenarios, plans.inner, known_losses, target)
        record = rounds.run(first, draws)
        losses, paths = rounds.losses(), rounds.paths()
        details = {
            "outer": outer,
            "first_inner": first * self.pair,
            "mean_inner": float(paths.mean()),
            "most_inner": int(paths.max()),
            "rounds": len(record["round"]),
            "pilot_paths": pilot_paths,
            **valuation_details(self, plans, today, float(np.mean(losses.variances * paths)) / discount**2),
        }
        shown: dict[str, float | int | str] = {
            "Outer scenarios": outer,
            "Fewest inner paths": int(paths.min()),
            "Mean inner paths": round(paths.mean()),
            "Most inner paths": int(paths.max()),
        }
        tables = {
            "scenarios": scenario_table(scenarios, description, **losses.columns(), paths=paths),
            "rounds": record,
        }
        remedy = "Use a larger budget or fewer outer scenarios."
        estimate = _read(losses, target.level).estimate(today, target, remedy, self.outer is None)
        return estimate.described(details, tables, {"Sequential allocation": shown} | valuation_notes(plans))

    def _sizes(self, simulation: Simulation, plans: Plans, target: Target, end: int) -> tuple[int, int]:
        """Outer scenarios and time-zero paths: as given, or with the least predicted error."""
        if self.outer and self.time_zero:
            return self.outer, self.time_zero
        found = survey(simulation, plans, target, self.budget)
        paths, least = end - simulation.paths, _LEAST_DRAWS * self.pair
        most = min(
            (paths - (self.time_zero or LEAST_TIME_ZERO)) // least,
            most_outer(self.budget, simulation.model),
        )
        outers = [self.outer] if self.outer else np.geomspace(most, LEAST_OUTER, 100).round()
        shares = np.geomspace(1e-4, 0.5, 40) * paths // self.pair * self.pair
        zeros = (
            [self.time_zero]
            if self.time_zero
            else np.clip([0, *shares], LEAST_TIME_ZERO, MAX_PATHS_PER_SCENARIO)
        )
        outer, time_zero = (axis.ravel() for axis in np.meshgrid(outers, zeros))
        fits = outer * least + time_zero <= paths
        outer, time_zero = outer[fits], time_zero[fits]
        mean_paths = (paths - time_zero) / outer * (1 - THRESHOLDS_SHARE if target.thresholds else 1)
        errors = found.error(outer, _even_paths(found, mean_paths, 2 * self.pair), time_zero)
        best = np.argmin(errors * thin_tail_penalty(outer, target.level, 2))
        return int(outer[best]), int(time_zero[best])


def _even_paths(found: Survey, mean_paths: Array, first: int) -> Array:
    """The paths per scenario with which nested simulation has the same bias.

    Sampling until paths x distance / deviation reaches a margin g takes g x deviation / distance paths, and
    misplaces scenarios as often as 1.2 g^2 even paths do. The `first` paths of each are mostly wasted.
    """
    if found.inner_variance == 0:
        return mean_paths
    distance = found.slope * max(abs(float(ndtri(found.target.level))) / 2, 0.25)
    return np.maximum(1.2 * ((mean_paths - first) * distance) ** 2 / found.inner_variance, mean_paths)


def _read(losses: Losses, level: float) -> TailReading:
    tail = fit_tail(losses.values, level)
    if tail.slope == 0 or not losses.variances.any():
        return read_losses(losses, level)
    true = denoise(tail, losses.values, losses.variances)
    bias = tail.quantile - true.quantile
    extrapolation = Extrapolation.of_stopped(tail, bias, losses)
    return TailReading(
        losses,
        scr=tail.quantile,
        error=Error(true.standard_error, true.freedom),
        # Scenarios far above the quantile stop after a few lucky paths, so their plain mean is much too high.
        shortfall=max(true.shortfall, tail.quantile),
        shortfall_error=MeanExcess.of(losses.values, tail.quantile, 1 - level).error,
        bias=bias,
        bias_error=math.hypot(_BIAS_ERROR * bias, extrapolation.error),
        paths_were_stopped=True,
        extrapolation=extrapolation,
        details={"plain_expected_shortfall": tail.shortfall},
    )
