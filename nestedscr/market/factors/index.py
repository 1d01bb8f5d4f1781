"""What every model of a total-return index shares: equity, property, or any other."""

from abc import abstractmethod
from bisect import bisect_right
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Tag, model_validator

from nestedscr.errors import InputError
from nestedscr.market.factor import Claim, Driver, Factor, FactorYear
from nestedscr.market.factors.quantiles import Quantiles, value_at
from nestedscr.market.factors.volatility_level import volatility_multiple
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.parameters import Number, Parameters, Term, percent_range

ExpectedReturn = Annotated[Number, percent_range(-0.5, 0.5)]
IndexVolatility = Annotated[Number, percent_range(0, 1)]


def _from_year_one(table: dict[int, float]) -> dict[int, float]:
    if 1 not in table:
        raise ValueError("the table starts at year 1; each entry holds from its year until the next entry's")
    return dict(sorted(table.items()))


_ByYear = Annotated[
    dict[Term, IndexVolatility],
    BeforeValidator(lambda given: dict(enumerate(given, 1)) if isinstance(given, list | tuple) else given),
    AfterValidator(_from_year_one),
]
Volatilities = Annotated[
    Annotated[IndexVolatility, Tag("number")] | Annotated[_ByYear, Tag("table")],
    Discriminator(lambda value: "table" if isinstance(value, dict | list | tuple) else "number"),
]


class RealWorldIndex(Parameters):
    """What differs in the real-world year, since history and option prices disagree. Give one of the keys."""

    volatility: IndexVolatility | None = None
    """The volatility in that year."""
    quantiles: Quantiles | None = None
    """That year's growth by probability, such as {0.5%: 0.6, 50%: 1.05}, in place of the model's."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if (self.volatility is None) == (self.quantiles is None):
            raise InputError("give either volatility or quantiles")
        if self.quantiles and min(self.quantiles.values()) < 0:
            raise InputError("these are what 1 grows to: write 0.6 for a fall of 40%", "quantiles")
        return self


class IndexModel(Factor):
    """An index whose income is reinvested, so that risk-neutrally it earns the cash rate."""

    kind: ClassVar[str] = "index"
    takes_volatility_level: ClassVar[bool] = True

    drift: ExpectedReturn | None = None
    """Real-world expected growth is exp(drift). Give this or `risk_premium`."""
    risk_premium: ExpectedReturn | None = None
    """Real-world expected growth is cash growth x exp(risk_premium)."""
    volatility: Volatilities
    """The yearly volatility, any jumps included; or a table by year, each entry holding until the next."""
    real_world: RealWorldIndex | None = None
    """The real-world year's volatility or quantiles, where they differ."""

    @model_validator(mode="after")
    def _one_real_world_return(self) -> Self:
        if self.drift is None and self.risk_premium is None and self._quantiles is None:
            raise InputError("give the real-world expected return, as drift or as risk_premium")
        if self.drift is not None and self.risk_premium is not None:
            raise InputError("give drift or risk_premium, not both", key="risk_premium")
        return self

    @abstractmethod
    def grow(self, log_expected: Array, volatility: float, score: Draws, *own_draws: Draws) -> Array:
        """One year's growth, with expectation exp(log_expected)."""

    @abstractmethod
    def convexity(self, volatility: Any) -> Any:
        """What `grow` takes off the log growth to keep that expectation, for a number or an array."""

    def scaled_draws(self, multiple: Draws, score: Draws, *own_draws: Draws) -> tuple[Draws, ...]:
        """The draws that give the moves of a volatility so many times as large."""
        return score * multiple, *own_draws

    @property
    def _quantiles(self) -> dict[float, float] | None:
        return None if self.real_world is None else self.real_world.quantiles

    @property
    def volatilities(self) -> dict[int, float]:
        """The risk-neutral volatility, from each year in which it changes."""
        return self.volatility if isinstance(self.volatility, dict) else {1: self.volatility}

    def volatility_in(self, year: int, real_world: bool) -> float:
        if real_world and self.real_world is not None and self.real_world.volatility is not None:
            return float(self.real_world.volatility)
        if not isinstance(table := self.volatility, dict):
            return float(table)
        return float(list(table.values())[bisect_right(list(table), year) - 1])

    def with_volatility(self, multiple: float) -> Self:
        return self.model_copy(
            update={"volatility": {year: multiple * each for year, each in self.volatilities.items()}}
        )

    def after_move(self, move: float) -> Self:
        if move < -1:
            raise InputError(f"an index cannot fall by {-move:.0%}")
        return self

    def growth(self, year: FactorYear, rating: str | None) -> Array:
        log_expected = year.interest[0]
        if year.year == 0:
            return np.full(log_expected.size, 1.0 + year.move)
        wiring = year.wiring
        draws = (wiring.shocks(year.draws)[0], *[year.draws[row] for row in wiring.own_rows])
        if year.real_world and self._quantiles is not None:
            return np.maximum(value_at(self._quantiles, draws[0].astype(np.float64)), 0.0)
        if year.real_world:
            premium = self.risk_premium
            log_expected = (
                np.full_like(log_expected, self.drift) if premium is None else log_expected + premium
            )
        volatility = self.volatility_in(year.year, year.real_world)
        if year.year > 1 and (multiple := volatility_multiple(year)) is not None:
            draws = self.scaled_draws(multiple.single, *draws)
            log_expected = log_expected + year.keep_for_block(
                ("convexity", volatility),
                lambda: self.convexity(volatility) - self.convexity(volatility * multiple.value),
            )
        return self.grow(log_expected, volatility, *draws)

    def claims(self, name: str) -> list[Claim]:
        return [Claim(name, name, name)]

    def drivers(self, year: FactorYear) -> dict[Driver, Array]:
        return {Driver(year.name, year.name[0].upper() + year.name[1:], "growth"): self.growth(year, None)}

    def law(self) -> str:
        """Its volatility and its real-world return, in words."""
        (_, first), *later = self.volatilities.items()
        words = f"volatility {first:.2%}" + (
            f" to {later[-1][1]:.2%} from year {later[-1][0]}" if later else ""
        )
        if self._quantiles is not None:
            stated = ", ".join(f"{value:g} at {share * 100:g}%" for share, value in self._quantiles.items())
            unused = (
                "" if self.drift is None and self.risk_premium is None else ", whatever its expected return"
            )
            return f"{words}; real-world growth of {stated}{unused}"
        if self.real_world is not None:
            words += f" ({self.real_world.volatility:.2%} in the real world)"
        if self.risk_premium is not None:
            return f"{words}, risk premium {self.risk_premium:.2%}"
        return f"{words}, drift {self.drift:.2%}"
