"""`auto` as a config names it: its sizes, and the search for enough paths."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.estimators.auto.account import account
from nestedscr.estimators.auto.attempt import Attempt, PathOptions, attempt, outer_scenarios
from nestedscr.estimators.auto.design import MOST_VALUED
from nestedscr.estimators.auto.following import MOST_ERROR_GROWTH, are_alike, follow
from nestedscr.estimators.auto.grouped import CorrectedAttempt, corrected, corrected_attempt, relative_cost
from nestedscr.estimators.base import Estimate, Estimator, Follower, Target
from nestedscr.estimators.workload import Workload
from nestedscr.numerics.ratios import ROUNDING
from nestedscr.parameters import Budget, Number, percent_range
from nestedscr.simulation.grouping import TwoBooks
from nestedscr.simulation.model import Model
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.valuation import Valuation, check_years

LEAST_BUDGET = 20_000
DEFAULT_TOLERANCE = 0.0025
_FIRST_BUDGET = 60_000
_MOST_GROWTH = 30
_USUAL_ERROR = 0.003
"""Of a first attempt, as a share of the SCR. The examples' lie between 0.03% and 1%."""
_PATHS_EXPONENT = 1.7
"""Halving the error takes about 2 to this power times the paths: less than 4, thanks to Sobol' points."""


