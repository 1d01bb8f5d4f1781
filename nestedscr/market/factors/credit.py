"""Credit spreads, and the losses that they pay for."""

from functools import partial
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from nestedscr.errors import InputError
from nestedscr.market.factor import BondTerms, Claim, Driver, Factor, FactorYear, Maturities
from nestedscr.market.factors.square_root import SquareRootProcess
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.vector_maths import exponential
from nestedscr.parameters import Number

# A credit quality step is a rating too, and YAML reads it as a number.
RatingName = Annotated[
    str, BeforeValidator(lambda name: str(name) if type(name) is int else name), Field(min_length=1)
]


class Credit(SquareRootProcess):
    """A short spread s that follows CIR. Of a bond of scale c, exp(-c x integral of s) survives each year.

    In valuations it is independent of rates, which its bond prices need. Its correlation with them holds in
    the real-world year.
    """

    model: Literal["credit"] = "credit"
    kind: ClassVar[str] = "credit"
    scales: Annotated[dict[RatingName, Annotated[Number, Field(ge=0, le=1000)]], Field(min_length=1)]
    """Each rating's spread as a multiple of the short spread, such as {AA: 0.6, A: 1, BBB: 1.7}."""

    @property
    def ratings(self) -> tuple[str, ...]:
        return tuple(self.scales)

    @property
    def minor_draws(self) -> int:
        return self.own_draws

    def is_priced_apart_from(self, rates: Factor) -> bool:
        return True

    def after_move(self, move: float) -> Self:
        if self.initial + move < 0:
            raise InputError(f"the short spread is {self.initial:.3%}, and cannot fall by more than that")
        return self.model_copy(update={"initial": self.initial + move})

    def after_parallel_move(self, move: float) -> Self:
        """With the mean moved too, so that the spreads of all maturities change by about as much.

        A real-world mean moves with it. Otherwise the next year would be expected to undo a part of the move,
        and that gain would lower the SCR.
        """
        real_world = self.real_world
        if real_world.mean is not None:
            real_world = real_world.model_copy(update={"mean": max(real_world.mean + move, 0.0)})
        moved = {"mean": max(self.mean + move, 0.0), "real_world": real_world}
        return self.after_move(move).model_copy(update=moved)

    def initial_state(self, move: float) -> tuple[float, ...]:
        """The short spread, and its integral over the last year."""
        return self.initial, 0.0

    def step(self, year: FactorYear) -> None:
        self.move_and_integrate(year, year.state[0], year.state[1], 0.0)

    def growth(self, year: FactorYear, rating: str | None) -> Array:
        """The share of the bonds that survives the year. In the first, a `defaults` risk may replace it."""
        for defaults in year.attached("defaults") if year.year == 1 else ():
            return defaults.factor.growth(defaults, rating)
        return exponential(-self.scales[str(rating)] * year.state[1])

    def bond_terms_at(self, year: FactorYear, maturities: Maturities, rating: str | None) -> BondTerms:
        terms = year.remember(
            (maturities, rating), partial(self._terms, maturities, self.scales[str(rating)])
        )
        return BondTerms(terms[:, 0], terms[:, 1:], year.state[:1])

    def _terms(self, maturities: Maturities, scale: float) -> Array:
        return np.array([self.discount_terms(years, scale) for years in maturities]).reshape(-1, 2)

    def claims(self, name: str) -> list[Claim]:
        return [
            Claim(f"{name}_{rating}", f"{name} {rating} bonds", name, rating, True) for rating in self.scales
        ]

    def advice(self, name: str) -> str:
        return f"raise market.risks.{name}.steps_per_year"

    def drivers(self, year: FactorYear) -> dict[Driver, Array]:
        name = year.name
        return {
            Driver(name, f"Short spread of {name}", "rate"): year.state[0].copy(),
            Driver(f"{name}_average", f"The year's average spread of {name}", "rate"): year.state[1].copy(),
        }

    def summary(self, name: str) -> dict[str, str]:
        scales = ", ".join(f"{rating} x {scale:g}" for rating, scale in self.scales.items())
        differs = self.under(True) != self.under(False)
        real_world = f" (in the real world, {self.dynamics(True)})" if differs else ""
        return {name: f"credit spread from {self.initial:.3%}, {self.dynamics(False)}{real_world}; {scales}"}
