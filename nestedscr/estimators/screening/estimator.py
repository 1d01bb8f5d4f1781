"""Nested simulation with screening (Bauer, Reuss and Singer 2012)."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from nestedscr.errors import InputError
from nestedscr.estimators.added_noise import NoiseResponse
from nestedscr.estimators.base import Estimate, Estimator, Exceedance, Target
from nestedscr.estimators.conservative import SCRAMBLINGS, conservative_interval
from nestedscr.estimators.losses import (
    Losses,
    OwnFundsToday,
    valuation_details,
    valuation_notes,
    value_scenarios,
)
from nestedscr.estimators.quantiles import quantile_rank
from nestedscr.estimators.reading import TailReading, read_losses
from nestedscr.estimators.scenario_table import scenario_table
from nestedscr.estimators.screening.elimination import Mask, screen
from nestedscr.estimators.sizes import LEAST_OUTER, check_budget, most_outer, thin_tail_penalty
from nestedscr.estimators.survey import pilot_losses, read_survey
from nestedscr.numerics.arrays import Array, Indices
from nestedscr.parameters import MAX_PATHS_PER_SCENARIO, Budget, PathCount, ScenarioCount
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.tasks import Plan

_PILOT_SCENARIOS = 10_000
_PILOT_SHARE = 0.05
"""Of the budget, at most. The pilot only chooses the number of outer scenarios."""
_LEAST_FIRST_DRAWS = 16
"""With fewer, Student's t at the test's tiny risk is so large that hardly a scenario is dropped."""
_EVEN_SHARE = 0.1
"""Of the second stage is shared evenly, since a first stage can miss a scenario's variance altogether."""
_CLEARLY_BELOW = 2.0
"""Standard errors of a first-stage loss."""


