"""A market ready to simulate: its steppers and its bond prices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nestedscr.market.market import Market
from nestedscr.numerics.arrays import Array
from nestedscr.numerics.kernels import kernel
from nestedscr.numerics.vector_maths import exp

LogPrices = Callable[[Array], Array]
"""Today's log zero-bond prices by maturity."""


class Economy:
    """The market, fitted to its own curve or, for a stress, to `log_prices` in its place.

    One mechanism fits every rate model: each year's integral gains the amount that makes the model's
    bond prices equal the curve's. A year's draws are the equity's and then the rates'.
    """

    def __init__(self, market: Market, log_prices: LogPrices | None = None) -> None:
        self.market = market
        self._given_prices = log_prices
        self.initial_factors = np.array(market.rates.initial_factors, dtype=np.float64)
        self.draws = market.equity.draws + market.rates.draws
        self.lead_draws = market.equity.draws + market.rates.lead_draws
        self.steppers = {real: market.rates.stepper(market.correlations, real) for real in (False, True)}
        self._bond_terms: dict[float, tuple[float, Array]] = {}
        self._shifts: dict[float, float] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # What has been remembered so far must not change the pickle, which identifies the model.
        return Economy, (self.market, self._given_prices)

    def bond_terms(self, years: float) -> tuple[float, Array]:
        if years not in self._bond_terms:
            self._bond_terms[years] = self.market.rates.bond_terms(years)
        return self._bond_terms[years]

    def shift(self, years: float) -> float:
        """What the fit to the curve adds to the integral of the short rate from today to `years`."""
        if years not in self._shifts:
            curve = self.market.rates.fitted_curve
            log_prices = self._given_prices or (None if curve is None else curve.log_prices)
            if log_prices is None or years == 0:
                return 0.0
            self.market.check_horizon(years)
            self._shifts[years] = self._model_log_price(years) - float(
                log_prices(np.array([float(years)]))[0]
            )
        return self._shifts[years]

    def _model_log_price(self, years: float) -> float:
        constant, sensitivities = self.bond_terms(years)
        return constant - float(sensitivities @ self.initial_factors)

    def log_prices(self, maturities: Array) -> Array:
        """Today's log zero-bond prices."""
        return np.array([self._model_log_price(years) - self.shift(years) for years in maturities.tolist()])

    def zero_bonds(self, year: int, years: float, factors: Array) -> Array:
        """On each path, the price at the end of `year` of 1 paid `years` later."""
        if not 0 <= years <= 1000:
            raise ValueError(f"a zero bond runs for 0 to 1000 years, not {years}")
        constant, sensitivities = self.bond_terms(float(years))
        return _prices(constant - self.shift(year + years) + self.shift(year), sensitivities, factors)


@kernel
def _prices(constant: float, sensitivities: Array, factors: Array) -> Array:
    prices = np.full(factors.shape[1], constant)
    for row in range(sensitivities.size):
        factor, sensitivity = factors[row], sensitivities[row]
        for i in range(prices.size):
            prices[i] -= sensitivity * factor[i]
    for i in range(prices.size):
        prices[i] = exp(prices[i])
    return prices
