"""The `mlmc` method: its keys, and the choices that it makes before the first round."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.estimators.base import Estimate, Estimator, Target
from nestedscr.estimators.intervals import LEAST_TAIL_SCENARIOS, amount
from nestedscr.estimators.mlmc.ladder import Ladder, Variant
from nestedscr.estimators.mlmc.result import summarise, tail_scenarios
from nestedscr.estimators.mlmc.rounds import FIRST_LEVELS, LEAST_TODAY, MultilevelRun, TimeZero
from nestedscr.estimators.mlmc.sampler import Sampler
from nestedscr.estimators.mlmc.sharing import BIAS_SHARE
from nestedscr.estimators.mlmc.survey import LevelPilot, rarity, survey
from nestedscr.estimators.workload import Workload
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.parameters import Budget, Integer, Number, percent_range
from nestedscr.simulation.model import Model
from nestedscr.simulation.pilot import Plans
from nestedscr.simulation.simulation import Simulation

_UNITS_PER_RARITY = 100
"""The least budget, in units for each scenario in the tail: enough for a pilot and the first levels."""
_TAIL_SCENARIOS = 5
"""A new level starts with so many scenarios expected beyond the SCR."""
_NOISE_SHARE = 1 / 16
"""Level 0 aims at this noise variance, as a share of the loss's. More spoils the extrapolation."""
_MOST_FIRST_UNITS = 1024
_SOBOL_POINTS = 16
"""In one scrambling, which then counts as one independent unit."""
_FIRST_TODAY = 16_384
"""Paths for own funds today before the first round, which need only show their variance."""
_FLOOR_SHARE = 0.5
"""Of the losses' deviation. A tolerance refers to no less, lest an SCR near 0 ask for an error near 0."""
_TRIAL_BUDGET, _USUAL_ERROR, _PATHS_PER_SCENARIO, _MOST_HELD = 1_000_000, 0.015, 32, 2**17
"""For the estimate of time and memory alone. The error is that budget's, as a share of the SCR."""


