"""Nested simulation (Bauer, Reuss and Singer 2012)."""

import math
from typing import Annotated, Literal

from pydantic import Field

from nestedscr.estimators.base import Estimate, Estimator, Target
from nestedscr.estimators.intervals import Error, bias_warnings, combined, interval, tail_warnings
from nestedscr.estimators.quantiles import fit_tail, noise_bias
from nestedscr.estimators.scenario_table import scenario_table
from nestedscr.parameters import PathCount, ScenarioCount
from nestedscr.simulation.simulation import Simulation


class Nested(Estimator):
    """Values every outer scenario on the same number of inner paths, and takes the quantile of the losses.

    loss = own funds today - P(0,1) x own funds in one year. Inner noise widens the losses, which biases the
    quantile by about theta / (inner x density).
    """

    method: Literal["nested"] = "nested"
    outer: ScenarioCount
    """Outer scenarios."""
    inner: PathCount
    """Inner paths in each outer scenario."""
    time_zero: Annotated[PathCount, Field(ge=4)]
    """Paths for own funds today."""

    @property
    def planned_paths(self) -> int:
        return self.outer * self.inner + self.time_zero + self.pilot_paths()

    def check(self, target: Target, term: int) -> None:
        super().check(target, term)
        self.check_even("inner", "time_zero")

    def estimate(self, simulation: Simulation, target: Target) -> Estimate:
        plans = self.plans(simulation)
        today = simulation.value_today(self.time_zero, "time_zero", plans.today)
        own_funds, discount = float(today.mean[0]), simulation.model.discount
        scenarios = simulation.scenarios(self.outer, "outer")
        description = simulation.describe(scenarios)
        rest = simulation.value(scenarios, self.inner, "inner", plans.inner)
        losses = own_funds - discount * (description.known + rest.mean)
        tail = fit_tail(losses, target.level)
        errors = [Error(tail.standard_error, tail.freedom), Error.of_mean(today)]
        standard_error = combined(errors).size
        warnings = tail_warnings(target, self.outer)
        bias = low = high = None
        if self.inner > self.pair:
            noise = noise_bias(tail, losses, discount**2 * rest.variance)
            bias = noise.bias
            low, high = interval(tail.quantile, bias, [*errors, Error(noise.error)], target.confidence)
            warnings += bias_warnings(bias, standard_error, "Use more inner paths.")
        else:
            warnings.append(
                "One inner path shows no inner variance, so the bias and the interval are unknown."
            )
        details = {
            "outer": self.outer,
            "inner": self.inner,
            "time_zero": self.time_zero,
            "time_zero_path_deviation": math.sqrt(today.variance[0] * self.time_zero),
            "variances": plans.variances,
        }
        tables = {"scenarios": scenario_table(scenarios, description, loss=losses)}
        return Estimate(
            tail.quantile,
            standard_error,
            bias,
            low,
            high,
            tail.shortfall,
            own_funds,
            details,
            tables,
            {},
            tuple(warnings),
        )
