"""The ways of valuing own funds along a path: weights on its surprises (Wolf 2025), or on market controls."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from nestedscr.errors import InputError
from nestedscr.numerics.arrays import Array
from nestedscr.parameters import Parameters, Term

Named = Literal["direct", "indirect", "control_variate", "yearly_controls", "market_controls"]
NAMED: tuple[Named, ...] = ("direct", "indirect", "control_variate", "yearly_controls")
"""Those that a pilot can compare from the surprises alone."""
_FREEDOM_PER_CONTROL = 2
"""With less, the coefficients' errors would add more variance than most controls remove, so none is used."""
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


def control_matrix(valuation: Valuation, years: range, market_controls: int = 0) -> Array:
    """A row for each control, marking what it sums among the years' surprises and then the market's gains."""
    if valuation == "market_controls":
        return np.eye(market_controls, len(years) + market_controls, len(years))
    if isinstance(valuation, ChosenYears):
        return np.array([np.isin(years, chosen) for chosen in valuation.sets], dtype=np.float64)
    if valuation == "yearly_controls":
        return np.eye(len(years))
    return np.full((1, len(years)), float(valuation != "direct"))


def fixed_weights(valuation: Valuation, years: range) -> Array:
    """The weights of a valuation that needs no pilot."""
    return np.asarray(control_matrix(valuation, years)[0])


@dataclass(frozen=True)
class Pilot:
    """The covariance of one unit's direct value and other components, pooled within scenarios."""

    years: range
    covariance: Array
    freedom: int

    @classmethod
    def of_units(cls, years: range, means: Array) -> "Pilot":
        """From values by component, group and unit. The units of a group share a scenario."""
        deviations = (means - means.mean(axis=2, keepdims=True)).reshape(len(means), -1)
        freedom = means.shape[1] * (means.shape[2] - 1)
        return cls(years, deviations @ deviations.T / freedom, freedom)

    def _controls(self, valuation: Valuation) -> Array:
        return control_matrix(valuation, self.years, len(self.covariance) - 1 - len(self.years))

    def _covariance(self, components: int) -> Array:
        return self.covariance[: components + 1, : components + 1]

    def _real_controls(self, valuation: Valuation) -> Array:
        """One that is only rounding error would get a huge coefficient on a mean that is not quite 0."""
        controls = self._controls(valuation)
        covariance = self._covariance(controls.shape[1])
        variances = np.sum((controls @ covariance[1:, 1:]) * controls, axis=1)
        # Market controls are about 1 in size, whatever the business's currency.
        scale = 1.0 if valuation == "market_controls" else covariance.diagonal().max()
        return np.asarray(controls[variances > 1e-16 * scale])

    def weights(self, valuation: Valuation) -> Array:
        """The valuation's weights, with control coefficients that minimise the pilot's variance."""
        if not needs_pilot(valuation):
            return fixed_weights(valuation, self.years)
        controls = self._real_controls(valuation)
        if valuation == "market_controls" and self.freedom < _FREEDOM_PER_CONTROL * len(controls):
            return np.zeros(len(self.years))
        covariance = self._covariance(controls.shape[1])
        among = controls @ covariance[1:, 1:] @ controls.T
        scale = np.sqrt(np.diag(among))
        with_direct = controls @ covariance[1:, 0] / scale
        # Dependent controls share their coefficient: least squares takes the shortest solution.
        coefficients = np.linalg.lstsq(among / np.outer(scale, scale), -with_direct, rcond=1e-9)[0]
        return np.asarray((coefficients / scale) @ controls)

    def variance(self, valuation: Valuation) -> float:
        """Of one unit's value on fresh paths, allowing for the error of fitted coefficients."""
        weights = np.append(1.0, self.weights(valuation))
        variance = max(float(weights @ self._covariance(weights.size - 1) @ weights), 0.0)
        fitted = min(len(self._controls(valuation)), len(self.years)) if needs_pilot(valuation) else 0
        if valuation == "market_controls":
            fitted = len(self._real_controls(valuation))
        if fitted == 0:
            return variance
        if self.freedom <= fitted + 1:
            return float("inf")
        # The fit flatters its own residuals, and its coefficients' errors add to those on fresh paths.
        left = self.freedom - fitted
        return variance * self.freedom * (self.freedom - 1) / (left * (left - 1))