class Auto(Estimator):
    """Chooses the valuation and all sizes itself. A proxy finds the tail, and fresh paths give the number."""

    method: Literal["auto"] = "auto"
    budget: Annotated[Budget, Field(ge=LEAST_BUDGET)] | None = None
    """All paths, pilots and time zero included. Give this or `tolerance`."""
    tolerance: Annotated[Number, percent_range(1e-6, 0.2)] | None = None
    """The standard error to reach, as a share of the SCR. Without a budget it is 0.25%."""
    max_paths: Annotated[Budget, Field(ge=LEAST_BUDGET)] = 2_000_000_000
    """The most paths spent on a tolerance. The run then ends with its best result and a warning."""
    valuation: Valuation | None = None  # type: ignore[assignment]
    """By default a pilot picks the one with the least variance."""
    sampling: Literal["pseudo_random", "sobol"] = "sobol"
    """Of inner and time-zero paths. Outer scenarios are always Sobol' points."""

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.budget is not None and self.tolerance is not None:
            raise InputError(
                "give budget or tolerance, not both; max_paths limits a tolerance", key="tolerance"
            )
        return self

    @property
    def planned_paths(self) -> int | None:
        return self.budget

    def workload(self, model: Model, trial: Callable[[Estimator], Estimate | None]) -> Workload:
        budget = paths = self.budget or min(_FIRST_BUDGET, self.max_paths)
        error = None if self.budget else self._first_error(budget, trial)
        excess = 0 if self.budget else (error or _USUAL_ERROR) / (self.tolerance or DEFAULT_TOLERANCE)
        while excess > 1 and paths < self.max_paths:
            growth = _growth(excess)
            budget, excess = int(budget * growth), excess / growth ** (1 / _PATHS_EXPONENT)
            # The attempt that should meet the tolerance misses half the time; the next is double.
            paths = min(paths + budget * (2 if error and excess <= 1 else 1), self.max_paths)
        outer = outer_scenarios(budget, model.outer_draws)
        return Workload(
            paths,
            min(outer, MOST_VALUED),
            ranked=outer,
            relative_cost=relative_cost(TwoBooks.of(Simulation(model, 0))),
            is_guess=not (self.budget or error),
        )

    def _first_error(self, budget: int, trial: Callable[[Estimator], Estimate | None]) -> float | None:
        """The first attempt's standard error as a share of the SCR, from itself or from a smaller one."""
        for tried in (budget, LEAST_BUDGET):
            if found := trial(self.model_copy(update={"budget": tried, "tolerance": None})):
                share = (found.standard_error or 0.0) / (abs(found.scr) or math.inf)
                return float(max(share, ROUNDING) * (tried / budget) ** (1 / _PATHS_EXPONENT))
        return None

    def check(self, target: Target, term: int) -> None:
        check_years(self.valuation or "direct", term)

    def estimate(self, simulation: Simulation, target: Target) -> Estimate:
        return self.lead(simulation, target)[0]

    def lead(self, simulation: Simulation, target: Target) -> tuple[Estimate, Follower]:
        best, estimate = self._search(simulation, target)
        return estimate, partial(self._follow, simulation.model, best, target)

    def _search(self, simulation: Simulation, target: Target) -> tuple[Attempt | CorrectedAttempt, Estimate]:
        options = PathOptions(self.valuation, self.antithetic, self.sampling == "sobol")
        before = simulation.paths
        # The correction of a grouped book does not cover the probabilities of thresholds.
        books = None if target.thresholds else TwoBooks.of(simulation)

        def attempt_on(books: TwoBooks | None, budget: int, stream: str) -> Attempt | CorrectedAttempt:
            if books is None:
                return attempt(simulation, options, target, budget, stream)
            return corrected_attempt(books, options, target, budget, stream)

        if self.budget is not None:
            only = attempt_on(books, self.budget, "auto")
            return only, _estimate(simulation, only, target, 0, [])
        # Each attempt starts afresh on its own streams, so the last one's error bar owes nothing to the rest.
        budget, number = min(_FIRST_BUDGET, self.max_paths), 1
        best = last = attempt_on(books, budget, "auto")
        while (excess := self._excess(last)) > 1:
            number, left = number + 1, self.max_paths - (simulation.paths - before)
            if left < 1.5 * budget:
                break
            if isinstance(last, CorrectedAttempt) and not last.is_worth_growing(last.standard_error / excess):
                books, excess = None, self._excess(last.grouped)
            budget = int(budget * _growth(excess)) if excess > 1 else budget
            budget = budget if 3 * budget < left else left
            last = attempt_on(books, budget, f"auto/{number}")
            best = min(last, best, key=self._excess)
        warnings: list[Caution] = []
        if excess > 1:
            warnings.append(
                Caution(
                    "tolerance_not_met",
                    f"The tolerance was not met within max_paths ({self.max_paths:,}): the standard error is "
                    f"{self._excess(best):.3g} times what it allows.",
                )
            )
        other_paths = simulation.paths - before - sum(best.paths.values())
        estimate = _estimate(simulation, best, target, other_paths, warnings)
        return best, replace(estimate, details={**estimate.details, "tolerance_met": bool(excess <= 1)})

    def _follow(
        self, model: Model, leader: Attempt | CorrectedAttempt, target: Target, simulation: Simulation
    ) -> Estimate:
        """On the leader's scenarios and paths where they suit this model, and afresh where they do not."""
        found: Attempt | CorrectedAttempt | None = None
        if isinstance(leader, Attempt):
            found = follow(simulation, leader, target) if are_alike(model, simulation.model) else None
        elif (books := TwoBooks.of(simulation)) and are_alike(
            leader.books.grouped.model, books.grouped.model
        ):
            grouped = follow(books.grouped, leader.grouped, target)
            found = grouped and corrected(books, grouped, leader.allowed_paths)
        if found is None or (self.budget is None and self._excess(found) > MOST_ERROR_GROWTH):
            return self.estimate(simulation, target)
        return _estimate(simulation, found, target, 0, [])

    def _excess(self, result: Attempt | CorrectedAttempt) -> float:
        """The standard error over what the tolerance allows."""
        return result.standard_error / ((self.tolerance or DEFAULT_TOLERANCE) * result.size)


def _estimate(
    simulation: Simulation,
    result: Attempt | CorrectedAttempt,
    target: Target,
    other_paths: int,
    warnings: list[Caution],
) -> Estimate:
    if isinstance(result, CorrectedAttempt):
        return result.estimate(target, other_paths, warnings)
    return account(simulation, result, target, other_paths, warnings)


def _growth(excess: float) -> float:
    """The factor on the budget after an error of `excess` times the tolerance, with a fifth to spare."""
    return float(min(max(1.2 * excess**_PATHS_EXPONENT, 2), _MOST_GROWTH))
