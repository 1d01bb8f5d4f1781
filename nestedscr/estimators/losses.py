"""Outer scenarios' losses as inner paths measure them, and the figures that nested methods share."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nestedscr.estimators.base import Estimator
from nestedscr.estimators.intervals import Error
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.numerics.moments import Moments
from nestedscr.simulation.loss import one_year_loss
from nestedscr.simulation.pilot import Plans
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan
from nestedscr.simulation.valuation import valuation_name

_SCENARIOS_AT_ONCE = 2**18
"""Their working arrays take a few tens of megabytes."""


@dataclass(frozen=True)
class OwnFundsToday:
    own_funds: float
    error: Error
    paths: int

    @classmethod
    def value(
        cls, simulation: Simulation, paths: int, plan: Plan, stream: str = "time_zero"
    ) -> "OwnFundsToday":
        moments = simulation.value_today(paths, stream, plan)
        return cls(float(moments.mean[0]), Error.of_mean(moments), paths)

    @property
    def path_variance(self) -> float:
        return self.error.size**2 * self.paths


@dataclass(frozen=True)
class Losses:
    """Each scenario's estimated loss, with the variance of that estimate and its degrees of freedom."""

    values: Array
    variances: Array
    freedom: Array

    @classmethod
    def of(cls, today: OwnFundsToday, discount: float, known: Array, rest: Moments) -> "Losses":
        values = one_year_loss(today.own_funds, discount, known + rest.mean)
        return cls(values, discount**2 * rest.variance, rest.freedom)

    def columns(self) -> dict[str, Array]:
        """For the table of scenarios. A single path has no standard error."""
        if self.freedom.min() < 1:
            return {"loss": self.values}
        return {"loss": self.values, "loss_standard_error": np.sqrt(self.variances)}


def value_scenarios(
    simulation: Simulation,
    scenarios: Scenarios,
    paths: int | Indices,
    stream: str,
    plan: Plan,
    first: int | Indices = 0,
) -> Moments:
    """`Simulation.value` a part at a time, so that its working arrays stay small beside the result."""
    moments = Moments.empty(len(scenarios))
    counts, offsets = (np.broadcast_to(number, len(scenarios)) for number in (paths, first))
    for start in range(0, len(scenarios), _SCENARIOS_AT_ONCE):
        part = slice(start, start + _SCENARIOS_AT_ONCE)
        moments.absorb(simulation.value(scenarios[part], counts[part], stream, plan, offsets[part]), start)
    return moments


def valuation_details(
    estimator: Estimator, plans: Plans, today: OwnFundsToday, inner: float
) -> dict[str, Any]:
    """The variance per path of each valuation tried: by the controls' pilot, or else by the run itself.

    `inner` is the run's own, of own funds in one year and pooled over scenarios; NaN where it has none.
    """
    name = valuation_name(estimator.valuation)
    own = {"time_zero": {name: today.path_variance}, "inner": {name: inner} if math.isfinite(inner) else {}}
    return {
        "time_zero": today.paths,
        "time_zero_path_deviation": math.sqrt(today.path_variance),
        "variances": plans.variances or own,
    }


def valuation_notes(plans: Plans) -> dict[str, dict[str, float | int | str]]:
    """Worth showing only where a pilot compared several valuations."""
    variances = plans.variances.get("inner", {})
    if variances.get("direct", 0) <= 0:
        return {}
    title = "Variance of an inner path, as a share of the direct valuation's"
    return {title: {name: f"{variance / variances['direct']:.1%}" for name, variance in variances.items()}}
