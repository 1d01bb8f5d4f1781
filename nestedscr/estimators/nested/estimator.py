"""Nested simulation (Bauer, Reuss and Singer 2012)."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from nestedscr.errors import InputError
from nestedscr.estimators.base import Estimate, Estimator, Target
from nestedscr.estimators.conservative import SCRAMBLINGS, ConservativeBounds, conservative_interval
from nestedscr.estimators.losses import (
    Losses,
    OwnFundsToday,
    valuation_details,
    valuation_notes,
    value_scenarios,
)
from nestedscr.estimators.nested.jackknife import (
    MAX_SECTION_MEANS,
    MAX_SECTIONS,
    read_jackknifed,
    value_sections,
)
from nestedscr.estimators.reading import TailReading, read_losses
from nestedscr.estimators.scenario_table import scenario_table
from nestedscr.estimators.sizes import (
    LEAST_BUDGET,
    LEAST_OUTER,
    Objective,
    Sizes,
    best_sizes,
    check_budget,
    inner_choices,
    most_outer,
    thin_tail_penalty,
)
from nestedscr.estimators.survey import survey
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import MAX_BUDGET, Budget, Integer, PathCount, ScenarioCount
from nestedscr.simulation.pilot import Plans
from nestedscr.simulation.simulation import Scenarios, Simulation
from nestedscr.simulation.tasks import Plan

_SIZES = ("outer", "inner", "time_zero")


@dataclass(frozen=True)
class ChosenSizes:
    sizes: Sizes
    details: dict[str, Any]


class Nested(Estimator):
    """Values every outer scenario on the same number of inner paths, and takes the quantile of the losses.

    loss = own funds today - P(0,1) x own funds in one year. Inner noise widens the losses, which biases the
    quantile by about theta / (inner x density). Give `outer`, `inner` and `time_zero`, or a `budget`.
    """

    method: Literal["nested"] = "nested"
    outer: ScenarioCount | None = None
    """Outer scenarios."""
    inner: PathCount | None = None
    """Inner paths in each outer scenario."""
    time_zero: Annotated[PathCount, Field(ge=4)] | None = None
    """Paths for own funds today."""
    budget: Budget | None = None
    """All paths, pilots included, in place of the three sizes: a pilot then chooses them."""
    objective: Literal["mse", "interval"] = "mse"
    """What a budget's sizes minimise: the mean squared error, or the conservative interval's length."""
    jackknife: Annotated[Integer, Field(ge=2, le=MAX_SECTIONS)] | None = None
    """Remove the bias by a jackknife over this many sections of the inner paths; 2 is usual."""

    @model_validator(mode="after")
    def _sizes_or_budget(self) -> Self:
        given = [key for key in _SIZES if getattr(self, key) is not None]
        if self.budget is not None and given:
            raise InputError(
                f"a budget chooses the sizes itself: leave out either budget or {', '.join(given)}", given[0]
            )
        if self.budget is None and len(given) < len(_SIZES):
            missing = " and ".join(key for key in _SIZES if key not in given)
            lack = f"{missing} missing: " if given else ""
            raise InputError(f"{lack}give outer, inner and time_zero, or only a budget such as 1e7")
        if self.budget is None and self.objective != "mse":
            raise InputError(
                "an objective needs a budget in place of outer, inner and time_zero", "objective"
            )
        return self

    @property
    def _given(self) -> Sizes:
        assert self.outer and self.inner and self.time_zero
        return Sizes(self.outer, self.inner, self.time_zero)

    @property
    def _step(self) -> int:
        """Inner paths come in multiples of this."""
        return self.pair * (self.jackknife or 1)

    @property
    def planned_paths(self) -> int:
        if self.budget is not None:
            return self.budget
        return self._given.outer * self._given.inner + self._given.time_zero + self.pilot_paths()

    def check(self, target: Target, term: int) -> None:
        super().check(target, term)
        if self.budget is not None:
            least = max(LEAST_BUDGET, 2 * LEAST_OUTER * self._step)
            check_budget(self, term, self.budget, lambda _: least, "for a pilot and a run")
            return
        self._check_sections(self._given)
        self.check_even("inner", "time_zero")
        if self.planned_paths > MAX_BUDGET:
            room = MAX_BUDGET - self._given.time_zero - self.pilot_paths()
            raise InputError(
                f"outer x inner makes {self.planned_paths:,} paths, above the limit of {MAX_BUDGET:,} for a "
                f"run; use at most {room // self._given.outer // self._step * self._step:_} inner paths",
                key="inner",
            )

    def _check_sections(self, sizes: Sizes) -> None:
        if self.jackknife is None:
            return
        if sizes.inner % self._step:
            raise InputError(
                f"{sizes.inner:,} inner paths do not divide into the jackknife's {self.jackknife} sections"
                f"{' of antithetic pairs' if self.antithetic else ''}; use a multiple of {self._step}, "
                f"such as {-(-sizes.inner // self._step) * self._step:_}",
                key="inner",
            )
        if sizes.outer * self.jackknife > MAX_SECTION_MEANS:
            raise InputError(
                f"{self.jackknife} sections of {sizes.outer:,} outer scenarios take too much memory; use "
                f"{self.jackknife} sections with at most {MAX_SECTION_MEANS // self.jackknife:_} scenarios",
                key="jackknife",
            )

    def estimate(self, simulation: Simulation, target: Target) -> Estimate:
        start = simulation.paths
        plans = self.plans(simulation, self.budget)
        if self.objective == "interval":
            plans = replace(plans, inner=replace(plans.inner, scramblings=SCRAMBLINGS))
        choice = self.choose(simulation, plans, target, simulation.paths - start)
        sizes, pilot_paths = choice.sizes, simulation.paths - start
        today = OwnFundsToday.value(simulation, sizes.time_zero, plans.today)
        scenarios = simulation.scenarios(sizes.outer, "outer")
        description = simulation.describe(scenarios)
        reading = self._value(
            simulation, scenarios, description.known, sizes.inner, plans.inner, today, target
        )
        losses = reading.losses
        bounds = (
            ConservativeBounds()
            if reading.bias is None
            else conservative_interval(losses, today.error, target)
        )
        inner_variance = float(losses.variances.mean()) * sizes.inner / simulation.model.discount**2
        details = {
            "outer": sizes.outer,
            "inner": sizes.inner,
            "pilot_paths": pilot_paths,
            **valuation_details(self, plans, today, inner_variance),
            **bounds.details(),
            **choice.details,
        }
        notes = bounds.notes() | valuation_notes(plans)
        if self.budget is not None:
            notes["Sizes chosen by the pilot"] = {
                "Outer scenarios": sizes.outer,
                "Inner paths": sizes.inner,
                "Time-zero paths": sizes.time_zero,
            }
        if self.jackknife:
            plain = reading.details["plain_scr"]
            notes["Jackknife"] = {"SCR before": plain, "Bias removed": plain - reading.scr}
        remedy = "Use more inner paths" if self.budget is None else "Use a larger budget"
        remedy += "." if self.jackknife else ", or `jackknife: 2`."
        table = scenario_table(scenarios, description, **losses.columns())
        estimate = reading.estimate(today, target, remedy, outer_was_chosen=self.budget is not None)
        return estimate.described(details, {"scenarios": table}, notes)

    def choose(self, simulation: Simulation, plans: Plans, target: Target, spent: int = 0) -> ChosenSizes:
        """The given sizes, or those that a pilot finds best for what is left of the budget."""
        if self.budget is None:
            return ChosenSizes(self._given, {})
        start = simulation.paths
        found = survey(simulation, plans, target, self.budget)
        paths = self.budget - spent - (simulation.paths - start)
        length: Objective = partial(found.conservative_length, plan=plans.inner)
        objective, least_tail = (found.error, 2) if self.objective == "mse" else (length, 10)

        def penalised(outer: Array, inner: Array, time_zero: Array) -> Array:
            return objective(outer, inner, time_zero) * thin_tail_penalty(outer, target.level, least_tail)

        inners = inner_choices(paths, self._step, 2 * self.pair, self.sampling == "sobol")
        limit = min(most_outer(self.budget, simulation.model), MAX_SECTION_MEANS // (self.jackknife or 1))
        sizes = best_sizes(penalised, paths, inners, self.pair, limit)
        predicted = "predicted_error" if self.objective == "mse" else "predicted_length"
        prediction = sizes.predict(objective)
        return ChosenSizes(sizes, {predicted: prediction if math.isfinite(prediction) else None})

    def _value(
        self,
        simulation: Simulation,
        scenarios: Scenarios,
        known: Array,
        inner: int,
        plan: Plan,
        today: OwnFundsToday,
        target: Target,
    ) -> TailReading:
        discount = simulation.model.discount
        if self.jackknife is None:
            rest = value_scenarios(simulation, scenarios, inner, "inner", plan)
            return read_losses(Losses.of(today, discount, known, rest), target.level)
        rest, shifts = value_sections(simulation, scenarios, inner, plan, self.jackknife)
        losses = Losses.of(today, discount, known, rest)
        shifts *= -discount
        return read_jackknifed(losses, shifts, target.level)