class Screening(Estimator):
    """Drops the scenarios that a few paths show to lie below the tail, and spends the rest on the others.

    The second stage discards the first one's paths, so that surviving by luck biases nothing.
    """

    method: Literal["screening"] = "screening"
    budget: Budget
    """All paths: both stages, time zero and any pilot."""
    outer: ScenarioCount | None = None
    """Outer scenarios. By default a pilot chooses them for the shortest conservative interval."""
    first_inner: PathCount | None = None
    """First-stage paths each. The default is half of budget / outer, or a third of the budget's cube root."""
    time_zero: Annotated[PathCount, Field(ge=4)] | None = None
    """Paths for own funds today. The default is 2% of the budget."""
    allocation: Literal["equal", "variance"] = "equal"
    """How the survivors share the second stage: equally, or in proportion to their first-stage variance."""

    @property
    def planned_paths(self) -> int:
        return self.budget

    def _time_zero(self, budget: int) -> int:
        return self.time_zero or min(max(budget // 50, 4), MAX_PATHS_PER_SCENARIO) // self.pair * self.pair

    def _first_inner(self, budget: int) -> int:
        if self.first_inner is not None:
            return self.first_inner
        if self.outer is not None:
            return max(min(budget // (2 * self.outer), MAX_PATHS_PER_SCENARIO) // self.pair, 2) * self.pair
        return max(round(budget ** (1 / 3) / 3) // self.pair, _LEAST_FIRST_DRAWS) * self.pair

    def _pilot_outer(self, budget: int) -> int:
        affordable = int(_PILOT_SHARE * budget) // self._first_inner(budget)
        return min(max(affordable, LEAST_OUTER), _PILOT_SCENARIOS)

    def _needs(self, budget: int) -> int:
        """Should every scenario survive, each still needs two draws in the second stage."""
        first = self._first_inner(budget)
        pilot = 0 if self.outer else self._pilot_outer(budget) * first
        return pilot + (self.outer or LEAST_OUTER) * (first + 2 * self.pair) + self._time_zero(budget)

    def check(self, target: Target, term: int) -> None:
        super().check(target, term)
        self.check_even("time_zero")
        if self.outer and self.first_inner:
            self._check_room(self.outer, self.first_inner, term)
        if self.first_inner is not None and self.first_inner < 2 * self.pair:
            raise InputError(
                f"the first stage measures each scenario's variance, which takes at least {2 * self.pair} "
                f"paths; it screens well with {_LEAST_FIRST_DRAWS * self.pair} or more",
                key="first_inner",
            )
        self.check_even("first_inner")
        check_budget(self, term, self.budget, self._needs, "for both stages and time zero")

    def _check_room(self, outer: int, first_inner: int, term: int) -> None:
        """Blames the first stage only where a shorter one would fit the budget."""
        room = self.budget - self._time_zero(self.budget) - self.pilot_paths(term, self.budget)
        draws = room // (outer * self.pair)
        if 4 <= draws < math.ceil(first_inner / self.pair) + 2:
            raise InputError(
                f"a first stage of {outer:,} x {first_inner:,} paths leaves too little of the budget of "
                f"{self.budget:,} for the second stage and time zero; use {draws // 2 * self.pair:_}, or "
                "a larger budget",
                key="first_inner",
            )

    def estimate(self, simulation: Simulation, target: Target) -> Estimate:
        start, discount = simulation.paths, simulation.model.discount
        end, first_inner = start + self.budget, self._first_inner(self.budget)
        plans = self.plans(simulation, self.budget)
        plan = replace(plans.inner, scramblings=SCRAMBLINGS)
        today = OwnFundsToday.value(simulation, self._time_zero(self.budget), plans.today)
        outer = self.outer or self._choose_outer(simulation, plan, today, target, end)
        pilot_paths = simulation.paths - start - today.paths

        scenarios = simulation.scenarios(outer, "outer")
        description = simulation.describe(scenarios)
        rest = value_scenarios(simulation, scenarios, first_inner, "first_stage", plan)
        first = Losses.of(today, discount, description.known, rest)
        screened = screen(first, target)
        kept = screened.survived

        paths = self._share(end - simulation.paths, first.variances[kept])
        rest = value_scenarios(simulation, scenarios[kept], paths, "second_stage", plan)
        second = Losses.of(today, discount, description.known[kept], rest)
        bounds = conservative_interval(second, today.error, target, screened_from=outer)

        dropped, second_inner = 1 - paths.size / outer, float(paths.mean())
        details = {
            "outer": outer,
            "first_inner": first_inner,
            "second_inner": second_inner,
            "survivors": paths.size,
            "prescreened_share": screened.prescreened / outer,
            "screened_share": dropped,
            "pilot_paths": pilot_paths,
            **valuation_details(
                self, plans, today, float(first.variances.mean()) * first_inner / discount**2
            ),
            **bounds.details(),
        }
        shown: dict[str, float | int | str] = {
            "Outer scenarios": outer,
            "Screened out": f"{dropped:.1%}",
            "Second-stage paths per survivor": round(second_inner),
        }
        columns = {
            name: _overlay(values, kept, second.columns()[name]) for name, values in first.columns().items()
        }
        table = scenario_table(
            scenarios,
            description,
            **columns,
            first_stage_loss=first.values,
            survived=kept,
            paths=_overlay(np.full(outer, first_inner), kept, first_inner + paths),
        )
        remedy = "Use a larger budget or fewer outer scenarios."
        if second_inner < first_inner:
            remedy += f" Only {dropped:.0%} were screened out, so `nested` does better with this budget."
        notes = {"Screening": shown} | bounds.notes() | valuation_notes(plans)
        reading = _read(first, kept, second, target.level)
        estimate = reading.estimate(today, target, remedy, outer_was_chosen=self.outer is None)
        estimate = replace(estimate, exceedance=_exceedance(estimate, first, kept, today, target))
        return estimate.described(details, {"scenarios": table}, notes)

    def _choose_outer(
        self, simulation: Simulation, plan: Plan, today: OwnFundsToday, target: Target, end: int
    ) -> int:
        """For the shortest conservative interval, if the pilot's share of survivors holds."""
        first_inner = self._first_inner(self.budget)
        losses = pilot_losses(simulation, plan, today, self._pilot_outer(self.budget), first_inner)
        kept = float(screen(losses, target).survived.mean())
        paths = end - simulation.paths
        most = min(paths // (first_inner + 2 * self.pair), most_outer(self.budget, simulation.model))
        outer = np.unique(np.geomspace(LEAST_OUTER, most, 200).round())[::-1]  # A tie goes to the most.
        inner = (paths - outer * first_inner) / (kept * outer)
        found = read_survey(losses, first_inner, today, target)
        lengths = found.conservative_length(outer, inner, np.array([float(today.paths)]), plan, kept)
        return int(outer[np.argmin(lengths * thin_tail_penalty(outer, target.level, 10))])

    def _share(self, paths: int, variances: Array) -> Indices:
        """Each survivor's second-stage paths."""
        draws = paths // self.pair
        shares = np.full(variances.size, draws // variances.size)
        if self.allocation == "variance" and variances.any():
            least = max(math.floor(_EVEN_SHARE * draws / variances.size), 2)
            extra = (draws - least * variances.size) * (variances / variances.sum())
            shares = least + extra.astype(np.int64)
        return np.asarray(np.minimum(shares * self.pair, MAX_PATHS_PER_SCENARIO))


def _overlay(values: NDArray[Any], where: Mask, others: NDArray[Any]) -> NDArray[Any]:
    values = values.copy()
    values[where] = others
    return values


def _read(first: Losses, survived: Mask, second: Losses, level: float) -> TailReading:
    """The dropped scenarios rank below the quantile. Their first-stage losses serve only for the density."""
    dropped = first.values.size - second.values.size
    index = quantile_rank(level, first.values.size) - dropped - 1
    quantile = np.partition(second.values, index)[index]
    losses = Losses(
        _overlay(np.minimum(first.values, quantile), survived, second.values),
        _overlay(np.zeros(survived.size), survived, second.variances),
        _overlay(first.freedom, survived, second.freedom),
    )
    return read_losses(losses, level, valued=second)


def _exceedance(
    estimate: Estimate, first: Losses, survived: Mask, today: OwnFundsToday, target: Target
) -> tuple[Exceedance, ...]:
    """The second stage answers only for thresholds that the dropped scenarios lie clearly below."""
    reaches = (first.values + _CLEARLY_BELOW * np.sqrt(first.variances))[~survived]
    reach = float(reaches.max(initial=-math.inf))
    if all(threshold > reach for threshold in target.thresholds):
        return estimate.exceedance
    rough = NoiseResponse.of(first, target).band(today.error).exceedance(target, today.own_funds)
    pairs = zip(estimate.exceedance, rough, strict=True)
    return tuple(fine if fine.threshold > reach else coarse for fine, coarse in pairs)
