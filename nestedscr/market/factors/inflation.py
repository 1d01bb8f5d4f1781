"""A price index, fitted to breakeven inflation."""

from functools import partial
from typing import Annotated, ClassVar, Literal, Self, cast

import numpy as np
from pydantic import Discriminator, Field, Tag

from nestedscr.errors import InputError
from nestedscr.market.curves.extrapolation import flat_forward
from nestedscr.market.factor import BondTerms, Claim, Driver, Factor, FactorYear, Maturities
from nestedscr.market.factors.mean_reversion import MeanReversion
from nestedscr.market.factors.rates import RateModel, RateVolatility, Speed
from nestedscr.market.factors.volatility_level import volatility_multiple
from nestedscr.numerics.arrays import Array, Draws
from nestedscr.numerics.kernels import kernel
from nestedscr.numerics.quadrature import gauss_legendre
from nestedscr.numerics.vector_maths import exp
from nestedscr.parameters import Number, Rate

_ByMaturity = Annotated[dict[Annotated[Number, Field(gt=0, le=1000)], Rate], Field(min_length=1)]
Breakeven = Annotated[
    Annotated[Rate, Tag("rate")] | Annotated[_ByMaturity, Tag("table")],
    Discriminator(lambda value: "table" if isinstance(value, dict) else "rate"),
]


class Inflation(Factor):
    """The log of the price index is a shift plus the integral of z, where dz = -speed z dt + volatility dW.

    The shift makes a payment of the index at T worth P(0, T) (1 + breakeven)^T today, and so allows for the
    correlation with rates. The law is the same in the real world.
    """

    model: Literal["inflation"] = "inflation"
    kind: ClassVar[str] = "inflation"
    breakeven: Breakeven
    """A yearly rate, or a table of them by maturity. Forwards are constant between and past its points."""
    speed: Speed
    """The speed of mean reversion, per year."""
    volatility: RateVolatility
    """The volatility of the rate of inflation."""

    @property
    def _process(self) -> MeanReversion:
        return MeanReversion(0.0, self.speed, self.volatility)

    def integrands(self, times: Array) -> Array:
        """Of z and of its integral, per unit of volatility."""
        return np.array([[self._process.decay(times)], [self._process.exposure(times)]])

    def bridge_shapes(self, times: Array) -> Array:
        return self._process.exposure(times)[None]

    @property
    def minor_draws(self) -> int:
        return 1

    def is_priced_apart_from(self, rates: Factor) -> bool:
        return cast(RateModel, rates).integral_exposures(np.ones(1)) is None

    def with_volatility(self, multiple: float) -> Self:
        return self.model_copy(update={"volatility": multiple * self.volatility})

    def after_move(self, move: float) -> Self:
        if abs(move) > 0.5:
            raise InputError(f"this is added to breakeven inflation, so {move:.0%} is too much")
        return self.model_copy(
            update={"breakeven": {years: rate + move for years, rate in self._table.items()}}
        )

    @property
    def _table(self) -> dict[float, float]:
        return self.breakeven if isinstance(self.breakeven, dict) else {1.0: self.breakeven}

    def initial_state(self, move: float) -> tuple[float, ...]:
        """z, the price index, and its growth over the last year."""
        return 0.0, 1.0, 1.0

    def step(self, year: FactorYear) -> None:
        decay, exposure = year.remember("step", self._one_year)
        shift = self._shift(year, year.year) - self._shift(year, year.year - 1)
        _step(year.state, year.wiring.shocks(year.draws), decay, exposure, float(self.volatility), shift)

    def _one_year(self) -> tuple[float, float]:
        return float(self._process.decay(np.array(1.0))), float(self._process.exposure(np.array(1.0)))

    def growth(self, year: FactorYear, rating: str | None) -> Array:
        return np.asarray(year.state[2].copy())

    def level(self, year: FactorYear) -> Array:
        return np.asarray(year.state[1].copy())

    def bond_terms_at(self, year: FactorYear, maturities: Maturities, rating: str | None) -> BondTerms:
        def terms() -> Array:
            rows = []
            for years in maturities:
                variance, covariance = self._moments(year, years)
                shift = self._shift(year, year.year + years) - self._shift(year, year.year)
                exposure = float(self._process.exposure(np.array(years)))
                rows.append((shift + variance / 2 - covariance, -exposure, covariance))
            return np.array(rows).reshape(-1, 3)

        table = year.remember((year.year, maturities), terms)
        if (multiple := volatility_multiple(year.other("rates"))) is None:
            return BondTerms(table[:, 0], table[:, 1:2], year.state[:1])
        # The covariance with rates grows with their volatility.
        return BondTerms(table[:, 0], table[:, 1:], np.vstack([year.state[:1], multiple.value - 1]))

    def _shift(self, year: FactorYear, years: float) -> float:
        def fitted() -> float:
            variance, covariance = self._moments(year, years)
            return self._log_breakeven(years) - variance / 2 + covariance

        return year.remember(("shift", years), fitted)

    def _moments(self, year: FactorYear, years: float) -> tuple[float, float]:
        """Over `years`: the variance of the integral of z, and its covariance with that of the short rate."""

        def integrated() -> tuple[float, float]:
            times, weights = gauss_legendre(years)
            own = self.volatility * self._process.exposure(times)
            of_rates = cast(RateModel, year.other("rates").factor).integral_exposures(times)
            correlations = year.remember("correlations", partial(year.correlations_with, "rates"))
            covariance = 0.0 if of_rates is None else correlations @ of_rates @ (own * weights)
            return float(own**2 @ weights), float(covariance)

        return year.remember(("moments", years), integrated)

    def _log_breakeven(self, years: float) -> float:
        """The log of (1 + breakeven)^years."""
        maturities, rates = np.array(sorted(self._table.items()), dtype=np.float64).T
        return float(flat_forward(maturities, maturities * np.log1p(rates), np.array(years)))

    def claims(self, name: str) -> list[Claim]:
        return [Claim(name, f"bonds linked to {name}", name, is_bond=True)]

    def drivers(self, year: FactorYear) -> dict[Driver, Array]:
        name, now = year.name, max(year.year, 1)
        expected = self._shift(year, now) - self._shift(year, now - 1)
        return {
            Driver(name, f"Price index of {name}", "growth"): year.state[2].copy(),
            Driver(f"{name}_rate", f"Short rate of {name}", "rate"): year.state[0] + expected,
        }

    def summary(self, name: str) -> dict[str, str]:
        if isinstance(self.breakeven, dict):
            ends = dict.fromkeys((min(self.breakeven), max(self.breakeven)))
            breakeven = " to ".join(f"{self.breakeven[years]:.3%} at {years:g} years" for years in ends)
        else:
            breakeven = f"{self.breakeven:.3%}"
        return {
            name: f"inflation, breakeven {breakeven}, speed {self.speed:g}, volatility {self.volatility:.3%}"
        }


@kernel
def _step(
    state: Array, shocks: Draws, decay: float, exposure: float, volatility: float, shift: float
) -> None:
    z, index, growth, of_z, of_integral = state[0], state[1], state[2], shocks[0], shocks[1]
    for i in range(z.size):
        growth[i] = exp(shift + exposure * z[i] + volatility * of_integral[i])
    for i in range(z.size):
        index[i] *= growth[i]
        z[i] = decay * z[i] + volatility * of_z[i]
