"""A small nested run that measures what sizes depend on, and the errors that it predicts for them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from nestedscr.estimators.base import Target
from nestedscr.estimators.conservative import SCRAMBLINGS, MissChances
from nestedscr.estimators.losses import Losses, OwnFundsToday, value_scenarios
from nestedscr.estimators.quantiles import fit_tail, noise_bias, normal_density
from nestedscr.numerics.arrays import Array
from nestedscr.simulation.pilot import Plans
from nestedscr.simulation.simulation import TODAYS_SCRAMBLINGS, Simulation
from nestedscr.simulation.tasks import Plan

_TAIL_SCENARIOS = 25
"""The pilot reads the most extreme quantile that has so many scenarios beyond it."""
_MOST_SCENARIOS = 100_000
_MOST_TIME_ZERO = 16_384
"""Sizes need a variance only to within a few percent, which these two limits allow."""
_SOBOL_EDGE = 0.75
"""With fewer Sobol' points than the pilot's, each is taken to be worth this power of their ratio less."""


@dataclass(frozen=True)
class Survey:
    """All figures are in units of the loss, and at the SCR."""

    target: Target
    time_zero_variance: float
    """Of one path, as is `inner_variance`."""
    inner_variance: float
    slope: float
    """Of the true loss against its normal score."""
    path_bias: float
    """The bias times the inner paths: theta over the density."""
    sobol_paths: int = 1
    """The pilot's inner paths, if they were Sobol' points."""

    def equivalent_paths(self, inner: Array) -> Array:
        """What `inner` paths are worth in the pilot's. Sobol' points lose their edge where they are few."""
        return inner * np.minimum(inner / self.sobol_paths, 1) ** _SOBOL_EDGE

    @property
    def outer_variance(self) -> float:
        """The variance of the SCR times the outer scenarios."""
        level = self.target.level
        return level * (1 - level) * (self.slope / normal_density(ndtri(level))) ** 2

    def error(self, outer: Array, inner: Array, time_zero: Array) -> Array:
        """The root mean squared error of nested simulation."""
        variance = self.time_zero_variance / time_zero + self.outer_variance / (outer + 2)
        return np.sqrt(variance + (self.path_bias / self.equivalent_paths(inner)) ** 2)

    def conservative_length(
        self, outer: Array, inner: Array, time_zero: Array, plan: Plan, kept: float = 0
    ) -> Array:
        """The conservative interval's. After screening, `inner` paths value only the share `kept`."""
        risks = MissChances.split(self.target.confidence, screened=kept > 0)
        inner_units, todays_units = inner / plan.pair, time_zero / plan.pair
        if plan.directions is not None:
            inner_units = np.minimum(inner_units, SCRAMBLINGS)
            todays_units = np.minimum(todays_units, TODAYS_SCRAMBLINGS)
        valued = np.maximum(outer * (kept or 1), 1)
        half = (
            -ndtri(risks.outer / 2) * np.sqrt(self.outer_variance / outer)
            + risks.time_zero_width(todays_units - 1) * np.sqrt(self.time_zero_variance / time_zero)
            + risks.inner_width(inner_units - 1, valued)
            * np.sqrt(self.inner_variance / self.equivalent_paths(inner))
        )
        return np.asarray(2 * half)


def survey_paths(budget: int) -> int:
    """The most that a survey takes: a tenth of a small budget, and a falling share of larger ones."""
    return min(budget // 10, int(6 * budget ** (2 / 3)))


def survey(simulation: Simulation, plans: Plans, target: Target, budget: int) -> Survey:
    """Value a few scenarios and own funds today, on streams that the run itself does not use."""
    paths, pair = survey_paths(budget), plans.inner.pair
    today = OwnFundsToday.value(
        simulation, min(paths // 8, _MOST_TIME_ZERO) // pair * pair, plans.today, "pilot/time_zero"
    )
    # The best number of inner paths grows as the cube root of the budget. A power of 2 suits Sobol' points.
    inner = max(2 ** round(math.log2(budget) / 3 - 2), 8)
    outer = min((paths - today.paths) // inner, _MOST_SCENARIOS)
    found = read_survey(pilot_losses(simulation, plans.inner, today, outer, inner), inner, today, target)
    return found if plans.inner.directions is None else replace(found, sobol_paths=inner)


def pilot_losses(simulation: Simulation, plan: Plan, today: OwnFundsToday, outer: int, inner: int) -> Losses:
    scenarios = simulation.scenarios(outer, "pilot/outer")
    rest = value_scenarios(simulation, scenarios, inner, "pilot/inner", plan)
    return Losses.of(today, simulation.model.discount, simulation.describe(scenarios).known, rest)


def read_survey(losses: Losses, inner: int, today: OwnFundsToday, target: Target) -> Survey:
    """Where the pilot has too few scenarios in the tail, a milder quantile stands in for the SCR."""
    rarest = min(_TAIL_SCENARIOS / losses.values.size, 0.5)
    level = min(max(target.level, rarest), 1 - rarest)
    tail = fit_tail(losses.values, level)
    noise = noise_bias(tail, losses.values, losses.variances)
    slope = math.sqrt(max(tail.slope**2 - noise.variance, tail.slope**2 / 16)) or float(losses.values.std())
    variance = noise.variance or float(losses.variances.mean())
    if slope == 0 or variance == 0:
        return Survey(target, today.path_variance, variance * inner, slope, 0.0)
    # A normal loss with constant noise has the bias z v / (2 slope). The pilot moves z as far as it is sure,
    # but never to 0: where the first-order bias cancels, the next order does not.
    unit = variance / (2 * slope)
    score = ndtri(target.level) + (noise.bias / unit - ndtri(level)) / (1 + (noise.error / unit) ** 2)
    return Survey(
        target, today.path_variance, variance * inner, slope, max(abs(float(score)), 1) * unit * inner
    )
