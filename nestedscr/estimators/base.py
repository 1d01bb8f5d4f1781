"""What every estimator takes and gives."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

from numpy.typing import NDArray
from pydantic import Field, model_validator

from nestedscr.cautions import Caution
from nestedscr.errors import InputError
from nestedscr.estimators.workload import Workload
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.ratios import solvency_ratio
from nestedscr.parameters import MAX_SCENARIOS, Parameters
from nestedscr.simulation.model import Model
from nestedscr.simulation.pilot import PILOT_PATHS, Plans, least_pilot_paths, make_plans
from nestedscr.simulation.simulation import Simulation
from nestedscr.simulation.valuation import Valuation, check_years, needs_pilot

Table = Mapping[str, NDArray[Any]]
Notes = Mapping[str, Mapping[str, float | int | str]]


@dataclass(frozen=True)
class Target:
    level: float = 0.995
    """The SCR is the loss's quantile at this level."""
    confidence: float = 0.95
    """Of every interval."""
    thresholds: tuple[float, ...] = ()
    """The losses whose probabilities are wanted."""


@dataclass(frozen=True)
class Exceedance:
    """The probability that the loss is at least `threshold`, with an interval for the true one."""

    threshold: float
    probability: float
    ci_low: float | None
    ci_high: float | None


@dataclass(frozen=True)
class Estimate:
    """A figure that the method cannot give is None."""

    scr: float
    standard_error: float | None
    """All sampling error, time zero included."""
    bias: float | None
    """The estimated excess of `scr` over the true SCR."""
    ci_low: float | None
    ci_high: float | None
    """The interval for the true SCR allows for both errors."""
    expected_shortfall: float | None
    own_funds: float
    details: Mapping[str, Any] = field(default_factory=dict)
    """The method's own figures, as plain JSON values."""
    tables: Mapping[str, Table] = field(default_factory=dict)
    notes: Notes = field(default_factory=dict)
    """The few details worth showing, by title and label."""
    warnings: tuple[Caution, ...] = ()
    expected_shortfall_low: float | None = None
    expected_shortfall_high: float | None = None
    """The interval for the true expected shortfall, which allows for its sampling error and its bias."""
    exceedance: tuple[Exceedance, ...] = ()
    """One for each of the target's thresholds, in their order."""
    own_funds_standard_error: float | None = None
    sections: Array | None = None
    """The SCR's error in independent parts, so that standard_error^2 is about their variance over their
    number. Two runs with one seed share each part's random numbers, which gives their difference's error."""

    @property
    def solvency_ratio(self) -> float | None:
        return solvency_ratio(self.own_funds, self.scr)

    def described(self, details: Mapping[str, Any], tables: Mapping[str, Table], notes: Notes) -> "Estimate":
        """With what a method has to say of its run, ahead of what is there already."""
        return replace(
            self,
            details={**details, **self.details},
            tables={**tables, **self.tables},
            notes={**notes, **self.notes},
        )


Follower = Callable[[Simulation], Estimate]
"""Estimates another model with the same seed, so that it shares as much of an earlier error as it can."""


class Estimator(Parameters):
    """A method with its sizes. Sizes count paths: an antithetic pair is two."""

    if TYPE_CHECKING:

        @property
        def method(self) -> str:
            """A literal field of each subclass."""

    name: Annotated[str, Field(min_length=1, max_length=100)] = ""
    """Labels the result. The default is the method."""
    valuation: Valuation = "direct"
    """How a path values own funds. All valuations have the same mean, and differ in variance."""
    antithetic: bool = False
    """Pair each inner and time-zero path with its mirror image."""
    sampling: Literal["pseudo_random", "sobol"] = "pseudo_random"
    """`sobol` uses scrambled Sobol' points wherever the method's error formulas stay valid."""

    @model_validator(mode="before")
    @classmethod
    def _name_after_method(cls, given: Any) -> Any:
        if isinstance(given, dict) and "name" not in given:
            return given | {"name": cls.model_fields["method"].default}
        return given

    @property
    @abstractmethod
    def planned_paths(self) -> int | None:
        """The most paths that a run takes, or None when it runs to a tolerance."""

    @abstractmethod
    def estimate(self, simulation: Simulation, target: Target) -> Estimate: ...

    def lead(self, simulation: Simulation, target: Target) -> tuple[Estimate, Follower]:
        """The estimate, and a way to compare other models with it.

        A method that picks its scenarios by their losses overrides this, to make the same picks again.
        """
        return self.estimate(simulation, target), lambda other: self.estimate(other, target)

    def workload(self, model: Model, trial: Callable[["Estimator"], Estimate | None]) -> Workload:
        """What a run is expected to take. `trial` runs a smaller estimator, or gives None if time is short.

        Where a pilot chooses the outer scenarios, their best number is about the paths to the power 2/3.
        """
        paths = self.planned_paths or 0
        held = getattr(self, "outer", None) or min(round(paths ** (2 / 3)), MAX_SCENARIOS)
        return Workload(paths, held, is_guess=self.planned_paths is None)

    def check(self, target: Target, term: int) -> None:
        """Raise InputError, naming a value that works, unless it can run on a business of this term."""
        check_years(self.valuation, term)

    def check_model(self, model: Model) -> None:
        """Raise InputError for a setting that can be judged only against the model, such as a basis."""

    @property
    def pair(self) -> int:
        """Paths per independent draw."""
        return 2 if self.antithetic else 1

    def check_even(self, *keys: str) -> None:
        for key in keys:
            paths = getattr(self, key)
            if paths is not None and paths % self.pair:
                raise InputError(
                    f"antithetic pairs need an even number of paths, such as {paths + 1}", key=key
                )

    def pilot_paths(self, term: int = 0, budget: int | None = None) -> int:
        """The most that control coefficients cost: a twentieth of any budget, within what a fit needs."""
        if not needs_pilot(self.valuation):
            return 0
        return PILOT_PATHS if budget is None else min(max(budget // 20, least_pilot_paths(term)), PILOT_PATHS)

    def plans(self, simulation: Simulation, budget: int | None = None) -> Plans:
        most = self.pilot_paths(simulation.model.term, budget)
        return make_plans(simulation, self.valuation, self.antithetic, self.sampling == "sobol", most)