class Mlmc(Estimator):
    """Multilevel Monte Carlo (Giles and Haji-Ali 2019): many rough scenarios, corrected by a few fine ones.

    P(loss > x) = P(loss on K paths > x) + the sum over levels l of [P(on K 2^l paths) - P(on K 2^(l-1))],
    where each bracket has its own scenarios and one set of paths for both terms. The SCR is the x at which
    the sum is 1 - level.
    """

    method: Literal["mlmc"] = "mlmc"
    budget: Budget | None = None
    """The most paths in all, pilots and time zero included. Give this or `tolerance`."""
    tolerance: Annotated[Number, Field(gt=0), percent_range(0, 0.2)] | None = None
    """The standard error to reach, as a share of the SCR."""
    max_paths: Budget = 2_000_000_000
    """A run to a `tolerance` ends here at the latest, with its best result and a warning."""
    variant: Variant = "antithetic"
    """A correction compares with half its paths, with both halves, or picks each scenario's paths."""
    weighted: bool = False
    """Richardson-Romberg weights on the levels, which cancel most of the bias. Not with `adaptive`."""
    first_inner: Annotated[Integer, Field(ge=1, le=1_000_000)] | None = None
    """Inner paths in each scenario of level 0. A pilot chooses them by default."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.budget is None and self.tolerance is None:
            raise InputError("give either a budget, such as 2e7, or a tolerance, such as 0.5%")
        if self.budget is not None and self.tolerance is not None:
            raise InputError(
                "give either a budget or a tolerance; max_paths limits a run to a tolerance", key="tolerance"
            )
        if self.weighted and self.variant == "adaptive":
            raise InputError(
                "the weights hold only when a level's scenarios all have the same number of paths; "
                "use variant: antithetic or geometric, or leave out weighted",
                key="weighted",
            )
        return self

    @property
    def planned_paths(self) -> int | None:
        return self.budget

    @property
    def _limit(self) -> int:
        return self.budget or self.max_paths

    def workload(self, model: Model, trial: Callable[[Estimator], Estimate | None]) -> Workload:
        paths, found = self.budget or min(_TRIAL_BUDGET, self.max_paths), None
        if self.tolerance:
            found = trial(self.model_copy(update={"budget": paths, "tolerance": None}))
            error = (found.standard_error or 0.0) / (abs(found.scr) or math.inf) if found else _USUAL_ERROR
            paths = int(min(paths * max(error / self.tolerance, 1) ** 2, self.max_paths))
        # Most scenarios belong to the lowest level, and they come in batches.
        scenarios = paths // _PATHS_PER_SCENARIO
        is_guess = self.budget is None and found is None
        return Workload(paths, min(scenarios, _MOST_HELD), streamed=scenarios, is_guess=is_guess)

    def check(self, target: Target, term: int) -> None:
        super().check(target, term)
        self.check_even("first_inner")
        levels = self._least_paths(target, self.first_inner or self.pair)
        least = levels + self.pilot_paths(term, 2 * levels)
        if self._limit < least:
            raise InputError(
                f"a pilot and {FIRST_LEVELS} levels need at least {least:,} paths at the level "
                f"{target.level * 100:g}%" + (", or a smaller first_inner" if self.first_inner else ""),
                key="budget" if self.budget else "max_paths",
            )

    def estimate(self, simulation: Simulation, target: Target) -> Estimate:
        stop = simulation.paths + self._limit
        plans = self.plans(simulation, self._limit)
        run = self._first_round(simulation, plans, target, stop)
        if self.tolerance is None:
            while run.advance():
                pass
            estimate = summarise(run, target, "Use a larger budget.")
        else:
            estimate = self._to_tolerance(run, target, self.tolerance)
        return replace(estimate, details={**estimate.details, "variances": plans.variances})

    def _least_paths(self, target: Target, unit: int) -> int:
        return round(_UNITS_PER_RARITY / rarity(target.level)) * unit

    def _unit(self, target: Target) -> int:
        """Paths in an independent unit."""
        points = _SOBOL_POINTS if self.sampling == "sobol" else 1
        if self.first_inner is not None:
            points = math.gcd(points, self.first_inner // self.pair)
        while points > 1 and 4 * self._least_paths(target, points * self.pair) > self._limit:
            points //= 2
        return points * self.pair

    def _first_round(self, simulation: Simulation, plans: Plans, target: Target, stop: int) -> MultilevelRun:
        unit = self._unit(target)
        sampler = Sampler(simulation, replace(plans.inner, scramblings=1), unit)
        today = TimeZero(simulation, plans.today)
        today.add(max(min(self._limit // 100, _FIRST_TODAY), LEAST_TODAY))
        pilot = survey(sampler, target.level, (stop - simulation.paths) // 10)
        affordable = 0.6 * (stop - simulation.paths) / unit
        least = math.ceil(_TAIL_SCENARIOS / rarity(target.level))
        first = (
            self._first_units(pilot, affordable / least)
            if self.first_inner is None
            else self.first_inner // unit
        )
        ladder = Ladder(self.variant, first, self.weighted)
        least = min(least, int(affordable / _first_cost(ladder)))
        return MultilevelRun(sampler, today, ladder, pilot, target.level, least, stop)

    def _first_units(self, pilot: LevelPilot, affordable: float) -> int:
        """A power of 2 at which inner noise is about a quarter of the loss's spread, if the limit allows."""
        wanted = min(max(pilot.noise_ratio / _NOISE_SHARE, 1), _MOST_FIRST_UNITS)
        most = max(affordable / _first_cost(Ladder(self.variant, 1)), 1)
        return int(2 ** min(round(math.log2(wanted)), math.floor(math.log2(most))))

    def _to_tolerance(self, run: MultilevelRun, target: Target, tolerance: float) -> Estimate:
        floor = _FLOOR_SHARE * run.pilot.deviation
        has_paths = True
        while True:
            wanted = max(tolerance * max(abs(run.scr), floor), run.pilot.grid.scale * 1e-6)
            wanted = max(wanted, ROUNDING * abs(run.today.own_funds), 1e-20)
            reading = run.reading
            is_met = run.standard_error <= wanted
            is_sound = tail_scenarios(run) >= 2 * LEAST_TAIL_SCENARIOS
            fits = reading.bias_bound(reading.levels) <= BIAS_SHARE * wanted
            if (is_met and is_sound and fits) or not has_paths:
                break
            has_paths = run.advance(wanted)
        estimate = summarise(run, target, "Use a smaller tolerance." if has_paths else "Raise max_paths.")
        missed = Caution(
            "tolerance_not_met",
            f"The tolerance was not met within max_paths, {self.max_paths:,}: the standard error is "
            f"{amount(run.standard_error)}, against {amount(wanted)}. Raise max_paths or the tolerance.",
        )
        return replace(
            estimate,
            details={**estimate.details, "target_standard_error": wanted, "tolerance_met": is_met},
            warnings=estimate.warnings if is_met else (missed, *estimate.warnings),
        )


def _first_cost(ladder: Ladder) -> int:
    """The most units that one scenario on each of the first levels takes."""
    return sum(ladder.dearest(level) for level in range(FIRST_LEVELS))
