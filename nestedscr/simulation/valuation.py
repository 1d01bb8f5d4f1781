"""The ways of valuing own funds along a path (Wolf 2025), as weights on the years' surprises."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from nestedscr.errors import InputError
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Parameters, Term

Named = Literal["direct", "indirect", "control_variate", "yearly_controls"]
NAMED: tuple[Named, ...] = ("direct", "indirect", "control_variate", "yearly_controls")
Years = Annotated[tuple[Term, ...], Field(min_length=1)]


class ChosenYears(Parameters):
    """A valuation built from the surprises of chosen years, counted from today. Give one of the two keys."""

    mixed: tuple[Term, ...] | None = None
    """The direct value plus these years' surprises. All years give the indirect value."""
    controls: Annotated[tuple[Years, ...], Field(min_length=1)] | None = None
    """One control variate for each list of years: the sum of their surprises."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.mixed is None) == (self.controls is None):
            raise InputError("give either mixed: [years] or controls: [[years], ...]")
        return self

    @property
    def sets(self) -> tuple[tuple[int, ...], ...]:
        return self.controls or (self.mixed or (),)


def _kind(value: Any) -> str:
    return "years" if isinstance(value, dict | ChosenYears) else "named"


Valuation = Annotated[
    Annotated[Named, Tag("named")] | Annotated[ChosenYears, Tag("years")], Discriminator(_kind)
]


def valuation_name(valuation: Valuation) -> str:
    if isinstance(valuation, str):
        return valuation
    return "mixed" if valuation.controls is None else "controls"


def needs_pilot(valuation: Valuation) -> bool:
    return valuation_name(valuation) not in ("direct", "indirect", "mixed")


def check_years(valuation: Valuation, term: int) -> None:
    if (
        isinstance(valuation, ChosenYears)
        and (last := max(max(years, default=1) for years in valuation.sets)) > term
    ):
        raise InputError(
            f"there is no year {last}: the business runs from year 1 to year {term}",
            key=("valuation", valuation_name(valuation)),
        )


def _controls(valuation: Valuation, years: range) -> Array:
    """A row for each control, marking the projected years that it sums."""
    if isinstance(valuation, ChosenYears):
        return np.array([np.isin(years, chosen) for chosen in valuation.sets], dtype=np.float64)
    if valuation == "yearly_controls":
        return np.eye(len(years))
    return np.full((1, len(years)), float(valuation != "direct"))


def fixed_weights(valuation: Valuation, years: range) -> Array:
    """The weights of a valuation that needs no pilot."""
    return np.asarray(_controls(valuation, years)[0])


@dataclass(frozen=True)
class Pilot:
    """The covariance of one unit's direct value and surprises, within scenarios and pooled over them."""

    years: range
    covariance: Array
    freedom: int

    def weights(self, valuation: Valuation) -> Array:
        """The valuation's weights, with control coefficients that minimise the pilot's variance."""
        if not needs_pilot(valuation):
            return fixed_weights(valuation, self.years)
        controls = _controls(valuation, self.years)
        among = controls @ self.covariance[1:, 1:] @ controls.T
        # A surprise that is only rounding error would get a huge coefficient on a mean that is not quite 0.
        is_real = np.diag(among) > 1e-16 * self.covariance.diagonal().max()
        controls, among = controls[is_real], among[np.ix_(is_real, is_real)]
        scale = np.sqrt(np.diag(among))
        with_direct = controls @ self.covariance[1:, 0] / scale
        # Dependent controls share their coefficient: least squares takes the shortest solution.
        coefficients = np.linalg.lstsq(among / np.outer(scale, scale), -with_direct, rcond=1e-9)[0]
        return np.asarray((coefficients / scale) @ controls)

    def variance(self, valuation: Valuation) -> float:
        """Of one unit's value on fresh paths, allowing for the error of fitted coefficients."""
        weights = np.append(1.0, self.weights(valuation))
        variance = max(float(weights @ self.covariance @ weights), 0.0)
        fitted = len(_controls(valuation, self.years)) if needs_pilot(valuation) else 0
        fitted = min(fitted, len(self.years))
        if fitted == 0:
            return variance
        if self.freedom <= fitted + 1:
            return float("inf")
        return (
            variance
            * self.freedom
            * (self.freedom - 1)
            / ((self.freedom - fitted) * (self.freedom - fitted - 1))
        )
